#include "sleep.h"

#include "../math/approx.h"
#include "count.h"
#include "measure.h"
#include "offset.h"
#include "supervisor.h"
#include "tuning.h"
#include "unseen.h"

void zg_describe_sleep(const zg_gauge *gauge, const zg_reading *reading, zg_prediction *prediction)
{
    prediction->instant = reading->woken | zg_reads_instants(gauge->profile);
    prediction->asleep_ms = reading->asleep_ms;
    prediction->unseen = reading->unseen;
    if (reading->woken && reading->asleep_ms == 0) {
        /* A break of unknown length may have been a mere reset, and more likely so the longer the
         * product had been running. */
        const int32_t brief = zg_share(RESUME_MS, RESUME_MS + gauge->state.awake_ms);
        const int32_t slept = zg_mul30(brief, brief);
        prediction->asleep_ms = zg_max(zg_mul30(GUESSED_SLEEP_MS, slept), 1);
        prediction->unseen = zg_mul30(reading->unseen, slept);
    }
}

/* What was counted in a sleep is a step of its own, with a mean current and no voltage. Where the
 * time is unknown, so is that current. */
static void count_sleep(zg_gauge *gauge, zg_prediction *scratch, int32_t counted_ms)
{
    zg_step *pending = &gauge->state.pending;
    scratch->conditions.at.profile = gauge->profile;
    pending->elapsed_ms = counted_ms;
    pending->current = 0;
    if (counted_ms > 0) {
        pending->current = zg_cell_current(pending->counted, counted_ms);
        zg_bound_offset(gauge);
    }
    zg_count_step(gauge, scratch);
    pending->counted = 0;
}

int32_t zg_pass_sleep(zg_gauge *gauge, const zg_reading *reading)
{
    zg_state *state = &gauge->state;
    zg_prediction sleep;
    zg_describe_sleep(gauge, reading, &sleep);
    const int32_t unseen_ms = zg_mul30(sleep.asleep_ms, reading->unseen);
    const int unseen = reading->unseen > 0;
    int32_t step_ms = CORRECT_MS; /* long enough to correct the filter at once */
    if (unseen) {
        zg_raise(state, ZG_CHARGE_UNSEEN);
    }
    if (unseen && !zg_has_current_sensor(gauge->profile)) {
        step_ms = zg_max(sleep.asleep_ms, MIN_UPDATE_MS); /* its current is inferred, as ever */
    } else if (zg_abs(state->pending.counted) < ZG_MOST_COUNTED) {
        count_sleep(gauge, &sleep, zg_max(reading->asleep_ms - unseen_ms, 0));
        if (unseen) {
            zg_allow_for_sleep(gauge, reading, unseen_ms);
        }
    }
    zg_restart_step(&state->pending);
    zg_clear_windows(state);
    return step_ms;
}
