#include "unseen.h"

#include "drift.h"
#include "learning.h"
#include "spkf.h"
#include "supervisor.h"
#include "tuning.h"

static void add_deviation(zg_filter *filter, int32_t sigma)
{
    zg_spkf_widen(filter, ZG_SOC, zg_add(zg_spkf_sigma(filter, ZG_SOC), sigma));
}

void zg_add_uncounted_variance(zg_state *state, int32_t sigma, int32_t elapsed_ms)
{
    const int32_t charge = zg_cell_charge(sigma, elapsed_ms);
    add_deviation(&state->filter, charge);
    zg_doubt_count(&state->learning, charge);
}

void zg_allow_for_sleep(zg_gauge *gauge, const zg_reading *reading, int32_t unseen_ms)
{
    zg_state *state = &gauge->state;
    zg_memory *memory = &state->memory;
    const zg_memory before = *memory;
    /* A current that was there both before and after may have gone on, or be the waking product's.
     */
    const int32_t current = zg_common_part(state->sensors.current, reading->current);
    zg_conditions asleep;
    asleep.at.profile = gauge->profile;
    asleep.drive[ZG_R0] = current / 2;
    zg_cell_advance(&asleep, memory, 0, unseen_ms);
    /* The cell may have been used to the last, and a load that is there now may never have stopped.
     */
    for (int i = 0; i < ZG_BRANCHES; i++) {
        const int32_t faded =
            zg_min(zg_abs(before.branch[i] - memory->branch[i]), zg_abs(reading->current));
        memory->branch_sigma[i] =
            zg_max(memory->branch_sigma[i], zg_max(zg_abs(memory->branch[i]) / 2, faded));
    }
    zg_spkf_reset(&state->filter, ZG_HISTORY, 0, ZG_UNIT_SIGMA);
    zg_add_process_noise(gauge, 0, unseen_ms);
    state->undisplayed_ms = zg_add(state->undisplayed_ms, unseen_ms);

    /* A load that was there both before and after may have gone on. Between brief wakes it does so
     * sleep after sleep, as self-discharge does. Any other use differs from one sleep to the next.
     */
    const int32_t load = zg_min(zg_cell_charge(zg_abs(current) / 2, unseen_ms), 4 * SLEEP_SIGMA);
    const int32_t repeated = load * (state->awake_ms <= RESUME_MS);
    const int32_t use = zg_min(zg_cell_charge(SLEEP_CURRENT, unseen_ms), SLEEP_SIGMA);
    add_deviation(&state->filter, repeated + zg_cell_charge(SELF_DISCHARGE, unseen_ms));
    zg_spkf_add_noise(&state->filter, ZG_SOC, use + load - repeated, ZG_UNKNOWN_SIGMA);
}

void zg_allow_for_missed_current(zg_gauge *gauge)
{
    zg_state *state = &gauge->state;
    const int32_t sigma = gauge->profile->typical_load +
                          zg_max(zg_abs(state->memory.peak) / 2, zg_abs(state->pending.current));
    zg_add_uncounted_variance(state, sigma, state->pending.elapsed_ms);
}

void zg_allow_for_dead_band(zg_gauge *gauge, int32_t before_ms)
{
    zg_state *state = &gauge->state;
    const int32_t elapsed_ms = state->pending.elapsed_ms;
    state->dead_band_ms = zg_min(before_ms + elapsed_ms, DEAD_BAND_MS);
    const int32_t ms = zg_root((uint64_t)zg_mul_wide(before_ms + state->dead_band_ms, elapsed_ms));
    const int32_t drain = zg_mul30(gauge->profile->product.dead_band, DEAD_BAND_SHARE);
    zg_spkf_add_noise(&state->filter, ZG_SOC, zg_cell_charge(drain, ms), DEAD_BAND_SIGMA);
}

void zg_allow_for_instant(zg_gauge *gauge, zg_conditions *conditions)
{
    zg_state *state = &gauge->state;
    const int32_t elapsed_ms = state->pending.elapsed_ms, *branch = state->memory.branch;
    const int32_t change = zg_abs(state->pending.current - state->sensors.current);
    /* The first changes count for more, so that a ripple is known within a few steps. */
    const int32_t share = zg_max(zg_share(elapsed_ms, elapsed_ms + RECENT_MS), ZG_Q30 / 16);
    const int32_t swing = zg_reads_instants(gauge->profile) *
                          zg_blend(state->swing, zg_min(change, ZG_MOST_SWING), share);
    state->swing = swing;
    zg_spkf_add_noise(&state->filter, ZG_SOC, zg_cell_charge(swing, elapsed_ms), ZG_UNKNOWN_SIGMA);
    if (elapsed_ms > RECENT_MS) { /* a whole charge may fit between two such readings */
        zg_raise(state, ZG_CHARGE_UNSEEN);
        zg_drop_reference(&state->learning);
    }
    zg_cell_drive_now(conditions, &state->memory);
    if (zg_has_current_sensor(gauge->profile)) {
        /* Within the swing, the longer mean better tells what the fastest branch carried. */
        conditions->drive[ZG_R1] = zg_clamp(branch[1], branch[0] - swing, branch[0] + swing);
    }
}
