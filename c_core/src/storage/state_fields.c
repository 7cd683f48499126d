#include "state_fields.h"

#include "../gauge/cell.h"
#include "../gauge/ranges.h"
#include "../gauge/sensors.h"
#include "../gauge/spkf.h"
#include "../gauge/supervisor.h"
#include "../gauge/tuning.h"
#include "../gauge/unseen.h"
#include "words.h"
#include "zgauge/gauge.h"

#define FIELD(member, from, high) ZG_FIELD(zg_state, member, from, high)

#define ALL_FLAGS (2 * (int32_t)ZG_FLAG_CLIPPED - 1)
#define READ_CURRENT (ZG_MOST_CURRENT * ZG_Q24 + ZG_Q24 / 4) /* with room for rounding */
#define TRUE_CURRENT ((ZG_MOST_CURRENT + 1) * ZG_Q24)        /* less the sensor's offset */

/* Every field of zg_state, in the order of the record. A record for a small slot rounds the later
 * ones and then stops, so what matters most comes first, and any field must do with the value that
 * zg_init gives it. Any change to a released table makes a new version. */
static const zg_field fields[] = {
    /* What was learned. zg_spkf_valid has the range of each mean. */
    FIELD(filter.mean, ZG_FROM_INT32_MIN, INT32_MAX),
    FIELD(flags, ZG_FROM_0, ALL_FLAGS),
    FIELD(cycles, ZG_FROM_0, ZG_MAX),
    FIELD(cycle_part, ZG_FROM_0, ZG_Q30 - 1),
    FIELD(display, ZG_FROM_MINUS_1, ZG_Q30),
    FIELD(learning.counted, ZG_EITHER_WAY, ZG_Q30),
    FIELD(bias_sigma, ZG_FROM_0, ZG_UNKNOWN_SIGMA),
    FIELD(filter.root, ZG_EITHER_WAY, ZG_Q30 / 2),

    /* What one wake needs of the one before */
    FIELD(mode, ZG_FROM_0, ZG_MODES - 1),
    FIELD(full_soc, ZG_FROM_HALF_Q30, ZG_Q30),
    FIELD(pending.counted, ZG_EITHER_WAY, ZG_Q30 / 2),
    FIELD(sensors.temperature_mdegc, ZG_FROM_COLDEST, ZG_HOTTEST_MDEGC),
    FIELD(memory.hysteresis_low, ZG_EITHER_WAY, ZG_Q24),
    FIELD(memory.hysteresis_high, ZG_EITHER_WAY, ZG_Q24),
    FIELD(memory.branch, ZG_EITHER_WAY, TRUE_CURRENT),
    FIELD(memory.mean, ZG_EITHER_WAY, TRUE_CURRENT),
    FIELD(memory.peak, ZG_EITHER_WAY, TRUE_CURRENT),
    FIELD(sensors.voltage, ZG_FROM_0, 2 * ZG_Q24),
    FIELD(sensors.current, ZG_EITHER_WAY, READ_CURRENT),
    FIELD(residuals.latest, ZG_EITHER_WAY, 16 * ZG_Q24),
    FIELD(residuals.previous, ZG_EITHER_WAY, 16 * ZG_Q24),
    FIELD(outlier_ms, ZG_FROM_0, ZG_Q30),
    FIELD(rebound, ZG_FROM_0, ZG_Q30 / 4),
    FIELD(since_cut_off, ZG_EITHER_WAY, ZG_Q30),
    FIELD(undisplayed_soc, ZG_EITHER_WAY, ZG_Q30),
    FIELD(undisplayed_ms, ZG_FROM_0, ZG_MAX),
    FIELD(drift.innovation, ZG_EITHER_WAY, 16 * ZG_Q24),
    FIELD(drift.turn, ZG_FROM_0, ZG_STATES - 1),
    FIELD(awake_ms, ZG_FROM_0, ZG_Q30 / 2),
    FIELD(sensors.resistance, ZG_FROM_0, ZG_Q30),
    FIELD(plateau.voltage, ZG_EITHER_WAY, 3 * ZG_Q24),
    FIELD(plateau.current, ZG_FROM_0, TRUE_CURRENT),
    FIELD(plateau.evidence, ZG_FROM_0, 3),
    FIELD(learning.soc, ZG_FROM_0, ZG_Q30),
    FIELD(learning.sigma, ZG_FROM_0, ZG_Q30 / 2),
    FIELD(learning.found, ZG_EITHER_WAY, ZG_Q30 / 2 * 3),
    FIELD(learning.found_sigma, ZG_FROM_0, ZG_Q30 / 2),

    /* The rest of the cell's condition */
    FIELD(sensors.previous_temperature_mdegc, ZG_FROM_COLDEST, ZG_HOTTEST_MDEGC),
    FIELD(memory.load, ZG_FROM_0, TRUE_CURRENT),
    FIELD(memory.branch_sigma, ZG_FROM_0, TRUE_CURRENT),
    FIELD(unfused, ZG_FROM_0, ZG_Q30),
    FIELD(charger, ZG_FROM_0, ZG_CHARGER_PRESENT),
    FIELD(dead_band_ms, ZG_FROM_0, DEAD_BAND_MS),
    FIELD(swing, ZG_FROM_0, ZG_MOST_SWING),
    FIELD(residuals.previous_current, ZG_EITHER_WAY, READ_CURRENT),
    FIELD(sensors.evidence, ZG_FROM_0, ZG_MOST_EVIDENCE),
    FIELD(sensors.rose, ZG_FROM_0, 1),
    FIELD(refining.voltage, ZG_FROM_0, 2 * ZG_Q24),
    FIELD(refining.swing, ZG_FROM_0, 2 * ZG_Q24),
    FIELD(refining.elapsed_ms, ZG_FROM_0, COLD_SEARCH_MS),
    FIELD(refining.temperature_mdegc, ZG_FROM_COLDEST, ZG_HOTTEST_MDEGC),
    FIELD(refining.due_ms, ZG_FROM_0, 2 * (int32_t)LAST_SEARCH_MS),

    /* The last few seconds. Each time follows the means that it is the weight of. */
    FIELD(recent_signs, ZG_FROM_0, 255),
    FIELD(pending.voltage, ZG_FROM_0, 2 * ZG_Q24),
    FIELD(pending.current, ZG_EITHER_WAY, READ_CURRENT),
    FIELD(pending.clipped, ZG_EITHER_WAY, 1),
    FIELD(pending.elapsed_ms, ZG_FROM_0, MIN_UPDATE_MS - 1),
    FIELD(pending.voltage_failed_ms, ZG_FROM_0, MIN_UPDATE_MS - 1),
    FIELD(pending.current_failed_ms, ZG_FROM_0, MIN_UPDATE_MS - 1),
    FIELD(window.residual, ZG_EITHER_WAY, 16 * ZG_Q24),
    FIELD(window.polarization, ZG_EITHER_WAY, 2 * ZG_Q24),
    FIELD(window.current, ZG_EITHER_WAY, 16 * ZG_Q24),
    FIELD(window.load, ZG_FROM_0, TRUE_CURRENT),
    FIELD(window.elapsed_ms, ZG_FROM_0, CORRECT_MS - 1),
    FIELD(last_window.residual, ZG_EITHER_WAY, 16 * ZG_Q24),
    FIELD(last_window.polarization, ZG_EITHER_WAY, 2 * ZG_Q24),
    FIELD(last_window.current, ZG_EITHER_WAY, 16 * ZG_Q24),
    FIELD(last_window.load, ZG_FROM_0, TRUE_CURRENT),
    FIELD(last_window.elapsed_ms, ZG_FROM_0, ZG_Q30 + ZG_Q30 / 2),
    FIELD(drift.idle_load, ZG_FROM_0, 1),
    FIELD(drift.quiet_level, ZG_EITHER_WAY, ZG_Q24),
    FIELD(drift.quiet_ms, ZG_FROM_0, QUIET_MS),
    FIELD(drift.ms, ZG_FROM_0, 2 * (int32_t)DRIFT_MS),
    FIELD(drift.soc, ZG_FROM_0, ZG_Q30),
    FIELD(remainder, ZG_FROM_INT32_MIN, INT32_MAX),
};

