#include "forecast.h"
#include "rare.h"
#include "spkf.h"
#include "zgauge/outputs.h"

#define BLIND                                                                                      \
    (ZG_FLAG_STARTING | ZG_FLAG_STUCK_VOLTAGE | ZG_FLAG_STUCK_CURRENT | ZG_FLAG_WRONG_SIGN)

ZG_RARE int64_t zg_limit(zg_forecast *forecast, const zg_gauge *gauge, int32_t side)
{
    if (gauge->state.flags & (side > 0 ? BLIND | ZG_FLAG_FULL : BLIND)) {
        return 0;
    }
    const int32_t bound = 3 * (zg_spkf_sigma(&gauge->state.filter, ZG_SOC) >> 6);
    const int32_t horizon_ms = forecast->horizon_ms;
    int32_t least = ZG_MAX;
    for (int32_t pass = 0; pass < 3; pass++) {
        forecast->horizon_ms = pass > 0 ? horizon_ms : 0;
        zg_forecast_start(forecast, gauge, side, pass / 2 * bound);
        least = zg_min(least, zg_forecast_search(forecast));
    }
    /* An eighth is held back, for where the curve is steeper than the model has it. */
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
