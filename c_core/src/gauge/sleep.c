#include "sleep.h"

#include "../math/approx.h"
#include "count.h"
#include "measure.h"
#include "offset.h"
#include "priors.h"
#include "spkf.h"
#include "supervisor.h"
#include "tuning.h"
#include "unseen.h"

#define KNEE (ZG_Q24 / 8) /* the SOC below which resistance rises steeply */

void zg_describe_sleep(const zg_gauge *gauge, const zg_reading *reading, zg_prediction *prediction)
{
    prediction->instant = reading->woken | zg_reads_instants(gauge->profile);
    prediction->asleep_ms = reading->asleep_ms;
    prediction->unseen = reading->unseen;
    prediction->guessed = reading->woken && reading->asleep_ms == 0;
    if (prediction->guessed) {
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

int32_t zg_pass_sleep(zg_gauge *gauge, zg_reading *reading)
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
    if (unseen && state->awake_ms == 0 &&
        !zg_has_thermometer(gauge->profile)) { /* too brief to infer it */
        reading->temperature_mdegc = zg_within_calibration(gauge->profile, ROOM_MDEGC);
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

/* How far the voltage at a wake moves the SOC: towards the curve's answer by as much as a lasting
 * current would, and further only if the two then differ by more than `slack`. All is Q24. */
static int32_t soc_moved(const zg_state *state, const zg_prediction *prediction,
                         int32_t open_circuit, int32_t slack, int32_t soc)
{
    const zg_profile *profile = prediction->conditions.at.profile;
    const int32_t current =
        zg_common_part(state->residuals.previous_current, state->pending.current);
    const int32_t most =
        zg_cell_charge(current, zg_mul30(prediction->asleep_ms, prediction->unseen)) / 64;
    const int32_t moved = zg_common_part(most, zg_soc_at_rest(profile, open_circuit) - soc);
    const int32_t needed = zg_clamp(moved, zg_soc_at_rest(profile, open_circuit - slack) - soc,
                                    zg_soc_at_rest(profile, open_circuit + slack) - soc);
    /* Under charge, the model of an empty cell explains any voltage. There a charger always counts.
     */
    const int32_t least = zg_min(zg_min(zg_cell_charge(current, RESUME_MS) >> 6, most), KNEE - soc);
    return zg_max(zg_blend(moved, needed, prediction->unseen),
                  current >= QUIET_CURRENT ? least : -ZG_Q24);
}

void zg_correct_after_sleep(zg_gauge *gauge, zg_prediction *prediction)
{
    zg_state *state = &gauge->state;
    zg_filter *filter = &state->filter;
    const zg_profile *profile = gauge->profile;
    const zg_point *point = &prediction->point;
    const int32_t slow = zg_slow_error(gauge, prediction, 0);
    const int32_t history = zg_history_sigma(point, &state->memory) + (point->hysteresis >> 6);
    const int32_t open_circuit =
        point->open_circuit + state->residuals.latest - zg_mul30(filter->mean[ZG_ERROR], slow * 16);
    const int32_t surface = zg_soc_at_rest(profile, point->open_circuit);
    const int32_t change = zg_abs(state->pending.current - state->residuals.previous_current) >> 1;
    const int32_t slack =
        profile->voltage_sigma + zg_pair30(history, SLEEP_SLACK, point->error_load, change);
    const int32_t moved = soc_moved(state, prediction, open_circuit, slack, surface);
    filter->mean[ZG_SOC] = zg_clamp(zg_add(filter->mean[ZG_SOC], moved * 64), 0, ZG_Q30);
    zg_cell_shift_hysteresis(profile, &state->memory, moved * 64);

    /* The SOC is no less sure than this voltage makes it, and no surer for having been moved by it.
     */
    const int32_t drop =
        zg_pair30(zg_spkf_sigma(filter, ZG_RESISTANCE), zg_abs(point->polarization),
                  zg_spkf_sigma(filter, ZG_WIRING), zg_abs(state->pending.current));
    const int32_t error = slow + zg_sensor_error(state, prediction) + history + (drop >> 1);
    const int32_t most = zg_soc_sigma_at(profile, open_circuit, error, surface + moved);
    zg_spkf_limit(filter, ZG_SOC, most + GIVEN_SOC_SIGMA);
    zg_spkf_widen(filter, ZG_SOC, zg_min(most, zg_spkf_sigma(filter, ZG_SOC) + zg_abs(moved) * 32));
    /* The count stays the best guess where the curve is flat, but the bound must allow for more. */
    const int32_t unseen_ms = zg_mul30(prediction->asleep_ms, prediction->unseen);
    int32_t unseen = zg_cell_charge(UNSEEN_CURRENT, unseen_ms);
    if (prediction->guessed) {
        /* It was no mere reset if the residual has moved further than a rest or the load explains.
         */
        const int32_t jump = state->residuals.latest - state->residuals.previous;
        const int32_t relaxed = zg_common_part(jump, -2 * point->polarization);
        const int32_t of_load = zg_mul30(point->resistance[ZG_R0], zg_abs(state->pending.current));
        const int32_t beyond = zg_max(zg_abs(jump - relaxed) - slack - of_load, 0);
        unseen = zg_max(unseen, zg_mul30(most, zg_share(beyond, slack >> 2)));
    }
    state->bias_sigma = zg_min(zg_add(state->bias_sigma + zg_abs(moved) * 64, unseen), most);
    zg_restate_residual(gauge, prediction);
}
