#include "fixed.h"

int32_t zg_saturate(int64_t value)
{
    return value > ZG_MAX ? ZG_MAX : value < -ZG_MAX ? -ZG_MAX : (int32_t)value;
}

int64_t zg_mul_wide(int32_t a, int32_t b)
{
    return (int64_t)a * b;
}

int32_t zg_mul_shift(int32_t a, int32_t b, int shift)
{
    /* |a * b| <= 2^62 and the rounding term is at most 2^61. */
    const int64_t half = ((int64_t)1 << shift) >> 1;
    return zg_saturate(zg_floor_shift_wide(zg_mul_wide(a, b) + half, shift));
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

int zg_bit_length(uint32_t value)
{
    int length = 0;
    for (int step = 16; step > 0; step >>= 1) {
        if (value >> step != 0) {
            value >>= step;
            length += step;
        }
    }
    return length + (int)value;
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
