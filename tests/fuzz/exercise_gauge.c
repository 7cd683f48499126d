#include <stdio.h>
#include <string.h>

#include "exercise.h"
#include "gauge/spkf.h"

#define FULL_PPM 1000000

/* The covariance is the root times its transpose, so it is valid if its diagonal is in range.
 * Returns how far the largest variance is beyond what zg_restore accepts, as a share of that. */
static double excess_variance(const zg_filter *filter)
{
    const double most = ZG_MOST_SIGMA + ZG_MOST_SIGMA / 64;
    double largest = 0;
    for (int row = 0; row < ZG_STATES; row++) {
        double variance = 0;
        for (int column = row; column < ZG_STATES; column++) {
            const double entry = filter->root[column * (column + 1) / 2 + row] / most;
            variance += entry * entry;
        }
        largest = variance > largest ? variance : largest;
    }
    return largest - 1;
}

/* No gauge gets near these two limits of zg_restore, but a forged state can sit on one. Rounding
 * may then carry it across the first, and the rest of the pending step across the second. */
static int across_a_limit(const zg_state *state)
{
    const double excess = excess_variance(&state->filter);
    const int32_t excess_count = zg_abs(state->pending.counted) - ZG_Q30 / 2;
    REQUIRE(excess < 1e-5 && excess_count < ZG_Q30 / 64);
    return excess > -1e-9 || excess_count > 0;
}

void check_gauge(const zg_gauge *gauge)
{
    const zg_report report = zg_read(gauge);
    REQUIRE(report.soc_ppm >= 0 && report.soc_ppm <= FULL_PPM);
    REQUIRE(report.soc_bound_ppm >= 0 && report.soc_bound_ppm <= FULL_PPM);
    REQUIRE(report.capacity_uah >= 0);
    if (across_a_limit(&gauge->state)) {
        return;
    }

    uint8_t record[ZG_SAVED_SIZE];
    if (gauge->profile == NULL) {
        REQUIRE(report.flags & ZG_FLAG_STARTING);
        REQUIRE(zg_save(gauge, record, sizeof record) == 0);
        return;
    }
    zg_gauge copy = {.profile = gauge->profile};
    REQUIRE(zg_save(gauge, record, sizeof record) == ZG_SAVED_SIZE);
    const zg_status status = zg_restore(&copy, record, sizeof record);
    for (size_t word = 0; status != ZG_OK && word < sizeof gauge->state / 4; word++) {
        fprintf(stderr, "state[%zu] = %d\n", word, ((const int *)&gauge->state)[word]);
    }
    REQUIRE(status == ZG_OK);
    REQUIRE(memcmp(&copy.state, &gauge->state, sizeof copy.state) == 0);
}

static int32_t microvolts(const zg_profile *profile, int64_t share)
{
    const int64_t value = (int64_t)((double)share * profile->v_max_uv / (1 << 24));
    return (int32_t)(value > INT32_MAX ? INT32_MAX : value < INT32_MIN ? INT32_MIN : value);
}

/* Each field is wild now and then. Otherwise it suits the profile, and so reaches the filter. */
static zg_sample draw_sample(const zg_profile *profile, source *from)
{
    const int32_t ends[4] = {profile->v_min, profile->v_full, 0, 5 << 22};
    const int32_t share = draw_below(from, 4) ? profile->ocv[draw_below(from, ZG_OCV_POINTS)]
                                              : ends[draw_below(from, 4)];
    const int32_t rate = draw_in(from, -(1 << 26), 1 << 26) / (1 << draw_below(from, 16));
    const uint32_t wild = draw_bits(from, 2);
    zg_sample sample = {(int64_t)rate * profile->capacity_uah / (1 << 20),
                        microvolts(profile, share), draw_in(from, -60000, 125000),
                        1u << draw_below(from, 20)};
    if ((wild & 7) == 0) {
        sample.current_ua = draw_int64(from);
    }
    if ((wild >> 3 & 7) == 0) {
        sample.voltage_uv = draw_int32(from);
    }
    if ((wild >> 6 & 7) == 0) {
        sample.temperature_mdegc = draw_int32(from);
    }
    if ((wild >> 9 & 3) == 0) {
        sample.elapsed_ms = (uint32_t)draw_int32(from);
    }
    return sample;
}

