#include "linear.h"

#include "../math/approx.h"
#include "sensors.h"
#include "spkf.h"
#include "tuning.h"

#define MOST_ERROR (ZG_Q24 / 2)

int32_t zg_history_sigma(const zg_point *point, const zg_memory *memory)
{
    const int32_t branches = zg_dot30(&point->resistance[ZG_R1], memory->branch_sigma, ZG_BRANCHES);
    const int32_t hysteresis = memory->hysteresis_high - memory->hysteresis_low;
    return zg_clamp(zg_add(zg_mul30(point->hysteresis >> 1, hysteresis), branches), 0, MOST_ERROR);
}

int32_t zg_error_floor(const zg_slice *at, const zg_point *point)
{
    int32_t floor = at->profile->voltage_sigma;
    if (at->beyond_mdegc > 0) {
        const int32_t share = zg_mul_shift(at->beyond_mdegc, ERROR_PER_KELVIN / 1000, 0);
        floor += zg_mul30(share, zg_abs(point->polarization));
    }
    return floor;
}

int32_t zg_sensor_error(const zg_state *state, const zg_prediction *prediction)
{
    return prediction->floor + (zg_spkf_sigma(&state->filter, ZG_VOLTAGE_ERROR) >> 6);
}

/* The voltage across a branch of the current beyond what the calibration put through it. */
static int32_t uncalibrated_drop(const zg_prediction *prediction, int branch, int32_t calibrated)
{
    const int32_t beyond = zg_max(zg_abs(prediction->conditions.drive[branch]) - calibrated, 0);
    return zg_mul30(prediction->point.resistance[branch], beyond);
}

/* Without a current sensor, readings that are far apart may all be made under the peak load, and
 * never show the voltage without it. At most 2. */
static int32_t waking_load_error(const zg_gauge *gauge, const zg_prediction *prediction)
{
    if (zg_has_current_sensor(gauge->profile) || !prediction->instant) {
        return 0;
    }
    const int32_t ms = zg_max(gauge->state.pending.elapsed_ms, prediction->asleep_ms);
    const int32_t load = zg_min(gauge->profile->product.peak_load, ZG_Q24) * 32; /* half, in Q30 */
    const int32_t resistance =
        zg_fast_resistance(&prediction->point) + gauge->profile->product.wiring / 2;
    return zg_mul30(resistance, zg_mul30(load, zg_share(ms, ms + RECENT_MS)));
}

int32_t zg_slow_error(const zg_gauge *gauge, const zg_prediction *prediction, int32_t slope)
{
    static const int32_t shares[] = {ERROR_TABLE,      ERROR_LOAD, ERROR_SOC, ERROR_POLARIZATION,
                                     ERROR_HYSTERESIS, ZG_Q30,     ZG_Q30};
    const zg_point *point = &prediction->point;
    const int32_t *drive = &prediction->conditions.drive[ZG_R2];
    const int32_t under_load = zg_mul30(point->error_load, gauge->state.memory.load); /* below 16 */
    const int32_t sources[] = {point->error_rest,
                               under_load,
                               zg_abs(slope),
                               zg_abs(zg_dot30(&point->resistance[ZG_R2], drive, 2)),
                               point->hysteresis >> 6,
                               uncalibrated_drop(prediction, ZG_R2, 2 * point->sustained),
                               uncalibrated_drop(prediction, ZG_R3, point->sustained)};
    const int32_t lasting = prediction->conditions.at.profile->lasting_share * 64;
    const int32_t cold = zg_has_thermometer(prediction->conditions.at.profile) ? 0 : ERROR_COLD;
    const int32_t base = prediction->floor + waking_load_error(gauge, prediction) +
                         zg_mul30(cold, zg_abs(point->polarization)) +
                         zg_mul30(lasting, point->error_rest + under_load);
    return zg_min(zg_add(base, zg_dot30(shares, sources, sizeof shares / sizeof *shares)),
                  MOST_ERROR);
}

/* The standard deviation of the model's passing error, which is the measurement noise. With a
 * swing of at most 16, the sum is below 5 + 4 + 5 + 33 + 12. */
static int32_t fast_error(const zg_prediction *prediction, const zg_curve *curve, int32_t load,
                          int32_t swing)
{
    const zg_point *point = &prediction->point;
    const int32_t passing = ZG_Q30 - prediction->conditions.at.profile->lasting_share * 64;
    const int32_t tables =
        zg_pair30(NOISE_TABLE, point->error_rest, NOISE_LOAD, zg_mul30(point->error_load, load));
    const int32_t branches = point->resistance[ZG_R1] + (point->resistance[ZG_R2] >> 1);
    const int32_t soc_error = NOISE_SOC + (zg_abs(prediction->moved) >> 1);
    const int32_t sum =
        prediction->floor + zg_pair30(passing, tables, branches, zg_mul30(swing, SWING_NOISE)) +
        zg_pair30(soc_error, zg_abs(curve->slope), NOISE_CURVATURE, zg_abs(curve->curvature));
    return zg_min(sum, MOST_ERROR);
}

