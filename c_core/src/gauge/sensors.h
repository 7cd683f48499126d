/* Checks each reading against its range, and the readings against each other. */
#ifndef ZGAUGE_SENSORS_H
#define ZGAUGE_SENSORS_H

#include "flags.h"

#define ZG_COLDEST_MDEGC (-60000)
#define ZG_HOTTEST_MDEGC 125000

typedef enum {
    ZG_PLAUSIBLE,
    ZG_SUSPECT, /* it could be true, but the other readings or the model contradict it */
    ZG_FAILED   /* it cannot be true */
} zg_verdict;

/* A sample, or the samples of a step, in the gauge's units. */
typedef struct {
    int32_t voltage;
    int32_t current;
    int32_t temperature_mdegc;
    int voltage_failed;
    int current_failed;
    int woken;         /* the readings are of the moment after a sleep */
    int32_t asleep_ms; /* how long that was: 0 to 2^30, and 0 if that is unknown */
    int32_t unseen;    /* Q30: the share of it in which no charge was counted */
} zg_reading;

/* A cell may be taken a little beyond either end of its curve. */
int zg_could_be_cell(const zg_profile *profile, int32_t voltage);

/* Mark a voltage or current that cannot be true, and put the last step's in its place. Once the
 * current sensor is flagged as faulty, zero stands in. voltage: 0 to 2. current: below 61. */
void zg_screen_reading(const zg_gauge *gauge, zg_reading *reading);

/* Compare the pending step, whose last sample is `reading`, with the step before. This replaces a
 * spike in current, leaves the readings to use in state.sensors, and renews the sensor flags,
 * apart from that of the verdict on the voltage. The failures in *reading become the step's. */
void zg_screen_step(zg_gauge *gauge, zg_reading *reading);

/* Weigh the verdict on one sensor's pending step. One suspect step is never a fault, however long
 * it is. */
void zg_record_verdict(zg_state *state, zg_fault fault, zg_verdict verdict);

/* Were the voltage and the current of the last step both used? */
static inline int zg_last_step_accepted(const zg_state *state)
{
    const int32_t *evidence = state->sensors.evidence;
    return (evidence[ZG_VOLTAGE_FAULT] | evidence[ZG_CURRENT_FAULT] | state->outlier_ms) == 0 &&
           !(state->flags & ZG_FLAG_STUCK_VOLTAGE);
}

/* Has the voltage contradicted the model ever since the last sleep? */
static inline int zg_leapt_in_sleep(const zg_state *state)
{
    return state->outlier_ms > state->awake_ms;
}

static inline int zg_has_current_sensor(const zg_profile *profile)
{
    return !(profile->product.flags & ZG_PRODUCT_NO_CURRENT_SENSOR);
}

static inline int zg_has_thermometer(const zg_profile *profile)
{
    return !(profile->product.flags & ZG_PRODUCT_NO_THERMOMETER);
}

static inline int zg_reads_instants(const zg_profile *profile)
{
    return (profile->product.flags & ZG_PRODUCT_INSTANT) != 0;
}

/* Is the pending current a reading of exactly zero, which may stand for any small one? */
int zg_in_dead_band(const zg_gauge *gauge);

#endif
