#include "forecast.h"
#include "tuning.h"
#include "units.h"
#include "zgauge/outputs.h"

/* Q24. Beyond twice the charge counted, the display moves a point a minute, or 16 at an end. */
#define POINT (ZG_Q24 / 100)
#define DRIFT_PER_MS 187649984 /* Q50 */

ZG_RARE int32_t zg_display(zg_gauge *gauge)
{
    zg_state *state = &gauge->state;
    if (!(state->flags & ZG_FLAG_STARTING)) {
        const int full = (state->flags & ZG_FLAG_FULL) != 0;
        const int at_end = (state->flags & (ZG_FLAG_FULL | ZG_FLAG_EMPTY)) != 0;
        zg_forecast forecast;
        const int32_t usable = zg_forecast_usable(&forecast, gauge);
        int32_t target = full ? ZG_Q24 : zg_usable_share(usable, forecast.missing) >> 6;
        if (state->display >= 0) {
            const int32_t shown = state->display >> 6;
            const int32_t moved = zg_floor_shift(state->undisplayed_soc, 5); /* doubled */
            const int32_t drift =
                zg_min(zg_mul_shift(state->undisplayed_ms, DRIFT_PER_MS, at_end ? 22 : 26), ZG_Q24);
            int32_t rise = zg_max(moved, 0);
            if ((moved >= 0 || full) &&
                zg_min(state->memory.branch[1], state->sensors.current) > -QUIET_CURRENT) {
                rise += drift;
            }
            if (!at_end) { /* the last point at either end waits for its flag */
                target = zg_clamp(target, zg_min(shown, POINT), zg_max(shown, ZG_Q24 - POINT));
            }
            target = zg_clamp(target, shown + zg_min(moved, 0) - drift, shown + rise);
        }
        state->display = target * 64;
        state->undisplayed_soc = state->undisplayed_ms = 0;
    }
    return zg_to_ppm(state->display); /* -1 rounds to 0 */
}
