#include "store.h"

#include <stddef.h>

#include "flash.h"
#include "port.h"

/* The words of a slot. */
#define SERIAL 0u
#define SIZE 4u
#define COMMIT 8u

typedef struct {
    uint32_t bank;   /* flash offset */
    uint32_t slot;   /* flash offset */
    uint32_t serial; /* 0 for none. Flash wears out long before it wraps. */
} position;

static uint32_t end_of(const store *ring)
{
    return ring->offset + ring->bank_count * ring->bank_size;
}

static bool is_in_bank(const store *ring, uint32_t bank, uint32_t slot)
{
    return slot + ring->slot_size <= bank + ring->bank_size;
}

static position find_newest(const store *ring)
{
    /* Without a record, stand at the very end, so that writing starts with the first bank. */
    position newest = {end_of(ring) - ring->bank_size, end_of(ring), 0};
    for (uint32_t bank = ring->offset; bank < end_of(ring); bank += ring->bank_size) {
        for (uint32_t slot = bank; is_in_bank(ring, bank, slot); slot += ring->slot_size) {
            const uint32_t serial = flash_word(slot + SERIAL);
            if (serial > newest.serial && serial != FLASH_BLANK &&
                flash_word(slot + COMMIT) == ~serial) {
                newest = (position){bank, slot, serial};
            }
        }
    }
    return newest;
}

record store_read(const store *ring)
{
    const position newest = find_newest(ring);
    record found = {NULL, 0};
    if (newest.serial != 0) {
        const uint32_t size = flash_word(newest.slot + SIZE);
        found.bytes = port_flash_at(newest.slot + STORE_OVERHEAD);
        found.size = size <= ring->slot_size - STORE_OVERHEAD ? size : 0;
    }
    return found;
}

static bool fill(uint32_t slot, uint32_t serial, const void *bytes, uint32_t size)
{
    const uint32_t commit = ~serial;
    return flash_write(slot + SERIAL, &serial, sizeof serial) &&
           flash_write(slot + SIZE, &size, sizeof size) &&
           flash_write(slot + STORE_OVERHEAD, bytes, size) &&
           flash_write(slot + COMMIT, &commit, sizeof commit);
}

bool store_write(const store *ring, const void *bytes, uint32_t size)
{
    const position newest = find_newest(ring);
    const uint32_t serial = newest.serial + 1;
    uint32_t bank = newest.bank;
    if (size > ring->slot_size - STORE_OVERHEAD) {
        return false;
    }
    /* The rest of this bank, passing over slots that an interrupted write has spoilt. */
    for (uint32_t slot = newest.slot + ring->slot_size; is_in_bank(ring, bank, slot);
         slot += ring->slot_size) {
        if (flash_is_blank(slot, ring->slot_size) && fill(slot, serial, bytes, size)) {
            return true;
        }
    }
    /* The other banks, passing over worn ones. A half-erased page can look blank: always erase. */
    for (uint32_t tried = 1; tried < ring->bank_count; tried++) {
        bank = bank + ring->bank_size < end_of(ring) ? bank + ring->bank_size : ring->offset;
        if (flash_erase(bank, ring->bank_size) && fill(bank, serial, bytes, size)) {
            return true;
        }
    }
    return false;
}
