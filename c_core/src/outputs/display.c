#include "../gauge/bias.h"
#include "../gauge/spkf.h"
#include "../gauge/supervisor.h"
#include "../gauge/tuning.h"
#include "../gauge/units.h"
#include "reach.h"
#include "zgauge/outputs.h"

/* All is Q24 here. */
#define POINT (ZG_Q24 / 100)
#define DRIFT_PER_MS 187649984   /* Q50: a point a minute */
#define CATCH_UP 8               /* times as fast as usual, which is twice the charge */
#define MOST_BEHIND (10 * POINT) /* how far the display may stay below the usable share at rest */
#define MOST_AHEAD (20 * POINT)  /* and above the SOC, before it falls at once */

/* Hold a value to what the flags allow. The last point at either end waits for its flag, unless the
 * product is to stop before the cut-off. */
static int32_t within_ends(const zg_gauge *gauge, int32_t value, int32_t shown)
{
    const zg_product *product = &gauge->profile->product;
    const int stops_early = product->reserve != 0 || product->peak_load != 0;
    return zg_clamp(value, stops_early ? 0 : zg_min(shown, POINT), zg_max(shown, ZG_Q24 - POINT));
}

/* The display moves towards the usable share, by twice the charge counted and a point a minute. It
 * rises only with a charge, or at rest from far behind. At an end, it goes 16 times as fast. */
static int32_t next_to_show(const zg_gauge *gauge)
{
    const zg_state *state = &gauge->state;
    const int first = state->display < 0;
    const int32_t shown = first ? ZG_Q24 / 2 : state->display >> 6;
    const int at_end = (state->flags & (ZG_FLAG_FULL | ZG_FLAG_EMPTY)) != 0;
    const int32_t drift =
        first ? ZG_Q24
              : zg_min(zg_mul_shift(state->undisplayed_ms, DRIFT_PER_MS, at_end ? 22 : 26), ZG_Q24);
    const int32_t doubled = zg_floor_shift(state->undisplayed_soc, 5);
    const int32_t held = ZG_Q24 - zg_floor_shift(state->full_soc - state->filter.mean[ZG_SOC], 6);
    const int32_t low = zg_min(shown + zg_min(doubled, 0) - drift, held + MOST_AHEAD);
    /* A load keeps it from rising, unless the SOC is catching up with a charge that went unseen. */
    const int loaded = state->mode != ZG_UNVERIFIED && !first &&
                       zg_min(state->memory.branch[1], state->sensors.current) <= -QUIET_CURRENT;
    const int32_t high = shown + zg_max(doubled, 0) + (loaded ? 0 : drift);
    if (at_end) {
        return state->flags & ZG_FLAG_FULL ? zg_min(high, ZG_Q24) : zg_max(low, 0);
    }
    /* A little charge may be noise, so it makes up only a little of what the display lags. Nor does
     * the display chase an SOC that is in doubt. */
    const int charged = first || state->memory.branch[2] > QUIET_CURRENT; /* now or lately */
    const int32_t earned = charged ? high : zg_min(high, shown + CATCH_UP * zg_max(doubled, 0));
    const int32_t behind = earned < high ? zg_max(MOST_BEHIND, zg_soc_sigma(state) >> 6) : 0;
    /* A first value need not wait for a flag, unless it overrules an earlier SOC. */
    const int fresh = first && !(state->flags & ZG_FLAG_RESTARTED);
    const int32_t share =
        zg_usable_share_between(gauge, within_ends(gauge, low, fresh ? 0 : shown),
                                within_ends(gauge, high + behind, fresh ? ZG_Q24 : shown));
    return zg_max(zg_min(share, earned), share - behind);
}

int32_t zg_display(zg_gauge *gauge)
{
    zg_state *state = &gauge->state;
    if (zg_running(state) && state->mode != ZG_DETACHED) {
        state->display = next_to_show(gauge) * 64;
        state->undisplayed_soc = state->undisplayed_ms = 0;
    }
    return zg_to_ppm(state->display); /* -1 rounds to 0 */
}