/* Samples that scatter about a steady one, as from a cell or from a broken sensor. */
static void burst(zg_gauge *gauge, const zg_profile *profile, source *from)
{
    const zg_sample steady = draw_sample(profile, from);
    const uint32_t volts = 1u << draw_below(from, 20), amperes = 1u << draw_below(from, 26);
    for (uint32_t count = 1u << draw_below(from, 7); count > 0; count--) {
        zg_sample sample = steady;
        sample.voltage_uv ^= (int32_t)draw_below(from, volts);
        sample.current_ua ^= draw_below(from, amperes);
        zg_update(gauge, &sample);
        check_gauge(gauge);
    }
}

static void power_cycle(zg_gauge *gauge, source *from)
{
    uint8_t record[ZG_SAVED_SIZE + 8] = {0};
    const size_t size = (size_t)draw_in(from, 0, sizeof record);
    const zg_profile *profile = gauge->profile;
    const int doubtful = across_a_limit(&gauge->state);
    size_t saved;
    if (draw_below(from, 4) == 0) {
        saved = zg_save_compact(gauge, record, size);
        REQUIRE(saved == (size >= ZG_COMPACT_SIZE && profile != NULL ? ZG_COMPACT_SIZE : 0));
    } else {
        const size_t fitting = size < ZG_SAVED_SIZE ? size / 4 * 4 : ZG_SAVED_SIZE;
        saved = zg_save(gauge, record, size);
        REQUIRE(saved == (size >= ZG_SAVED_MIN_SIZE && profile != NULL ? fitting : 0));
    }
    /* The compact form rounds each entry of the root by up to 1 in 2,048. */
    const int rounded_across =
        saved == ZG_COMPACT_SIZE && excess_variance(&gauge->state.filter) > -1.0 / 1024;
    REQUIRE((zg_init(gauge, profile) == ZG_OK) == (profile != NULL));
    REQUIRE((zg_restore(gauge, record, size) == ZG_OK) == (saved > 0) || doubtful ||
            rounded_across);
}

void exercise_gauge(zg_gauge *gauge, const zg_profile *profile, source *from)
{
    const uint32_t call = draw_below(from, 16);
    source values = branch_off(from);
    const int32_t soc_ppm =
        draw_below(&values, 8) ? draw_in(&values, 0, FULL_PPM) : draw_int32(&values);
    const int in_range = soc_ppm >= 0 && soc_ppm <= FULL_PPM;
    if (call == 0) {
        REQUIRE((zg_set_soc(gauge, soc_ppm) == ZG_OK) == in_range);
    } else if (call < 3) {
        const int32_t bound_ppm = draw_int32(&values);
        const zg_state before = gauge->state;
        const zg_status status =
            zg_fuse(gauge, call == 1 ? soc_ppm : zg_read(gauge).soc_ppm, bound_ppm);
        REQUIRE(status == ZG_OK || memcmp(&before, &gauge->state, sizeof before) == 0);
        const zg_prior prior = zg_read_prior(gauge);
        REQUIRE(prior.soh_ppm > 0 && prior.soh_bound_ppm >= 0);
        zg_fuse_health(gauge, call == 1 ? draw_int32(&values) : prior.soh_ppm / 8 * 7, bound_ppm);
    } else if (call == 3) {
        power_cycle(gauge, &values);
    } else if (call < 7) {
        burst(gauge, profile, &values);
    } else if (call < 10) {
        exercise_outputs(gauge, &values);
    } else {
        const zg_sample sample = draw_sample(profile, &values);
        if (call == 10) {
            const int32_t charger = draw_in(&values, -1, ZG_CHARGER_PRESENT + 1);
            const int known = charger >= ZG_CHARGER_UNKNOWN && charger <= ZG_CHARGER_PRESENT;
            REQUIRE((zg_set_charger(gauge, charger) == ZG_OK) == known);
        }
        if (call < 14) {
            zg_update(gauge, &sample);
        } else {
            const int64_t counted = draw_int64(&values) / ((int64_t)1 << draw_below(&values, 48));
            zg_update_after_sleep(gauge, &sample, call == 14 ? ZG_UNCOUNTED : counted);
        }
        zg_read_current(gauge);
    }
    check_gauge(gauge);
}
