/* Counts the pending step's charge into the filter, the cell's memory and the running totals. */
#ifndef ZGAUGE_COUNT_H
#define ZGAUGE_COUNT_H

#include "linear.h"

/* A step that counts this much, in Q30 of the calibrated capacity, leaves the SOC unknown. */
#define ZG_MOST_COUNTED (ZG_Q30 + ZG_Q30 / 4)

/* The pending current less the sensor's offset, which a dead band hides. */
int32_t zg_true_current(const zg_gauge *gauge);

/* Count the step, of less than ZG_MOST_COUNTED, and advance the cell. This gives the prediction its
 * currents and `moved`. */
void zg_count_step(zg_gauge *gauge, zg_prediction *prediction);

/* Keep the totals behind the cycle count, zg_fuse, the cut-off and the display.
 * moved: Q30, at most 1 either way. measured: 0 if it was inferred from the voltage. */
void zg_add_to_totals(zg_state *state, int32_t moved, int measured);

/* Begin the next step, with whatever charge is still to be counted. */
static inline void zg_restart_step(zg_step *pending)
{
    pending->elapsed_ms = pending->clipped = 0;
    pending->voltage_failed_ms = pending->current_failed_ms = 0;
}

/* The SOC has been set anew, so the display goes straight to it. */
static inline void zg_reset_display(zg_state *state)
{
    state->display = -1;
}

#endif