/* What the tables get wrong at every visit, and the drop across `resistance` of a current that is
 * in doubt: a faulty sensor's, or one that passes it by. The sum is below 1 + 3 + 64. */
static int32_t repeated_error(const zg_state *state, const zg_prediction *prediction,
                              int32_t resistance)
{
    const zg_profile *profile = prediction->conditions.at.profile;
    const int32_t tables =
        zg_mul30(prediction->point.error_rest, profile->lasting_share * 64 + ERROR_TABLE);
    const int32_t doubted =
        (state->flags & ZG_CURRENT_DOUBTED) ? zg_within(state->pending.current, 27) : 0;
    const int32_t unseen = state->drift.idle_load * profile->typical_load / 2 + zg_abs(doubted);
    return zg_pair30(tables, BIAS_TABLE, prediction->floor, BIAS_FLOOR) +
           zg_mul_by(unseen, resistance, 24);
}

/* Evaluate the model at the two sigma points that move SOC. */
ZG_OWN_FRAME static zg_curve sigma_points(const zg_prediction *prediction, int32_t reach)
{
    zg_point point;
    zg_cell_evaluate(&prediction->conditions, prediction->soc - reach, &point);
    const int32_t below = point.voltage;
    zg_cell_evaluate(&prediction->conditions, prediction->soc + reach, &point);
    return zg_fit_curve(below, prediction->point.voltage, point.voltage, reach);
}

int32_t zg_lasting_error(const zg_filter *filter, const zg_linear_model *model)
{
    return zg_dot30(&model->sensitivity[ZG_ERROR], &filter->mean[ZG_ERROR], 2);
}

void zg_linearize(const zg_gauge *gauge, const zg_prediction *prediction, const zg_window *means,
                  zg_linear_model *model)
{
    const zg_state *state = &gauge->state;
    const zg_point *point = &prediction->point;
    const zg_slice *at = &prediction->conditions.at;
    const zg_memory *memory = &state->memory;
    const int32_t sigma = zg_max(zg_spkf_sigma(&state->filter, ZG_SOC), ZG_Q30 >> 12);
    model->reach = zg_mul30(sigma, ZG_SPREAD >> 6);
    const zg_curve curve = sigma_points(prediction, model->reach);
    const int32_t slow = zg_slow_error(gauge, prediction, curve.slope);
    const int32_t surface_sigma = zg_min(zg_mul30(at->diffusion, memory->branch_sigma[1]), ZG_Q24);
    const int32_t history =
        zg_within(zg_history_sigma(point, memory) + zg_mul30(curve.slope, surface_sigma * 64), 23);

    /* These are at most 64, 8, 8, 2, 0, 4, 16 and 1, so H * S is shorter than 48. */
    int32_t *sensitivity = model->sensitivity;
    /* Noise in a small current would pass for a lower resistance. */
    const int loaded = means->load >= MIN_LOAD_CHANGE;
    const int in_dead_band = zg_in_dead_band(gauge);
    sensitivity[ZG_SOC] = curve.slope;
    sensitivity[ZG_ERROR] = slow * 16;
    sensitivity[ZG_HISTORY] = history * 16;
    sensitivity[ZG_RESISTANCE] = loaded * means->polarization;
    sensitivity[ZG_INVERSE_CAPACITY] = 0;
    sensitivity[ZG_OFFSET] = in_dead_band ? 0 : -zg_resistance_up_to(point, ZG_R3);
    sensitivity[ZG_WIRING] = loaded * means->current;
    sensitivity[ZG_VOLTAGE_ERROR] = ZG_Q24;

    /* The curve's bend moves the expected voltage as the deviation of SOC grows. In the dead band
     * or over steps of hours, that alone would drag the SOC away from a voltage that has not
     * changed. */
    const int32_t ms = state->pending.elapsed_ms;
    const int32_t brief = in_dead_band ? 0 : ms <= ZG_HOUR_MS ? ZG_Q30 : zg_share(ZG_HOUR_MS, ms);
    const int32_t bend = zg_mul30(curve.mean - point->voltage, brief);
    model->innovation = means->residual - bend - zg_lasting_error(&state->filter, model);
    model->fast_error = fast_error(prediction, &curve, means->load, state->swing);
    /* The covariance holds most of the slow error, and little of the error under load. */
    model->unfiltered_error =
        (slow >> 2) + model->fast_error + zg_mul30(point->error_load, means->load);
    model->repeated_error = repeated_error(state, prediction, -sensitivity[ZG_OFFSET]);
    model->curvature = curve.curvature;
}

void zg_predict_voltage(const zg_gauge *gauge, zg_prediction *prediction)
{
    const zg_state *state = &gauge->state;
    const int32_t back = prediction->instant ? 0 : zg_floor_shift(prediction->moved, 1);
    prediction->soc = zg_round_shift(state->filter.mean[ZG_SOC] - back, 6);
    zg_cell_conditions(&prediction->conditions, &state->filter, &state->memory);
    zg_cell_evaluate(&prediction->conditions, prediction->soc, &prediction->point);
    prediction->floor = zg_error_floor(&prediction->conditions.at, &prediction->point);
}
