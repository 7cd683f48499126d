#include "forecast.h"
#include "rare.h"
#include "spkf.h"
#include "units.h"
#include "zgauge/outputs.h"

/* The string is held to the least that any cell has of each. */
enum {
    USABLE,
    MISSING,
    CHARGE_LIMIT,
    DISCHARGE_LIMIT,
    QUANTITIES
};

/* In microampere-hours below 2^33, or in microamperes. MISSING must follow USABLE. */
ZG_RARE static int64_t quantity(zg_forecast *forecast, const zg_gauge *gauge, int which)
{
    if (gauge->state.flags & ZG_FLAG_STARTING) {
        return 0;
    }
    if (which >= CHARGE_LIMIT) {
        return zg_limit(forecast, gauge, which == CHARGE_LIMIT ? 1 : -1);
    }
    return zg_micro(
        gauge, (which == USABLE ? zg_forecast_usable(forecast, gauge) : forecast->missing) >> 4);
}

ZG_RARE zg_series zg_read_series(const zg_gauge *gauges, int32_t count, int32_t horizon_ms,
                                 int32_t polarization_uv)
{
    zg_forecast forecast;
    forecast.horizon_ms = horizon_ms;
    forecast.most_polarization_uv = polarization_uv;
    int64_t least[QUANTITIES] = {0};
    int32_t holder[QUANTITIES] = {0}, lowest = ZG_Q30, highest = 0;
    for (int32_t cell = 0; cell < count; cell++) {
        for (int which = 0; which < QUANTITIES; which++) {
            const int64_t value = quantity(&forecast, &gauges[cell], which);
            if (cell == 0 || value < least[which]) {
                least[which] = value;
                holder[which] = cell;
            }
        }
        lowest = zg_min(lowest, gauges[cell].state.filter.mean[ZG_SOC]);
        highest = zg_max(highest, gauges[cell].state.filter.mean[ZG_SOC]);
    }
    const zg_series series = {
        {least[CHARGE_LIMIT], least[DISCHARGE_LIMIT]},
        least[USABLE],
        zg_to_ppm(zg_usable_share((int32_t)(least[USABLE] >> 3), (int32_t)(least[MISSING] >> 3))),
        zg_to_ppm(zg_max(highest - lowest, 0)),
        holder[USABLE],
        holder[MISSING]};
    return series;
}
