#include "reach.h"

#include "../gauge/sensors.h"
#include "../gauge/tuning.h"
#include "../math/approx.h"
#include "../math/search.h"

#define PULSE_MS 10000 /* how long the product's peak load must be served */
#define TOLERANCE (ZG_Q24 / 1024)
#define LEAST_MISSING (ZG_Q24 >> 12)
#define KNEE (ZG_Q24 / 8)       /* the search begins this far from the end, */
#define KNEE_SLOPE (2 * ZG_Q24) /* where the voltage moves about this fast with SOC */

void zg_steady_start(zg_steady *steady, const zg_gauge *gauge)
{
    const zg_state *state = &gauge->state;
    int32_t voltage = state->sensors.voltage;
    if (!zg_last_step_accepted(state)) {
        voltage += state->residuals.previous - state->residuals.latest;
    }
    zg_forecast_start(&steady->forecast, gauge, state->sensors.temperature_mdegc,
                      zg_clamp(voltage, 0, 2 * ZG_Q24));
}

static void set_currents(zg_steady *steady, int32_t current, int32_t last_instant)
{
    /* Q22 SOC an hour; the inverse capacity is below 4. */
    const int32_t rate = zg_mul30(zg_abs(current), steady->forecast.inverse_capacity * 16);
    steady->current = current;
    steady->pulse = 0;
    steady->ms_per_soc = zg_ratio(ZG_HOUR_MS, rate, 22);
    zg_forecast_set_current(&steady->forecast, last_instant);
}

void zg_steady_set(zg_steady *steady, int32_t current)
{
    set_currents(steady, current, current);
}

void zg_steady_discharge(zg_steady *steady)
{
    const zg_memory *memory = &steady->forecast.state->memory;
    const int32_t current = zg_min(memory->mean, -ZG_LEAST_LOAD);
    const int32_t declared = steady->forecast.conditions.at.profile->product.peak_load;
    set_currents(steady, current, zg_min(current, zg_min(memory->peak, -declared)));
    if (declared > -current) {
        steady->pulse = -declared;
        for (int i = 0; i < ZG_BRANCHES; i++) {
            steady->pulse_settled[i] = zg_forecast_settled(&steady->forecast, i, PULSE_MS);
        }
    }
}

int32_t zg_steady_voltage(zg_steady *steady, int32_t distance)
{
    const int32_t elapsed_ms = zg_mul30(distance * 64, steady->ms_per_soc);
    int32_t settled[ZG_BRANCHES];
    for (int i = 0; i < ZG_BRANCHES; i++) {
        const int there = steady->forecast.state->memory.branch[i] == steady->current;
        settled[i] = there ? 0 : zg_forecast_settled(&steady->forecast, i, elapsed_ms);
    }
    zg_forecast_settle(&steady->forecast, steady->current, settled);
    if (steady->pulse != 0) {
        int32_t *branch = &steady->forecast.conditions.drive[ZG_R1];
        for (int i = 0; i < ZG_BRANCHES; i++) {
            branch[i] = zg_blend(branch[i], steady->pulse, steady->pulse_settled[i]);
        }
    }
    return zg_forecast_after(&steady->forecast, steady->current > 0 ? distance : -distance);
}

static int32_t run_search(zg_steady *steady, zg_search *search)
{
    const zg_profile *profile = steady->forecast.conditions.at.profile;
    int32_t excess;
    do {
        const int32_t voltage = zg_steady_voltage(steady, search->trial);
        excess =
            steady->current > 0 ? voltage - zg_charge_voltage(profile) : profile->v_min - voltage;
    } while (zg_search_step(search, excess));
    return search->trial;
}

int32_t zg_reach(zg_steady *steady)
{
    const int32_t soc = steady->forecast.soc;
    const int32_t most = steady->current > 0 ? zg_min(ZG_Q24 + SOC_MARGIN - soc, ZG_Q24) : soc;
    zg_search search;
    zg_search_start(&search, 0, most, zg_max(most - KNEE, most / 2), KNEE_SLOPE, TOLERANCE);
    return run_search(steady, &search);
}

int32_t zg_usable(zg_steady *steady)
{
    if (steady->forecast.state->flags & ZG_FLAG_EMPTY) {
        return 0;
    }
    return zg_max(zg_reach(steady) - steady->forecast.conditions.at.profile->product.reserve, 0);
}

/* zg_usable, held between `least` and about `most`. This is quicker where they are close. */
static int32_t usable_between(zg_steady *steady, int32_t least, int32_t most)
{
    const int32_t reserve = steady->forecast.conditions.at.profile->product.reserve;
    /* In a bracket finer than its own steps, the search would answer `least` untried. */
    const int32_t high = zg_min(zg_max(most, least + TOLERANCE) + reserve, steady->forecast.soc);
    if ((steady->forecast.state->flags & ZG_FLAG_EMPTY) || least + reserve >= high) {
        return least;
    }
    zg_search search;
    zg_search_start(&search, least + reserve, high, 0, 0, 4 * TOLERANCE);
    return run_search(steady, &search) - reserve;
}

int zg_can_use(zg_steady *steady, int32_t soc)
{
    const zg_profile *profile = steady->forecast.conditions.at.profile;
    const int32_t distance = soc + profile->product.reserve;
    return !(steady->forecast.state->flags & ZG_FLAG_EMPTY) && distance <= steady->forecast.soc &&
           zg_steady_voltage(steady, distance) > profile->v_min;
}

int32_t zg_missing(const zg_forecast *forecast)
{
    const zg_profile *profile = forecast->conditions.at.profile;
    int32_t full = forecast->state->full_soc >> 6;
    /* Until a charger has ended below 100 %, the product's v_full is all there is to go by. */
    if (full == ZG_Q24 && zg_charge_voltage(profile) < ZG_Q24) {
        full = zg_soc_at_rest(profile, profile->product.v_full);
    }
    return zg_max(full - forecast->soc, 0);
}

int32_t zg_soc_to_charge(const zg_forecast *forecast, int32_t soc)
{
    return zg_ratio(soc, forecast->inverse_capacity, 24);
}

int32_t zg_usable_share(int32_t usable, int32_t missing)
{
    return usable > 0 ? ZG_Q30 - zg_share(missing, usable + missing) : 0;
}

/* The usable SOC, at most 1, that would be this share of itself plus `missing`. */
static int32_t usable_for(int32_t share, int32_t missing)
{
    return zg_min(zg_ratio(zg_mul30(share * 64, missing), ZG_Q24 + 1 - share, 24), ZG_Q24);
}

int32_t zg_usable_share_between(const zg_gauge *gauge, int32_t least, int32_t most)
{
    zg_steady steady;
    zg_steady_start(&steady, gauge);
    zg_steady_discharge(&steady);
    const int32_t missing = zg_max(zg_missing(&steady.forecast), LEAST_MISSING);
    const int32_t usable =
        most - least > ZG_Q24 / 2
            ? zg_usable(&steady)
            : usable_between(&steady, usable_for(least, missing), usable_for(most, missing));
    return zg_clamp(zg_usable_share(usable, missing) >> 6, least, most);
}
