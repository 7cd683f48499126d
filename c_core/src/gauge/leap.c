#include "leap.h"

#include "../math/approx.h"
#include "sensors.h"
#include "spkf.h"
#include "supervisor.h"
#include "tuning.h"

/* Might the battery have been changed or used, with the gauge asleep or blind to its voltage? */
static int was_away(const zg_state *state, const zg_prediction *prediction)
{
    /* A reading that was left out at a wake leaves that question to the next. */
    const int blind =
        state->outlier_ms > 0 ? state->awake_ms == 0 : (state->flags & ZG_FLAG_VOLTAGE_FAULT) != 0;
    const int32_t unwatched_ms = prediction->instant * state->pending.elapsed_ms;
    return blind || prediction->asleep_ms > 0 || unwatched_ms > RECENT_MS ||
           state->mode == ZG_DETACHED;
}

/* How far a change in the load may move the residual, while the resistance is uncertain. */
static int32_t load_allowance(const zg_gauge *gauge, const zg_point *point)
{
    const zg_state *state = &gauge->state;
    const int32_t previous_current = state->residuals.previous_current;
    /* Q24: of the series resistance, whose deviation is below 1.4. */
    int32_t sensitivity[ZG_STATES];
    zg_spkf_select(sensitivity, ZG_RESISTANCE, zg_resistance_up_to(point, ZG_R1));
    sensitivity[ZG_WIRING] = ZG_Q24;
    const int32_t sigma = zg_root((uint64_t)zg_spkf_variance_along(&state->filter, sensitivity));
    const int32_t cold = zg_has_thermometer(gauge->profile) ? 0 : COLD_RESISTANCE;
    const int32_t change = zg_abs(state->sensors.current - previous_current);
    return zg_add(zg_mul_shift(3 * sigma + cold, change, 24),
                  zg_mul30(point->error_load, zg_abs(previous_current)));
}

/* How far the step's charge may move it: by an eighth of the change in SOC, or by 8 times that if
 * the model is at a knee, or the cell may have come to one. `room` is the SOC that is left on the
 * residual's side. */
static int32_t count_allowance(const zg_state *state, const zg_prediction *prediction, int32_t room)
{
    const int towards = (state->residuals.latest ^ prediction->moved) >= 0;
    const int32_t to_knee =
        zg_min(room - towards * (NEARLY_EMPTY >> 6), ZG_Q24 - room - SOC_MARGIN);
    const int at_knee = to_knee < zg_spkf_sigma(&state->filter, ZG_SOC) >> 4;
    return zg_abs(prediction->moved) >> (at_knee ? 3 : 9);
}

int zg_residual_leapt(const zg_gauge *gauge, const zg_prediction *prediction)
{
    const zg_state *state = &gauge->state;
    const zg_point *point = &prediction->point;
    const zg_memory *memory = &state->memory;
    const int32_t residual = state->residuals.latest;
    const int away = was_away(state, prediction);
    const int32_t load =
        away ? zg_abs(state->sensors.current - state->residuals.previous_current) / 2
             : (zg_abs(prediction->conditions.drive[ZG_R0]) + memory->load) / 2;
    /* The tables' error at rest lasts, so it moves only as far as the cell is being worked. */
    const int32_t worked = zg_max(load, away ? 0 : zg_abs(memory->branch[1]));
    const int32_t tables =
        zg_min(zg_mul30(NOISE_TABLE, point->error_rest), LEAP_ERROR + (worked >> 6));
    const int32_t errors =
        prediction->floor + tables + zg_mul30(point->error_load, load); /* below 21 */
    const int first = state->outlier_ms == 0;
    const int32_t room = residual < 0 ? prediction->soc : ZG_Q24 - prediction->soc;
    /* Beyond either end the model runs flat, and the limits must allow the way back. Near one, a
     * second reading shows that the cell has reached its knee before the model. */
    const int at_end = room < (first ? SOC_MARGIN : (ZG_Q30 - NEARLY_FULL) >> 6);
    if (zg_abs(residual) <= OUTLIER_GATE * errors ||
        (at_end && zg_could_be_cell(gauge->profile, state->pending.voltage))) {
        return 0;
    }
    /* A long step may have missed charge, but that explains no leap that was seen before it. */
    const int32_t missed = state->mode == ZG_UNVERIFIED ? SLEEP_CURRENT : QUIET_MEAN;
    const int32_t charge = count_allowance(state, prediction, room) +
                           first * (zg_cell_charge(missed, state->pending.elapsed_ms) >> 8);
    const int32_t ripple = zg_mul30(point->resistance[ZG_R0], 3 * state->swing);
    const int32_t earlier = away * 2 * zg_history_sigma(point, memory);
    /* After a sleep another battery is likely, so a leap stands until it has come well back. */
    const int32_t gate =
        zg_add(OUTLIER_GATE * errors, charge + ripple + earlier) >> zg_leapt_in_sleep(state);
    const int32_t leap = zg_abs(residual - state->residuals.previous);
    return zg_min(zg_abs(residual), leap - load_allowance(gauge, point)) > gate;
}

