#include "drift.h"

#include "../math/approx.h"
#include "learning.h"
#include "priors.h"
#include "sensors.h"
#include "spkf.h"
#include "tuning.h"

#define ROOT_8_Q28 759250125

/* A state's random walk: its deviation after a second, and after a full charge has moved. Q30. */
typedef struct {
    int32_t per_second;
    int32_t per_charge;
    int32_t most_sigma;
} random_walk;

/* The slow model error is a Gauss-Markov process in SOC and time: it decays and is renewed. */
static void renew_error(zg_filter *filter, int32_t moved, int32_t elapsed_ms)
{
    const int32_t per_soc = (int32_t)((int64_t)ZG_Q24 * ZG_Q30 / ERROR_SOC_SPAN);
    const int32_t per_ms = (int32_t)((int64_t)ZG_Q24 * ZG_Q30 / 1000 / ERROR_SECONDS);
    const int32_t spans = zg_pair30(moved, per_soc, elapsed_ms, per_ms); /* below 8 */
    const int32_t lost = zg_settle(spans).settled;
    zg_spkf_scale(filter, ZG_ERROR, ZG_Q30 - lost);
    /* 1 - kept^2 = lost * (2 - lost), and the deviation's unit is 1/16. */
    const int32_t sigma = zg_root((uint64_t)zg_mul_wide(lost, ZG_Q30 - (lost >> 1)) >> 7);
    zg_spkf_add_noise(filter, ZG_ERROR, sigma, ZG_UNIT_SIGMA);
}

static void find_walk(const zg_gauge *gauge, int state, random_walk *walk)
{
    walk->per_second = walk->per_charge = 0;
    walk->most_sigma = ZG_UNKNOWN_SIGMA;
    if (state == ZG_INVERSE_CAPACITY) {
        walk->per_charge = CAPACITY_WALK;
    } else if (state == ZG_OFFSET) {
        walk->per_second = OFFSET_WALK;
        walk->most_sigma = gauge->profile->offset_sigma;
    } else if (state == ZG_WIRING) {
        walk->per_charge = zg_mul30(gauge->state.sensors.resistance, WIRING_WALK);
        walk->most_sigma = zg_wiring_sigma(gauge->profile);
    } else if (state == ZG_VOLTAGE_ERROR) {
        walk->most_sigma = zg_voltage_error_sigma(gauge->profile);
        walk->per_second = zg_mul30(walk->most_sigma, VOLTAGE_ERROR_WALK);
    } else if (zg_has_thermometer(gauge->profile)) {
        walk->per_second = RESISTANCE_WALK;
        walk->per_charge = RESISTANCE_CHARGE_WALK;
    } else {
        walk->per_second = UNKNOWN_RESISTANCE_WALK;
        walk->per_charge = UNKNOWN_RESISTANCE_CHARGE_WALK;
        walk->most_sigma = UNKNOWN_RESISTANCE_SIGMA;
    }
}

void zg_add_process_noise(zg_gauge *gauge, int32_t moved, int32_t elapsed_ms)
{
    zg_drift *drift = &gauge->state.drift;
    zg_filter *filter = &gauge->state.filter;
    drift->ms += elapsed_ms; /* below 2 * DRIFT_MS before, and a step is about 2^30 at most */
    drift->soc += zg_min(zg_abs(moved), ZG_Q30 - drift->soc);
    if (drift->ms < DRIFT_MS) {
        return;
    }
    /* Q16, below 1040. The constant is 2^32 / 1000. */
    const int32_t root_seconds = zg_root((uint64_t)zg_mul_wide(drift->ms, 4294967));
    zg_spkf_add_noise(filter, ZG_SOC, zg_mul_by(root_seconds, SOC_WALK, 16), ZG_UNKNOWN_SIGMA);
    /* In the dead band, an error that faded with time would pass for a drain. A step longer than
     * DEAD_BAND_MS still renews it. */
    renew_error(filter, drift->soc, zg_max(drift->ms - gauge->state.dead_band_ms, 0));

    zg_age_reference(gauge, drift->ms, drift->soc);

    /* Cycle after cycle, the tables' error would push the voltage sensor's ever further. */
    const int32_t most = MOST_VOLTAGE_ERROR * 64 * gauge->profile->product.voltage_tolerance;
    filter->mean[ZG_VOLTAGE_ERROR] = zg_clamp(filter->mean[ZG_VOLTAGE_ERROR], -most, most);

    const int turn = (int)drift->turn;
    if (turn >= ZG_RESISTANCE) {
        random_walk walk;
        find_walk(gauge, turn, &walk);
        const int32_t root_charge = zg_root((uint64_t)zg_mul_wide(drift->soc, 4)); /* Q16 */
        const int32_t sigma = zg_add(zg_mul_shift(root_seconds, walk.per_second, 16),
                                     zg_mul_shift(root_charge, walk.per_charge, 16));
        zg_spkf_add_noise(filter, turn, zg_mul_shift(sigma, ROOT_8_Q28, 28), walk.most_sigma);
    }
    zg_spkf_limit(filter, turn, ZG_MOST_SIGMA);
    drift->ms = 0;
    drift->soc = 0;
    drift->turn = turn + 1 < ZG_STATES ? turn + 1 : 0;
}
