/* The rules of the flags that doubt a sensor. The others follow the supervisor's events.
 *
 *   Flag            Set by                      Cleared by                 Fades   Limits
 *   IMPLAUSIBLE     a reading left out          the next step                      halved
 *   CLIPPED         a current at the range      the next step
 *   the 3 FAULTs    FAULT_MS of such readings   one sound step                     zero
 *   STUCK_VOLTAGE   missing STUCK_VOLTAGE       any change of voltage      yes     zero
 *   STUCK_CURRENT   5 swings of the voltage     any change of current      yes     zero
 *   WRONG_SIGN      5 more wrong steps          5 more right steps         yes     zero
 *
 * Evidence is counted in the milliseconds that it takes to fade. It fades while its flag is set and
 * the product obeys the limits, since a product at rest can give no proof that the sensor works. */
#ifndef ZGAUGE_FLAGS_H
#define ZGAUGE_FLAGS_H

#include "zgauge/gauge.h"

/* The entries of zg_sensors.evidence, in the order of their flags. */
typedef enum {
    ZG_STUCK_VOLTAGE,
    ZG_STUCK_CURRENT,
    ZG_WRONG_SIGN,
    ZG_VOLTAGE_FAULT,
    ZG_CURRENT_FAULT,
    ZG_TEMPERATURE_FAULT
} zg_fault;

#define ZG_MOST_EVIDENCE ((int32_t)1 << 20)
#define ZG_DISPROVED (-ZG_MOST_EVIDENCE)

#define ZG_CURRENT_DOUBTED (ZG_FLAG_CURRENT_FAULT | ZG_FLAG_STUCK_CURRENT | ZG_FLAG_WRONG_SIGN)
#define ZG_STOPS_CURRENT                                                                           \
    (ZG_FLAG_STARTING | ZG_FLAG_STUCK_VOLTAGE | ZG_FLAG_STUCK_CURRENT | ZG_FLAG_WRONG_SIGN |       \
     ZG_FLAG_VOLTAGE_FAULT | ZG_FLAG_CURRENT_FAULT | ZG_FLAG_TEMPERATURE_FAULT)

static inline uint32_t zg_flag_of(zg_fault fault)
{
    return ZG_FLAG_STUCK_VOLTAGE << fault;
}

/* Add to a fault's evidence, or take from it, by less than 1.9 * 2^30. The flag is set once there
 * is enough, and cleared once there is none. */
void zg_change_evidence(zg_state *state, zg_fault fault, int32_t change);

/* The same, and quick for a sound sensor. */
static inline void zg_weigh_evidence(zg_state *state, zg_fault fault, int32_t change)
{
    if (change > 0 || state->sensors.evidence[fault] > 0 || (state->flags & zg_flag_of(fault))) {
        zg_change_evidence(state, fault, change);
    }
}

#endif
