#include "search.h"

#include "approx.h"
#include "fixed.h"

#define SECANT_TRIALS 8 /* after these, the search only bisects */
#define FINEST (ZG_Q24 >> 13)

void zg_search_start(zg_search *search, int32_t low, int32_t high, int32_t guess, int32_t slope,
                     int32_t tolerance)
{
    search->trial = zg_clamp(guess, low, high);
    search->low = low;
    search->high = high;
    search->tolerance = tolerance;
    search->last_trial = 0;
    search->last_value = slope;
    search->trials = 0;
    search->low_tried = search->high_tried = 0;
}

/* How far from the trial the line of this slope crosses zero; at most 64 either way. */
static int32_t secant_step(int32_t value, int32_t rise, int32_t run)
{
    if (rise <= 0) {
        return value < 0 ? ZG_Q30 : -ZG_Q30;
    }
    const int32_t step = zg_min(zg_mul_by(zg_ratio(zg_abs(value), rise, 16), run, 16), ZG_Q30);
    return value < 0 ? step : -step;
}

int zg_search_step(zg_search *search, int32_t value)
{
    const int32_t trial = search->trial;
    int32_t run = ZG_Q24, rise = search->last_value;
    if (search->trials > 0) {
        run = zg_abs(trial - search->last_trial);
        rise = trial > search->last_trial ? value - rise : rise - value;
    }
    search->last_trial = trial;
    search->last_value = value;
    search->trials++;
    if (value < 0) {
        search->low = trial;
        search->low_tried = 1;
    } else {
        search->high = trial;
        search->high_tried = 1;
    }

    const int32_t low = search->low, high = search->high;
    const int32_t tolerance = FINEST + zg_min(zg_abs(trial) >> 4, search->tolerance);
    const int32_t step = secant_step(value, rise, run);
    /* A short step proves nothing if its slope comes from a distant trial, and little if that was a
     * guess. */
    const int converged = search->trials > 1 ? zg_abs(step) <= tolerance && run <= 8 * tolerance
                                             : rise > 0 && zg_abs(step) <= tolerance / 8;
    if (converged || high - low <= FINEST || search->trials == ZG_MOST_TRIALS) {
        search->trial = converged ? zg_clamp(trial + step, low, high) : low;
        return 0;
    }
    const int32_t middle = zg_floor_shift(low + high, 1);
    const int32_t next = trial + (value < 0 ? zg_max(step, FINEST) : zg_min(step, -FINEST));
    if (search->trials >= SECANT_TRIALS) {
        search->trial = middle;
    } else if (next >= high) {
        search->trial = search->high_tried ? middle : high;
    } else if (next <= low) {
        search->trial = search->low_tried ? middle : low;
    } else {
        search->trial = next;
    }
    return 1;
}
