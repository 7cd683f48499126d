#include "forecast.h"
#include "spkf.h"
#include "zgauge/outputs.h"

#define BLIND                                                                                      \
    (ZG_FLAG_STARTING | ZG_FLAG_STUCK_VOLTAGE | ZG_FLAG_STUCK_CURRENT | ZG_FLAG_WRONG_SIGN)

ZG_RARE int64_t zg_limit(zg_forecast *forecast, const zg_gauge *gauge, int32_t side)
{
    const zg_state *state = &gauge->state;
    if ((state->flags & BLIND) ||
        (side > 0 ? (state->flags & ZG_FLAG_FULL) || state->sensors.voltage >= ZG_Q24
                  : state->sensors.voltage <= gauge->profile->v_min)) {
        return 0;
    }
    zg_forecast_start(forecast, gauge, side, 0);
    int32_t least = zg_forecast_search(forecast);
    zg_forecast_start(forecast, gauge, side, 3 * (zg_spkf_sigma(&state->filter, ZG_SOC) >> 6));
    least = zg_min(least, zg_forecast_search(forecast));
    /* An eighth is held back. */
    return zg_micro(gauge, (least - (least >> 3)) >> 4);
}

ZG_RARE zg_limits zg_read_limits(const zg_gauge *gauge, int32_t horizon_ms, int32_t polarization_uv)
{
    zg_forecast forecast;
    forecast.horizon_ms = horizon_ms;
    forecast.most_polarization_uv = polarization_uv;
    const zg_limits limits = {zg_limit(&forecast, gauge, 1), zg_limit(&forecast, gauge, -1)};
    return limits;
}
