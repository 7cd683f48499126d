#include "step.h"

#include "bias.h"
#include "count.h"
#include "ends.h"
#include "infer.h"
#include "leap.h"
#include "learning.h"
#include "measure.h"
#include "offset.h"
#include "priors.h"
#include "refine.h"
#include "sleep.h"
#include "spkf.h"
#include "supervisor.h"
#include "tuning.h"
#include "unseen.h"

/* What the stages of a step pass on. */
typedef struct {
    const zg_reading *reading; /* with the failures of the whole step */
    zg_prediction prediction;
    int32_t last_voltage; /* as accepted, or as the model has carried it on since */
    int metered;          /* the current was measured, by the sensor or in a sleep by a counter */
    int usable;           /* the voltage can be compared with the model's */
    int leapt;            /* and is no continuation of the last */
} step;

/* Choose the tables for the temperature, and flag a step that the calibration did not cover. */
static void choose_tables(zg_state *state, zg_slice *at)
{
    const int32_t soc = state->filter.mean[ZG_SOC], *range = at->profile->soc_range;
    zg_cell_slice(at, state->sensors.temperature_mdegc);
    state->flags &= ~ZG_FLAG_UNCALIBRATED;
    if (at->beyond_mdegc > 0 || soc < range[0] || soc > range[1] || zg_profile_misfits(state)) {
        state->flags |= ZG_FLAG_UNCALIBRATED;
    }
}

/* Evaluate the model, and find the step's residual. */
static void find_residual(zg_gauge *gauge, zg_prediction *prediction)
{
    zg_state *state = &gauge->state;
    zg_predict_voltage(gauge, prediction);
    state->sensors.current = state->pending.current;
    state->sensors.resistance = prediction->point.resistance[ZG_R0];
    state->residuals.latest = state->pending.voltage - prediction->point.voltage;
}

static void lose_soc(zg_state *state)
{
    zg_raise(state, ZG_SOC_LOST);
    zg_spkf_widen(&state->filter, ZG_SOC, ZG_UNKNOWN_SIGMA);
}

/* After a sleep it is as likely to be the same battery, charged meanwhile. */
static void replace_battery(zg_gauge *gauge, int maybe_same)
{
    zg_raise(&gauge->state, ZG_OTHER_BATTERY);
    if (maybe_same) {
        zg_spkf_widen(&gauge->state.filter, ZG_INVERSE_CAPACITY, RESTART_SIGMA);
    } else {
        zg_distrust_learned(gauge);
        gauge->state.filter.mean[ZG_INVERSE_CAPACITY] = 0;
    }
}

/* Without a current sensor, infer the current. The last one stands in if the voltage has leapt. */
static void infer_current(zg_gauge *gauge, step *now)
{
    zg_step *pending = &gauge->state.pending;
    zg_infer_current(gauge, &now->prediction);
    now->leapt = zg_load_cannot_explain(gauge, &now->prediction, now->last_voltage);
    if (now->leapt || !now->usable) {
        pending->current = gauge->state.sensors.current;
        pending->counted =
            zg_cell_charge(pending->current, zg_min(pending->elapsed_ms, OUTLIER_MS));
    }
}

/* Make up for what the current sensor has not seen, or else learn its offset. */
static void find_current(zg_gauge *gauge, step *now)
{
    zg_state *state = &gauge->state;
    const int32_t dead_band_ms = state->dead_band_ms;
    state->dead_band_ms = 0;
    const int doubted = (state->flags & ZG_CURRENT_DOUBTED) != 0;
    if (doubted || now->reading->current_failed || !(now->metered | now->usable)) {
        zg_allow_for_missed_current(gauge);
    }
    if (!now->metered) {
        infer_current(gauge, now);
    } else if (doubted) {
        zg_raise(state, ZG_CHARGE_UNSEEN);
    } else if (state->pending.clipped != 0 && now->usable) {
        zg_infer_current(gauge, &now->prediction);
        state->flags |= ZG_FLAG_CLIPPED;
    } else if (zg_in_dead_band(gauge)) {
        zg_allow_for_dead_band(gauge, dead_band_ms);
    } else {
        zg_bound_offset(gauge);
    }
}

/* Count the step, and compare its voltage with the model's. */
static void predict(zg_gauge *gauge, step *now)
{
    zg_prediction *prediction = &now->prediction;
    zg_count_step(gauge, prediction);
    if (prediction->instant) {
        zg_allow_for_instant(gauge, &prediction->conditions);
    }
    find_residual(gauge, prediction);
    if (now->metered) {
        now->leapt = zg_residual_leapt(gauge, prediction);
    }
    if (now->reading->unseen > 0 && now->usable) {
        zg_doubt_count_over_break(&gauge->state, prediction, now->reading->unseen);
    } else if (now->reading->unseen > 0) {
        zg_drop_reference(&gauge->state.learning);
    }
    if (gauge->state.pending.elapsed_ms > STALE_MS) {
        zg_raise(&gauge->state, ZG_COUNT_STALE);
    }
}

