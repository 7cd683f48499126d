#include "refine.h"

#include "count.h"
#include "sensors.h"
#include "spkf.h"
#include "start.h"
#include "supervisor.h"
#include "tuning.h"

#define MOST_LOAD (4 * ZG_Q24)

/* Search with a guessed load, from 0 to MOST_LOAD. */
static int search_under(zg_state *state, zg_prediction *prediction, int32_t voltage, int32_t load,
                        int given)
{
    const int32_t typical = zg_min(prediction->conditions.at.profile->typical_load, MOST_LOAD);
    const int32_t sigma = zg_mul30(typical, START_LOAD_SIGMA) + (load >> 1);
    prediction->conditions.drive[ZG_R0] = state->charger == ZG_CHARGER_PRESENT ? typical : -load;
    return zg_soc_from_voltage(state, prediction, voltage, sigma, given);
}

static int search_at_rest(zg_state *state, zg_prediction *prediction, int given)
{
    /* The voltage could also be that of a steady 1 C, so the bound must reach that SOC too. */
    if (!given) {
        (void)search_under(state, prediction, state->pending.voltage, ZG_Q24, 0);
    }
    const int32_t loaded_soc = state->filter.mean[ZG_SOC];
    const int kept = search_under(state, prediction, state->pending.voltage, 0, given);
    zg_spkf_widen(&state->filter, ZG_SOC, zg_abs(loaded_soc - state->filter.mean[ZG_SOC]) >> 1);
    state->pending.current = prediction->conditions.drive[ZG_R0];
    return kept;
}

int zg_find_first_soc(zg_state *state, zg_prediction *prediction)
{
    const zg_profile *profile = prediction->conditions.at.profile;
    zg_refining *refining = &state->refining;
    const int has_sensor = zg_has_current_sensor(profile), given = state->mode != ZG_STARTING;
    const int kept = has_sensor
                         ? zg_soc_from_voltage(state, prediction, state->pending.voltage, 0, given)
                         : search_at_rest(state, prediction, given);
    if (!kept) {
        zg_raise(state, ZG_SOC_LOST);
        zg_reset_display(state);
    }
    const int guessed = !kept && !(has_sensor && zg_has_thermometer(profile)) &&
                        zg_spkf_sigma(&state->filter, ZG_SOC) > VERIFIED_SOC;
    zg_raise(state, guessed ? ZG_SOC_GUESSED : ZG_SOC_FOUND);
    refining->temperature_mdegc = state->sensors.temperature_mdegc;
    refining->voltage = state->pending.voltage;
    refining->swing = refining->elapsed_ms = 0;
    refining->due_ms = FIRST_SEARCH_MS;
    return kept;
}

/* The search was made with the wrong tables if the inferred temperature has since fallen far. */
static void follow_temperature(zg_state *state)
{
    zg_refining *refining = &state->refining;
    refining->elapsed_ms = zg_min(refining->elapsed_ms + state->pending.elapsed_ms, COLD_SEARCH_MS);
    if (refining->elapsed_ms == COLD_SEARCH_MS) {
        zg_raise(state, ZG_SOC_CONFIRMED);
    } else if (refining->temperature_mdegc - state->sensors.temperature_mdegc > SEARCH_MDEGC) {
        zg_raise(state, ZG_SOC_LOST);
    }
}

/* A swinging voltage shows a load, whose mean is about its swing. Search on the mean voltage. */
static void follow_voltage(zg_state *state, zg_prediction *prediction)
{
    zg_refining *refining = &state->refining;
    const zg_step *step = &state->pending;
    const int32_t step_ms = zg_max(step->elapsed_ms, prediction->asleep_ms);
    const int32_t elapsed_ms = refining->elapsed_ms + step_ms;
    const int32_t share = zg_share(step_ms, elapsed_ms);
    refining->swing = zg_blend(refining->swing, zg_abs(step->voltage - refining->voltage), share);
    refining->voltage = zg_blend(refining->voltage, step->voltage, share);
    refining->elapsed_ms = zg_min(elapsed_ms, LAST_SEARCH_MS);
    if (elapsed_ms < refining->due_ms) {
        return;
    }
    const int steady = refining->swing < STEADY_VOLTAGE;
    if (!steady && elapsed_ms < 2 * (int32_t)LAST_SEARCH_MS) {
        const int32_t load =
            zg_add(zg_ratio(refining->swing, zg_fast_resistance(&prediction->point), 24),
                   zg_mul30(prediction->conditions.at.profile->typical_load, START_LOAD));
        (void)search_under(state, prediction, refining->voltage, zg_min(load, MOST_LOAD), 0);
        /* The mean voltage is that of halfway through. */
        const int32_t since = zg_cell_charge(prediction->conditions.drive[ZG_R0], elapsed_ms >> 1);
        state->filter.mean[ZG_SOC] = zg_clamp(state->filter.mean[ZG_SOC] + since, 0, ZG_Q30);
        zg_reset_display(state);
    }
    refining->due_ms *= 2;
    if (steady || zg_max(refining->due_ms, elapsed_ms) > LAST_SEARCH_MS) {
        zg_raise(state, ZG_SOC_CONFIRMED);
    }
}

void zg_continue_settling(zg_state *state, zg_prediction *prediction)
{
    if (zg_has_current_sensor(prediction->conditions.at.profile)) {
        follow_temperature(state);
    } else {
        follow_voltage(state, prediction);
    }
}
