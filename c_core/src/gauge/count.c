#include "count.h"

#include "bias.h"
#include "drift.h"
#include "learning.h"
#include "sensors.h"
#include "spkf.h"
#include "tuning.h"
#include "unseen.h"

#define LEAST_DISCHARGE 255 /* Q24: clear of zero, where rounding would decide the sign */
#define ALL_EIGHT 0xFFu

int32_t zg_true_current(const zg_gauge *gauge)
{
    const int32_t offset = zg_in_dead_band(gauge) ? 0 : gauge->state.filter.mean[ZG_OFFSET];
    return gauge->state.pending.current - zg_round_shift(offset, 6);
}

void zg_add_to_totals(zg_state *state, int32_t moved, int measured)
{
    /* At rest, noise in both directions must cancel rather than add up to cycles. */
    const int quiet = zg_abs(state->pending.current) < QUIET_CURRENT;
    if ((quiet ? state->memory.branch[2] : moved) <= 0) {
        state->cycle_part = zg_max(0, state->cycle_part - moved); /* it was below 1 */
        state->cycles = zg_add(state->cycles, state->cycle_part >> 30);
        state->cycle_part &= ZG_Q30 - 1;
    }
    state->unfused = zg_within(zg_add(state->unfused, zg_abs(moved)), 30);
    state->since_cut_off = zg_within(zg_add(state->since_cut_off, moved), 30);

    /* A voltage that recovers from a load, or from noise, passes for a charge. So the display takes
     * charge only beyond what could be the rebound of the discharge before it. */
    int32_t most = REBOUND_SOC / 16;
    if (!measured && state->charger != ZG_CHARGER_PRESENT) {
        const int32_t peak = zg_clamp(-state->memory.peak, 0, ZG_Q24) * 64;
        most = REBOUND_SOC +
               zg_mul30(zg_mul30(peak, REBOUND_LOAD), zg_spkf_sigma(&state->filter, ZG_RESISTANCE));
    }
    const int32_t rebound = state->rebound - moved;
    state->rebound = zg_clamp(rebound, 0, most);
    /* Nor does it take a charge that is only the learned offset's. */
    const int read = !measured || state->pending.counted > 0;
    const int32_t shown = zg_min(moved, 0) - read * zg_min(rebound, 0);
    state->undisplayed_soc = zg_within(zg_add(state->undisplayed_soc, shown), 30);
}

/* A small current that has changed direction within the last eight steps is the sensor's noise.
 * It is counted, but must move neither hysteresis nor the capacity.
 */
static int is_above_noise(zg_state *state, int32_t current)
{
    const uint32_t discharging = state->memory.branch[1] < -LEAST_DISCHARGE;
    state->recent_signs = (state->recent_signs << 1 | discharging) & ALL_EIGHT;
    return state->recent_signs == 0 || state->recent_signs == ALL_EIGHT ||
           zg_abs(current) >= QUIET_CURRENT;
}

void zg_count_step(zg_gauge *gauge, zg_prediction *prediction)
{
    zg_state *state = &gauge->state;
    const zg_step *step = &state->pending;
    const int32_t current = zg_true_current(gauge);
    const int above_noise = is_above_noise(state, current);
    const int32_t offset_ms = zg_in_dead_band(gauge) ? 0 : step->elapsed_ms;
    const int32_t moved = zg_spkf_predict(&state->filter, step->counted, offset_ms, above_noise);
    zg_spkf_limit(&state->filter, ZG_SOC, ZG_MOST_SIGMA);
    const int measured = zg_has_current_sensor(gauge->profile);
    if (measured) {
        const int32_t of_offset = zg_cell_charge(step->current - current, step->elapsed_ms);
        zg_count_for_learning(state, zg_add(step->counted, -of_offset));
    } else {
        /* A rise over an unknown time may have been as quick as an ordinary charger's. */
        const int quick = prediction->guessed && moved > 0;
        zg_doubt_inferred_charge(state, moved,
                                 quick ? zg_mul30(moved, USUAL_CHARGE_MS) : step->elapsed_ms);
    }
    prediction->moved = moved;
    prediction->conditions.drive[ZG_R0] = current;
    zg_cell_advance(&prediction->conditions, &state->memory, above_noise * moved, step->elapsed_ms);
    zg_add_to_totals(state, moved, measured);
    state->undisplayed_ms = zg_add(state->undisplayed_ms, step->elapsed_ms);
    zg_add_process_noise(gauge, moved, step->elapsed_ms);
}
