/* Integer arithmetic for the whole core. Rounding is defined here and nowhere else:
 * shifts and products round to nearest with ties upwards, quotients round towards zero.
 * "Saturates" means at +-ZG_MAX, so that a result can always be negated. */
#ifndef ZGAUGE_FIXED_H
#define ZGAUGE_FIXED_H

#include <stdint.h>

#define ZG_MAX INT32_MAX
#define ZG_Q30 ((int32_t)1 << 30) /* 1 in Q30 */
#define ZG_Q24 ((int32_t)1 << 24)
#define ZG_Q30_HALF ((int32_t)1 << 29) /* the rounding term of zg_mul30 */

/* Constants, written in millionths. */
#define ZG_MICRO_Q30(micro) ((int32_t)(((int64_t)(micro) * ZG_Q30 + 500000) / 1000000))
#define ZG_MICRO_Q24(micro) ((int32_t)(((int64_t)(micro) * ZG_Q24 + 500000) / 1000000))

/* The Cortex-M0 multiplies to 32 bits only. Define this to take its path on any CPU. */
#if defined(__ARM_ARCH_6M__) && !defined(ZG_NARROW_MULTIPLY)
#define ZG_NARROW_MULTIPLY
#endif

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

static inline int32_t zg_min(int32_t a, int32_t b)
{
    return a < b ? a : b;
}

static inline int32_t zg_max(int32_t a, int32_t b)
{
    return a > b ? a : b;
}

/* The signed number with these two's complement bits. This compiles to nothing. */
static inline int32_t zg_signed(uint32_t bits)
{
    return bits > INT32_MAX ? -(int32_t)~bits - 1 : (int32_t)bits;
}

/* zg_mul_wide is the exact product.
 * zg_mul30 is a * b / 2^30, rounded. The caller proves that it fits; if not, it wraps. */
#ifdef ZG_NARROW_MULTIPLY
int64_t zg_mul_wide(int32_t a, int32_t b);
int32_t zg_mul30(int32_t a, int32_t b);
#else
static inline int64_t zg_mul_wide(int32_t a, int32_t b)
{
    return (int64_t)a * b;
}

static inline int32_t zg_mul30(int32_t a, int32_t b)
{
    return zg_signed((uint32_t)((uint64_t)((int64_t)a * b + ZG_Q30_HALF) >> 30));
}
#endif

/* a + b, saturated. */
int32_t zg_add(int32_t a, int32_t b);

/* a * b / 2^shift, rounded and saturated. Any a and b, shift in [0, 62]. */
int32_t zg_mul_shift(int32_t a, int32_t b, int shift);

/* a * 2^shift / b, saturated. Any a and b, shift in [0, 62]. b = 0 saturates, and 0 / 0 is 0. */
int32_t zg_div_shift(int32_t a, int32_t b, int shift);

/* The number of bits that value needs: 0 for 0, 32 from 2^31 on. */
#if defined(__GNUC__) && !defined(ZG_NARROW_MULTIPLY) &&                                           \
    (defined(__ARM_FEATURE_CLZ) || defined(__x86_64__))
#define ZG_HAS_CLZ
static inline int zg_bit_length(uint32_t value)
{
    return value == 0 ? 0 : 32 - __builtin_clz(value);
}
#else
int zg_bit_length(uint32_t value);
#endif

/* floor(sqrt(value)). */
uint32_t zg_sqrt(uint64_t value);

#endif
