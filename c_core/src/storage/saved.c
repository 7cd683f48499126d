/* Writes and reads the saved state. docs/formats.md has its layout. */
#include "../math/clear.h"
#include "../math/compiler.h"
#include "../math/fixed.h"
#include "signature.h"
#include "state_fields.h"
#include "words.h"
#include "zgauge/crc.h"
#include "zgauge/gauge.h"

#define MAGIC 0x5453475Au /* "ZGST" */
#define VERSION 3u
#define STATE_AT (ZG_HEAD_SIZE + 4u * ZG_SIGNATURE_WORDS)
#define OVERHEAD (STATE_AT + ZG_CRC_SIZE)

/* Version 1 has the profile's id in place of the signature. */
#define V1_STATE_AT (ZG_HEAD_SIZE + 4u)
#define V1_SIZE 264u
#define V2_MOST_SIZE 488u

typedef char the_state_fills_the_record[OVERHEAD + sizeof(zg_state) == ZG_SAVED_SIZE ? 1 : -1];

static size_t save(const zg_gauge *gauge, uint8_t *record, size_t size)
{
    if (size == 0 || gauge->profile == NULL) {
        return 0;
    }
    int32_t signature[ZG_SIGNATURE_WORDS];
    zg_sign(signature, gauge->profile);
    uint8_t *next = zg_put_word(record, MAGIC);
    next = zg_put_word(next, VERSION | (uint32_t)size << 16);
    for (int word = 0; word < ZG_SIGNATURE_WORDS; word++) {
        next = zg_put_word(next, (uint32_t)signature[word]);
    }
    zg_encode_state(next, &gauge->state, (size - OVERHEAD) / 4);
    zg_put_word(record + size - ZG_CRC_SIZE, zg_crc32(0, record, size - ZG_CRC_SIZE));
    return size;
}

size_t zg_save(const zg_gauge *gauge, void *bytes, size_t size)
{
    const size_t room = size < ZG_SAVED_SIZE ? size - size % 4 : ZG_SAVED_SIZE;
    return save(gauge, (uint8_t *)bytes, size < ZG_SAVED_MIN_SIZE ? 0 : room);
}

size_t zg_save_compact(const zg_gauge *gauge, void *bytes, size_t size)
{
    return save(gauge, (uint8_t *)bytes, size < ZG_COMPACT_SIZE ? 0 : ZG_COMPACT_SIZE);
}

/* An id says nothing of the cell, so it must be that of the profile or of its predecessor. */
static zg_status read_v1(zg_gauge *gauge, int32_t *signature, const uint8_t *record, size_t size)
{
    const zg_profile *profile = gauge->profile;
    if (size != V1_SIZE) {
        return ZG_CORRUPT;
    }
    const uint32_t id = zg_get_word(record + ZG_HEAD_SIZE);
    zg_sign(signature, profile);
    if (id != profile->id) {
        if (id != profile->predecessor.id) {
            return ZG_FOREIGN;
        }
        signature[ZG_SIGNATURE_ID] = zg_signed(id);
        signature[ZG_SIGNATURE_CAPACITY] = (int32_t)(profile->predecessor.capacity_uah / 2);
    }
    zg_decode_old_state(&gauge->state, record + V1_STATE_AT,
                        (V1_SIZE - V1_STATE_AT - ZG_CRC_SIZE) / 4, 1);
    return ZG_OK;
}

/* Versions 2 and 3 differ only in the layout of the state. */
static zg_status read_signed(zg_gauge *gauge, int32_t *signature, const uint8_t *record,
                             size_t size)
{
    const int old = zg_get_half(record + ZG_VERSION_AT) == 2;
    if ((size < ZG_SAVED_MIN_SIZE && (old || size != ZG_COMPACT_SIZE)) || size % 4 != 0) {
        return ZG_CORRUPT;
    }
    if (size >
        (old ? V2_MOST_SIZE : ZG_SAVED_SIZE)) { /* it has fields that this core does not know */
        return ZG_VERSION;
    }
    for (int word = 0; word < ZG_SIGNATURE_WORDS; word++) {
        signature[word] = zg_signed(zg_get_word(record + ZG_HEAD_SIZE + 4 * word));
    }
    if (old) {
        zg_decode_old_state(&gauge->state, record + STATE_AT, (size - OVERHEAD) / 4, 2);
    } else {
        zg_decode_state(&gauge->state, record + STATE_AT, (size - OVERHEAD) / 4);
    }
    return ZG_OK;
}

/* Take the state from a record with a sound envelope, and give its signature in `saved`. The work
 * is done on a copy, so that a refusal changes nothing. */
ZG_OWN_FRAME static zg_status take_state(zg_gauge *gauge, int32_t *saved, const uint8_t *record)
{
    zg_gauge copy;
    if (zg_init(&copy, gauge->profile) != ZG_OK) {
        return ZG_FOREIGN;
    }
    const size_t size = zg_get_half(record + ZG_SIZE_AT);
    const zg_status status = zg_get_half(record + ZG_VERSION_AT) == 1
                                 ? read_v1(&copy, saved, record, size)
                                 : read_signed(&copy, saved, record, size);
    if (status != ZG_OK) {
        return status;
    }
    if (!zg_state_valid(&copy.state)) {
        return ZG_CORRUPT;
    }
    int32_t own[ZG_SIGNATURE_WORDS];
    zg_sign(own, gauge->profile);
    if (!zg_same_kind(saved, own)) {
        return ZG_FOREIGN;
    }
    if (saved[ZG_SIGNATURE_ID] != own[ZG_SIGNATURE_ID]) {
        zg_rescale(&copy.state.filter, saved, own);
        if (!zg_state_valid(&copy.state)) {
            return ZG_FOREIGN;
        }
    }
    if (gauge->state.charger != ZG_CHARGER_UNKNOWN) { /* the caller's word is the newer */
        copy.state.charger = gauge->state.charger;
    }
    zg_copy(&gauge->state, &copy.state, sizeof gauge->state);
    return ZG_OK;
}

zg_status zg_restore(zg_gauge *gauge, const void *bytes, size_t size)
{
    int32_t saved[ZG_SIGNATURE_WORDS];
    zg_status status = zg_check_envelope((const uint8_t *)bytes, size, MAGIC, VERSION);
    if (status == ZG_OK) {
        status = take_state(gauge, saved, (const uint8_t *)bytes);
    }
    if (status != ZG_OK) {
        return status;
    }
    if ((uint32_t)saved[ZG_SIGNATURE_ID] != gauge->profile->id) {
        zg_doubt_old_model(&gauge->state.filter);
    }
    gauge->resumed = 1;
    return ZG_OK;
}