/* The model stands in for a voltage that has failed. If that goes on while no current flows, there
 * is no battery. */
static void miss_voltage(zg_gauge *gauge, const step *now)
{
    zg_state *state = &gauge->state;
    state->residuals.latest = state->residuals.previous;
    state->sensors.voltage =
        zg_clamp(now->prediction.point.voltage + state->residuals.latest, 0, 2 * ZG_Q24);
    const int quiet =
        !zg_has_current_sensor(gauge->profile) ||
        (!now->reading->current_failed && zg_abs(state->pending.current) < QUIET_CURRENT);
    if (quiet && (state->flags & ZG_FLAG_VOLTAGE_FAULT)) {
        zg_raise(state, ZG_BATTERY_GONE);
        zg_spkf_widen(&state->filter, ZG_SOC, ZG_UNKNOWN_SIGMA);
        state->sensors.current *= zg_has_current_sensor(gauge->profile);
    }
}

/* Leave out a voltage that has leapt. If it stays there, it is another battery's. */
static zg_verdict doubt_voltage(zg_gauge *gauge, const step *now)
{
    zg_state *state = &gauge->state;
    const int32_t lasted_ms = zg_max(state->pending.elapsed_ms, now->prediction.asleep_ms);
    switch (zg_explain_leap(gauge, &now->prediction)) {
    case ZG_LEAP_OF_CELL:
        state->outlier_ms += zg_min(lasted_ms, OUTLIER_MS / 3 + 1);
        break;
    case ZG_LEAP_WHILE_AWAY:
        lose_soc(state);
        break;
    case ZG_LEAP_OF_CHARGER: /* the sensor is sound, so the limits stay */
        /* It may also be a full battery, which is believed after about six hours. */
        state->outlier_ms += zg_min(lasted_ms / 1024 + 1, OUTLIER_MS / 3 + 1);
        state->flags |= ZG_FLAG_IMPLAUSIBLE;
        return ZG_PLAUSIBLE;
    default:
        state->outlier_ms = 1;
    }
    return ZG_SUSPECT;
}

/* Pass the residual to the filter, and look for full and empty. */
static void use_voltage(zg_gauge *gauge, step *now)
{
    zg_state *state = &gauge->state;
    zg_prediction *prediction = &now->prediction;
    const int32_t soc = state->filter.mean[ZG_SOC];
    const zg_use use = !now->metered                  ? ZG_INFERRED
                       : state->mode == ZG_UNVERIFIED ? ZG_VERIFY
                                                      : ZG_CORRECT;
    if (now->metered && now->reading->unseen > 0) {
        zg_correct_after_sleep(gauge, prediction);
    } else if (!(state->flags & ZG_FLAG_CLIPPED)) { /* else it was used to infer the current */
        if (zg_take_residual(gauge, prediction, use)) {
            zg_raise(state, ZG_SOC_CONFIRMED);
        }
        if (state->drift.ms == 0) { /* a round of process noise has just ended */
            zg_learn_from_voltage(state, prediction);
        }
    }
    /* A correction stands for uncounted charge at a wake, where the sensor misses a current, or if
     * it is a large one that has yet to be verified. */
    const int32_t correction = state->filter.mean[ZG_SOC] - soc;
    const int bypassed =
        state->drift.idle_load && state->filter.mean[ZG_OFFSET] < -QUIET_CURRENT * 64;
    if (now->reading->unseen > 0 || zg_in_dead_band(gauge) || bypassed ||
        (use == ZG_VERIFY && correction > VERIFIED_SOC)) {
        zg_add_to_totals(state, correction, 0);
    }
    zg_detect_ends(gauge, prediction);
    if (state->mode == ZG_SETTLING) {
        zg_continue_settling(state, prediction);
    }
    /* Brief steps look at the start of the next window. A small slot keeps no window, so a restored
     * gauge then decides from the same state. */
    const int32_t elapsed_ms = state->pending.elapsed_ms;
    if ((state->window.elapsed_ms == elapsed_ms || elapsed_ms >= CORRECT_MS) &&
        zg_learned_wrongly(gauge)) {
        zg_distrust_learned(gauge);
        lose_soc(state);
    }
}

/* Find the SOC from this step's voltage. That voltage is suspect if it is no cell's. Full and empty
 * wait for a second reading. */
