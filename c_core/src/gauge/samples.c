/* Converts samples, and merges them into steps. */
#include "../math/approx.h"
#include "cell.h"
#include "sensors.h"
#include "sleep.h"
#include "step.h"
#include "supervisor.h"
#include "tuning.h"

#define LONGEST_MS ((uint32_t)1 << 30)
#define RATE_PER_CURRENT 76355 /* 2^38 / 3,600,000: from Q24 in C to Q62 for each millisecond */
#define MOST_RATE ((int64_t)ZG_MOST_CURRENT * (((int64_t)1 << 62) / ZG_HOUR_MS))

/* The current as SOC for each millisecond, in Q62: 1 uA is 320 units even at 4,000 Ah. */
ZG_OWN_FRAME static int64_t charge_rate(const zg_profile *profile, int64_t current_ua)
{
    const uint64_t most_ua = (uint64_t)profile->capacity_uah << 6;
    const uint64_t per_ua = (uint64_t)profile->rate_per_ua[1] << 32 | profile->rate_per_ua[0];
    const uint64_t magnitude_ua = current_ua < 0 ? 0u - (uint64_t)current_ua : (uint64_t)current_ua;
    /* 64 C makes a product below 2^63. A profile that says otherwise wraps, harmlessly. */
    const int64_t rate =
        (int64_t)(zg_mul_long(magnitude_ua < most_ua ? magnitude_ua : most_ua, per_ua) >> 16);
    const int64_t magnitude = rate < MOST_RATE ? rate : MOST_RATE;
    return current_ua < 0 ? -magnitude : magnitude;
}

/* Count 0 to LONGEST_MS into the pending step. The count keeps its remainder. */
ZG_OWN_FRAME static void count(zg_state *state, int32_t ms, int64_t rate)
{
    const uint64_t low = zg_mul_long((uint32_t)ms, (uint32_t)rate) + state->remainder;
    state->remainder = (uint32_t)low;
    state->pending.counted = zg_saturate(zg_mul_wide((int32_t)zg_floor_shift_wide(rate, 32), ms) +
                                         (int64_t)(low >> 32) + state->pending.counted);
}

/* Take 1 to LONGEST_MS into the pending step's means, and take the step once it is long enough. */
static void merge(zg_gauge *gauge, zg_reading *reading, int32_t ms)
{
    zg_step *step = &gauge->state.pending;
    const int32_t before_ms = step->elapsed_ms, range = gauge->profile->product.current_range;
    int32_t voltage = reading->voltage, current = reading->current;
    /* The sensor's last code may lie a little inside its range. */
    if (range > 0 && zg_abs(current) >= range - (range >> 6)) {
        step->clipped = current > 0 ? 1 : -1;
    }
    step->elapsed_ms += ms;
    if (before_ms > 0) {
        const int32_t earlier = zg_ratio(before_ms, step->elapsed_ms, 30);
        voltage = zg_blend(voltage, step->voltage, earlier);
        current = zg_blend(current, step->current, earlier);
    }
    step->voltage = voltage;
    step->current = current;
    step->voltage_failed_ms += reading->voltage_failed * ms;
    step->current_failed_ms += reading->current_failed * ms;
    if (step->elapsed_ms >= MIN_UPDATE_MS) {
        zg_take_step(gauge, reading);
    }
}

/* Convert a sample and screen it. Returns the rate to count, as charge_rate does. */
static int64_t convert(const zg_gauge *gauge, const zg_sample *sample, zg_reading *reading)
{
    const zg_profile *profile = gauge->profile;
    const int64_t rate =
        zg_has_current_sensor(profile) ? charge_rate(profile, sample->current_ua) : 0;
    /* rate / 2^16 is below 2^31. */
    reading->current = zg_mul30((int32_t)zg_floor_shift_wide(rate, 16), ZG_HOUR_MS_Q8);
    reading->voltage =
        zg_clamp(zg_mul_by(sample->voltage_uv, profile->voltage_gain, 25), 0, 2 * ZG_Q24);
    reading->temperature_mdegc = zg_has_thermometer(profile)
                                     ? sample->temperature_mdegc
                                     : gauge->state.sensors.temperature_mdegc;
    reading->woken = reading->asleep_ms = reading->unseen = 0;
    zg_screen_reading(gauge, reading);
    return reading->current_failed ? zg_mul_wide(reading->current, RATE_PER_CURRENT) : rate;
}

static int32_t at_most_longest(uint32_t ms)
{
    return (int32_t)(ms < LONGEST_MS ? ms : LONGEST_MS);
}

/* The share of a break in the power that the next reading does not speak for, in Q30. It is 0 up to
 * RESUME_MS, rises smoothly to 1/2 at 1.5 times that, and is 1 for an unknown time. */
static int32_t unseen_share(const zg_gauge *gauge, int32_t off_ms)
{
    /* An inferred current tells nothing of the time between two wakes. */
    const int blind = !zg_has_current_sensor(gauge->profile) && gauge->state.awake_ms == 0 &&
                      off_ms >= MIN_UPDATE_MS;
    const int32_t half_ms = RESUME_MS / 2, late_ms = zg_max(off_ms - RESUME_MS, 0);
    const int32_t root =
        zg_share(late_ms, zg_root((uint64_t)zg_pair_wide(late_ms, late_ms, half_ms, half_ms)));
    return off_ms == 0 || blind ? ZG_Q30 : zg_mul30(root, root);
}

/* Take readings that follow a sleep, whose charge is in the pending count as far as it is known. */
static void wake(zg_gauge *gauge, zg_reading *reading, int32_t asleep_ms, int32_t unseen)
{
    reading->woken = 1;
    reading->asleep_ms = asleep_ms;
    reading->unseen = unseen;
    merge(gauge, reading, zg_pass_sleep(gauge, reading));
}

void zg_update(zg_gauge *gauge, const zg_sample *sample)
{
    zg_state *state = &gauge->state;
    if (gauge->profile == NULL) {
        return;
    }
    zg_reading reading;
    const int64_t rate = convert(gauge, sample, &reading);
    uint32_t left_ms = sample->elapsed_ms;
    const int32_t first_ms = at_most_longest(left_ms);
    const int32_t unseen = gauge->resumed ? unseen_share(gauge, first_ms) : 0;
    gauge->resumed = 0;
    if (!zg_running(state)) {
        merge(gauge, &reading, zg_max(first_ms, MIN_UPDATE_MS));
    } else if (unseen > 0) {
        count(state, zg_mul30(first_ms, ZG_Q30 - unseen), rate);
        wake(gauge, &reading, first_ms, unseen);
    } else {
        while (left_ms > 0) {
            const int32_t ms = at_most_longest(left_ms);
            left_ms -= (uint32_t)ms;
            count(state, ms, rate);
            merge(gauge, &reading, ms);
        }
    }
}

void zg_update_after_sleep(zg_gauge *gauge, const zg_sample *sample, int64_t charge_uc)
{
    if (!zg_running(&gauge->state)) {
        zg_update(gauge, sample);
        return;
    }
    zg_reading reading;
    (void)convert(gauge, sample, &reading);
    gauge->resumed = 0;
    const int counted = charge_uc != ZG_UNCOUNTED;
    /* As a current for 64 s, the charge may be up to a whole capacity. */
    const int64_t rate = charge_rate(gauge->profile, zg_floor_shift_wide(charge_uc / 32 + 1, 1));
    count(&gauge->state, counted * 64000, rate);
    wake(gauge, &reading, at_most_longest(sample->elapsed_ms), counted ? 0 : ZG_Q30);
}