int zg_load_cannot_explain(const zg_gauge *gauge, const zg_prediction *inferred,
                           int32_t last_voltage)
{
    const zg_state *state = &gauge->state;
    const zg_profile *profile = gauge->profile;
    const int32_t voltage = state->pending.voltage;
    if (was_away(state, inferred)) { /* then only the usual load explains a change */
        const int32_t load = zg_min(profile->typical_load + profile->product.peak_load +
                                        zg_abs(state->residuals.previous_current) / 4,
                                    16 * ZG_Q24);
        return zg_abs(voltage - last_voltage) >
               OUTLIER_GATE * LEAP_ERROR +
                   zg_mul_shift(zg_resistance_up_to(&inferred->point, ZG_R3), load, 24);
    }
    /* A fall is too deep if the heaviest load would not make it, or if it goes from the upper half
     * of the range straight to the cut-off. */
    const int32_t heaviest =
        3 * zg_min(MOST_CHARGE + profile->product.peak_load - state->memory.peak, 16 * ZG_Q24);
    const int32_t deepest =
        zg_mul30(state->sensors.resistance, heaviest) + OUTLIER_GATE * LEAP_ERROR;
    const int32_t midway = profile->v_min + (ZG_Q24 - profile->v_min) / 2;
    const int fell = last_voltage - voltage > deepest ||
                     (voltage <= profile->v_min + EMPTY_MARGIN && last_voltage > midway);
    /* A rise is too steep for a charger, unless its current has built up gradually, as near the top
     * of the curve. A guessed SOC may itself be too low. */
    const int32_t most = state->charger == ZG_CHARGER_ABSENT
                             ? MOST_CHARGE_UNPLUGGED
                             : MOST_CHARGE + zg_max(state->memory.branch[1], 0);
    const int rose =
        state->mode != ZG_SETTLING && state->pending.current + zg_min(state->memory.peak, 0) > most;
    return fell || rose || !zg_could_be_cell(profile, voltage);
}

zg_outlier zg_explain_leap(const zg_gauge *gauge, const zg_prediction *prediction)
{
    const zg_state *state = &gauge->state;
    const zg_profile *profile = gauge->profile;
    const int32_t voltage = state->pending.voltage, v_full = profile->product.v_full;
    if (!zg_could_be_cell(profile, voltage)) {
        return ZG_LEAP_OF_SENSOR;
    }
    /* A second reading is worth the wait if it comes soon, or if a counter says that the sleep was
     * uneventful. And one reading at the cut-off does not empty a cell that was far from it. */
    const int uneventful = prediction->unseen == 0 && zg_abs(state->undisplayed_soc) < VERIFIED_SOC;
    const int can_wait = prediction->asleep_ms > 0 && state->outlier_ms == 0 &&
                         (state->awake_ms > RESUME_MS || uneventful);
    if (was_away(state, prediction) && !can_wait &&
        (voltage > profile->v_min || state->filter.mean[ZG_SOC] < NEARLY_EMPTY)) {
        return ZG_LEAP_WHILE_AWAY;
    }
    const int quiet =
        !zg_has_current_sensor(profile) || zg_abs(state->pending.current) < QUIET_CURRENT;
    const int at_charger =
        state->charger != ZG_CHARGER_ABSENT && voltage >= (v_full > 0 ? v_full : profile->v_full);
    return quiet && at_charger ? ZG_LEAP_OF_CHARGER : ZG_LEAP_OF_CELL;
}
