#include "zgauge/gauge.h"

#include "../math/approx.h"
#include "../math/clear.h"
#include "bias.h"
#include "count.h"
#include "learning.h"
#include "measure.h"
#include "priors.h"
#include "ranges.h"
#include "sensors.h"
#include "spkf.h"
#include "supervisor.h"
#include "tuning.h"
#include "units.h"

zg_status zg_init(zg_gauge *gauge, const zg_profile *profile)
{
    zg_state *state = &gauge->state;
    zg_clear(gauge, sizeof *gauge);
    gauge->profile = NULL;
    state->flags = ZG_FLAG_STARTING;
    state->sensors.temperature_mdegc = state->sensors.previous_temperature_mdegc = 25000;
    state->unfused = state->full_soc = ZG_Q30;
    zg_reset_display(state);
    zg_drop_reference(&state->learning);
    state->filter.mean[ZG_SOC] = ZG_Q30 / 2;
    state->filter.root[zg_diagonal(ZG_SOC)] = ZG_UNKNOWN_SIGMA;
    if (profile == NULL || !zg_profile_valid(profile)) {
        return ZG_INVALID;
    }
    gauge->profile = profile;
    zg_set_priors(gauge);
    return ZG_OK;
}

static void assign_soc(zg_state *state, int32_t soc, int32_t sigma)
{
    zg_spkf_reset(&state->filter, ZG_SOC, soc, sigma);
    state->bias_sigma = 0;
    zg_raise(state, ZG_SOC_GIVEN);
    zg_clear_windows(state);
}

zg_status zg_set_soc(zg_gauge *gauge, int32_t soc_ppm)
{
    if (soc_ppm < 0 || soc_ppm > ZG_MILLION) {
        return ZG_INVALID;
    }
    const int32_t soc = zg_from_ppm(soc_ppm);
    assign_soc(&gauge->state, soc, GIVEN_SOC_SIGMA + (zg_mul30(soc, ZG_Q30 - soc) >> 5));
    return ZG_OK;
}

zg_status zg_set_charger(zg_gauge *gauge, int32_t charger)
{
    if (charger < ZG_CHARGER_UNKNOWN || charger > ZG_CHARGER_PRESENT) {
        return ZG_INVALID;
    }
    gauge->state.charger = charger;
    return ZG_OK;
}

zg_report zg_read(const zg_gauge *gauge)
{
    const zg_state *state = &gauge->state;
    const int32_t *mean = state->filter.mean;
    zg_report report;
    report.flags = state->flags;
    report.current_offset_ua = zg_saturate(zg_to_micro(gauge, mean[ZG_OFFSET], 30));
    /* 1 / (1 + x) as 1 - x / (1 + x), which is exact for a new cell. It is Q29, and below 2.3. */
    const int32_t half = zg_floor_shift(mean[ZG_INVERSE_CAPACITY], 1);
    report.capacity_uah =
        zg_to_micro(gauge, ZG_Q30 / 2 - zg_ratio(half, ZG_Q30 / 2 + half, 29), 29);
    const int32_t soc = zg_clamp(mean[ZG_SOC] + state->pending.counted, 0, ZG_Q30);
    report.soc_ppm = zg_to_ppm(soc);
    report.soc_bound_ppm = zg_to_ppm(zg_min(zg_soc_bound(state), zg_max(soc, ZG_Q30 - soc)));
    return report;
}

int64_t zg_read_current(const zg_gauge *gauge)
{
    const zg_state *state = &gauge->state;
    int32_t current = state->sensors.current;
    if (current != 0) { /* so the gauge has a profile */
        current -= zg_round_shift(state->filter.mean[ZG_OFFSET], 6);
        if (!zg_has_current_sensor(gauge->profile) && state->charger == ZG_CHARGER_ABSENT) {
            current = zg_min(current, 0);
        }
    }
    return zg_to_micro(gauge, current, 24);
}

/* Correct a running gauge. soc: Q30 in [0, 1]. sigma: Q30 in (0, 1/3]. */
static zg_status fuse(zg_state *state, int32_t soc, int32_t sigma)
{
    const int32_t own = zg_spkf_sigma(&state->filter, ZG_SOC);
    const int32_t both = zg_root((uint64_t)zg_pair_wide(own, own, sigma, sigma));
    const int32_t gate = zg_mul_shift(both, FUSE_GATE, 24);
    if (zg_abs(soc - state->filter.mean[ZG_SOC]) > gate) {
        return ZG_REJECTED;
    }
    /* Repeats share their error: until charge has moved, they can only restore `sigma`. */
    int32_t weight = 0;
    if (own > sigma) {
        const int32_t ratio = zg_ratio(sigma, own, 30);
        weight = ZG_Q30 - zg_mul30(ratio, ratio);
    }
    weight = zg_max(weight, zg_share(state->unfused, FUSE_SOC_SPAN));
    if (weight >= ZG_Q30 / 64) { /* so the noise is below 8 / 3 */
        const int32_t noise = zg_ratio(sigma, zg_root((uint64_t)zg_mul_wide(weight, ZG_Q30)), 28);
        state->unfused = 0;
        (void)zg_spkf_observe(&state->filter, ZG_SOC, soc, noise);
    }
    return ZG_OK;
}

zg_status zg_fuse(zg_gauge *gauge, int32_t soc_ppm, int32_t bound_ppm)
{
    zg_state *state = &gauge->state;
    if (soc_ppm < 0 || soc_ppm > ZG_MILLION || bound_ppm < 0) {
        return ZG_INVALID;
    }
    const int32_t soc = zg_from_ppm(soc_ppm);
    const int32_t sigma = zg_max(zg_mul30(zg_from_ppm(bound_ppm), ZG_Q30 / 3), ZG_Q30 >> 12);
    if (state->mode != ZG_STARTING) {
        return fuse(state, soc, sigma);
    }
    state->unfused = 0;
    assign_soc(state, soc, zg_min(sigma, ZG_UNKNOWN_SIGMA));
    return ZG_OK;
}
