/* Accounts for the time before a reading that follows a sleep or a reset. */
#ifndef ZGAUGE_SLEEP_H
#define ZGAUGE_SLEEP_H

#include "linear.h"
#include "sensors.h"

/* Give the prediction its `instant`, `asleep_ms` and `unseen`, whether or not there was a sleep. */
void zg_describe_sleep(const zg_gauge *gauge, const zg_reading *reading, zg_prediction *prediction);

/* Count the sleep before a woken reading, and empty the pending step. Returns the time that the
 * reading's own step stands for, from MIN_UPDATE_MS on. The gauge is running. */
int32_t zg_pass_sleep(zg_gauge *gauge, zg_reading *reading);

/* Use the voltage at a wake, with a measured current, after a sleep in which nothing was counted.
 * Any change in it may be one of SOC, so it teaches the filter nothing else. */
void zg_correct_after_sleep(zg_gauge *gauge, zg_prediction *prediction);

#endif
