#include "words.h"

#include "fixed.h"
#include "sensors.h"
#include "zgauge/crc.h"

uint32_t zg_get_word(const uint8_t *bytes)
{
    uint32_t word = 0;
    for (int i = 3; i >= 0; i--) {
        word = word << 8 | bytes[i];
    }
    return word;
}

void zg_put_word(uint8_t *bytes, uint32_t word)
{
    for (int i = 0; i < 4; i++) {
        bytes[i] = (uint8_t)(word >> 8 * i);
    }
}

zg_status zg_open(const uint8_t *bytes, size_t available, uint32_t magic, uint32_t version,
                  size_t *size)
{
    if (available < ZG_HEAD_SIZE || zg_get_word(bytes) != magic) {
        return ZG_CORRUPT;
    }
    const uint32_t head = zg_get_word(bytes + 4);
    *size = head >> 16;
    if (*size < ZG_HEAD_SIZE + ZG_CRC_SIZE || *size > available ||
        zg_crc32(0, bytes, *size - ZG_CRC_SIZE) != zg_get_word(bytes + *size - ZG_CRC_SIZE)) {
        return ZG_CORRUPT;
    }
    return (head & 0xFFFFu) == version ? ZG_OK : ZG_VERSION;
}

void zg_decode(void *target, const uint8_t *bytes, size_t wide, size_t size)
{
    uint32_t *word = (uint32_t *)target;
    size_t done = 0;
    for (; done < wide; done += 4) {
        *word++ = zg_get_word(bytes + done);
    }
    for (uint16_t *half = (uint16_t *)(void *)word; done < size; done += 2) {
        *half++ = (uint16_t)(bytes[done] | bytes[done + 1] << 8);
    }
}

int zg_in_ranges(const void *words, const zg_range *ranges, size_t count)
{
    for (const zg_range *range = ranges; range < ranges + count; range++) {
        for (int i = range->first; i < range->first + range->count; i++) {
            const int32_t value = ((const int32_t *)words)[i];
            if (value < range->low || value > range->high) {
                return 0;
            }
        }
    }
    return 1;
}

int zg_profile_valid(const zg_profile *profile)
{
    static const zg_range ranges[] = {
        ZG_RANGE(zg_profile, v_max_uv, 2, 1, ZG_MAX),
        ZG_RANGE(zg_profile, v_min, 2, 0, ZG_Q24),
        ZG_RANGE(zg_profile, voltage_sigma, 1, 256, ZG_Q24 / 4),
        ZG_RANGE(zg_profile, taper, 1, 0, ZG_Q24),
        ZG_RANGE(zg_profile, typical_load, 1, 1, 16 * ZG_Q24),
        ZG_RANGE(zg_profile, offset_sigma, 2, 0, ZG_Q30 / 4),
        ZG_RANGE(zg_profile, hysteresis_gain, 1, 2 * ZG_Q24, 100 * ZG_Q24),
        ZG_RANGE(zg_profile, branch_rate, ZG_BRANCHES, 1, ZG_Q30),
        ZG_RANGE(zg_profile, temperature_range_mdegc, 2, ZG_COLDEST_MDEGC, ZG_HOTTEST_MDEGC),
        ZG_RANGE(zg_profile, temperature_count, 1, 1, ZG_TEMPERATURES),
        ZG_RANGE(zg_profile, temperature_mdegc, ZG_TEMPERATURES, ZG_COLDEST_MDEGC,
                 ZG_HOTTEST_MDEGC),
        ZG_RANGE(zg_profile, diffusion, ZG_TEMPERATURES, 0, ZG_Q30 - 1),
        ZG_RANGE(zg_profile, ocv, ZG_OCV_POINTS, 0, ZG_Q24 + ZG_Q24 / 4),
    };
    return zg_in_ranges(profile, ranges, sizeof ranges / sizeof *ranges);
}
