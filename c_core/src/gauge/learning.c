#include "learning.h"

#include "sensors.h"
#include "spkf.h"
#include "supervisor.h"
#include "tuning.h"

#define LEAST_COUNTED (ZG_Q30 / 32) /* Q28: between two points */
#define MOST_SIGMA (ZG_Q30 / 3)     /* of an estimate that is worth keeping */

void zg_drop_reference(zg_learning *learning)
{
    learning->sigma = ZG_Q30 / 2;
    learning->counted = 0;
}

int zg_in_first_discharge(const zg_state *state)
{
    return state->cycles == 0 && state->cycle_part + state->since_cut_off < ZG_Q30 / 3;
}

void zg_doubt_count(zg_learning *learning, int32_t sigma)
{
    learning->sigma = zg_min(zg_add(learning->sigma, sigma), ZG_Q30 / 2);
}

void zg_doubt_count_over_break(zg_state *state, const zg_prediction *prediction, int32_t unseen)
{
    /* The tables' error is the same on both sides, so a change in SOC shows in the residual. */
    const zg_profile *profile = prediction->conditions.at.profile;
    const int32_t voltage = prediction->point.open_circuit;
    const int32_t change = zg_abs(state->residuals.latest - state->residuals.previous);
    const int32_t sigma = zg_soc_sigma_at(profile, voltage, prediction->floor + change,
                                          zg_soc_at_rest(profile, voltage));
    zg_doubt_count(&state->learning, zg_mul30(sigma, unseen));
}

void zg_age_reference(zg_gauge *gauge, int32_t elapsed_ms, int32_t moved)
{
    zg_state *state = &gauge->state;
    const int32_t current = state->dead_band_ms > 0 ? gauge->profile->product.dead_band / 16
                                                    : zg_spkf_sigma(&state->filter, ZG_OFFSET) >> 6;
    const int32_t drift = zg_cell_charge(current + SELF_DISCHARGE, elapsed_ms);
    zg_doubt_count(&state->learning, zg_add(drift, moved >> 9));
}

/* Blend the cycle's estimate into the filter. Cycles share their errors, so the two weigh by the
 * fourth powers of their deviations, and the deviations are blended as the means are. */
static void blend_in(zg_state *state)
{
    zg_filter *filter = &state->filter;
    const int32_t sigma = state->learning.found_sigma, mean = filter->mean[ZG_INVERSE_CAPACITY];
    const int32_t gap = zg_within(zg_add(state->learning.found, -mean), 30);
    const int32_t own = zg_spkf_sigma(filter, ZG_INVERSE_CAPACITY);
    state->learning.found_sigma = 0;
    if (zg_abs(gap) / SURPRISE_GATE > own + sigma && own < ZG_UNKNOWN_SIGMA / 8 * 7) {
        /* One of the two is wrong, and the next cycle is left to say which. */
        zg_spkf_widen(filter, ZG_INVERSE_CAPACITY, zg_abs(gap) >> 1);
        zg_drop_reference(&state->learning);
    } else if (sigma < own + (own >> 1)) { /* many far worse estimates must not add up */
        const int32_t noise = zg_mul30(sigma, zg_ratio(sigma, own, 28)); /* Q28 */
        (void)zg_spkf_observe(filter, ZG_INVERSE_CAPACITY, mean + gap, noise + 1);
        const int32_t left = zg_share(zg_spkf_sigma(filter, ZG_INVERSE_CAPACITY), own);
        zg_spkf_widen(filter, ZG_INVERSE_CAPACITY, zg_blend(sigma, own, zg_mul30(left, left)));
    }
}

