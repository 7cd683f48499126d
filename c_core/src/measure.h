/* Corrects the filter with one voltage, trusting it as far as the model deserves. */
#ifndef ZGAUGE_MEASURE_H
#define ZGAUGE_MEASURE_H

#include "cell.h"

/* The voltage that one deviation of the unknown earlier load would add: Q24 in [0, 1/2]. */
int32_t zg_doubt(const zg_point *point, const zg_memory *memory);

/* The error that the tables cannot know of: sensor, cell, and strange temperatures.
 * Q24 in (0, 4.25]. */
int32_t zg_error_floor(const zg_conditions *conditions, const zg_point *point);

/* Use the mean voltage of a step in which SOC changed by `moved`. Leaves the model at the mean
 * SOC in *point. Returns 0 for an outlier, which is left out. */
int zg_measure(zg_state *state, const zg_conditions *conditions, const zg_step *step, int32_t moved,
               zg_point *point);

#endif
