#include "sensors.h"

#include "tuning.h"
#include "zgauge/gauge.h"

/* seen: how far the voltage moved. expected: how far the current should have moved it. */
static void weigh(zg_state *state, const zg_step *step, int32_t seen, int32_t expected,
                  int32_t v_min)
{
    zg_sensors *sensors = &state->sensors;
    const int stepped = zg_abs(expected) > STEP_VOLTAGE;
    /* At a limit, a charger or a load may hold the voltage. */
    if (seen != 0 || step->voltage <= v_min + ZG_Q24 / 100 ||
        step->voltage >= ZG_Q24 - ZG_Q24 / 100) {
        sensors->stuck_voltage = 0;
    } else {
        const int32_t evidence = (stepped ? zg_abs(expected) : 0) + (zg_abs(step->counted) >> 9);
        sensors->stuck_voltage =
            zg_min(ZG_Q24, sensors->stuck_voltage + zg_min(evidence, STUCK_VOLTAGE / 4 + 1));
    }

    const int large = zg_abs(seen) > 2 * STEP_VOLTAGE;
    const int turned = large && (seen > 0) != ((state->flags & ZG_ROSE) != 0);
    if (step->current != sensors->current) {
        sensors->stuck_current = 0;
    } else if (turned) {
        sensors->stuck_current = zg_min(EVIDENCE, sensors->stuck_current + 1);
    }
    if (turned) {
        state->flags ^= ZG_ROSE;
    }

    if (large && stepped) {
        const int32_t change = (seen > 0) != (expected > 0) ? 1 : -1;
        sensors->wrong_sign = zg_clamp(sensors->wrong_sign + change, 0, 2 * EVIDENCE);
    }
}

int zg_screen(zg_state *state, zg_step *step, int32_t temperature_mdegc, int32_t v_min)
{
    zg_sensors *sensors = &state->sensors;
    const int usable = step->voltage >= v_min / 2 && step->voltage <= ZG_Q24 + ZG_Q24 / 4;
    uint32_t flags = 0;
    if (temperature_mdegc < ZG_COLDEST_MDEGC || temperature_mdegc > ZG_HOTTEST_MDEGC) {
        flags = ZG_FLAG_IMPLAUSIBLE;
    } else {
        sensors->temperature_mdegc = temperature_mdegc;
    }
    if (!usable) {
        step->voltage = sensors->voltage;
        flags = ZG_FLAG_IMPLAUSIBLE;
    } else {
        const int32_t jump = step->current - sensors->current; /* at most 120 in size */
        const int32_t seen = step->voltage - sensors->voltage;
        const int32_t expected = zg_mul30(sensors->resistance, jump);
        weigh(state, step, seen, expected, v_min);
        /* A large jump in current that the voltage did not follow is left out, once. */
        if (!(state->flags & ZG_HELD) && step->elapsed_ms <= JUMP_MS &&
            zg_abs(jump) > JUMP_CURRENT && zg_abs(expected) > JUMP_VOLTAGE &&
            zg_abs(seen) < zg_abs(expected) / 16) {
            /* The constant is 2^36 / 3,600,000; times JUMP_MS it is below 2^31. */
            step->current = sensors->current;
            step->counted = zg_mul30(step->current, step->elapsed_ms * 19089);
            flags = ZG_FLAG_IMPLAUSIBLE | ZG_HELD;
        }
    }
    sensors->voltage = step->voltage;
    sensors->current = step->current;

    if (sensors->stuck_voltage >= STUCK_VOLTAGE) {
        flags |= ZG_FLAG_STUCK_VOLTAGE;
    }
    if (sensors->stuck_current >= EVIDENCE) {
        flags |= ZG_FLAG_STUCK_CURRENT;
    }
    if (sensors->wrong_sign >= EVIDENCE) {
        flags |= ZG_FLAG_WRONG_SIGN;
    }
    state->flags &= ~(ZG_FLAG_IMPLAUSIBLE | ZG_FLAG_STUCK_VOLTAGE | ZG_FLAG_STUCK_CURRENT |
                      ZG_FLAG_WRONG_SIGN | ZG_HELD);
    state->flags |= flags;
    return usable && !(flags & ZG_FLAG_STUCK_VOLTAGE);
}
