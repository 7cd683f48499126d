#include "cell.h"
#include "sensors.h"
#include "spkf.h"
#include "tuning.h"
#include "words.h"
#include "zgauge/crc.h"
#include "zgauge/gauge.h"

/* The head, the profile's id, the words of zg_state, and the CRC. */
#define MAGIC 0x5453475Au /* "ZGST" */
#define VERSION 1u
#define STATE_AT (ZG_HEAD_SIZE + 4u)
#define CRC_AT (ZG_SAVED_SIZE - ZG_CRC_SIZE)

typedef char the_state_fills_the_record[STATE_AT + sizeof(zg_state) == CRC_AT ? 1 : -1];

#define MOST_READ (ZG_MOST_CURRENT * ZG_Q24 + ZG_Q24 / 4)
#define MOST_TRUE ((ZG_MOST_CURRENT + 1) * ZG_Q24)

/* A CRC does not prove that this core wrote the record, and the arithmetic relies on these. */
static int valid(const zg_state *state)
{
    static const zg_range ranges[] = {
        ZG_RANGE(zg_state, filter.root, 21, -ZG_Q30, ZG_Q30),
        ZG_RANGE(zg_state, memory.branch, ZG_BRANCHES, -MOST_TRUE, MOST_TRUE),
        ZG_RANGE(zg_state, memory.doubt, ZG_BRANCHES, 0, MOST_TRUE),
        ZG_RANGE(zg_state, memory.hysteresis_low, 2, -ZG_Q24, ZG_Q24),
        ZG_RANGE(zg_state, memory.load, 1, 0, MOST_TRUE),
        ZG_RANGE(zg_state, memory.peak, 1, -MOST_TRUE, MOST_TRUE),
        ZG_RANGE(zg_state, pending.voltage, 1, 0, 2 * ZG_Q24),
        ZG_RANGE(zg_state, pending.current, 1, -MOST_READ, MOST_READ),
        ZG_RANGE(zg_state, pending.counted, 1, -ZG_Q30 / 2, ZG_Q30 / 2),
        ZG_RANGE(zg_state, pending.elapsed_ms, 1, 0, STEP_MS - 1),
        ZG_RANGE(zg_state, sensors.voltage, 1, 0, 2 * ZG_Q24),
        ZG_RANGE(zg_state, sensors.current, 1, -MOST_READ, MOST_READ),
        ZG_RANGE(zg_state, sensors.temperature_mdegc, 1, ZG_COLDEST_MDEGC, ZG_HOTTEST_MDEGC),
        ZG_RANGE(zg_state, sensors.resistance, 4, 0, ZG_Q30),
        ZG_RANGE(zg_state, drift.ms, 1, 0, 2 * DRIFT_MS),
        ZG_RANGE(zg_state, drift.soc, 1, 0, ZG_Q30),
        ZG_RANGE(zg_state, drift.turn, 1, 0, ZG_STATES - 1),
        ZG_RANGE(zg_state, drift.quiet_ms, 1, 0, QUIET_MS),
        ZG_RANGE(zg_state, drift.quiet_level, 1, -ZG_Q24, ZG_Q24),
        ZG_RANGE(zg_state, outlier_ms, 2, 0, ZG_Q30),
        ZG_RANGE(zg_state, cycles, 1, 0, ZG_MAX),
        ZG_RANGE(zg_state, cycle_part, 1, 0, ZG_Q30 - 1),
        ZG_RANGE(zg_state, display, 1, -1, ZG_Q30),
        ZG_RANGE(zg_state, undisplayed_soc, 1, -ZG_Q30, ZG_Q30),
        ZG_RANGE(zg_state, undisplayed_ms, 1, 0, ZG_MAX),
    };
    return zg_in_ranges(state, ranges, sizeof ranges / sizeof *ranges) &&
           zg_spkf_valid(&state->filter);
}

size_t zg_save(const zg_gauge *gauge, void *bytes, size_t size)
{
    uint8_t *record = (uint8_t *)bytes;
    const uint32_t *words = (const uint32_t *)(const void *)&gauge->state;
    if (size < ZG_SAVED_SIZE || gauge->profile == NULL) {
        return 0;
    }
    zg_put_word(record, MAGIC);
    zg_put_word(record + 4, VERSION | (uint32_t)ZG_SAVED_SIZE << 16);
    zg_put_word(record + ZG_HEAD_SIZE, gauge->profile->id);
    for (size_t at = STATE_AT; at < CRC_AT; at += 4) {
        zg_put_word(record + at, *words++);
    }
    zg_put_word(record + CRC_AT, zg_crc32(0, record, CRC_AT));
    return ZG_SAVED_SIZE;
}

zg_status zg_restore(zg_gauge *gauge, const void *bytes, size_t size)
{
    const uint8_t *record = (const uint8_t *)bytes;
    const zg_status status = zg_open(record, size, MAGIC, VERSION, &size);
    if (status != ZG_OK) {
        return status;
    }
    if (size != ZG_SAVED_SIZE) {
        return ZG_CORRUPT;
    }
    if (gauge->profile == NULL || zg_get_word(record + ZG_HEAD_SIZE) != gauge->profile->id) {
        return ZG_FOREIGN;
    }
    zg_state state;
    zg_decode(&state, record + STATE_AT, sizeof state, sizeof state);
    if (!valid(&state)) {
        return ZG_CORRUPT;
    }
    zg_decode(&gauge->state, record + STATE_AT, sizeof state, sizeof state);
    gauge->resumed = 1;
    return ZG_OK;
}
