/* Calls the public functions with any arguments, and checks what the headers promise. */
#ifndef EXERCISE_H
#define EXERCISE_H

#include "draw.h"
#include "zgauge/zgauge.h"

/* A calibrated cell, exported for each build. */
extern const zg_profile sample_profile;
extern const zg_impedance_profile sample_impedance;

/* One call, or a burst of updates, on a gauge that was given `profile`. */
void exercise_gauge(zg_gauge *gauge, const zg_profile *profile, source *from);

/* Some of what outputs.h computes on request. */
void exercise_outputs(zg_gauge *gauge, source *from);

/* The report is in range, the covariance is valid, and what the gauge saves it also restores. */
void check_gauge(const zg_gauge *gauge);

/* Every lookup once, on a profile that has passed zg_check_impedance. */
void exercise_lookups(const zg_impedance_profile *profile, source *from);

#endif
