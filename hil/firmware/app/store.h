/* A wear-levelled store for one record, which survives a power cut at any moment.
 *
 * Records fill the slots of a ring of banks in turn, so every page is erased equally often. A slot
 * holds a serial number, a size, the serial number's complement and the payload. The complement is
 * written last and commits the record. A torn write or erase moves bits one way only, so it cannot
 * make a matching pair. The bank with the newest record is never erased.
 *
 * Payloads carry their own CRC. */
#ifndef STORE_H
#define STORE_H

#include <stdbool.h>
#include <stdint.h>

#define STORE_OVERHEAD 12u

typedef struct {
    uint32_t offset;     /* of the first bank */
    uint32_t bank_size;  /* whole pages */
    uint32_t bank_count; /* at least 2 */
    uint32_t slot_size;  /* a multiple of 4, at most bank_size */
} store;

typedef struct {
    const uint8_t *bytes; /* in flash; NULL if there is no record */
    uint32_t size;
} record;

/* The newest committed record. */
record store_read(const store *ring);

/* False if the record is too large or the flash failed; the record before it then stands. */
bool store_write(const store *ring, const void *bytes, uint32_t size);

#endif
