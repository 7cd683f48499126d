/* Learns the capacity from two points at which the SOC is known, and the charge counted between.
 *
 * The filter's own corrections meet the same error of the tables on every cycle, and would take it
 * for a wrong capacity again and again. Here each cycle gives one estimate, with a true deviation.
 */
#ifndef ZGAUGE_LEARNING_H
#define ZGAUGE_LEARNING_H

#include "linear.h"
#include "supervisor.h"

/* The count grows less sure with time, and with the SOC moved (Q30, 0 to 1). */
void zg_age_reference(zg_gauge *gauge, int32_t elapsed_ms, int32_t moved);

/* Charge with this deviation (Q30, at least 0) may have gone uncounted since the reference. */
void zg_doubt_count(zg_learning *learning, int32_t sigma);

/* The step follows a break that nothing counted, and has a usable voltage and its residual.
 * unseen: Q30, the share of the break that its readings do not speak for. */
void zg_doubt_count_over_break(zg_state *state, const zg_prediction *prediction, int32_t unseen);

/* Take a point where the SOC is known. soc: Q30 in [0, 1]. sigma: Q30 in (0, 1/2]. */
void zg_learn_from_point(zg_state *state, int32_t soc, int32_t sigma);

/* Now and then, take the SOC that would explain the voltage of the last window as such a point. */
void zg_learn_from_voltage(zg_state *state, const zg_prediction *prediction);

/* Give up the reference. The next point takes its place. */
void zg_drop_reference(zg_learning *learning);

/* May the filter's corrections teach capacity too? Only a first discharge meets each error once. It
 * is over at the cut-off, or once a third of a charge has gone back in. */
int zg_in_first_discharge(const zg_state *state);

/* Add a step's charge, as a Q30 share of the calibrated capacity, to the count since the
 * reference. That point is given up if there is no telling how much has gone unseen. */
static inline void zg_count_for_learning(zg_state *state, int32_t counted)
{
    zg_learning *learning = &state->learning;
    learning->counted = zg_within(learning->counted + zg_floor_shift(zg_add(counted, 2), 2), 30);
    if (state->mode == ZG_DETACHED || state->drift.idle_load) {
        zg_drop_reference(learning);
    }
}

#endif
