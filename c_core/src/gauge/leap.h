/* Tells a voltage that has leapt from one that has moved on, and what may be behind a leap.
 * A residual that grows gradually shows a model that is off, as with age, and is always used. */
#ifndef ZGAUGE_LEAP_H
#define ZGAUGE_LEAP_H

#include "linear.h"

typedef enum {
    ZG_LEAP_OF_CELL,    /* a glitch, or another battery if it lasts */
    ZG_LEAP_WHILE_AWAY, /* the gauge slept or the battery was gone, so there is no need to wait */
    ZG_LEAP_OF_CHARGER, /* the terminals show a charger behind an open switch */
    ZG_LEAP_OF_SENSOR   /* no cell has this voltage */
} zg_outlier;

/* Has the latest residual moved further from the last accepted one than the model's errors allow?
 * This is the test with a current sensor. */
int zg_residual_leapt(const zg_gauge *gauge, const zg_prediction *prediction);

/* Without one, some current explains any voltage, so the test is whether that current is likely.
 * It is in the pending step, and the model at that current in *inferred. */
int zg_load_cannot_explain(const zg_gauge *gauge, const zg_prediction *inferred,
                           int32_t last_voltage);

zg_outlier zg_explain_leap(const zg_gauge *gauge, const zg_prediction *prediction);

#endif
