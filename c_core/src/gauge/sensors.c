#include "sensors.h"

#include "cell.h"
#include "supervisor.h"
#include "tuning.h"

#define ONE_OF_FIVE (RECENT_MS / 5) /* the evidence of one swing, or of one step in the load */

static int possible_voltage(const zg_profile *profile, int32_t voltage)
{
    return voltage >= profile->v_min >> 1 && voltage <= ZG_Q24 + ZG_Q24 / 4;
}

int zg_could_be_cell(const zg_profile *profile, int32_t voltage)
{
    return voltage >= profile->v_min - (profile->v_min >> 2) && voltage <= ZG_Q24 + ZG_Q24 / 16;
}

void zg_screen_reading(const zg_gauge *gauge, zg_reading *reading)
{
    const zg_sensors *sensors = &gauge->state.sensors;
    /* A current is also impossible if it would take a cell's voltage out of all bounds. */
    const int32_t inner_voltage =
        reading->voltage - zg_mul30(sensors->resistance, reading->current);
    reading->current_failed = zg_abs(reading->current) >= ZG_MOST_CURRENT * ZG_Q24 - ZG_Q24 / 256 ||
                              (zg_could_be_cell(gauge->profile, reading->voltage) &&
                               !possible_voltage(gauge->profile, inner_voltage));
    reading->voltage_failed = !possible_voltage(gauge->profile, reading->voltage);
    if (reading->voltage_failed) {
        reading->voltage = sensors->voltage;
    }
    if (reading->current_failed) {
        reading->current = gauge->state.flags & ZG_FLAG_CURRENT_FAULT ? 0 : sensors->current;
    }
}

void zg_record_verdict(zg_state *state, zg_fault fault, zg_verdict verdict)
{
    int32_t change = ZG_DISPROVED;
    if (verdict != ZG_PLAUSIBLE) {
        const int first_doubt = verdict == ZG_SUSPECT && state->sensors.evidence[fault] == 0;
        change = zg_clamp(state->pending.elapsed_ms, 1, first_doubt ? FAULT_MS - 1 : ZG_Q30);
        state->flags |= ZG_FLAG_IMPLAUSIBLE;
    }
    zg_weigh_evidence(state, fault, change);
}

/* Take the temperature, unless it has moved faster than a cell's can since the last one taken. */
static zg_verdict screen_temperature(zg_state *state, const zg_reading *reading)
{
    zg_sensors *sensors = &state->sensors;
    const int32_t temperature_mdegc = reading->temperature_mdegc;
    const int32_t since_ms = sensors->evidence[ZG_TEMPERATURE_FAULT] + state->pending.elapsed_ms;
    sensors->previous_temperature_mdegc = sensors->temperature_mdegc;
    if (temperature_mdegc < ZG_COLDEST_MDEGC || temperature_mdegc > ZG_HOTTEST_MDEGC) {
        return ZG_FAILED;
    }
    if (reading->woken || !zg_running(state)) {
        sensors->previous_temperature_mdegc = temperature_mdegc;
    }
    if (zg_abs(temperature_mdegc - sensors->previous_temperature_mdegc) >
        JUMP_MDEGC + since_ms / JUMP_MS_PER_MDEGC) {
        return ZG_SUSPECT;
    }
    sensors->temperature_mdegc = temperature_mdegc;
    return ZG_PLAUSIBLE;
}

/* How the readings have moved since the last step. */
typedef struct {
    int32_t current;  /* at most 120 either way */
    int32_t voltage;  /* as seen */
    int32_t expected; /* of the voltage, from the part of the current's that is not ripple */
} moves;

/* A voltage is stuck if it stays exactly the same while the load should have moved it. */
static int32_t stuck_voltage_evidence(const zg_gauge *gauge, const moves *moved)
{
    const zg_step *step = &gauge->state.pending;
    /* At a limit, a charger or a load may hold the voltage. */
    if (moved->voltage != 0 || step->voltage <= gauge->profile->v_min + ZG_Q24 / 128 ||
        step->voltage >= ZG_Q24 - ZG_Q24 / 128) {
        return ZG_DISPROVED;
    }
    const int32_t expected = zg_abs(moved->expected);
    const int32_t missed = (expected > LEAST_MOVE ? expected : 0) + (zg_abs(step->counted) >> 9);
    return zg_min(missed, STUCK_VOLTAGE / 4 + 1);
}

/* A current is stuck if it stays exactly the same while the voltage swings beyond its noise. */
static int32_t stuck_current_evidence(zg_gauge *gauge, const moves *moved)
{
    zg_sensors *sensors = &gauge->state.sensors;
    const int32_t noise = SWING_VOLTAGE + gauge->profile->product.voltage_tolerance;
    const int reversed = zg_abs(moved->voltage) > noise && (moved->voltage > 0) != sensors->rose;
    sensors->rose ^= reversed;
    return (moved->current | gauge->state.pending.clipped) ? ZG_DISPROVED : reversed * ONE_OF_FIVE;
}

