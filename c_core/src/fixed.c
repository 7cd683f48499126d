#include "fixed.h"

#ifdef ZG_NARROW_MULTIPLY
#include "fixed_inline.h"

/* With 16-bit halves, each partial product plus its carry stays inside 32 bits. */
int64_t zg_mul_wide(int32_t a, int32_t b)
{
    const int32_t a_low = a & 0xFFFF, a_high = zg_floor_shift(a, 16);
    const int32_t b_low = b & 0xFFFF, b_high = zg_floor_shift(b, 16);
    const int32_t first = a_high * b_low + (int32_t)((uint32_t)a_low * (uint32_t)b_low >> 16);
    const int32_t second = a_low * b_high + (first & 0xFFFF);
    const int32_t high = a_high * b_high + zg_floor_shift(first, 16) + zg_floor_shift(second, 16);
    return (int64_t)high * ((int64_t)1 << 32) | (uint32_t)a * (uint32_t)b;
}

int32_t zg_mul30(int32_t a, int32_t b)
{
    const int32_t a_low = a & 0xFFFF, a_high = zg_floor_shift(a, 16);
    const int32_t b_low = b & 0xFFFF, b_high = zg_floor_shift(b, 16);
    const int32_t first = a_high * b_low + (int32_t)((uint32_t)a_low * (uint32_t)b_low >> 16);
    const int32_t second = a_low * b_high + (first & 0xFFFF) + (ZG_Q30_HALF >> 16);
    const int32_t high = a_high * b_high + zg_floor_shift(first, 16);
    return zg_signed(((uint32_t)high << 2) + (uint32_t)zg_floor_shift(second, 14));
}
#endif

int32_t zg_mul_shift(int32_t a, int32_t b, int shift)
{
    /* In 32-bit halves, because a variable 64-bit shift is slow on every small CPU. */
    const int64_t product = zg_mul_wide(a, b);
    const int32_t high = (int32_t)zg_floor_shift_wide(product, 32);
    const uint32_t low = (uint32_t)product;
    if (shift > 32) {
        return zg_round_shift(high, shift - 32); /* |high| <= 2^30 */
    }
    if (shift == 32) {
        return high + (int32_t)(low >> 31);
    }
    if (shift == 0) {
        return zg_saturate(product);
    }
    const int32_t whole = zg_signed((uint32_t)high << (32 - shift) | low >> shift);
    if (zg_floor_shift(high, shift - 1) != (whole < 0 ? -1 : 0) || whole == INT32_MIN) {
        return high < 0 ? -ZG_MAX : ZG_MAX;
    }
    return whole == ZG_MAX ? whole : whole + (int32_t)(low >> (shift - 1) & 1);
}

static uint32_t magnitude(int32_t value)
{
    return value < 0 ? 0u - (uint32_t)value : (uint32_t)value;
}

int32_t zg_div_shift(int32_t a, int32_t b, int shift)
{
    const uint32_t divisor = magnitude(b);
    uint32_t dividend = magnitude(a);
    uint32_t quotient = 0;
    uint32_t rest = 0;
    if (a == 0) {
        return 0;
    }
    /* Long division. rest < divisor <= 2^31, so doubling it fits. */
    for (int bits = 32 + shift; bits > 0; bits--) {
        if (quotient >> 30 != 0) {
            quotient = ZG_MAX;
            break;
        }
        rest = rest << 1 | dividend >> 31;
        dividend <<= 1;
        quotient <<= 1;
        if (rest >= divisor) {
            rest -= divisor;
            quotient |= 1;
        }
    }
    return (a < 0) != (b < 0) ? -(int32_t)quotient : (int32_t)quotient;
}

uint32_t zg_sqrt(uint64_t value)
{
    uint64_t root = 0;
    for (uint64_t bit = (uint64_t)1 << 62; bit != 0; bit >>= 2) {
        const uint64_t trial = root + bit;
        root >>= 1;
        if (value >= trial) {
            value -= trial;
            root += bit;
        }
    }
    return (uint32_t)root;
}

#ifndef ZG_HAS_CLZ
int zg_bit_length(uint32_t value)
{
    static const uint8_t of_nibble[16] = {0, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4};
    int length = 0;
    if (value >> 16 != 0) {
        value >>= 16;
        length = 16;
    }
    if (value >> 8 != 0) {
        value >>= 8;
        length += 8;
    }
    if (value >> 4 != 0) {
        value >>= 4;
        length += 4;
    }
    return length + of_nibble[value];
}
#endif
