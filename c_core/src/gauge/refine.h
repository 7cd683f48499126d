/* Finds the first SOC, and searches again where a missing sensor made that a guess: without a
 * current sensor one voltage cannot tell load from charge, nor without a thermometer cold from
 * empty. */
#ifndef ZGAUGE_REFINE_H
#define ZGAUGE_REFINE_H

#include "linear.h"

/* Search on the pending step, as zg_soc_from_voltage does, and raise the event that follows.
 * Without a current sensor, take the voltage for a rest, and put the guess of the current in the
 * step. Returns whether the SOC of ZG_PRESET or ZG_DETACHED was kept. */
int zg_find_first_soc(zg_state *state, zg_prediction *prediction);

/* In ZG_SETTLING: search again if that is due. This overwrites the prediction. */
void zg_continue_settling(zg_state *state, zg_prediction *prediction);

#endif
