/* Charge that may have moved without the gauge counting it. */
#ifndef ZGAUGE_UNSEEN_H
#define ZGAUGE_UNSEEN_H

#include "cell.h"
#include "sensors.h"

#define ZG_MOST_SWING (16 * ZG_Q24)

/* An unknown current, of standard deviation `sigma` (Q24), has flowed steadily. */
void zg_add_uncounted_variance(zg_state *state, int32_t sigma, int32_t elapsed_ms);

/* Of two values with the same sign the smaller, and otherwise 0. */
static inline int32_t zg_common_part(int32_t a, int32_t b)
{
    return zg_clamp(b, zg_min(a, 0), zg_max(a, 0));
}

/* Nothing was counted for this long before a woken reading. */
void zg_allow_for_sleep(zg_gauge *gauge, const zg_reading *reading, int32_t unseen_ms);

/* The current of the pending step was not measured, or is in doubt. */
void zg_allow_for_missed_current(zg_gauge *gauge);

/* A reading of zero may hide a drain. It lasts, so at first the deviation grows with time.
 * before_ms: how long the current had read zero before the pending step. */
void zg_allow_for_dead_band(zg_gauge *gauge, int32_t before_ms);

/* The pending step's current is that of an instant, and may be far from its mean. This gives the
 * conditions the branches' currents at that instant. */
void zg_allow_for_instant(zg_gauge *gauge, zg_conditions *conditions);

#endif
