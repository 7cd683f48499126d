#include "step.h"

#include "drift.h"
#include "measure.h"
#include "sensors.h"
#include "spkf.h"
#include "tuning.h"
#include "wake.h"

#define MOST_COUNTED (ZG_Q30 + ZG_Q30 / 4)
#define ENDS (ZG_FLAG_FULL | ZG_FLAG_EMPTY)

static int32_t true_current(const zg_state *state)
{
    return state->pending.current - zg_round_shift(state->filter.mean[ZG_OFFSET], 6);
}

static void tally(zg_state *state, int32_t moved)
{
    const zg_step *step = &state->pending;
    /* At rest, noise in both directions must cancel rather than add up to cycles. */
    const int quiet = zg_abs(step->current) < QUIET_CURRENT;
    if ((quiet ? state->memory.branch[2] : moved) < 0) {
        state->cycle_part = zg_max(0, state->cycle_part - moved); /* it was below 1 */
        if (state->cycle_part >= ZG_Q30) {
            state->cycle_part -= ZG_Q30;
            state->cycles = zg_add(state->cycles, 1);
        }
    }
    state->unfused += zg_min(zg_abs(moved), ZG_Q30 - state->unfused);
    state->undisplayed_soc = zg_clamp(zg_add(state->undisplayed_soc, moved), -ZG_Q30, ZG_Q30);
    state->undisplayed_ms += zg_min(step->elapsed_ms, ZG_MAX - state->undisplayed_ms);
}

static void watch_ends(zg_state *state, const zg_profile *profile, int32_t current,
                       int32_t polarization)
{
    zg_filter *filter = &state->filter;
    const int32_t voltage = state->pending.voltage;
    const int32_t recent = state->memory.branch[0], sustained = state->memory.branch[1];
    if (voltage <= profile->v_min + EMPTY_MARGIN && current <= 0) {
        state->flags |= ZG_FLAG_EMPTY;
    } else if (sustained > QUIET_CURRENT) {
        state->flags &= ~ZG_FLAG_EMPTY;
    }

    if (voltage >= profile->v_full && zg_abs(recent) <= profile->taper &&
        zg_max(zg_abs(sustained), current) <= 2 * profile->taper) {
        const int32_t sigma = FULL_SIGMA + zg_min(zg_abs(polarization), ZG_Q24 / 10);
        if (!(state->flags & ZG_FLAG_FULL) || zg_spkf_sigma(filter, ZG_SOC) > sigma * 96) {
            zg_spkf_observe(filter, ZG_SOC, ZG_Q30, sigma * 16);
        }
        filter->mean[ZG_SOC] = ZG_Q30;
        state->memory.hysteresis_low = state->memory.hysteresis_high = ZG_Q24;
        state->flags = (state->flags & ~(ZG_FLAG_RESTARTED | ZG_FLAG_EMPTY)) | ZG_FLAG_FULL;
        state->outlier_ms = 0;
    } else if (filter->mean[ZG_SOC] < ZG_Q30 - 3 * 64 * FULL_SIGMA) {
        state->flags &= ~ZG_FLAG_FULL;
    }
}

static void correct(zg_state *state, const zg_conditions *conditions, int32_t moved)
{
    zg_point point;
    const int agrees = zg_measure(state, conditions, &state->pending, moved, &point);
    const int confirmed = agrees || state->outlier_ms > 0; /* one wild sample decides nothing */
    state->sensors.resistance = point.resistance[ZG_R0];
    if (agrees) {
        state->outlier_ms = 0;
    } else {
        state->flags |= ZG_FLAG_IMPLAUSIBLE;
        state->outlier_ms += zg_min(state->pending.elapsed_ms, OUTLIER_SAMPLE_MS);
    }
    if (confirmed) {
        watch_ends(state, conditions->at.profile, conditions->drive[ZG_R0], point.polarization);
    }
    if (state->outlier_ms >= OUTLIER_MS) {
        /* Another battery, or one that has aged unseen: doubt what was learned about it. */
        zg_spkf_add_noise(&state->filter, ZG_INVERSE_CAPACITY, ZG_Q30, RESTART_CAPACITY_SIGMA);
        zg_spkf_add_noise(&state->filter, ZG_RESISTANCE, ZG_Q30, RESTART_RESISTANCE_SIGMA);
        state->flags |= ZG_FLAG_STARTING | ZG_FLAG_RESTARTED;
    }
}

/* Count and correct. This sets ZG_FLAG_STARTING if the gauge has lost track. */
static void track(zg_state *state, zg_conditions *conditions, int usable)
{
    const zg_step *step = &state->pending;
    const zg_profile *profile = conditions->at.profile;
    zg_filter *filter = &state->filter;
    const int busy = zg_bound_offset(&state->drift, filter, step);
    const int32_t current = true_current(state);
    const int32_t counted = zg_clamp(step->counted, -MOST_COUNTED, MOST_COUNTED);
    const int32_t moved = zg_spkf_predict(filter, counted, step->elapsed_ms);
    if (zg_spkf_variance(filter, ZG_SOC) > (uint64_t)LOST_SIGMA * LOST_SIGMA ||
        zg_abs(counted) == MOST_COUNTED) {
        zg_spkf_reset(filter, ZG_SOC, ZG_Q30 / 2, ZG_UNKNOWN_SIGMA);
        state->flags = (state->flags & ~ENDS) | ZG_FLAG_STARTING | ZG_FLAG_RESTARTED;
        return;
    }

    int32_t branch[ZG_BRANCHES];
    zg_cell_advance(profile, &state->memory, current, moved, step->elapsed_ms, branch);
    tally(state, moved);
    zg_add_noise(&state->drift, filter, moved, step->elapsed_ms, busy);
    if (usable) {
        zg_cell_conditions(conditions, filter, &state->memory, current, branch);
        correct(state, conditions, moved);
    }
}

void zg_take_step(zg_gauge *gauge, int32_t temperature_mdegc)
{
    static const zg_step nothing = {0, 0, 0, 0};
    const zg_profile *profile = gauge->profile;
    zg_state *state = &gauge->state;
    zg_conditions conditions;
    const int usable = zg_screen(state, &state->pending, temperature_mdegc, profile->v_min);
    zg_cell_slice(&conditions.at, profile, state->sensors.temperature_mdegc);
    if (!(state->flags & ZG_FLAG_STARTING)) {
        track(state, &conditions, usable);
    }
    if ((state->flags & ZG_FLAG_STARTING) && usable) {
        const int given = (state->flags & ZG_GIVEN) != 0;
        if (zg_wake(state, &conditions, state->pending.voltage, true_current(state), given) !=
            given) {
            state->flags |= ZG_FLAG_RESTARTED;
        }
        state->flags &= ~(ZG_FLAG_STARTING | ZG_GIVEN | ENDS);
        state->outlier_ms = 0;
    }
    const int32_t soc = state->filter.mean[ZG_SOC];
    if (conditions.at.beyond_mdegc > 0 || soc < profile->soc_range[0] ||
        soc > profile->soc_range[1]) {
        state->flags |= ZG_FLAG_UNCALIBRATED;
    }
    state->pending = nothing;
}
