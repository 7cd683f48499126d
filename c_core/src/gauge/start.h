/* Starts from one sample, at rest or under load, by weighing every SOC against its voltage. */
#ifndef ZGAUGE_START_H
#define ZGAUGE_START_H

#include "linear.h"

/* Set the SOC from a voltage, unless the filter's is `given` and fits, and guess the cell's memory.
 * Needs the slice and the cell's current in *prediction, and overwrites the rest. current_sigma:
 * the deviation of that current, Q24 in [0, 5]. Returns whether a given SOC was kept. */
int zg_soc_from_voltage(zg_state *state, zg_prediction *prediction, int32_t voltage,
                        int32_t current_sigma, int given);

#endif
