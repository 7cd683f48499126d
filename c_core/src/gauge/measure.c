#include "measure.h"

#include "../math/approx.h"
#include "bias.h"
#include "infer.h"
#include "learning.h"
#include "offset.h"
#include "resistance.h"
#include "sensors.h"
#include "spkf.h"
#include "tuning.h"

#define INVERSE_ROOT_18 253083375 /* Q30 */

/* The pending step, as a window of its own. */
static void describe_step(const zg_state *state, const zg_prediction *prediction, zg_window *step)
{
    step->residual = state->residuals.latest;
    step->polarization = prediction->point.polarization;
    step->current = zg_within(prediction->conditions.drive[ZG_R0], 28);
    step->load = (zg_abs(prediction->conditions.drive[ZG_R0]) + state->memory.load) >> 1;
    step->elapsed_ms = zg_max(state->pending.elapsed_ms, prediction->asleep_ms);
}

/* Charge may have moved unseen. If the voltage says so, widen the SOC by as much as would explain
 * it. Otherwise the SOC is verified, unless the curve is too flat here to tell. */
static int verify_soc(zg_filter *filter, const zg_linear_model *model)
{
    const int32_t slope = zg_max(zg_abs(model->sensitivity[ZG_SOC]), 1);
    const int32_t part = model->innovation / SURPRISE_GATE, error = model->unfiltered_error;
    if (zg_pair_wide(part, part, error, -error) >
        zg_spkf_variance_along(filter, model->sensitivity)) {
        zg_spkf_widen(filter, ZG_SOC, zg_ratio(zg_abs(model->innovation), slope, 30));
        return 0;
    }
    return error < zg_mul30(slope, VERIFIED_SOC);
}

/* Steps closer than NOISE_MS share their error, so together they count as one measurement.
 * The fast error is at most 1/2, and elapsed_ms at least CORRECT_MS, so the result is below 9. */
static int32_t measurement_noise(const zg_linear_model *model, int32_t elapsed_ms)
{
    const int32_t fast = model->fast_error;
    const int32_t repeats = 65536 + zg_ratio(NOISE_MS, elapsed_ms, 16); /* Q16, below 55 */
    const int32_t bend = zg_mul30(model->curvature, INVERSE_ROOT_18);
    const int32_t stretched = zg_mul30(fast * 128, repeats * 32); /* fast * repeats, in Q22 */
    return zg_root((uint64_t)zg_pair_wide(stretched, fast * 4, bend, bend));
}

/* The Kalman update for the window's mean voltage. */
static void update(zg_state *state, const zg_linear_model *model, int32_t innovation, zg_use use)
{
    zg_filter *filter = &state->filter;
    const int32_t capacity = filter->mean[ZG_INVERSE_CAPACITY];
    const int64_t variance = zg_spkf_variance(filter, ZG_SOC);
    const int32_t gain =
        zg_spkf_correct(filter, model->sensitivity, innovation,
                        measurement_noise(model, state->window.elapsed_ms), INNOVATION_LIMIT);
    zg_inherit_bias(state, model, variance);
    const int telling = state->memory.branch[1] <= -QUIET_CURRENT &&
                        model->repeated_error < zg_mul30(model->sensitivity[ZG_SOC], VERIFIED_SOC);
    if (use == ZG_VERIFY || !telling || !zg_in_first_discharge(state)) {
        zg_spkf_keep_capacity(filter, capacity, gain);
    }
}

/* H * x: what the states add to the voltage. It is below 103 either way, and changes by less than
 * 123. */
static int32_t modelled(const zg_filter *filter, const zg_linear_model *model)
{
    return zg_dot30(model->sensitivity, filter->mean, ZG_STATES);
}

void zg_restate_residual(zg_gauge *gauge, zg_prediction *prediction)
{
    zg_predict_voltage(gauge, prediction);
    gauge->state.residuals.latest = gauge->state.pending.voltage - prediction->point.voltage;
}

/* In the dead band a correction stands for charge, which also moves hysteresis. */
static void move_hysteresis(zg_gauge *gauge, int32_t moved)
{
    if (zg_in_dead_band(gauge)) {
        zg_cell_shift_hysteresis(gauge->profile, &gauge->state.memory, moved);
    }
}

/* A correction has moved the SOC too far for the linear model. The voltage may have followed more
 * steeply than that says. The SOC would then overshoot and swing, so take back that share. */
static void check_long_move(zg_gauge *gauge, zg_prediction *prediction,
                            const zg_linear_model *model, int32_t moved)
{
    zg_state *state = &gauge->state;
    const int32_t unmoved = state->residuals.latest + zg_mul30(moved, model->sensitivity[ZG_SOC]);
    zg_restate_residual(gauge, prediction);
    const int32_t change = zg_abs(unmoved - state->residuals.latest); /* below 16 + 64 + 10 */
    const int32_t excess = change - zg_abs(model->innovation);
    if (excess > 0) {
        const int32_t back = zg_mul30(moved, zg_share(excess, change));
        state->filter.mean[ZG_SOC] -= back;
        move_hysteresis(gauge, -back);
        zg_restate_residual(gauge, prediction);
    }
    state->last_window.elapsed_ms = 0;
}

