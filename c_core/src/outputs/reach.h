/* How far a steady current can move the SOC before the voltage reaches its limit. All is Q24. */
#ifndef ZGAUGE_REACH_H
#define ZGAUGE_REACH_H

#include "forecast.h"

#define ZG_LEAST_LOAD (ZG_Q24 >> 16) /* a smaller current counts as rest */

typedef struct {
    zg_forecast forecast;
    int32_t current;    /* with its sign, and never zero */
    int32_t ms_per_soc; /* the time in which it would move the SOC by 1, saturated */
    int32_t pulse;      /* the discharge that follows for PULSE_MS, with its sign; 0 for none */
    int32_t pulse_settled[ZG_BRANCHES]; /* Q30 */
} zg_steady;

/* Start the forecast from the last accepted voltage. The gauge needs a profile. */
void zg_steady_start(zg_steady *steady, const zg_gauge *gauge);

/* Choose the current, which is below 61 either way. */
void zg_steady_set(zg_steady *steady, int32_t current);

/* Choose the present discharge: the mean of the last minutes, ending in the heaviest recent peak,
 * and in a pulse of the product's peak load. */
void zg_steady_discharge(zg_steady *steady);

/* The voltage once the current has moved the SOC by this much, from 0 to 1. */
int32_t zg_steady_voltage(zg_steady *steady, int32_t distance);

/* How far the SOC can move before the voltage reaches its limit, or the SOC its end. */
int32_t zg_reach(zg_steady *steady);

/* The SOC that the present discharge can use: its reach less the reserve, and 0 once empty. */
int32_t zg_usable(zg_steady *steady);

/* Can it use this much, from 0 to 8? This takes one trial. */
int zg_can_use(zg_steady *steady, int32_t soc);

/* The SOC that the cell lacks of where this product's charger ends: 0 to 1. */
int32_t zg_missing(const zg_forecast *forecast);

/* An SOC from 0 to 1 as a share of the calibrated capacity: below 2.3. */
int32_t zg_soc_to_charge(const zg_forecast *forecast, int32_t soc);

/* usable / (usable + missing) in Q30: 0 to 1. Neither is negative, and their sum fits. */
int32_t zg_usable_share(int32_t usable, int32_t missing);

/* That share for the present discharge, in Q24, held between `least` and `most`, which are from 0
 * to 1. This is quicker where they are close. The gauge is running. */
int32_t zg_usable_share_between(const zg_gauge *gauge, int32_t least, int32_t most);

#endif
