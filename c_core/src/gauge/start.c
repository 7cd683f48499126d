#include "start.h"

#include "../math/approx.h"
#include "measure.h"
#include "spkf.h"
#include "tuning.h"

#define FARTHEST_MISS 16 /* in deviations: from here on, the likelihood rounds to zero */

/* The load before the start, as guessed from the first current, whatever the SOC. */
typedef struct {
    int32_t branch[ZG_BRANCHES];
    int32_t branch_sigma[ZG_BRANCHES];
    int32_t per_hour[ZG_BRANCHES]; /* Q18: each branch's time constants in an hour */
    int32_t hysteresis_shift;      /* Q30: the share of its range that the load's sign rules out */
} earlier_load;

/* What the uncertain states add to the deviation of the voltage. */
typedef struct {
    int32_t at_terminals;     /* Q24, below 1.5 */
    int32_t resistance_sigma; /* Q30 */
    int32_t current_sigma;    /* Q24 */
} uncertainty;

/* The likelihood's moments over the SOCs tried so far, in Q30. */
typedef struct {
    int32_t total;
    int32_t mean;
    int32_t variance;
} moments;

static void guess_load(const zg_profile *profile, int32_t current, earlier_load *load)
{
    static const int32_t shares[ZG_BRANCHES] = {HISTORY_FAST, HISTORY_MIDDLE, 0};
    /* Q30, from -1 for a heavy discharge to 1 for a heavy charge. typical_load is at most 16. */
    const int32_t direction = zg_ratio(current, zg_abs(current) + profile->typical_load, 30);
    for (int i = 0; i < ZG_BRANCHES; i++) {
        /* The middle branch swings wider than the slowest, but a peak above 2 C is not lasting. */
        load->branch[i] = zg_pair30(zg_within(current, i == 1 ? 25 : 30), shares[i],
                                    profile->typical_load << (i == 1), direction);
        load->branch_sigma[i] =
            zg_pair30(zg_abs(load->branch[i]), HISTORY_SHARE, profile->typical_load, HISTORY_FLOOR);
        load->per_hour[i] = zg_mul30(profile->branch_rate[i], ZG_HOUR_MS_Q8);
    }
    load->hysteresis_shift = zg_mul30(direction, HISTORY_HYSTERESIS);
}

/* Fill in the memory that this load would have left in a cell at `soc` (Q30 in [0, 1]), and
 * evaluate the model there. */
static void try_soc(const earlier_load *load, int32_t soc, zg_memory *memory, zg_prediction *trial)
{
    zg_conditions *conditions = &trial->conditions;
    for (int i = 0; i < ZG_BRANCHES; i++) {
        /* A cell that is nearly full cannot have been discharged for long. */
        const int32_t most_discharge = zg_mul_by(ZG_Q30 - soc, load->per_hour[i], 24);
        conditions->drive[ZG_R1 + i] = memory->branch[i] = zg_max(load->branch[i], -most_discharge);
        memory->branch_sigma[i] =
            zg_min(load->branch_sigma[i], zg_add(most_discharge, zg_max(load->branch[i], 0)));
    }
    /* Nor can it have crossed to the discharge curve, and the same goes for one nearly empty. */
    const int32_t gain = conditions->at.profile->hysteresis_gain, from_empty = zg_mul30(soc, gain);
    const int32_t low = ZG_Q24 - zg_min(gain - from_empty, 2 * ZG_Q24);
    const int32_t high = zg_min(from_empty, 2 * ZG_Q24) - ZG_Q24;
    const int32_t shift = zg_mul30(load->hysteresis_shift, high - low);
    memory->hysteresis_low = low + zg_max(shift, 0);
    memory->hysteresis_high = high + zg_min(shift, 0);
    conditions->hysteresis = zg_cell_hysteresis(memory);
    zg_cell_evaluate(conditions, soc >> 6, &trial->point);
}

/* How closely the SOC last tried predicts the voltage: in (0, 20). */
static int32_t voltage_sigma(const zg_prediction *trial, const zg_memory *memory,
                             const uncertainty *of)
{
    const zg_point *point = &trial->point;
    const int32_t most = zg_max(START_MOST_ERROR, (ZG_Q24 - point->open_circuit) >> 3);
    const int32_t model = zg_history_sigma(point, memory) +
                          zg_error_floor(&trial->conditions.at, point) +
                          zg_min(point->error_rest, most) +
                          zg_mul30(zg_abs(trial->conditions.drive[ZG_R0]), point->error_load);
    const int32_t states = of->at_terminals +
                           zg_mul30(of->resistance_sigma, zg_abs(point->polarization)) +
                           zg_mul_by(of->current_sigma, zg_resistance_up_to(point, ZG_R3), 24);
    return zg_pair30(model, START_SHARE, states, START_STATES);
}

/* Student's t, in Q30 and at most 1. A sigma below least_sigma earns no more weight, which leaves
 * the bits for the far tails. */
