#include "zgauge/packed.h"

#include "compiler.h"
#include "words.h"

#define MAGIC 0x4650475Au /* "ZGPF" */
#define VERSION 1u
#define PARTS_AT (ZG_HEAD_SIZE + 4u)

/* After the head come the 16-bit sizes of the cell and impedance parts, then those parts. */
static zg_status unpack(void *target, size_t wide, size_t wanted, int second, const void *packed,
                        size_t available)
{
    const uint8_t *bytes = (const uint8_t *)packed;
    size_t size;
    const zg_status status = zg_open(bytes, available, MAGIC, VERSION, &size);
    if (status != ZG_OK) {
        return status;
    }
    const uint32_t sizes = zg_get_word(bytes + ZG_HEAD_SIZE);
    const size_t cell = sizes & 0xFFFFu, impedance = sizes >> 16;
    if (PARTS_AT + cell + impedance + ZG_CRC_SIZE != size) {
        return ZG_CORRUPT;
    }
    if ((second ? impedance : cell) != wanted) {
        return ZG_INVALID;
    }
    zg_decode(target, bytes + PARTS_AT + (second ? cell : 0), wide, wanted);
    return ZG_OK;
}

zg_status zg_unpack_profile(zg_profile *profile, const void *bytes, size_t size)
{
    const zg_status status =
        unpack(profile, offsetof(zg_profile, hysteresis), sizeof *profile, 0, bytes, size);
    return status == ZG_OK && !zg_profile_valid(profile) ? ZG_INVALID : status;
}

zg_status zg_unpack_impedance(zg_impedance_profile *profile, const void *bytes, size_t size)
{
    const zg_status status = unpack(profile, offsetof(zg_impedance_profile, temperature_count),
                                    sizeof *profile, 1, bytes, size);
    return status == ZG_OK ? zg_check_impedance(profile) : status;
}