static zg_verdict start(zg_gauge *gauge, step *now, int had_soc)
{
    zg_state *state = &gauge->state;
    zg_prediction *prediction = &now->prediction;
    const int32_t soc = state->filter.mean[ZG_SOC], voltage = state->pending.voltage;
    prediction->conditions.drive[ZG_R0] = zg_true_current(gauge);
    prediction->moved = 0;
    const int given = state->mode == ZG_PRESET;
    const int kept = zg_find_first_soc(state, prediction);
    int32_t *found = &state->filter.mean[ZG_SOC];
    const int32_t apart =
        zg_open_circuit(gauge->profile, *found >> 6) - zg_open_circuit(gauge->profile, soc >> 6);
    const int lasted = state->outlier_ms >= OUTLIER_MS; /* a leap, which at a knee may be no news */
    if (had_soc && zg_abs(apart) < OUTLIER_GATE * LEAP_ERROR / 2) {
        *found = soc; /* the voltage cannot tell the two apart, so the count is the better guess */
    } else if (had_soc && zg_abs(*found - soc) > (lasted ? 2 * VERIFIED_SOC : OTHER_BATTERY)) {
        replace_battery(gauge, !lasted && (now->reading->woken || state->awake_ms == 0));
    } else if (given && !kept) {
        zg_raise(state, ZG_OTHER_BATTERY);
    }
    state->plateau.evidence = 0;
    if (!had_soc || *found > soc) { /* a fall may be the end of a smaller cell than was thought */
        zg_drop_reference(&state->learning);
        state->learning.found_sigma = 0;
    }
    state->bias_sigma = 0;
    if (!zg_has_current_sensor(gauge->profile)) {
        zg_doubt_inferred_charge(state, (*found - soc) / 2 * 3, 0); /* a jump more so */
    } else if (!kept) {
        state->bias_sigma = zg_mul30(zg_spkf_sigma(&state->filter, ZG_SOC), ZG_Q30 / 3);
    }
    find_residual(gauge, prediction);
    const int possible = zg_could_be_cell(gauge->profile, voltage);
    /* For this step, the limits also allow for the voltage from before. */
    const int32_t leap = had_soc ? voltage - now->last_voltage : 0;
    state->residuals.previous = possible ? state->residuals.latest - leap : 0;
    state->residuals.previous_current = state->sensors.current;
    state->outlier_ms = 0;
    return possible ? ZG_PLAUSIBLE : ZG_SUSPECT;
}

void zg_take_step(zg_gauge *gauge, zg_reading *reading)
{
    zg_state *state = &gauge->state;
    zg_residuals *residuals = &state->residuals;
    step now;
    now.reading = reading;
    now.leapt = 0;
    if (zg_last_step_accepted(state)) {
        residuals->previous = residuals->latest;
        residuals->previous_current = state->sensors.current;
    }
    now.last_voltage = state->sensors.voltage - residuals->latest + residuals->previous;
    zg_screen_step(gauge, reading);
    now.usable = !reading->voltage_failed && !reading->current_failed &&
                 !(state->flags & ZG_FLAG_STUCK_VOLTAGE);
    now.metered = zg_has_current_sensor(gauge->profile) || (reading->woken && reading->unseen == 0);
    zg_verdict verdict = reading->voltage_failed ? ZG_FAILED : ZG_PLAUSIBLE;

    now.prediction.conditions.at.profile = gauge->profile;
    zg_describe_sleep(gauge, reading, &now.prediction);
    choose_tables(state, &now.prediction.conditions.at);
    if (zg_abs(state->pending.counted) >= ZG_MOST_COUNTED) {
        lose_soc(state);
        replace_battery(gauge, 0);
    }

    const int had_soc = zg_running(state);
    if (had_soc) {
        find_current(gauge, &now);
        predict(gauge, &now);
        if (reading->voltage_failed) {
            miss_voltage(gauge, &now);
        } else if (now.usable && now.leapt) {
            verdict = doubt_voltage(gauge, &now);
        } else if (now.usable && state->mode != ZG_DETACHED) {
            state->outlier_ms = 0;
            use_voltage(gauge, &now);
        }
    }
    if (state->outlier_ms >= OUTLIER_MS) {
        lose_soc(state);
    }
    if (now.usable && (!zg_running(state) || (state->mode == ZG_DETACHED && !now.leapt))) {
        verdict = start(gauge, &now, had_soc);
    }
    zg_record_verdict(state, ZG_VOLTAGE_FAULT, verdict);
    const int32_t awake_ms = had_soc * (state->awake_ms + state->pending.elapsed_ms);
    state->awake_ms = reading->woken ? 0 : zg_clamp(awake_ms, 1, ZG_Q30 / 2);
    state->pending.counted = 0;
    zg_restart_step(&state->pending);
}
