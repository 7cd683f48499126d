/* Health as the lookups use it, to and from the filter's state x = 1 / health - 1. To first order,
 * the deviation of x is that of health over health squared. */
#include "zgauge/fusion.h"

#include "spkf.h"
#include "tuning.h"
#include "units.h"

#define LOWEST_SOH_PPM 400000
#define HIGHEST_SOH_PPM 1200000
#define LEAST_BOUND_PPM 1000
#define LEAST_WEIGHT (ZG_Q30 / 16)

zg_prior zg_read_prior(const zg_gauge *gauge)
{
    const zg_filter *filter = &gauge->state.filter;
    const zg_report report = zg_read(gauge);
    const int32_t inverse = ZG_Q24 + zg_floor_shift(filter->mean[ZG_INVERSE_CAPACITY], 6); /* Q24 */
    const int32_t soh_ppm = zg_ratio(ZG_MILLION, inverse, 24);
    const int32_t relative_sigma = /* Q24 */
        zg_ratio(zg_spkf_sigma(filter, ZG_INVERSE_CAPACITY), inverse, 18);
    const zg_prior prior = {report.soc_ppm, report.soc_bound_ppm, soh_ppm,
                            zg_mul_shift(3 * soh_ppm, relative_sigma, 24)};
    return prior;
}

/* Make x take a value and a deviation. value: Q30 in [-1/6, 3/2]. sigma: Q30 in (0, 1/4]. */
static void adopt(zg_filter *filter, int32_t value, int32_t sigma)
{
    /* A measurement of variance sigma^2 / weight leaves the deviation at sigma, and moves the
     * states that are tied to capacity along with it. */
    const int32_t own = zg_max(zg_spkf_sigma(filter, ZG_INVERSE_CAPACITY), sigma);
    const int32_t ratio = zg_share(sigma, own);
    const int32_t weight = ZG_Q30 - zg_mul30(ratio, ratio);
    const int32_t innovation = zg_add(value, -filter->mean[ZG_INVERSE_CAPACITY]);
    if (weight >= LEAST_WEIGHT && zg_abs(innovation) <= ZG_Q30) {
        const int32_t noise = zg_ratio(sigma, zg_root((uint64_t)zg_mul_wide(weight, ZG_Q30)), 28);
        (void)zg_spkf_observe(filter, ZG_INVERSE_CAPACITY, value,
                              noise); /* noise: Q28, at most 1 */
    }
    filter->mean[ZG_INVERSE_CAPACITY] = value;
    zg_spkf_widen(filter, ZG_INVERSE_CAPACITY, sigma);
}

/* The two estimates share an unknown part of their error: the gauge's may come from an earlier
 * lookup, or from the same resistance. Covariance intersection allows for that, and in one
 * dimension it keeps the narrower estimate. */
zg_status zg_fuse_health(zg_gauge *gauge, int32_t soh_ppm, int32_t bound_ppm)
{
    if (soh_ppm < LOWEST_SOH_PPM || soh_ppm > HIGHEST_SOH_PPM || bound_ppm < 0) {
        return ZG_INVALID;
    }
    const zg_prior own = zg_read_prior(gauge);
    bound_ppm = zg_clamp(bound_ppm, LEAST_BOUND_PPM, ZG_MILLION);
    const int32_t both_ppm =
        zg_root((uint64_t)zg_pair_wide(own.soh_bound_ppm, own.soh_bound_ppm, bound_ppm, bound_ppm));
    if (zg_abs(soh_ppm - own.soh_ppm) > zg_mul_shift(both_ppm, FUSE_GATE / 3, 24)) {
        return ZG_REJECTED;
    }
    /* It must be narrower by a sixteenth, so that rounding never lets a repeat count. */
    if (bound_ppm < own.soh_bound_ppm - (own.soh_bound_ppm >> 4)) {
        const int32_t inverse = zg_ratio(ZG_MILLION, soh_ppm, 28); /* Q28, at most 2.5 */
        const int32_t value = 4 * zg_min(inverse - ZG_Q30 / 4, 3 * (ZG_Q30 / 8));
        const int32_t sigma = zg_mul_shift(zg_ratio(bound_ppm, 3 * soh_ppm, 30), inverse, 28);
        adopt(&gauge->state.filter, value, zg_min(sigma, ZG_UNKNOWN_SIGMA));
    }
    return ZG_OK;
}
