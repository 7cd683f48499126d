/* The live values on the wire. The last minute's readings are kept for a host that is late. */
#include "standalone.h"
#include "zgauge/outputs.h"

#define KEPT 64u

static wire_reading kept[KEPT];
static uint32_t count;
static uint32_t outdated; /* the readings up to this one were of another profile */
static zg_gauge *own_gauge;
static const board_settings *own_settings;

void live_start(zg_gauge *gauge, const board_settings *settings)
{
    own_gauge = gauge;
    own_settings = settings;
    outdated = count;
}

void live_record(wire_reading *reading)
{
    reading->number = ++count;
    kept[count % KEPT] = *reading;
}

static wire_result needs_settings(void)
{
    return own_settings != NULL ? RESULT_OK : RESULT_NO_BOARD_SETTINGS;
}

/* The readings after a given number, oldest first, as far as they are kept and fit. */
static wire_result readings(void)
{
    uint32_t number;
    TAKE(number);
    if (count > KEPT && number < count - KEPT) {
        number = count - KEPT;
    }
    for (uint32_t i = 0; i < WIRE_MAX_PAYLOAD / sizeof kept[0] && number < count; i++) {
        number++;
        GIVE(kept[number % KEPT]);
    }
    return RESULT_OK;
}

/* The latest reading, the outputs and the latest impedance; nothing before the first sample. */
static wire_result live(void)
{
    if (count == outdated) {
        return RESULT_OK;
    }
    zg_gauge *gauge = own_gauge;
    const wire_reading *reading = &kept[count % KEPT];
    zg_limits limits = {0, 0};
    if ((reading->faults & ~(uint32_t)FAULT_FLASH) == 0) {
        limits = zg_read_limits(gauge, (int32_t)own_settings->limit_horizon_ms, 0);
    }
    const wire_outputs outputs = {
        .capacity_uah = zg_read(gauge).capacity_uah,
        .estimated_current_ua = zg_read_current(gauge),
        .charge_limit_ua = limits.charge_ua,
        .discharge_limit_ua = limits.discharge_ua,
        .display_ppm = zg_display(gauge),
        .saves = saving_count(),
    };
    GIVE(*reading);
    GIVE(outputs);
    reply_add(impedance_latest(), sizeof(wire_impedance));
    return RESULT_OK;
}

const command live_commands[] = {
    {COMMAND_LIVE, 0, needs_settings, live},
    {COMMAND_READINGS, sizeof(uint32_t), needs_settings, readings},
    {0},
};
