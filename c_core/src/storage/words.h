/* Stored formats: little-endian words in an envelope. */
#ifndef ZGAUGE_WORDS_H
#define ZGAUGE_WORDS_H

#include <stddef.h>
#include <stdint.h>

#include "zgauge/status.h"

/* Every format starts with a magic word, a 16-bit version and its 16-bit size in all, and ends
 * with the CRC of what comes before. */
#define ZG_VERSION_AT 4u
#define ZG_SIZE_AT 6u
#define ZG_HEAD_SIZE 8u
#define ZG_CRC_SIZE 4u

uint16_t zg_get_half(const uint8_t *bytes);
uint32_t zg_get_word(const uint8_t *bytes);

/* Each returns the place after what it wrote. */
uint8_t *zg_put_half(uint8_t *bytes, uint32_t half);
uint8_t *zg_put_word(uint8_t *bytes, uint32_t word);

/* Check a format's envelope, of which `available` bytes can be read. Its version may be from 1 to
 * `newest`. */
zg_status zg_check_envelope(const uint8_t *bytes, size_t available, uint32_t magic,
                            uint32_t newest);

#endif