/* Correct the filter with the window, and restate the residuals for the corrected states. */
static void correct(zg_gauge *gauge, zg_prediction *prediction, const zg_linear_model *model,
                    zg_use use)
{
    zg_state *state = &gauge->state;
    zg_filter *filter = &state->filter;
    const zg_window *window = &state->window;
    const int32_t soc = filter->mean[ZG_SOC], wiring = filter->mean[ZG_WIRING];
    const int32_t before = modelled(filter, model);
    const int32_t predicted_before = before - zg_lasting_error(filter, model);
    zg_watch_innovation(state, zg_ratio(model->innovation, model->unfiltered_error, 24));

    zg_measure_load_step(state, &prediction->point, model->fast_error);
    update(state, model, zg_add(model->innovation, before - modelled(filter, model)), use);

    /* A residual is taken against the predicted voltage, which leaves out the lasting error. */
    const int32_t predicted = modelled(filter, model) - zg_lasting_error(filter, model);
    const int32_t shift = zg_within(predicted - predicted_before, 28);
    state->last_window = *window;
    state->last_window.residual = zg_within(window->residual - shift, 28);
    const int32_t beyond_mean =
        zg_within(prediction->conditions.drive[ZG_R0] - window->current, 29);
    const int32_t wiring_shift = zg_mul30(filter->mean[ZG_WIRING] - wiring, beyond_mean);
    state->residuals.latest = zg_within(state->residuals.latest - shift - wiring_shift, 28);
    const int32_t moved = filter->mean[ZG_SOC] - soc;
    move_hysteresis(gauge, moved);
    if (zg_abs(moved) > END_CHARGE) {
        check_long_move(gauge, prediction, model, moved);
    }
}

/* Use the window's means, and empty it. Returns whether they have verified the SOC. */
ZG_OWN_FRAME static int spend_window(zg_gauge *gauge, zg_prediction *prediction, zg_use use)
{
    zg_state *state = &gauge->state;
    zg_linear_model model;
    int verified = 0;
    zg_linearize(gauge, prediction, &state->window, &model);
    if (use == ZG_INFERRED) {
        zg_carry_inference_error(gauge, &prediction->point, &model);
    } else {
        verified = use == ZG_VERIFY && verify_soc(&state->filter, &model);
        correct(gauge, prediction, &model, use);
        if (!zg_has_thermometer(gauge->profile)) {
            zg_infer_temperature(state, prediction);
        }
    }
    state->window.elapsed_ms = 0;
    return verified;
}

int zg_take_residual(zg_gauge *gauge, zg_prediction *prediction, zg_use use)
{
    zg_window step, *window = &gauge->state.window;
    describe_step(&gauge->state, prediction, &step);
    if (window->elapsed_ms > 0) {
        step.elapsed_ms += window->elapsed_ms;
        const int32_t earlier = zg_ratio(window->elapsed_ms, step.elapsed_ms, 30);
        step.residual = zg_blend(step.residual, window->residual, earlier);
        step.polarization = zg_blend(step.polarization, window->polarization, earlier);
        step.current = zg_blend(step.current, window->current, earlier);
        step.load = zg_blend(step.load, window->load, earlier);
    }
    *window = step;
    return window->elapsed_ms >= CORRECT_MS && spend_window(gauge, prediction, use);
}

void zg_anchor_at_full(zg_gauge *gauge, zg_prediction *prediction, int first, int counted)
{
    zg_state *state = &gauge->state;
    const int32_t rise = zg_max(zg_open_circuit(gauge->profile, ZG_Q24) -
                                    zg_open_circuit(gauge->profile, ZG_Q24 - ZG_Q24 / 16),
                                ZG_Q24 / 256);
    /* Q24: the voltage's deviation over a slope of 16 * rise. It is below 8. */
    const int32_t misread = zg_ratio(zg_spkf_sigma(&state->filter, ZG_VOLTAGE_ERROR), rise, 14);
    const int32_t sigma =
        FULL_SIGMA + zg_min(zg_abs(prediction->point.polarization) + misread, ZG_Q24 / 10);
    if (first && counted) {
        const int32_t capacity = state->filter.mean[ZG_INVERSE_CAPACITY];
        const int32_t gain = zg_spkf_observe(&state->filter, ZG_SOC, ZG_Q30, sigma * 16);
        zg_spkf_keep_capacity(&state->filter, capacity, gain);
    }
    if (zg_has_current_sensor(gauge->profile)) {
        zg_learn_from_point(state, ZG_Q30, sigma * 64);
        state->bias_sigma = 0;
    }
    zg_spkf_reset(&state->filter, ZG_SOC, ZG_Q30, sigma * 64);
    state->memory.hysteresis_low = state->memory.hysteresis_high = ZG_Q24;
    if (first) {
        zg_clear_windows(state);
        zg_restate_residual(gauge, prediction);
    }
}
