#include "resistance.h"

#include "learning.h"
#include "priors.h"
#include "spkf.h"
#include "tuning.h"

void zg_measure_load_step(zg_state *state, const zg_point *point, int32_t fast_error)
{
    const zg_window *window = &state->window, *last = &state->last_window;
    zg_filter *filter = &state->filter;
    if (last->elapsed_ms > 0 && zg_abs(window->current - last->current) > MIN_LOAD_CHANGE) {
        int32_t sensitivity[ZG_STATES]; /* the two steps are at most 4 and 32 */
        zg_spkf_select(sensitivity, ZG_RESISTANCE, window->polarization - last->polarization);
        sensitivity[ZG_WIRING] = window->current - last->current;
        const int32_t noise = zg_pair30(STEP_NOISE, fast_error, STEP_POLARIZATION,
                                        zg_abs(sensitivity[ZG_RESISTANCE]));
        const int32_t change = window->residual - last->residual;
        /* A step in the reading that the voltage hardly followed is the sensor's fault. */
        const int32_t expected =
            sensitivity[ZG_RESISTANCE] + zg_dot30(sensitivity, filter->mean, ZG_STATES);
        const int32_t seen = expected < 0 ? -(expected + change) : expected + change;
        if (seen > zg_mul30(zg_abs(expected), STEP_RESPONSE)) {
            const int32_t capacity = filter->mean[ZG_INVERSE_CAPACITY];
            const int32_t gain =
                zg_spkf_correct(filter, sensitivity, change, noise, INNOVATION_LIMIT);
            /* Resistance hints at age only at first, and no cell is younger than new. */
            if (!zg_in_first_discharge(state) || filter->mean[ZG_RESISTANCE] < -LOW_RESISTANCE) {
                zg_spkf_keep_capacity(filter, capacity, gain);
            }
        }
    }
    /* Wires have no negative resistance, so a low one must be the cell's. */
    const int32_t series = point->resistance[ZG_R0], least = -zg_mul30(series, LEAST_WIRING);
    if (filter->mean[ZG_WIRING] < least) {
        /* The noise is twice that margin, in Q28. */
        (void)zg_spkf_observe(filter, ZG_WIRING, least, zg_mul30(series, LEAST_WIRING / 2) + 256);
    }
}

void zg_infer_temperature(zg_state *state, zg_prediction *prediction)
{
    int32_t *resistance = &state->filter.mean[ZG_RESISTANCE];
    int32_t *temperature_mdegc = &state->sensors.temperature_mdegc;
    zg_slice *at = &prediction->conditions.at;
    const int32_t cooling = zg_mul30(*resistance, MDEGC_PER_RESISTANCE);
    *temperature_mdegc = zg_within_calibration(
        at->profile, *temperature_mdegc - zg_clamp(cooling, -MOST_STEP_MDEGC, MOST_STEP_MDEGC));
    const int32_t before = zg_fast_resistance(&prediction->point);
    zg_cell_slice(at, *temperature_mdegc);
    zg_cell_evaluate(&prediction->conditions, prediction->soc, &prediction->point);
    const int32_t growth = /* Q30 */
        zg_clamp(zg_ratio(zg_fast_resistance(&prediction->point), before, 30), ZG_Q30 / 2,
                 ZG_Q30 / 2 * 3);
    /* (1 + r) / growth - 1, which saturates only beyond the range of r. */
    *resistance = zg_ratio(zg_add(*resistance, ZG_Q30 - growth), growth, 30);
    zg_spkf_confine(&state->filter);
    state->last_window.polarization =
        zg_within(zg_mul30(state->last_window.polarization, growth), 25);
}
