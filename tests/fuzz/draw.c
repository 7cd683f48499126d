#include "draw.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "zgauge/crc.h"

void fail(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: does not hold: %s\n", file, line, condition);
    abort();
}

source from_bytes(const uint8_t *data, size_t size)
{
    return (source){data, size, size};
}

source branch_off(source *from)
{
    return (source){NULL, 0, draw_bits(from, 4) * 0x9E3779B97F4A7C15u};
}

uint32_t draw_bits(source *from, int bytes)
{
    uint32_t bits = 0;
    if (from->left == 0) {
        from->seed = from->seed * 6364136223846793005u + 1442695040888963407u;
        return (uint32_t)(from->seed >> (64 - 8 * bytes));
    }
    for (; bytes > 0 && from->left > 0; bytes--, from->left--) {
        bits = bits << 8 | *from->data++;
    }
    from->seed = from->seed * 31 + bits;
    return bits;
}

uint32_t draw_below(source *from, uint32_t count)
{
    return draw_bits(from, count <= 256 ? 1 : 4) % count;
}

int32_t draw_in(source *from, int32_t low, int32_t high)
{
    const uint32_t kind = draw_bits(from, 1), shift = kind >> 3, bits = draw_bits(from, 4);
    const int64_t sign = low < 0 && bits % 2 != 0 ? -1 : 1;
    const int64_t choices[8] = {
        low,
        high,
        bits % 4 < 2 ? (int64_t)low + 1 : (int64_t)high - 1,
        sign * (((int64_t)1 << shift) + (bits >> 1) % 3 - 1),
        sign * (bits >> shift),
        sign * (bits >> shift),
        low + bits % ((int64_t)high - low + 1),
        low + bits % ((int64_t)high - low + 1),
    };
    const int64_t value = choices[kind % 8];
    return (int32_t)(value < low ? low : value > high ? high : value);
}

int32_t draw_int32(source *from)
{
    return draw_in(from, INT32_MIN, INT32_MAX);
}

int64_t draw_int64(source *from)
{
    const int64_t high = draw_int32(from);
    return draw_below(from, 2) ? high : high * ((int64_t)1 << 32) + (uint32_t)draw_int32(from);
}

uint8_t *exact_copy(const void *bytes, size_t size)
{
    uint8_t *copy = malloc(size);
    REQUIRE(copy != NULL);
    return memcpy(copy, bytes, size);
}

void seal(uint8_t *bytes, size_t size)
{
    if (size >= 12) {
        bytes[6] = (uint8_t)size;
        bytes[7] = (uint8_t)(size >> 8);
        const uint32_t crc = zg_crc32(0, bytes, size - 4);
        for (size_t i = 0; i < 4; i++) {
            bytes[size - 4 + i] = (uint8_t)(crc >> 8 * i);
        }
    }
}
