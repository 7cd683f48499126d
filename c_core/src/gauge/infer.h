/* Finds a current that was not measured, as the one that explains the voltage. */
#ifndef ZGAUGE_INFER_H
#define ZGAUGE_INFER_H

#include "linear.h"

/* Put the inferred current in the pending step, as a sensor would have read it. This needs the
 * slice in *scratch, and overwrites the rest. */
void zg_infer_current(zg_gauge *gauge, zg_prediction *scratch);

/* Carry the covariance through a window whose current was inferred. The voltage was already used
 * for that, so it is not a measurement too. But whatever makes the model's voltage wrong has driven
 * a false current through the cell's resistance. That current removes an error in SOC at the rate
 * of the curve's slope, and puts in its place the error of every other state. This overwrites the
 * model's sensitivities. */
void zg_carry_inference_error(zg_gauge *gauge, const zg_point *point, zg_linear_model *model);

#endif
