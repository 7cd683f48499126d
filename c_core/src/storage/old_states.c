/* The state in records of versions 1 and 2, whose layouts are frozen. */
#include "../gauge/flags.h"
#include "../gauge/supervisor.h"
#include "../gauge/tuning.h"
#include "state_fields.h"
#include "words.h"

#define V1_FLAGS 0x1FFu
#define V1_SOC_GIVEN_BIT 16
#define V2_SOC_GIVEN_WORD 45u
#define V2_SOC_UNVERIFIED_WORD 46u
#define NONE 255 /* this version has no such word */

/* `count` words of the record belong in this member of zg_state. */
typedef struct {
    uint8_t to;
    uint8_t count;
    uint8_t from[2]; /* the first of them, in version 1 and in version 2 */
} placement;

#define PLACE(member, count, v1, v2)                                                               \
    {                                                                                              \
        offsetof(zg_state, member) / 4, count,                                                     \
        {                                                                                          \
            v1, v2                                                                                 \
        }                                                                                          \
    }

/* The words of version 1 that are left out described only the last few seconds. */
static const placement placements[] = {
    PLACE(filter.mean, 6, 0, NONE),
    PLACE(filter.root, 21, 6, NONE), /* the first six columns */
    PLACE(filter, 44, NONE, 0),
    PLACE(flags, 1, 54, 44),
    PLACE(cycles, 3, 57, 47), /* to display */
    PLACE(undisplayed_soc, 2, 60, 68),
    PLACE(unfused, 1, 56, 67),
    PLACE(full_soc, 1, NONE, 50),
    PLACE(memory.branch, 3, 27, 55),
    PLACE(memory.mean, 1, 28, 56), /* that of the middle branch */
    PLACE(memory.branch_sigma, 3, 30, 64),
    PLACE(memory.hysteresis_low, 2, 33, 53),
    PLACE(memory.load, 1, 35, 63),
    PLACE(memory.peak, 1, 36, 62),
    PLACE(pending.counted, 1, 39, 51),
    PLACE(pending.voltage, 2, NONE, 84),
    PLACE(pending.clipped, 1, NONE, 86),
    PLACE(pending.elapsed_ms, 1, NONE, 87),
    PLACE(sensors.voltage, 2, 41, 58),
    PLACE(sensors.temperature_mdegc, 1, 43, 52),
    PLACE(sensors.previous_temperature_mdegc, 1, 43, 60),
    PLACE(sensors.resistance, 1, 44, 61),
    PLACE(sensors.evidence, 3, 45, 75),
    PLACE(sensors.evidence[ZG_VOLTAGE_FAULT], 3, NONE, 78),
    PLACE(sensors.rose, 1, NONE, 81),
    PLACE(residuals.latest, 2, NONE, 72),
    PLACE(residuals.previous_current, 1, 42, 74),
    PLACE(dead_band_ms, 1, NONE, 70),
    PLACE(swing, 1, NONE, 71),
    PLACE(outlier_ms, 1, NONE, 82),
    PLACE(recent_signs, 1, NONE, 83),
    PLACE(window, 5, NONE, 88),
    PLACE(last_window, 5, NONE, 93),
    PLACE(refining, 5, NONE, 98),
    PLACE(plateau, 3, NONE, 103),
    PLACE(charger, 1, NONE, 106),
    PLACE(drift.innovation, 2, NONE, 107),
    PLACE(drift.quiet_level, 1, NONE, 109),
    PLACE(drift.quiet_ms, 1, NONE, 110),
    PLACE(drift.ms, 3, NONE, 111),
    PLACE(remainder, 1, NONE, 114),
};

/* These versions had a flag or a field for each mode. */
static int32_t mode_of(const zg_state *state, int given, int unverified)
{
    if (state->flags & ZG_FLAG_STARTING) {
        return given ? ZG_PRESET : ZG_STARTING;
    }
    return unverified ? ZG_UNVERIFIED : state->refining.due_ms > 0 ? ZG_SETTLING : ZG_TRACKING;
}

void zg_decode_old_state(zg_state *state, const uint8_t *bytes, size_t words, uint32_t version)
{
    uint32_t *members = (uint32_t *)(void *)state;
    for (size_t row = 0; row < sizeof placements / sizeof *placements; row++) {
        const placement *place = &placements[row];
        const size_t from = place->from[version - 1];
        for (size_t i = 0; i < place->count && from + i < words; i++) {
            members[place->to + i] = zg_get_word(bytes + 4 * (from + i));
        }
    }
    if (version == 1) {
        const int given = (state->flags >> V1_SOC_GIVEN_BIT & 1) != 0;
        state->flags &= V1_FLAGS;
        state->mode = mode_of(state, given, 0);
    } else {
        state->mode =
            mode_of(state, bytes[4 * V2_SOC_GIVEN_WORD], bytes[4 * V2_SOC_UNVERIFIED_WORD]);
    }
    /* They counted the evidence of a stuck current or a wrong sign in steps. */
    for (int fault = ZG_STUCK_CURRENT; fault <= ZG_WRONG_SIGN; fault++) {
        int32_t *evidence = &state->sensors.evidence[fault];
        *evidence = zg_clamp(*evidence, 0, 5) * (RECENT_MS / 5);
    }
}