#define FIELD_COUNT (sizeof fields / sizeof *fields)

#define STATE_WORDS (sizeof(zg_state) / 4)
#define LEARNED_WORDS 50u /* up to the end of the root */
#define WAKE_WORDS 81u    /* which every record has, whole or rounded */

/* The root's entries in the order of the record. The rows of ZG_ERROR and ZG_HISTORY come last, as
 * those errors pass: a slot of ZG_SAVED_MIN_SIZE keeps all other rows whole. */
static const uint8_t root_order[] = {0,  1,  3,  6,  9,  10, 13, 14, 15, 18, 19, 20,
                                     21, 24, 25, 26, 27, 28, 31, 32, 33, 34, 35, 2,
                                     4,  5,  7,  8,  11, 12, 16, 17, 22, 23, 29, 30};

/* Where in zg_state a field's i-th word of the record belongs. */
static size_t place(const zg_field *field, size_t i)
{
    return field->first + (field->count == sizeof root_order ? root_order[i] : i);
}

/* How many of a record's `words` hold a whole word of the state. Each of the others holds two. */
static size_t whole_words(size_t words)
{
    const size_t beside_wake = 2 * words - WAKE_WORDS;
    const size_t learned = beside_wake < LEARNED_WORDS ? beside_wake : LEARNED_WORDS;
    return 2 * words > STATE_WORDS + learned ? 2 * words - STATE_WORDS : learned;
}

