/* Detects a full cell, the end of this product's charge, and the cut-off. */
#ifndef ZGAUGE_ENDS_H
#define ZGAUGE_ENDS_H

#include "linear.h"

/* Raise those events from the pending step, whose voltage was accepted. Only a full cell's SOC is
 * set to 1: a charger may end before that. */
void zg_detect_ends(zg_gauge *gauge, zg_prediction *prediction);

#endif