/* The sign is wrong if the voltage moves against the current. */
static int32_t wrong_sign_evidence(const moves *moved)
{
    if (zg_abs(moved->voltage) <= 2 * LEAST_MOVE || zg_abs(moved->expected) <= LEAST_MOVE) {
        return 0;
    }
    return (moved->voltage < 0) != (moved->expected < 0) ? ONE_OF_FIVE : -ONE_OF_FIVE;
}

/* Weigh the evidence of a fault, or let it fade if the product has obeyed its flag. */
static void weigh_or_fade(zg_state *state, zg_fault fault, int32_t change, int obeyed)
{
    const int fades = obeyed && (state->flags & zg_flag_of(fault));
    zg_weigh_evidence(state, fault, fades ? zg_min(change, -state->pending.elapsed_ms) : change);
}

/* Compare the changes in voltage and current since the last step. Returns whether the current made
 * a large jump that the voltage did not follow. */
static int compare_moves(zg_gauge *gauge, int woken)
{
    zg_state *state = &gauge->state;
    const zg_sensors *sensors = &state->sensors;
    const zg_step *step = &state->pending;
    moves moved;
    moved.current = step->current - sensors->current;
    moved.voltage = step->voltage - sensors->voltage;
    /* Instant readings of a rippling load need not be of the same instant. */
    const int32_t ripple = 3 * state->swing;
    const int32_t jump = moved.current - zg_clamp(moved.current, -ripple, ripple);
    moved.expected = woken ? 0 : zg_mul30(sensors->resistance, jump);

    const int obeyed = zg_abs(step->current) < MIN_LOAD_CHANGE;
    /* A stuck voltage that is far from the model's would only be believed again. */
    const int32_t residual = state->residuals.latest;
    const int fits =
        zg_min(zg_abs(residual), zg_abs(residual - state->residuals.previous)) < JUMP_VOLTAGE;
    weigh_or_fade(state, ZG_STUCK_VOLTAGE, stuck_voltage_evidence(gauge, &moved), obeyed && fits);
    weigh_or_fade(state, ZG_STUCK_CURRENT, stuck_current_evidence(gauge, &moved), obeyed);
    /* A clipped reading does not say which way the current moved. */
    weigh_or_fade(state, ZG_WRONG_SIGN, (step->clipped == 0) * wrong_sign_evidence(&moved), obeyed);

    /* In a long step, the charge that the earlier current moved could cancel the voltage's move. */
    const int comparable =
        step->elapsed_ms <= JUMP_MS || zg_abs(sensors->current) < zg_abs(jump) / 4;
    return !(state->flags & ZG_FLAG_STUCK_VOLTAGE) && comparable && zg_abs(jump) > JUMP_CURRENT &&
           zg_abs(moved.expected) > JUMP_VOLTAGE &&
           (jump < 0 ? -moved.voltage : moved.voltage) < zg_abs(moved.expected) / 4;
}

void zg_screen_step(zg_gauge *gauge, zg_reading *reading)
{
    zg_state *state = &gauge->state;
    zg_sensors *sensors = &state->sensors;
    zg_step *step = &state->pending;
    state->flags &= ~(ZG_FLAG_IMPLAUSIBLE | ZG_FLAG_CLIPPED);
    zg_record_verdict(state, ZG_TEMPERATURE_FAULT, screen_temperature(state, reading));
    /* A step has failed if a quarter of its time has. A first one may have no time. */
    reading->voltage_failed = step->voltage_failed_ms > step->elapsed_ms >> 2;
    reading->current_failed = step->current_failed_ms > step->elapsed_ms >> 2;

    zg_verdict verdict = reading->current_failed ? ZG_FAILED : ZG_PLAUSIBLE;
    /* A spike in current is replaced once. If it lasts, it is believed. */
    if (zg_has_current_sensor(gauge->profile) && !reading->voltage_failed &&
        !reading->current_failed && compare_moves(gauge, reading->woken) &&
        (sensors->evidence[ZG_CURRENT_FAULT] | state->outlier_ms) == 0) {
        verdict = ZG_SUSPECT;
        step->current = sensors->current;
        step->counted = zg_cell_charge(step->current, step->elapsed_ms);
    }
    zg_record_verdict(state, ZG_CURRENT_FAULT, verdict);
    sensors->voltage = step->voltage;
}

int zg_in_dead_band(const zg_gauge *gauge)
{
    return gauge->state.pending.current == 0 && gauge->profile->product.dead_band > 0 &&
           zg_has_current_sensor(gauge->profile);
}
