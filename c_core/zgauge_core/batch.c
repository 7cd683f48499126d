#include "batch.h"

#define PART_MS ((int64_t)1 << 31)

void zg_run(zg_gauge *gauge, const int32_t *voltage_uv, const int64_t *current_ua,
            const int32_t *temperature_mdegc, const int64_t *elapsed_ms, zg_report *reports,
            size_t count)
{
    for (size_t row = 0; row < count; row++) {
        int64_t left_ms = elapsed_ms[row];
        do {
            const int64_t ms = left_ms > UINT32_MAX ? PART_MS : left_ms;
            const zg_sample sample = {current_ua[row], voltage_uv[row], temperature_mdegc[row],
                                      (uint32_t)ms};
            zg_update(gauge, &sample);
            left_ms -= ms;
        } while (left_ms > 0);
        reports[row] = zg_read(gauge);
    }
}
