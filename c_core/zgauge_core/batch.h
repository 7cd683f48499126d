/* For the host only: runs the gauge over arrays without returning to Python. */
#ifndef ZGAUGE_BATCH_H
#define ZGAUGE_BATCH_H

#include "zgauge/gauge.h"

/* Update and read once for each row. An interval too long for one sample is passed in parts. */
void zg_run(zg_gauge *gauge, const int32_t *voltage_uv, const int64_t *current_ua,
            const int32_t *temperature_mdegc, const int64_t *elapsed_ms, zg_report *reports,
            size_t count);

#endif
