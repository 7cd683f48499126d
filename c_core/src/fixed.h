/* Integer arithmetic for the whole core. Rounding is defined here and nowhere else:
 * shifts and products round to nearest with ties upwards, quotients round towards zero.
 * "Saturates" means at +-ZG_MAX, so that a result can always be negated. */
#ifndef ZGAUGE_FIXED_H
#define ZGAUGE_FIXED_H

#include <stdint.h>

#define ZG_MAX INT32_MAX

/* floor(value / 2^shift), shift in [0, 31]. C99 leaves >> of a negative number to the compiler;
 * this spelling is defined, and compiles to one arithmetic shift. */
static inline int32_t zg_floor_shift(int32_t value, int shift)
{
    return value < 0 ? ~(~value >> shift) : value >> shift;
}

/* The same for 64 bits, shift in [0, 63]. */
static inline int64_t zg_floor_shift_wide(int64_t value, int shift)
{
    return value < 0 ? ~(~value >> shift) : value >> shift;
}

/* value / 2^shift, rounded. shift in [1, 31], value < 2^31 - 2^(shift - 1). */
static inline int32_t zg_round_shift(int32_t value, int shift)
{
    return zg_floor_shift(value + ((int32_t)1 << (shift - 1)), shift);
}

/* low <= high. */
static inline int32_t zg_clamp(int32_t value, int32_t low, int32_t high)
{
    return value < low ? low : value > high ? high : value;
}

/* value > INT32_MIN. */
static inline int32_t zg_abs(int32_t value)
{
    return value < 0 ? -value : value;
}

/* Any value, saturated. */
int32_t zg_saturate(int64_t value);

/* The exact product. */
int64_t zg_mul_wide(int32_t a, int32_t b);

/* a * b / 2^shift, rounded and saturated. Any a and b, shift in [0, 62]. */
int32_t zg_mul_shift(int32_t a, int32_t b, int shift);

/* a * 2^shift / b, saturated. Any a and b, shift in [0, 62]. b = 0 saturates, and 0 / 0 is 0. */
int32_t zg_div_shift(int32_t a, int32_t b, int shift);

/* The number of bits that value needs: 0 for 0, 32 from 2^31 on. */
int zg_bit_length(uint32_t value);

/* floor(sqrt(value)). */
uint32_t zg_sqrt(uint64_t value);

#endif