/* A word in 16 bits: its sign, a shift of 5 bits, and the 10 bits after its leading one. It is
 * exact below 2,048. Rounding to nearest keeps repeated saves from drifting. */
static uint32_t round_to_half(int32_t value)
{
    const uint32_t magnitude = (uint32_t)zg_abs(zg_max(value, -ZG_MAX));
    const int shift = (int)zg_max(zg_bit_length(magnitude) - 11, 0);
    const uint32_t digits = (magnitude + ((uint32_t)1 << shift >> 1)) >> shift;
    return (value < 0 ? 0x8000u : 0) | (((uint32_t)shift << 10) + digits);
}

/* Rounding may have passed the end of the field's range, which holds it. */
static int32_t from_half(uint32_t half, int32_t most)
{
    const uint32_t bits = half & 0x7FFFu;
    const int shift = (int)zg_clamp((int32_t)(bits >> 10) - 1, 0, 20);
    const uint32_t magnitude = (bits - ((uint32_t)shift << 10)) << shift;
    const int32_t value = magnitude < (uint32_t)most ? (int32_t)magnitude : most;
    return half & 0x8000u ? -value : value;
}

void zg_encode_state(uint8_t *bytes, const zg_state *state, size_t words)
{
    const uint8_t *halves = bytes + 4 * whole_words(words), *end = bytes + 4 * words;
    for (const zg_field *field = fields; bytes < end; field++) {
        for (size_t i = 0; i < field->count && bytes < end; i++) {
            const int32_t value = ((const int32_t *)(const void *)state)[place(field, i)];
            bytes = bytes < halves ? zg_put_word(bytes, (uint32_t)value)
                                   : zg_put_half(bytes, round_to_half(value));
        }
    }
}

void zg_decode_state(zg_state *state, const uint8_t *bytes, size_t words)
{
    const uint8_t *halves = bytes + 4 * whole_words(words), *end = bytes + 4 * words;
    for (const zg_field *field = fields; bytes < end; field++) {
        for (size_t i = 0; i < field->count && bytes < end; i++) {
            const int whole = bytes < halves;
            ((int32_t *)(void *)state)[place(field, i)] =
                whole ? zg_signed(zg_get_word(bytes)) : from_half(zg_get_half(bytes), field->high);
            bytes += whole ? 4 : 2;
        }
    }
    if (state->mode == ZG_SETTLING && state->refining.due_ms == 0) {
        state->mode = ZG_TRACKING; /* a small slot did not keep what the next search needs */
    }
}

int zg_state_valid(const zg_state *state)
{
    return zg_fields_in_range(state, fields, FIELD_COUNT) && zg_spkf_valid(&state->filter) &&
           zg_running(state) == !(state->flags & ZG_FLAG_STARTING);
}
