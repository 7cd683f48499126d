/* Starts from one sample, at rest or under load, by weighing every SOC against its voltage. */
#ifndef ZGAUGE_WAKE_H
#define ZGAUGE_WAKE_H

#include "cell.h"

/* Set the SOC, unless one is `given` and fits, and guess the cell's memory. Of *conditions, only
 * `at` is read, and the rest is scratch. Returns whether a given SOC was kept. */
int zg_wake(zg_state *state, zg_conditions *conditions, int32_t voltage, int32_t current,
            int given);

#endif
