/* One turn of the loop: sleep, take a sample, run the gauge, and pass on what it found. */
#include "peripherals.h"
#include "port.h"
#include "standalone.h"
#include "zgauge/packed.h"

#define IDLE_US (PORT_WATCHDOG_US / 4u)

static application *gauged; /* NULL if the board is not to gauge by itself */
static board_settings settings;
static int64_t time_ms;
static bool has_sampled;

bool standalone_restart(application *own, record packed)
{
    if (!own->has_cell ||
        zg_unpack_board(&settings, sizeof settings, packed.bytes, packed.size) != ZG_OK) {
        gauged = NULL;
        live_start(NULL, NULL);
        return false;
    }
    const zg_report report = zg_read(&own->gauge);
    gauged = own;
    has_sampled = false;
    sensors_start(&settings, own->cell.product.flags);
    saving_start(&report);
    impedance_start();
    live_start(&own->gauge, &settings);
    telemetry_start(&settings);
    (void)zg_set_charger(&own->gauge, ZG_CHARGER_UNKNOWN); /* whatever the saved state says */
    if (settings.charger_pin != CHARGER_PIN_NONE) {
        port_charger_start(settings.charger_pin == CHARGER_PIN_LOW);
    }
    return true;
}

/* 1 or 0, or -1 if no pin tells. */
static int32_t read_charger(void)
{
    if (settings.charger_pin == CHARGER_PIN_NONE) {
        return -1;
    }
    return port_charger_level() == (settings.charger_pin == CHARGER_PIN_HIGH);
}

static void take_sample(zg_sample sample, uint32_t faults)
{
    zg_gauge *gauge = &gauged->gauge;
    const int32_t charger = read_charger();
    time_ms += sample.elapsed_ms;
    if (!has_sampled) {
        sample.elapsed_ms = 0; /* nothing tells how long the power was off */
        has_sampled = true;
    }
    if (charger >= 0) {
        (void)zg_set_charger(gauge, charger ? ZG_CHARGER_PRESENT : ZG_CHARGER_ABSENT);
    }
    zg_update(gauge, &sample);
    impedance_step(gauged, &settings, &sample, faults == 0);
    const zg_report report = zg_read(gauge);
    saving_step(&report, sample.elapsed_ms);

    wire_reading reading = {
        .time_ms = time_ms,
        .current_ua = sample.current_ua,
        .voltage_uv = sample.voltage_uv,
        .temperature_mdegc = sample.temperature_mdegc,
        .charger = charger,
        .soc_ppm = report.soc_ppm,
        .soc_bound_ppm = report.soc_bound_ppm,
        .flags = report.flags,
        .faults = faults | (saving_failed() ? FAULT_FLASH : 0u),
    };
    live_record(&reading);
    telemetry_send(gauge, &settings, &reading);
}

void standalone_step(void)
{
    zg_sample sample;
    uint32_t faults;
    port_feed_watchdog();
    port_idle_until(gauged != NULL ? sensors_due_us() : port_tick_us() + IDLE_US);
    if (gauged != NULL && sensors_poll(&sample, &faults)) {
        take_sample(sample, faults);
    }
}