static int32_t likelihood(int32_t miss, int32_t sigma, int32_t least_sigma)
{
    /* misfit / 4 in Q24, then 1 / (1 + misfit^2 / 16) in Q30, then its eighth power. */
    const int32_t quarter = zg_ratio(miss, sigma, 22);
    int32_t weight = zg_ratio(65536, 65536 + zg_mul_shift(quarter, quarter, 32), 30);
    for (int power = 1; power < 8; power *= 2) {
        weight = zg_mul30(weight, weight);
    }
    return zg_mul30(zg_share(least_sigma, sigma), weight);
}

/* Welford's update. The weights add up to at most 1. */
static void add_point(moments *sum, int32_t soc, int32_t weight)
{
    const int32_t gap = soc - sum->mean;
    sum->total += weight;
    const int32_t share = zg_share(weight, sum->total);
    sum->mean += zg_mul30(share, gap);
    sum->variance = zg_mul30(ZG_Q30 - share, sum->variance + zg_mul30(zg_mul30(gap, gap), share));
}

/* Weigh every point of the open-circuit curve. Returns the best weight near the filter's SOC. */
static int32_t weigh_curve(zg_state *state, const earlier_load *load, const uncertainty *of,
                           zg_prediction *trial, int32_t voltage, moments *sum)
{
    const zg_profile *profile = trial->conditions.at.profile;
    const int32_t near =
        zg_min(2 * zg_spkf_sigma(&state->filter, ZG_SOC), OTHER_BATTERY / 2) + ZG_Q30 / 128;
    /* Beyond either end of the curve, that end is the answer. */
    try_soc(load, 0, &state->memory, trial);
    voltage = zg_max(voltage, trial->point.voltage);
    try_soc(load, ZG_Q30, &state->memory, trial);
    voltage = zg_min(voltage, trial->point.voltage);

    int32_t best = 0;
    for (int i = 0; i < ZG_OCV_POINTS; i++) {
        const int32_t soc = zg_curve_soc(i) * 64, width = zg_curve_soc(i + 1) * 64 - soc;
        const int32_t *segment = &profile->ocv[zg_min(i, ZG_OCV_POINTS - 2)];
        try_soc(load, soc, &state->memory, trial);
        const int32_t miss = voltage - trial->point.voltage;
        const int32_t sigma =
            voltage_sigma(trial, &state->memory, of) + (zg_abs(segment[1] - segment[0]) >> 1);
        if (zg_abs(miss) / FARTHEST_MISS < sigma) {
            const int32_t weight = likelihood(miss, sigma, 4 * profile->voltage_sigma);
            if (zg_abs(soc - state->filter.mean[ZG_SOC]) <= near) {
                best = zg_max(best, weight);
            }
            add_point(sum, soc, zg_mul30(weight, width));
        }
    }
    return best;
}

int zg_soc_from_voltage(zg_state *state, zg_prediction *prediction, int32_t voltage,
                        int32_t current_sigma, int given)
{
    const zg_profile *profile = prediction->conditions.at.profile;
    const int32_t current = prediction->conditions.drive[ZG_R0];
    zg_filter *filter = &state->filter;
    zg_memory *memory = &state->memory;
    earlier_load load;
    guess_load(profile, current, &load);
    zg_cell_conditions(&prediction->conditions, filter, memory);
    const int32_t wiring_drop = zg_mul30(zg_spkf_sigma(filter, ZG_WIRING), zg_abs(current));
    const int32_t at_terminals =
        (zg_spkf_sigma(filter, ZG_VOLTAGE_ERROR) >> 6) + zg_min(wiring_drop, ZG_Q24);
    const uncertainty of = {at_terminals, zg_spkf_sigma(filter, ZG_RESISTANCE), current_sigma};
    moments sum = {1, ZG_Q30 / 2, 0};
    const int32_t best = weigh_curve(state, &load, &of, prediction, voltage, &sum);
    int32_t spread = zg_root(((uint64_t)(uint32_t)(sum.variance + (ZG_Q30 >> 20))) << 30);
    spread = zg_min(zg_mul_shift(spread, START_INFLATION, 24), ZG_UNKNOWN_SIGMA);

    /* Keep a given SOC if the best point near it is likely enough; otherwise take the mean. */
    const int kept = given && (uint32_t)best > (uint32_t)sum.total / START_ODDS;
    if (!kept) {
        zg_spkf_reset(filter, ZG_SOC, sum.mean, spread);
    }
    zg_spkf_limit(filter, ZG_SOC, spread + zg_abs(sum.mean - filter->mean[ZG_SOC]) / 2);
    zg_spkf_reset(filter, ZG_ERROR, 0, ZG_UNIT_SIGMA);
    zg_spkf_reset(filter, ZG_HISTORY, 0, ZG_UNIT_SIGMA);
    try_soc(&load, filter->mean[ZG_SOC], memory, prediction);
    memory->peak = 0;
    memory->mean = current;
    memory->load = zg_abs(memory->branch[0]);
    state->drift.innovation = 0;
    zg_clear_windows(state);
    return kept;
}
