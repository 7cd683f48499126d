/* What is known of the cell and its product before any sample. */
#ifndef ZGAUGE_PRIORS_H
#define ZGAUGE_PRIORS_H

#include "tuning.h"
#include "zgauge/gauge.h"

/* Give a cleared filter its deviations. */
void zg_set_priors(zg_gauge *gauge);

/* Both are Q30, and at most ZG_UNKNOWN_SIGMA. */
int32_t zg_wiring_sigma(const zg_profile *profile);
int32_t zg_voltage_error_sigma(const zg_profile *profile);

/* Hold a temperature that was not measured to where the calibrated resistance can tell it. */
int32_t zg_within_calibration(const zg_profile *profile, int32_t temperature_mdegc);

/* Has the model's error or the current's offset grown out of all proportion to its prior? */
int zg_learned_wrongly(const zg_gauge *gauge);

/* Is the learned capacity so far from the profile's that this must be another kind of cell? */
int zg_profile_misfits(const zg_state *state);

/* What was learned may be of another battery, or of one that has aged unseen. */
void zg_distrust_learned(zg_gauge *gauge);

/* Has the voltage lately been further from the model's than a correction may count for? */
static inline int zg_contradicted(const zg_state *state)
{
    return zg_abs(state->drift.innovation) > INNOVATION_LIMIT;
}

#endif
