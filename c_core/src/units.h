/* Between the units of the API and the gauge's own. */
#ifndef ZGAUGE_UNITS_H
#define ZGAUGE_UNITS_H

#include "fixed.h"
#include "zgauge/profile.h"

#define ZG_MILLION 1000000

/* Q30 in [0, 2) to millionths. */
static inline int32_t zg_to_ppm(int32_t share)
{
    return zg_mul30(share, ZG_MILLION);
}

/* Millionths in [0, 1] to Q30. The constant is 2^50 / 10^6. */
static inline int32_t zg_from_ppm(int32_t ppm)
{
    return zg_mul_shift(ppm, 1125899907, 20);
}

/* A share of the calibrated capacity in microampere-hours, or a C-rate in microamperes, rounded
 * down. Any value, with `shift` fraction bits. */
static inline int64_t zg_to_micro(const zg_profile *profile, int32_t value, int shift)
{
    return zg_floor_shift_wide((int64_t)value * profile->capacity_uah, shift);
}

#endif
