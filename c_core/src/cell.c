#include "cell.h"

#include "approx.h"
#include "spkf.h"
#include "tuning.h"

enum {
    OCV_SHIFT = ZG_RESISTORS,
    ERROR_AT_REST,
    ERROR_UNDER_LOAD
};

void zg_cell_slice(zg_slice *at, const zg_profile *profile, int32_t temperature_mdegc)
{
    const int32_t *knot = profile->temperature_mdegc;
    const int32_t *range = profile->temperature_range_mdegc;
    int cool = 0;
    while (cool + 1 < profile->temperature_count && knot[cool + 1] <= temperature_mdegc) {
        cool++;
    }
    int warm = cool;
    int32_t weight = 0;
    if (cool + 1 < profile->temperature_count && knot[cool] < temperature_mdegc) {
        warm++;
        weight = zg_ratio(temperature_mdegc - knot[cool], knot[warm] - knot[cool], 15);
    }
    at->profile = profile;
    at->cool = (const uint16_t *)&profile->table[cool];
    at->warm = (const uint16_t *)&profile->table[warm];
    at->weight = (uint32_t)weight;
    at->diffusion = profile->diffusion[cool] +
                    zg_mul30(profile->diffusion[warm] - profile->diffusion[cool], weight << 15);
    at->beyond_mdegc = zg_max(
        0, zg_max(range[0] - temperature_mdegc, temperature_mdegc - range[1]) - UNCALIBRATED_MDEGC);
}

void zg_cell_conditions(zg_conditions *conditions, const zg_filter *filter, const zg_memory *memory,
                        int32_t current, const int32_t *branch)
{
    conditions->drive[ZG_R0] = current;
    conditions->drive[ZG_KINETIC] =
        zg_ratio(current, ZG_Q24 + zg_mul30(zg_abs(current), KINETIC_FADE), 24);
    for (int i = 0; i < ZG_BRANCHES; i++) {
        conditions->drive[ZG_R1 + i] = branch[i];
    }
    conditions->hysteresis = zg_floor_shift(memory->hysteresis_low + memory->hysteresis_high, 1);
    conditions->resistance_scale = ZG_Q30 / 4 + zg_floor_shift(filter->mean[ZG_RESISTANCE], 2);
}

/* soc: within SOC_MARGIN of [0, 1]. The end segments carry on outwards. */
static int32_t open_circuit(const int32_t *ocv, int32_t soc)
{
    /* Q24 along the table: segments are 1/256 wide in the outer sixteenths, and 1/64 between. */
    const int32_t place = soc < ZG_Q24 / 16        ? soc * 256
                          : soc < ZG_Q24 / 16 * 15 ? soc * 64 + 12 * ZG_Q24
                                                   : (soc - ZG_Q24) * 256 + 88 * ZG_Q24;
    const int32_t index = zg_clamp(zg_floor_shift(place, 24), 0, ZG_OCV_POINTS - 2);
    /* A segment rises by at most 1.25, and reaches at most 6.2 widths. */
    return ocv[index] + zg_mul30((ocv[index + 1] - ocv[index]) * 64, place - index * ZG_Q24);
}

/* Q16 more than the entries. weight: Q16 in [0, 1]. */
static uint32_t blend(const uint16_t *pair, uint32_t weight)
{
    return pair[0] * (65536u - weight) + pair[1] * weight;
}

int32_t zg_cell_evaluate(const zg_conditions *conditions, int32_t soc, zg_point *point)
{
    const zg_slice *at = &conditions->at;
    const int32_t surface = zg_clamp(soc + zg_mul30(at->diffusion, conditions->drive[ZG_R2]),
                                     -SOC_MARGIN, ZG_Q24 + SOC_MARGIN);
    const uint32_t place = (uint32_t)zg_clamp(surface, 0, ZG_Q24 - 1);
    const uint32_t index = place >> 20, upper = place >> 4 & 0xFFFFu;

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
    const int32_t *table = point->resistance;
    point->polarization =
        zg_within(zg_dot30(point->resistance, conditions->drive, ZG_RESISTORS), 25);
    point->error_rest = table[ERROR_AT_REST] >> 8;
    point->error_load = table[ERROR_UNDER_LOAD] >> 2;
    point->hysteresis = (int32_t)(blend(&at->profile->hysteresis[index], upper) >> 4);
    point->sustained = (int32_t)(blend(&at->profile->sustained[index], upper) >> 2);
    const int32_t rest = open_circuit(at->profile->ocv, surface) + (table[OCV_SHIFT] >> 8) -
                         ZG_Q24 / 8 + zg_mul30(point->hysteresis, conditions->hysteresis);
    point->voltage =
        zg_within(rest, 25) + zg_mul30(point->polarization * 4, conditions->resistance_scale);
    return point->voltage;
}

void zg_cell_advance(const zg_profile *profile, zg_memory *memory, int32_t current, int32_t moved,
                     int32_t elapsed_ms, int32_t *mean)
{
    for (int i = 0; i < ZG_BRANCHES; i++) {
        const zg_settling lag = zg_settle(zg_mul_by(elapsed_ms, profile->branch_rate[i], 16));
        const int32_t gap = current - memory->branch[i]; /* below 122 */
        mean[i] = current - zg_mul30(gap, lag.mean);
        memory->branch[i] += zg_mul30(gap, lag.settled);
        memory->doubt[i] -= zg_mul30(memory->doubt[i], lag.settled);
        if (i == 0) {
            memory->load += zg_mul30(zg_abs(current) - memory->load, lag.settled);
        } else if (i == ZG_BRANCHES - 1) {
            memory->peak =
                zg_min(current, memory->peak + zg_mul30(current - memory->peak, lag.settled));
        }
    }
    /* Backlash: a small cycle returns to where it began, however often it repeats. */
    const int32_t travel = zg_mul30(moved, profile->hysteresis_gain); /* at most 100 */
    memory->hysteresis_low = zg_within(memory->hysteresis_low + travel, 24);
    memory->hysteresis_high = zg_within(memory->hysteresis_high + travel, 24);
}
