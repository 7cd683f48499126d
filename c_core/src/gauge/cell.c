#include "cell.h"

#include "../math/approx.h"
#include "spkf.h"
#include "tuning.h"

enum {
    OCV_SHIFT = ZG_RESISTORS,
    ERROR_AT_REST,
    ERROR_UNDER_LOAD
};

int32_t zg_cell_charge(int32_t current, int32_t elapsed_ms)
{
    return zg_mul_by(zg_mul30(current, ZG_HOURS_PER_MS_Q51), elapsed_ms, 15);
}

int32_t zg_cell_current(int32_t charge, int32_t elapsed_ms)
{
    /* 3,600,000 / 64 is 2^16 times this. */
    return zg_within(zg_ratio(zg_mul30(charge, ZG_HOUR_MS_Q8), elapsed_ms, 16), 29);
}

int32_t zg_resistance_up_to(const zg_point *point, int end)
{
    int32_t sum = 0;
    for (int i = ZG_R0; i < end; i++) {
        sum += point->resistance[i] >> 6;
    }
    return sum;
}

int32_t zg_fast_resistance(const zg_point *point)
{
    return zg_resistance_up_to(point, ZG_R2) + 256;
}

void zg_cell_slice(zg_slice *at, int32_t temperature_mdegc)
{
    const zg_profile *profile = at->profile;
    const int32_t *knot = profile->temperature_mdegc;
    const int32_t *range = profile->temperature_range_mdegc;
    at->beyond_mdegc = zg_max(
        0, zg_max(range[0] - temperature_mdegc, temperature_mdegc - range[1]) - UNCALIBRATED_MDEGC);
    const int last = (int)profile->temperature_count - 1;
    int cool = 0;
    while (cool < last && knot[cool + 1] <= temperature_mdegc) {
        cool++;
    }
    const int32_t *diffusion = &profile->diffusion[cool];
    const int32_t above = temperature_mdegc - knot[cool];
    at->cool = at->warm = (const uint16_t *)&profile->table[cool];
    at->weight = 0;
    at->diffusion = diffusion[0];
    if (cool < last && above > 0) {
        const int32_t weight = zg_ratio(above, knot[cool + 1] - knot[cool], 15);
        at->warm = (const uint16_t *)&profile->table[cool + 1];
        at->weight = (uint32_t)weight;
        at->diffusion = zg_blend(diffusion[0], diffusion[1], weight << 15);
    }
}

void zg_cell_conditions(zg_conditions *conditions, const zg_filter *filter, const zg_memory *memory)
{
    const int32_t current = conditions->drive[ZG_R0];
    conditions->hysteresis = zg_cell_hysteresis(memory);
    conditions->resistance_scale = ZG_Q30 / 4 + zg_floor_shift(filter->mean[ZG_RESISTANCE], 2);
    conditions->terminal_drop = zg_within(zg_mul30(filter->mean[ZG_WIRING], current), 25) +
                                zg_round_shift(filter->mean[ZG_VOLTAGE_ERROR], 6);
    conditions->drive[ZG_KINETIC] =
        zg_ratio(current, ZG_Q24 + zg_mul30(zg_abs(current), KINETIC_FADE), 24);
}

/* Segments are 1/64 wide, and a quarter of that within DENSE_SOC of either end. */
#define DENSE_SOC (ZG_Q24 / 16)
#define DENSE_SEGMENTS (DENSE_SOC / (ZG_Q24 / 256))

int32_t zg_curve_soc(int point)
{
    const int32_t wide = zg_clamp(point, DENSE_SEGMENTS, ZG_OCV_POINTS - 1 - DENSE_SEGMENTS);
    return (point + 3 * (wide - DENSE_SEGMENTS)) * (ZG_Q24 / 256);
}

int32_t zg_open_circuit(const zg_profile *profile, int32_t soc)
{
    const int32_t *ocv = profile->ocv;
    const int32_t between = zg_clamp(soc, DENSE_SOC, ZG_Q24 - DENSE_SOC) - DENSE_SOC;
    const int32_t place = (4 * soc - 3 * between) * 64; /* Q24 along the table */
    const int32_t index = zg_clamp(zg_floor_shift(place, 24), 0, ZG_OCV_POINTS - 2);
    /* A segment rises by at most 1.25, and reaches at most 6.2 widths. */
    return ocv[index] + zg_mul30((ocv[index + 1] - ocv[index]) * 64, place - index * ZG_Q24);
}

int32_t zg_soc_at_rest(const zg_profile *profile, int32_t voltage)
{
    const int32_t *ocv = profile->ocv;
    int point = 0; /* the last one that is not above the voltage, short of the end */
    for (int stride = 64; stride > 0; stride /= 2) {
        if (point + stride < ZG_OCV_POINTS - 1 && ocv[point + stride] <= voltage) {
            point += stride;
        }
    }
    const int32_t share =
        zg_share(zg_max(voltage - ocv[point], 0), zg_max(ocv[point + 1] - ocv[point], 1));
    return zg_blend(zg_curve_soc(point), zg_curve_soc(point + 1), share);
}

int32_t zg_soc_sigma_at(const zg_profile *profile, int32_t voltage, int32_t error, int32_t soc)
{
    const int32_t above = zg_soc_at_rest(profile, voltage + 2 * error) - soc;
    const int32_t below = soc - zg_soc_at_rest(profile, voltage - 2 * error);
    return zg_clamp(zg_max(above, below), 0, ZG_Q24 / 2) * 32;
}

