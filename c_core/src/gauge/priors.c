#include "priors.h"

#include "sensors.h"
#include "spkf.h"
#include "tuning.h"

/* A Q30 share of a Q24 setting of at most 1, in Q30. */
static int32_t share_of(int32_t setting, int32_t share)
{
    return zg_mul30(setting * 64, share);
}

int32_t zg_wiring_sigma(const zg_profile *profile)
{
    return zg_min(share_of(profile->product.wiring, WIRING_SHARE), ZG_UNKNOWN_SIGMA);
}

int32_t zg_voltage_error_sigma(const zg_profile *profile)
{
    return share_of(profile->product.voltage_tolerance, TOLERANCE_SHARE);
}

int32_t zg_within_calibration(const zg_profile *profile, int32_t temperature_mdegc)
{
    const int32_t *range = profile->temperature_range_mdegc;
    return zg_max(zg_min(zg_min(temperature_mdegc, WARMEST_MDEGC), range[1]), range[0]);
}

static void forget_sensors(zg_gauge *gauge)
{
    const zg_profile *profile = gauge->profile;
    zg_filter *filter = &gauge->state.filter;
    zg_spkf_reset(filter, ZG_OFFSET, 0, zg_has_current_sensor(profile) ? profile->offset_sigma : 0);
    zg_spkf_reset(filter, ZG_VOLTAGE_ERROR, 0, zg_voltage_error_sigma(profile));
}

/* Age raises resistance as it takes capacity, so the first steps in the load hint at both. Without
 * a thermometer, cold is the likelier cause of a high resistance. The fade is at most 1/2, so
 * neither deviation comes to 0.3. */
ZG_OWN_FRAME static void add_ageing(zg_filter *filter, const zg_profile *profile)
{
    int32_t sigmas[ZG_STATES];
    zg_spkf_select(sigmas, ZG_INVERSE_CAPACITY, share_of(profile->product.fade, AGE_CAPACITY));
    if (zg_has_thermometer(profile)) {
        sigmas[ZG_RESISTANCE] = share_of(profile->product.fade, AGE_RESISTANCE);
    }
    zg_spkf_add_shared_noise(filter, sigmas, ZG_INVERSE_CAPACITY);
}

void zg_set_priors(zg_gauge *gauge)
{
    const zg_profile *profile = gauge->profile;
    const zg_product *product = &profile->product;
    zg_filter *filter = &gauge->state.filter;
    int32_t *root = filter->root;
    root[zg_diagonal(ZG_RESISTANCE)] = RESISTANCE_SIGMA;
    root[zg_diagonal(ZG_INVERSE_CAPACITY)] = profile->capacity_sigma;
    root[zg_diagonal(ZG_WIRING)] = zg_wiring_sigma(profile);
    forget_sensors(gauge);
    /* The current's gain error cannot be told from a wrong capacity. */
    zg_spkf_add_noise(filter, ZG_INVERSE_CAPACITY,
                      share_of(product->current_tolerance, TOLERANCE_SHARE), ZG_UNKNOWN_SIGMA);
    zg_spkf_add_noise(filter, ZG_INVERSE_CAPACITY, share_of(product->fade, FADE_CAPACITY),
                      ZG_UNKNOWN_SIGMA);
    add_ageing(filter, profile);

    int32_t resistance_sigma = UNKNOWN_RESISTANCE_SIGMA;
    if (zg_has_thermometer(profile)) {
        resistance_sigma = zg_min(resistance_sigma, profile->resistance_sigma * 64);
    } else {
        gauge->state.sensors.temperature_mdegc = zg_within_calibration(
            profile, zg_has_current_sensor(profile) ? FIRST_MDEGC : ROOM_MDEGC);
    }
    zg_spkf_add_noise(filter, ZG_RESISTANCE, ZG_Q30, resistance_sigma);
}

int zg_learned_wrongly(const zg_gauge *gauge)
{
    /* The offset's deviation is at most 1/4, so the sum fits. */
    const int32_t *mean = gauge->state.filter.mean;
    /* The slow model error follows slowly, so a large one counts early if more is yet to come. */
    const int growing = zg_contradicted(&gauge->state);
    return zg_abs(mean[ZG_ERROR]) > (growing ? SURPRISE_GATE : LEARNED_ERROR) * ZG_UNIT_SIGMA ||
           zg_abs(mean[ZG_OFFSET]) > 4 * gauge->profile->offset_sigma + OFFSET_MARGIN;
}

int zg_profile_misfits(const zg_state *state)
{
    const int32_t inverse_capacity = state->filter.mean[ZG_INVERSE_CAPACITY];
    return inverse_capacity < -MISFIT_LARGE || inverse_capacity > MISFIT_SMALL;
}

void zg_distrust_learned(zg_gauge *gauge)
{
    zg_filter *filter = &gauge->state.filter;
    for (int state = ZG_RESISTANCE; state <= ZG_INVERSE_CAPACITY; state++) {
        zg_spkf_widen(filter, state, RESTART_SIGMA + (zg_abs(filter->mean[state]) >> 1));
    }
    /* Wiring beyond the product's has stood in for something else, such as an early knee. */
    filter->mean[ZG_WIRING] *= filter->mean[ZG_WIRING] <= gauge->profile->product.wiring * 64;
    zg_spkf_widen(filter, ZG_WIRING, zg_wiring_sigma(gauge->profile));
    forget_sensors(gauge);
}
