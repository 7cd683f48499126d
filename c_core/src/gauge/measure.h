/* Compares the measured voltage with the model, and corrects the filter by the difference. */
#ifndef ZGAUGE_MEASURE_H
#define ZGAUGE_MEASURE_H

#include "linear.h"

/* What a residual is good for. */
typedef enum {
    ZG_CORRECT, /* every state */
    ZG_VERIFY,  /* all but capacity, as charge may have moved unseen */
    ZG_INFERRED /* nothing, as it was already used to infer the current */
} zg_use;

/* Add the latest residual to the window. Once that spans CORRECT_MS, use its mean, and empty it.
 * The pending step is at least MIN_UPDATE_MS long. Returns whether that has verified the SOC. */
int zg_take_residual(zg_gauge *gauge, zg_prediction *prediction, zg_use use);

/* Evaluate the model again, and find the latest residual, after the SOC has moved far. */
void zg_restate_residual(zg_gauge *gauge, zg_prediction *prediction);

/* Set the SOC to 1, as surely as the polarization and the voltage sensor let one tell.
 * first: it was not there already. counted: all charge on the way was, so this teaches the offset.
 */
void zg_anchor_at_full(zg_gauge *gauge, zg_prediction *prediction, int first, int counted);

/* The SOC has been set anew, so the residuals so far no longer apply. */
static inline void zg_clear_windows(zg_state *state)
{
    state->window.elapsed_ms = state->last_window.elapsed_ms = 0;
}

#endif
