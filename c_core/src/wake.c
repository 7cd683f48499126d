#include "wake.h"

#include "approx.h"
#include "measure.h"
#include "spkf.h"
#include "tuning.h"

typedef struct {
    zg_state *state; /* its memory holds the guess for the SOC last tried */
    zg_conditions *conditions;
    zg_point *point;
    int32_t current;
    int32_t sigma; /* how closely that SOC predicts the voltage: in (0, 22) */
} trial;

/* Guess the load before the start from the first current. soc: Q30 in [0, 1]. */
static void guess_memory(const zg_profile *profile, zg_memory *memory, int32_t soc, int32_t current)
{
    static const int32_t shares[ZG_BRANCHES] = {HISTORY_FAST, HISTORY_MIDDLE, 0};
    const int32_t typical = profile->typical_load; /* at most 16 */
    const int32_t lean = zg_ratio(current, zg_abs(current) + typical, 30);
    for (int i = 0; i < ZG_BRANCHES; i++) {
        /* The middle branch swings wider than the slowest, but a peak above 2 C is not lasting. */
        const int32_t branch = zg_mul30(typical << (i == 1), lean) +
                               zg_mul30(shares[i], zg_within(current, i == 1 ? 25 : 30));
        const int32_t doubt =
            zg_mul30(HISTORY_SHARE, zg_abs(branch)) + zg_mul30(HISTORY_FLOOR, typical);
        /* A cell that is nearly full cannot have been discharged for long. 3,600,000 / 2^22. */
        const int32_t per_hour = zg_mul30(profile->branch_rate[i], 921600000); /* Q18 */
        const int32_t room = zg_mul_shift(ZG_Q30 - soc, per_hour, 24);
        memory->branch[i] = zg_max(branch, -room);
        memory->doubt[i] = zg_min(doubt, zg_add(room, zg_max(branch, 0)));
    }
    const int32_t low = zg_max(-ZG_Q24, ZG_Q24 - zg_mul30(ZG_Q30 - soc, profile->hysteresis_gain));
    const int32_t high = zg_min(ZG_Q24, zg_mul30(soc, profile->hysteresis_gain) - ZG_Q24);
    const int32_t shift = zg_mul30(high - low, zg_mul30(HISTORY_HYSTERESIS, lean));
    memory->hysteresis_low = low + zg_max(shift, 0);
    memory->hysteresis_high = high + zg_min(shift, 0);
    memory->peak = 0;
    memory->load = zg_abs(memory->branch[0]);
}

static int32_t expect(trial *t, int32_t soc)
{
    zg_memory *memory = &t->state->memory;
    zg_point *point = t->point;
    guess_memory(t->conditions->at.profile, memory, soc, t->current);
    zg_cell_conditions(t->conditions, &t->state->filter, memory, t->current, memory->branch);
    const int32_t voltage = zg_cell_evaluate(t->conditions, soc >> 6, point);
    t->sigma = zg_error_floor(t->conditions, point) + zg_doubt(point, memory) + point->error_rest +
               zg_mul30(point->error_load, zg_abs(t->current)) +
               zg_mul30(RESISTANCE_SIGMA, zg_abs(point->polarization));
    t->sigma = zg_mul30(t->sigma, WAKE_SHARE);
    return voltage;
}

/* Weigh the points of the open-circuit curve by Student's t. Keep a given SOC if the best point
 * near it is likely enough; otherwise take the weighted mean. */
static int search(trial *t, int32_t voltage, int given)
{
    const zg_profile *profile = t->conditions->at.profile;
    zg_filter *filter = &t->state->filter;
    const int32_t near = 2 * zg_spkf_sigma(filter, ZG_SOC) + ZG_Q30 / 128;
    int32_t soc = 0, best = 0, total = 1, mean = ZG_Q30 / 2, variance = 0;
    for (int i = 0; i < ZG_OCV_POINTS; i++) {
        const int32_t *segment = &profile->ocv[i - (i == ZG_OCV_POINTS - 1)];
        const int width = i >= 16 && i < 72 ? 6 : 8; /* 2^-width */
        const int32_t miss = voltage - expect(t, soc);
        const int32_t sigma = t->sigma + (zg_abs(segment[1] - segment[0]) >> 1);
        /* misfit / 4 in Q24, then 1 / (1 + misfit^2 / 16) in Q30, then its eighth power. */
        const int32_t quarter = zg_ratio(miss, sigma, 22);
        int32_t weight = zg_ratio(1 << 16, (1 << 16) + zg_mul_shift(quarter, quarter, 32), 30);
        for (int power = 1; power < 8; power *= 2) {
            weight = zg_mul30(weight, weight);
        }
        /* sigma is above a quarter of voltage_sigma, so this and the total are below 1. */
        weight = zg_mul30(weight, zg_ratio(profile->voltage_sigma, sigma, 28));
        if (zg_abs(soc - filter->mean[ZG_SOC]) <= near) {
            best = zg_max(best, weight);
        }
        weight >>= width;
        total += weight;
        const int32_t share = zg_min(zg_ratio(weight, total, 30), ZG_Q30), gap = soc - mean;
        mean += zg_mul30(gap, share);
        variance = zg_mul30(ZG_Q30 - share, variance + zg_mul30(zg_mul30(gap, gap), share));
        soc += ZG_Q30 >> width;
    }
    if (given && best > total / WAKE_ODDS) {
        return 1;
    }
    const int32_t spread = zg_root((uint64_t)(variance + (ZG_Q30 >> 20)) << 30);
    zg_spkf_reset(filter, ZG_SOC, mean,
                  zg_min(zg_mul_shift(spread, WAKE_INFLATION, 24), WAKE_SIGMA_LIMIT));
    return 0;
}

int zg_wake(zg_state *state, zg_conditions *conditions, zg_point *point, int32_t current, int given)
{
    trial t = {state, conditions, point, current, 0};
    /* Beyond either end of the curve, that end is the answer. */
    int32_t voltage = zg_max(state->pending.voltage, expect(&t, 0));
    voltage = zg_min(voltage, expect(&t, ZG_Q30));
    given = search(&t, voltage, given);
    zg_spkf_reset(&state->filter, ZG_ERROR, 0, ZG_UNIT_SIGMA);
    zg_spkf_reset(&state->filter, ZG_HISTORY, 0, ZG_UNIT_SIGMA);
    expect(&t, state->filter.mean[ZG_SOC]);
    return given;
}
