#include "offset.h"

#include "cell.h"
#include "learning.h"
#include "spkf.h"
#include "tuning.h"

#define Q24_TO_Q30 64

/* The offset lies within this deviation (Q24, at most 1) of zero. That is news only if its own
 * deviation is 1.5 times as wide, and no news if it has been learned to be far from there. */
static void bound_offset(zg_state *state, int32_t bound)
{
    zg_filter *filter = &state->filter;
    const int32_t sigma = zg_spkf_sigma(filter, ZG_OFFSET), most = bound * Q24_TO_Q30;
    if (sigma > most + most / 2 && zg_abs(filter->mean[ZG_OFFSET]) <= 2 * sigma + sigma / 2) {
        const int32_t capacity = filter->mean[ZG_INVERSE_CAPACITY];
        const int32_t gain = zg_spkf_observe(filter, ZG_OFFSET, 0, most / 4); /* the noise is Q28 */
        if (!zg_in_first_discharge(state)) {
            zg_spkf_keep_capacity(filter, capacity, gain);
        }
    }
}

/* The mean reading has been near zero for QUIET_MS. */
static void use_quiet_spell(zg_gauge *gauge, int32_t level)
{
    zg_state *state = &gauge->state;
    zg_drift *drift = &state->drift;
    zg_filter *filter = &state->filter;
    /* No hidden current lasts at either end, and there the voltage moves without one. */
    const int32_t soc = filter->mean[ZG_SOC];
    const int at_end = soc == ZG_Q30 || soc < END_CHARGE || (state->flags & ZG_FLAG_EMPTY);
    const int32_t offset = zg_abs(filter->mean[ZG_OFFSET]);
    if (!drift->idle_load && !at_end && zg_abs(drift->innovation) > IDLE_GATE &&
        zg_abs(state->memory.branch[2]) < IDLE_BRANCH) {
        /* The voltage keeps moving, and no earlier load explains it: a load cancels the offset. */
        drift->idle_load = 1;
        const int32_t most = zg_cell_current(SLEEP_SIGMA, state->pending.elapsed_ms);
        zg_spkf_widen(filter, ZG_OFFSET,
                      zg_min(gauge->profile->offset_sigma >> 6, most) * Q24_TO_Q30);
    }
    drift->idle_load &= !at_end;
    /* A reading very near zero is no coincidence, and overrules what was learned. Any other may be
     * a load that cancels a large offset for a moment. */
    const int overrules = at_end || level < 2 * QUIET_SIGMA;
    const int large = offset > (at_end ? QUIET_MEAN : QUIET_CURRENT) * Q24_TO_Q30;
    if (!drift->idle_load && (overrules || !large)) {
        zg_spkf_widen(filter, ZG_OFFSET, large * (offset >> 1));
        bound_offset(state, QUIET_SIGMA + level);
    }
}

void zg_bound_offset(zg_gauge *gauge)
{
    zg_drift *drift = &gauge->state.drift;
    const zg_step *step = &gauge->state.pending;
    if (step->elapsed_ms > RECENT_MS) {
        /* The true current of a long step is small, since the cell holds only so much. */
        const int32_t most = zg_cell_current(ZG_UNKNOWN_SIGMA / 2, step->elapsed_ms);
        bound_offset(&gauge->state, zg_min(zg_abs(step->current) + most, ZG_Q24));
    }
    if (zg_abs(step->current) >= QUIET_CURRENT) {
        drift->quiet_ms = drift->quiet_level = drift->idle_load = 0;
        return;
    }
    drift->quiet_ms += step->elapsed_ms;
    /* Of a few noisy readings, one comes near zero by luck: sparse ones count an eighth. */
    const int sparse = step->elapsed_ms >= 2 * MIN_UPDATE_MS && drift->quiet_level != 0;
    const int32_t share = zg_ratio(step->elapsed_ms, drift->quiet_ms, sparse ? 27 : 30);
    drift->quiet_level = zg_blend(drift->quiet_level, step->current, share);
    if (drift->quiet_ms >= QUIET_MS) {
        drift->quiet_ms = 0;
        const int32_t level = drift->quiet_level;
        if (zg_abs(level) < QUIET_MEAN) {
            /* A mean also passes through zero as a small load comes or goes, and one reading does
             * by luck. A tight bound needs the last two readings to agree with the mean. */
            const int32_t before = zg_min(zg_abs(gauge->state.sensors.current - level), QUIET_MEAN);
            const int32_t scatter = zg_max(zg_abs(step->current - level), before);
            use_quiet_spell(gauge, zg_max(zg_abs(level), scatter));
        }
    }
}

void zg_watch_innovation(zg_state *state, int32_t deviations)
{
    const int32_t share = zg_share(state->window.elapsed_ms, state->window.elapsed_ms + RECENT_MS);
    state->drift.innovation = zg_blend(state->drift.innovation, zg_within(deviations, 28), share);
}
