#include "forecast.h"

#include "../gauge/linear.h"
#include "../gauge/spkf.h"

#define SETTLED_SPANS (8 * ZG_Q24) /* time constants, after which 0.03 % is left */

void zg_forecast_start(zg_forecast *forecast, const zg_gauge *gauge, int32_t temperature_mdegc,
                       int32_t voltage)
{
    const int32_t *mean = gauge->state.filter.mean;
    forecast->state = &gauge->state;
    forecast->soc = mean[ZG_SOC] >> 6;
    forecast->inverse_capacity = ZG_Q24 + zg_floor_shift(mean[ZG_INVERSE_CAPACITY], 6);
    forecast->conditions.at.profile = gauge->profile;
    zg_cell_slice(&forecast->conditions.at, temperature_mdegc);
    forecast->misfit = forecast->extra_scale = forecast->extra_wiring = 0;
    forecast->misfit = voltage - zg_forecast_now(forecast, gauge->state.sensors.current);
}

int32_t zg_forecast_temper_resistance(zg_forecast *forecast)
{
    const int32_t *mean = forecast->state->filter.mean;
    const int32_t fast = zg_fast_resistance(&forecast->point);
    /* Scale and wiring trade against each other, so it is their sum that is judged. */
    const int32_t learned =
        zg_mul30(fast, mean[ZG_RESISTANCE]) + zg_floor_shift(mean[ZG_WIRING], 6);
    const int32_t added = -zg_min(learned, fast >> 3);
    const int32_t added_scale = -zg_min(mean[ZG_RESISTANCE], ZG_Q30 / 8);
    forecast->extra_scale = zg_floor_shift(added_scale, 2);
    forecast->extra_wiring = zg_within(added - zg_mul30(fast, added_scale), 24) * 64;
    forecast->misfit -=
        zg_mul30(forecast->point.polarization, added_scale) +
        zg_within(zg_mul30(forecast->extra_wiring, forecast->conditions.drive[ZG_R0]), 25);
    return added;
}

void zg_forecast_set_current(zg_forecast *forecast, int32_t current)
{
    forecast->conditions.drive[ZG_R0] = current;
    zg_cell_conditions(&forecast->conditions, &forecast->state->filter, &forecast->state->memory);
    forecast->conditions.resistance_scale += forecast->extra_scale;
    if (forecast->extra_wiring != 0) {
        forecast->conditions.terminal_drop +=
            zg_within(zg_mul30(forecast->extra_wiring, current), 25);
    }
}

int32_t zg_forecast_now(zg_forecast *forecast, int32_t current)
{
    zg_forecast_set_current(forecast, current);
    for (int i = 0; i < ZG_BRANCHES; i++) {
        forecast->conditions.drive[ZG_R1 + i] = forecast->state->memory.branch[i];
    }
    zg_cell_evaluate(&forecast->conditions, forecast->soc, &forecast->point);
    return forecast->point.voltage + forecast->misfit;
}

int32_t zg_forecast_settled(const zg_forecast *forecast, int branch, int32_t elapsed_ms)
{
    const int32_t rate = forecast->conditions.at.profile->branch_rate[branch];
    const int32_t spans = zg_mul_by(elapsed_ms, rate, 16);
    if (spans >= SETTLED_SPANS) {
        return ZG_Q30;
    }
    if (spans < ZG_Q24 / 16) {
        return spans * 64 - zg_mul30(spans * 64, spans * 32); /* x - x^2 / 2 */
    }
    /* What is left is exp(-x / 16) squared four times. In Q16 that needs no wide product. */
    const uint32_t part = (uint32_t)zg_round_shift(spans, 12), square = part * part >> 16;
    uint32_t left = 65536 - part + (square >> 1) - (square * (part >> 2) >> 14) * 43 / 256;
    for (int i = 0; i < 4; i++) {
        left = (left * left + 32768) >> 16;
    }
    return ZG_Q30 - (int32_t)(left << 14);
}

void zg_forecast_settle(zg_forecast *forecast, int32_t current, const int32_t *settled)
{
    const int32_t *branch = forecast->state->memory.branch;
    for (int i = 0; i < ZG_BRANCHES; i++) {
        forecast->conditions.drive[ZG_R1 + i] = zg_blend(branch[i], current, settled[i]);
    }
}

int32_t zg_forecast_after(zg_forecast *forecast, int32_t moved)
{
    const zg_memory *memory = &forecast->state->memory;
    zg_conditions *conditions = &forecast->conditions;
    const int32_t travel = zg_mul30(moved * 64, conditions->at.profile->hysteresis_gain);
    conditions->hysteresis = zg_within(zg_cell_hysteresis(memory) + travel, 24);
    zg_cell_evaluate(conditions, forecast->soc + moved, &forecast->point);
    return forecast->point.voltage + forecast->misfit;
}

int32_t zg_charge_voltage(const zg_profile *profile)
{
    /* It lies as far above the product's v_full as v_max lies above the cell's. */
    const int32_t v_full = profile->product.v_full;
    return v_full != 0 ? zg_min(v_full - profile->v_full, 0) + ZG_Q24 : ZG_Q24;
}
