#include "measure.h"

#include "approx.h"
#include "spkf.h"
#include "tuning.h"

#define MOST_ERROR (ZG_Q24 / 2)
#define INVERSE_ROOT_18 253083375 /* Q30 */

/* The voltage across one resistance, cut off at 8 so that a few of them add up safely. */
static int32_t drop(int32_t resistance, int32_t current)
{
    return zg_clamp(zg_mul30(resistance, current), -8 * ZG_Q24, 8 * ZG_Q24);
}

int32_t zg_doubt(const zg_point *point, const zg_memory *memory)
{
    int32_t sum = zg_mul30(point->hysteresis / 2, memory->hysteresis_high - memory->hysteresis_low);
    for (int i = 0; i < ZG_BRANCHES; i++) {
        sum += drop(point->resistance[ZG_R1 + i], memory->doubt[i]);
    }
    return zg_clamp(sum, 0, MOST_ERROR);
}

int32_t zg_error_floor(const zg_conditions *conditions, const zg_point *point)
{
    const int32_t strange = zg_mul_shift(conditions->at.beyond_mdegc, ERROR_PER_KELVIN / 1000, 0);
    return conditions->at.profile->voltage_sigma + zg_mul30(zg_abs(point->polarization), strange);
}

/* Below 26. */
static int32_t slow_error(const zg_conditions *conditions, const zg_point *point, int32_t load,
                          int32_t slope)
{
    const int32_t *drive = conditions->drive, *resistance = point->resistance;
    const int32_t unseen = zg_max(0, zg_abs(drive[ZG_R3]) - point->sustained);
    const int32_t slow =
        zg_mul30(resistance[ZG_R2], drive[ZG_R2]) + zg_mul30(resistance[ZG_R3], drive[ZG_R3]);
    return zg_mul30(ERROR_TABLE, point->error_rest) +
           zg_mul30(ERROR_LOAD, zg_mul30(point->error_load, load)) +
           zg_mul30(ERROR_SOC, zg_abs(slope)) + zg_mul30(ERROR_POLARIZATION, zg_abs(slow)) +
           zg_mul30(ERROR_HYSTERESIS, point->hysteresis >> 6) + drop(resistance[ZG_R3], unseen);
}

/* Below 52. */
static int32_t fast_error(const zg_point *point, const zg_curve *curve, int32_t load, int32_t moved)
{
    return zg_mul30(NOISE_TABLE, point->error_rest) +
           zg_mul30(NOISE_LOAD, zg_mul30(point->error_load, load)) +
           zg_mul30(NOISE_SOC + zg_abs(moved) / 2, zg_abs(curve->slope)) +
           zg_mul30(NOISE_CURVATURE, zg_abs(curve->curvature));
}

/* Samples closer than NOISE_MS share their error, so together they count as one.
 * fast <= 1/2 and a step is at least STEP_MS, so the result is below 16. */
static int32_t sample_noise(int32_t fast, int32_t curvature, int32_t elapsed_ms)
{
    const int32_t repeats = 65536 + zg_ratio(NOISE_MS, elapsed_ms, 16); /* Q16, below 1024 */
    const int32_t bend = zg_mul30(curvature, INVERSE_ROOT_18);
    const int32_t stretched = zg_mul30(fast * 128, repeats * 32); /* fast * repeats, in Q22 */
    return zg_root((uint64_t)(zg_mul_wide(stretched, fast * 4) + zg_mul_wide(bend, bend)));
}

int zg_measure(zg_state *state, const zg_conditions *conditions, const zg_step *step, int32_t moved,
               zg_point *point)
{
    zg_filter *filter = &state->filter;
    const zg_memory *memory = &state->memory;
    const int32_t soc = zg_round_shift(filter->mean[ZG_SOC] - moved / 2, 6);
    const int32_t sigma = zg_max(zg_spkf_sigma(filter, ZG_SOC), ZG_Q30 >> 12);
    const int32_t reach = zg_mul30(sigma, ZG_SPREAD >> 6);
    const int32_t below = zg_cell_evaluate(conditions, soc - reach, point);
    const int32_t above = zg_cell_evaluate(conditions, soc + reach, point);
    const int32_t centre = zg_cell_evaluate(conditions, soc, point);
    const zg_curve curve = zg_fit_curve(below, centre, above, reach);

    const int32_t least = zg_error_floor(conditions, point);
    const int32_t load = (zg_abs(conditions->drive[ZG_R0]) + memory->load) / 2;
    const int32_t slow =
        zg_min(least + slow_error(conditions, point, memory->load, curve.slope), MOST_ERROR);
    const int32_t fast = zg_min(least + fast_error(point, &curve, load, moved), MOST_ERROR);
    const int32_t lead = zg_min(zg_mul30(conditions->at.diffusion, memory->doubt[1]), ZG_Q24);
    const int32_t history = zg_clamp(zg_doubt(point, memory) + zg_mul30(curve.slope, lead * 64),
                                     -MOST_ERROR, MOST_ERROR);
    int32_t resistance = 0;
    for (int i = ZG_R0; i < ZG_R3; i++) {
        resistance += point->resistance[i] >> 6;
    }
    /* At most 64 + 8 + 8 + 2 + 4 in all, so the projection is shorter than 40. */
    const int32_t sensitivity[ZG_STATES] = {curve.slope,         slow * 16, history * 16,
                                            point->polarization, 0,         -resistance};

    const int32_t innovation = step->voltage - curve.mean -
                               zg_mul30(sensitivity[ZG_ERROR], filter->mean[ZG_ERROR]) -
                               zg_mul30(sensitivity[ZG_HISTORY], filter->mean[ZG_HISTORY]);
    int32_t projection[ZG_STATES];
    const uint64_t variance = zg_spkf_project(filter, sensitivity, projection) +
                              (uint64_t)zg_mul_wide(slow + 2 * fast, slow + 2 * fast);
    const int32_t excess = zg_mul30(innovation, ZG_Q30 / OUTLIER_GATE);
    if ((uint64_t)zg_mul_wide(excess, excess) > variance) {
        return 0;
    }
    const int32_t noise = sample_noise(fast, curve.curvature, step->elapsed_ms);
    zg_spkf_correct(filter, projection, innovation, noise, INNOVATION_LIMIT);
    return 1;
}