/* Q16 more than the entries. weight: Q16 in [0, 1]. */
static uint32_t blend(const uint16_t *pair, uint32_t weight)
{
    return pair[0] * (65536u - weight) + pair[1] * weight;
}

/* Fill in the tables' values. place: an SOC in [0, 1). */
static void look_up(const zg_slice *at, uint32_t place, zg_point *point)
{
    const uint32_t index = place >> 20, upper = place >> 4 & 0xFFFFu;
    point->hysteresis = (int32_t)(blend(&at->profile->hysteresis[index], upper) >> 4);
    point->sustained = (int32_t)(blend(&at->profile->sustained[index], upper) >> 2);

    /* The four corners' weights are Q16 and add up to exactly 1, so each sum fits 32 bits. */
    const uint32_t warm_upper = upper * at->weight >> 15, cool_upper = upper - warm_upper;
    const uint32_t warm_lower = 2 * at->weight - warm_upper;
    const uint32_t cool_lower = 65536u - upper - warm_lower;
    const uint16_t *cool = at->cool + index * ZG_TABLES, *warm = at->warm + index * ZG_TABLES;
    for (int i = 0; i < ZG_TABLES; i++) {
        const uint32_t sum = cool[i] * cool_lower + cool[i + ZG_TABLES] * cool_upper +
                             warm[i] * warm_lower + warm[i + ZG_TABLES] * warm_upper;
        point->resistance[i] = (int32_t)(sum >> 2);
    }
    point->error_rest = point->resistance[ERROR_AT_REST] >> 8;
    point->error_load = point->resistance[ERROR_UNDER_LOAD] >> 2;
}

static int32_t within_curve(int32_t soc)
{
    return zg_clamp(soc, -SOC_MARGIN, ZG_Q24 + SOC_MARGIN);
}

void zg_cell_evaluate(const zg_conditions *conditions, int32_t soc, zg_point *point)
{
    const zg_slice *at = &conditions->at;
    const int32_t surface = within_curve(soc + zg_mul30(at->diffusion, conditions->drive[ZG_R2]));
    point->open_circuit = zg_open_circuit(at->profile, surface);
    look_up(at, (uint32_t)zg_clamp(surface, 0, ZG_Q24 - 1), point);
    point->polarization =
        zg_within(zg_dot30(point->resistance, conditions->drive, ZG_RESISTORS), 25);
    const int32_t rest = point->open_circuit + (point->resistance[OCV_SHIFT] >> 8) - ZG_Q24 / 8 +
                         zg_mul30(point->hysteresis, conditions->hysteresis);
    point->voltage = zg_within(rest + conditions->terminal_drop, 25) +
                     zg_mul30(point->polarization * 4, conditions->resistance_scale);
}

int32_t zg_cell_polarization(const zg_conditions *conditions, int32_t soc, const zg_point *point)
{
    const int32_t ohmic = zg_mul30(point->resistance[ZG_R0], conditions->drive[ZG_R0]);
    const int32_t diffusion =
        point->open_circuit - zg_open_circuit(conditions->at.profile, within_curve(soc));
    return zg_within(diffusion, 25) +
           zg_mul30(zg_within(point->polarization - ohmic, 25) * 4, conditions->resistance_scale);
}

/* Backlash: a small cycle returns to where it began, however often it repeats. */
void zg_cell_shift_hysteresis(const zg_profile *profile, zg_memory *memory, int32_t moved)
{
    const int32_t travel = zg_mul30(moved, profile->hysteresis_gain); /* at most 100 */
    memory->hysteresis_low = zg_within(memory->hysteresis_low + travel, 24);
    memory->hysteresis_high = zg_within(memory->hysteresis_high + travel, 24);
}

void zg_cell_advance(zg_conditions *conditions, zg_memory *memory, int32_t moved,
                     int32_t elapsed_ms)
{
    /* cppcheck-suppress ctuuninitvar ; callers set the two fields that are read */
    const zg_profile *profile = conditions->at.profile;
    const int32_t current = conditions->drive[ZG_R0];
    zg_cell_shift_hysteresis(profile, memory, moved);
    int32_t settled[ZG_BRANCHES];
    ZG_UNROLL
    for (int i = 0; i < ZG_BRANCHES; i++) {
        const zg_settling lag = zg_settle(zg_mul_by(elapsed_ms, profile->branch_rate[i], 16));
        const int32_t gap = current - memory->branch[i]; /* below 122 */
        conditions->drive[ZG_R1 + i] = current - zg_mul30(lag.mean, gap);
        memory->branch[i] += zg_mul30(gap, lag.settled);
        memory->branch_sigma[i] -= zg_mul30(memory->branch_sigma[i], lag.settled);
        settled[i] = lag.settled;
    }
    memory->load = zg_blend(memory->load, zg_abs(current), settled[0]);
    memory->mean = zg_blend(memory->mean, current, settled[1]);
    /* A peak grows by at most half of itself and C/2 in a step: one inrush makes little of it. */
    const int32_t deepest = zg_min(memory->peak, 0) / 2 * 3 - ZG_Q24 / 2;
    memory->peak = zg_max(zg_min(current, zg_blend(memory->peak, current, settled[2])), deepest);
}