/* Keep the estimate from this point and the reference, if it is the surest of the cycle. */
static void pair_with_reference(zg_learning *learning, int32_t soc, int32_t sigma)
{
    const int32_t counted = zg_abs(learning->counted);
    const int32_t moved = learning->counted < 0 ? learning->soc - soc : soc - learning->soc;
    /* No cell has four times the capacity of its profile. */
    if (counted >= LEAST_COUNTED && moved > counted) {
        const int32_t both =
            zg_root((uint64_t)zg_pair_wide(sigma, sigma, learning->sigma, learning->sigma));
        const int32_t found_sigma = zg_max(zg_ratio(both, counted, 28), CYCLE_SIGMA);
        if (found_sigma < (learning->found_sigma ? learning->found_sigma : MOST_SIGMA)) {
            learning->found = zg_min(zg_ratio(moved / 4 - counted, counted, 30), ZG_Q30 / 2 * 3);
            learning->found_sigma = found_sigma;
        }
    }
}

/* How far the SOC can move from here. A low point is a last resort: charges seldom end at full. */
static int32_t reach(int32_t soc)
{
    return zg_max(soc, (ZG_Q30 - soc) >> 3);
}

void zg_learn_from_point(zg_state *state, int32_t soc, int32_t sigma)
{
    zg_learning *learning = &state->learning;
    pair_with_reference(learning, soc, sigma);
    /* The reference is the point that is surest for its reach. A better one ends the cycle, and
     * only an estimate that is far surer than the filter's does not wait for that. */
    const int better =
        zg_mul30(sigma, reach(learning->soc)) <= zg_mul30(learning->sigma, reach(soc));
    if (learning->found_sigma > 0 &&
        (better ||
         learning->found_sigma < zg_spkf_sigma(&state->filter, ZG_INVERSE_CAPACITY) >> 1)) {
        blend_in(state);
    }
    if (better) {
        learning->soc = soc;
        learning->sigma = sigma;
        learning->counted = 0;
    }
}

void zg_learn_from_voltage(zg_state *state, const zg_prediction *prediction)
{
    static const int32_t shares[] = {POINT_TABLE, POINT_LOAD, POINT_POLARIZATION, ERROR_HYSTERESIS,
                                     ZG_Q30 / 2};
    const zg_point *point = &prediction->point;
    const zg_conditions *conditions = &prediction->conditions;
    const zg_profile *profile = conditions->at.profile;
    /* A point in every fourth round of process noise is enough, unless the steps are long. */
    if ((state->drift.turn % 4 != 0 && state->last_window.elapsed_ms < RECENT_MS) ||
        state->last_window.elapsed_ms == 0 || !zg_has_current_sensor(profile)) {
        return;
    }
    const int32_t load = zg_max(state->memory.load, zg_abs(state->memory.branch[1]));
    const int32_t open_circuit = point->open_circuit + state->last_window.residual;
    /* All cells of a profile are empty at the same voltage, so their curves meet there. */
    const int32_t above_empty = zg_max(open_circuit - profile->ocv[0], 0);
    const int32_t sources[] = {
        zg_min(point->error_rest, zg_mul30(above_empty, POINT_NEAR_EMPTY)),
        zg_mul30(point->error_load, load),
        zg_mul30(zg_abs(point->polarization) * 4, conditions->resistance_scale),
        point->hysteresis >> 6, zg_history_sigma(point, &state->memory)};
    const int32_t error = zg_dot30(shares, sources, sizeof shares / sizeof *shares) +
                          zg_sensor_error(state, prediction); /* below 24 */
    const int32_t surface = zg_soc_at_rest(profile, open_circuit);
    /* The surface runs ahead of the bulk, by an amount that is not well known. */
    const int32_t lead =
        zg_within(zg_mul30(conditions->at.diffusion, conditions->drive[ZG_R2]), 23);
    const int32_t sigma = POINT_SIGMA + zg_soc_sigma_at(profile, open_circuit, error, surface) +
                          zg_mul30(zg_abs(lead) * 64, POINT_LEAD);
    zg_learn_from_point(state, zg_clamp(surface - lead, 0, ZG_Q24) * 64, sigma);
}
