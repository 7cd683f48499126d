/* Stored formats: little-endian words, and the ranges that their values must lie in. */
#ifndef ZGAUGE_WORDS_H
#define ZGAUGE_WORDS_H

#include <stddef.h>
#include <stdint.h>

#include "zgauge/profile.h"
#include "zgauge/status.h"

/* Every format starts with a magic word, a 16-bit version and its 16-bit size in all, and ends
 * with the CRC of what comes before. */
#define ZG_HEAD_SIZE 8u
#define ZG_CRC_SIZE 4u

/* `count` words from word number `first` of a struct lie in [low, high]. */
typedef struct {
    uint8_t first;
    uint8_t count;
    int32_t low;
    int32_t high;
} zg_range;

#define ZG_RANGE(type, field, count, low, high) {offsetof(type, field) / 4, count, low, high}

uint32_t zg_get_word(const uint8_t *bytes);
void zg_put_word(uint8_t *bytes, uint32_t word);

/* Check a format's envelope, of which `available` bytes can be read, and give its *size. */
zg_status zg_open(const uint8_t *bytes, size_t available, uint32_t magic, uint32_t version,
                  size_t *size);

/* Fill a struct whose first `wide` bytes are 32-bit fields, and the rest 16-bit ones. */
void zg_decode(void *target, const uint8_t *bytes, size_t wide, size_t size);

int zg_in_ranges(const void *words, const zg_range *ranges, size_t count);

/* Does every field keep to the range that the arithmetic relies on? */
int zg_profile_valid(const zg_profile *profile);

#endif
