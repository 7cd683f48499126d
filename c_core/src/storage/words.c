#include "words.h"

#include "zgauge/crc.h"

/* The CRC of any bytes that are followed by their own CRC, and of no others. */
#define CRC_RESIDUE 0x2144DF1Cu

uint16_t zg_get_half(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] | (unsigned)bytes[1] << 8);
}

uint32_t zg_get_word(const uint8_t *bytes)
{
    uint32_t word = 0;
    for (int i = 3; i >= 0; i--) {
        word = word << 8 | bytes[i];
    }
    return word;
}

uint8_t *zg_put_half(uint8_t *bytes, uint32_t half)
{
    bytes[0] = (uint8_t)half;
    bytes[1] = (uint8_t)(half >> 8);
    return bytes + 2;
}

uint8_t *zg_put_word(uint8_t *bytes, uint32_t word)
{
    return zg_put_half(zg_put_half(bytes, word), word >> 16);
}

zg_status zg_check_envelope(const uint8_t *bytes, size_t available, uint32_t magic, uint32_t newest)
{
    if (available < ZG_HEAD_SIZE || zg_get_word(bytes) != magic) {
        return ZG_CORRUPT;
    }
    const size_t size = zg_get_half(bytes + ZG_SIZE_AT);
    if (size < ZG_HEAD_SIZE + ZG_CRC_SIZE || size > available ||
        zg_crc32(0, bytes, size) != CRC_RESIDUE) {
        return ZG_CORRUPT;
    }
    const uint32_t version = zg_get_half(bytes + ZG_VERSION_AT);
    return version == 0 ? ZG_CORRUPT : version > newest ? ZG_VERSION : ZG_OK;
}
