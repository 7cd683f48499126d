#include "telemetry.h"

#include "driver.h"
#include "standalone.h"
#include "zgauge/outputs.h"

#define MAVLINK_BAUD 57600u
#define VEDIRECT_BAUD 19200u

#define CHARGING_SHARE 100 /* charging is a current above the capacity over this many hours */

/* With any of these the gauge has lost sight of the battery, and its SOC is not passed on. */
#define BLIND_FLAGS (ZG_FLAG_STARTING | ZG_FLAG_STUCK_CURRENT | ZG_FLAG_WRONG_SIGN)

void telemetry_start(const board_settings *settings)
{
    if (settings->telemetry != TELEMETRY_NONE) {
        port_telemetry_start(settings->telemetry == TELEMETRY_MAVLINK ? MAVLINK_BAUD
                                                                      : VEDIRECT_BAUD);
    }
}

static int32_t to_milli(int64_t micro)
{
    return (int32_t)driver_divide(micro, 1000);
}

static battery_status describe(zg_gauge *gauge, const wire_reading *reading)
{
    const int64_t capacity_uah = zg_read(gauge).capacity_uah;
    battery_status status = {
        .has_voltage = reading->voltage_uv != INT32_MIN,
        .has_current = reading->current_ua != INT64_MIN,
        .has_temperature = reading->temperature_mdegc != INT32_MIN,
        .has_soc = (reading->flags & BLIND_FLAGS) == 0 && (reading->faults & FAULT_MONITOR) == 0,
        .voltage_mv = to_milli(reading->voltage_uv),
        .temperature_mdegc = reading->temperature_mdegc,
        .display_ppm = zg_display(gauge),
        .consumed_mah = to_milli(capacity_uah * (1000000 - reading->soc_ppm) / 1000000),
        .is_empty = (reading->flags & ZG_FLAG_EMPTY) != 0,
        .is_charging = zg_read_current(gauge) > capacity_uah / CHARGING_SHARE,
    };
    status.current_ma = status.has_current ? to_milli(reading->current_ua) : 0;
    status.to_empty_s = status.is_charging ? ZG_NEVER : zg_read_remaining(gauge).to_empty_s;
    return status;
}

void telemetry_send(zg_gauge *gauge, const board_settings *settings, const wire_reading *reading)
{
    static uint8_t bytes[TELEMETRY_MAX_SIZE];
    if (settings->telemetry == TELEMETRY_NONE || port_telemetry_busy()) {
        return;
    }
    const battery_status status = describe(gauge, reading);
    port_telemetry_send(bytes,
                        settings->telemetry == TELEMETRY_MAVLINK
                            ? mavlink_encode(bytes, &status, (uint8_t)settings->mavlink_system)
                            : vedirect_encode(bytes, &status));
}
