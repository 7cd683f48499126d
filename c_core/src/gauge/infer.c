#include "infer.h"

#include "../math/approx.h"
#include "../math/search.h"
#include "sensors.h"
#include "spkf.h"
#include "tuning.h"
#include "unseen.h"

#define MOST_INFERRED (30 * ZG_Q24)
#define TOLERANCE (ZG_Q24 >> 9) /* of the search */
#define LEAST_RESISTANCE (ZG_Q24 >> 10)
#define LEAST_INVERSE ((int32_t)1 << 14) /* Q19: a gain of 32 */

/* Evaluate the model after the pending step, had this current flowed. The SOC is that of the step's
 * end, or the currents of long steps would overshoot in turn. */
static void try_current(const zg_gauge *gauge, int32_t current, zg_prediction *trial)
{
    const zg_filter *filter = &gauge->state.filter;
    const int32_t elapsed_ms = gauge->state.pending.elapsed_ms;
    const int32_t moved =
        zg_spkf_soc_moved(filter, zg_within(zg_cell_charge(current, elapsed_ms), 30));
    zg_memory memory = gauge->state.memory;
    trial->conditions.drive[ZG_R0] = current;
    zg_cell_advance(&trial->conditions, &memory, moved, elapsed_ms);
    if (trial->instant) {
        zg_cell_drive_now(&trial->conditions, &memory);
    }
    zg_cell_conditions(&trial->conditions, filter, &memory);
    const int32_t soc = zg_round_shift(filter->mean[ZG_SOC], 6) + zg_round_shift(moved, 6);
    zg_cell_evaluate(&trial->conditions, soc, &trial->point);
}

/* Find the current that gives this voltage, from a first guess. voltage: at most 18 either way. */
static int32_t solve(const zg_gauge *gauge, int32_t voltage, int32_t current, zg_prediction *trial)
{
    /* The search is for the current times one plus the step's hours, so that it is as fine in the
     * charge of a long step as in the current of a short one. */
    const int32_t share = zg_share(ZG_HOUR_MS, ZG_HOUR_MS + gauge->state.pending.elapsed_ms);
    current = zg_clamp(current, -MOST_INFERRED, MOST_INFERRED);
    try_current(gauge, zg_mul30(current, share), trial);
    zg_search search;
    zg_search_start(&search, -MOST_INFERRED, MOST_INFERRED, current,
                    zg_fast_resistance(&trial->point), TOLERANCE);
    while (zg_search_step(&search, trial->point.voltage - voltage)) {
        try_current(gauge, zg_mul30(search.trial, share), trial);
    }
    return zg_mul30(search.trial, share);
}

void zg_infer_current(zg_gauge *gauge, zg_prediction *scratch)
{
    zg_state *state = &gauge->state;
    zg_step *step = &state->pending;
    const int32_t offset = zg_round_shift(state->filter.mean[ZG_OFFSET], 6);
    /* With a sensor, the last step has shown how far off the model is. */
    const int32_t voltage = step->voltage - (step->clipped != 0 ? state->residuals.previous : 0);
    int32_t current = solve(gauge, voltage, state->sensors.current - offset, scratch) + offset;
    if (step->clipped != 0) {
        const int32_t excess = zg_max(0, (current - step->current) * step->clipped);
        current = step->current + excess * step->clipped;
        /* A resistance that was learned from clipped steps hides the excess. */
        const int32_t sigma = zg_pair30(excess, CLIP_SHARE, zg_abs(step->current), CLIP_READING);
        zg_add_uncounted_variance(state, sigma, step->elapsed_ms);
    } else if (state->filter.mean[ZG_SOC] == ZG_Q30) {
        current = zg_min(current, offset); /* a full cell takes no more, whatever the voltage */
    }
    step->current = current;
    step->counted = zg_cell_charge(current, step->elapsed_ms);
}

/* Few chargers are as fast as a cell of high resistance makes them seem. So such a charge raises
 * the resistance, as far as it was in doubt. Near the charger's voltage, a lagging SOC does the
 * same. */
static void bound_charge(zg_state *state)
{
    const int32_t excess = state->memory.branch[0] - FASTEST_CHARGE;
    if (excess > 0 && state->pending.voltage < CHARGER_VOLTAGE) {
        int32_t *resistance = &state->filter.mean[ZG_RESISTANCE];
        const int32_t sigma = zg_min(zg_spkf_sigma(&state->filter, ZG_RESISTANCE), ZG_Q30 / 3);
        const int32_t rise =
            zg_mul30(zg_share(excess, FASTEST_CHARGE),
                     zg_share(zg_min(state->window.elapsed_ms, JUMP_MS), RECENT_MS));
        *resistance =
            zg_max(*resistance, zg_min(zg_add(*resistance, rise), 16 * zg_mul30(sigma, sigma)));
    }
}

void zg_carry_inference_error(zg_gauge *gauge, const zg_point *point, zg_linear_model *model)
{
    zg_state *state = &gauge->state;
    int32_t *sensitivity = model->sensitivity;
    bound_charge(state);
    /* The flatter side of the curve decides how long an error lasts. */
    const int32_t bend = zg_ratio(zg_abs(model->curvature), model->reach, 23);
    const int32_t slope = zg_max(0, zg_add(sensitivity[ZG_SOC], -bend));
    sensitivity[ZG_SOC] = slope;
    sensitivity[ZG_OFFSET] = 0;
    if (!zg_has_thermometer(gauge->profile)) {
        sensitivity[ZG_RESISTANCE] = zg_mul30(sensitivity[ZG_RESISTANCE], INFERRED_COLD);
    }
    const int32_t resistance =
        zg_resistance_up_to(point, ZG_R3) + (point->resistance[ZG_R3] >> 7) + LEAST_RESISTANCE;
    /* The gain is 1 / (resistance / hours + slope). That sum is Q19 here, and below 3,700. */
    const int32_t per_hour = zg_ratio(ZG_HOUR_MS, state->window.elapsed_ms, 20); /* Q20, to 800 */
    const int32_t inverse = zg_mul_shift(resistance, per_hour, 25) + (slope >> 5);
    zg_propagate_inferred_error(&state->filter, sensitivity,
                                zg_ratio(ZG_Q24, zg_max(inverse, LEAST_INVERSE), 19));
}
