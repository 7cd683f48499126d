/* A gauge's state as little-endian words, in an order that does not depend on zg_state's own. */
#ifndef ZGAUGE_STATE_FIELDS_H
#define ZGAUGE_STATE_FIELDS_H

#include <stddef.h>

#include "zgauge/state.h"

/* Write as much as fits in so many words: from that of ZG_COMPACT_SIZE to the whole state's. */
void zg_encode_state(uint8_t *bytes, const zg_state *state, size_t words);

/* Read that, and leave the other fields as they are. */
void zg_decode_state(zg_state *state, const uint8_t *bytes, size_t words);

/* The same for a record of version 1, which has 62 words, or of version 2, which has 59 or more. */
void zg_decode_old_state(zg_state *state, const uint8_t *bytes, size_t words, uint32_t version);

/* Is every field in its range? A CRC does not prove that this core wrote a record. */
int zg_state_valid(const zg_state *state);

#endif
