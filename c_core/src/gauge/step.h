/* One step of the gauge, from left to right: sensors, supervisor, estimator. */
#ifndef ZGAUGE_STEP_H
#define ZGAUGE_STEP_H

#include "sensors.h"

/* Take the samples merged in gauge->state.pending, of which `reading` is the last. */
void zg_take_step(zg_gauge *gauge, zg_reading *reading);

#endif
