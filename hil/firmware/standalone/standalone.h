/* What the parts of the stand-alone application share. It runs while the stored profile has a cell
 * model and a [board] section, on the board's own gauge, whatever a host is trying out. */
#ifndef STANDALONE_H
#define STANDALONE_H

#include "settings.h"
#include "storage.h"

/* loop.c */

/* Begin afresh with a stored profile: a storage_listener. */
bool standalone_restart(application *own, record packed);

/* Sleep until a byte arrives or the sensors are due, and take a sample if there is one. */
void standalone_step(void);

/* sensors.c */

void sensors_start(const board_settings *settings, uint32_t product_flags);

/* When sensors_poll() next has something to do, on the clock of port_tick_us(). */
uint32_t sensors_due_us(void);

/* True when there is a new sample, good or not. `faults` gets FAULT_ bits. */
bool sensors_poll(zg_sample *sample, uint32_t *faults);

/* saving.c */

void saving_start(const zg_report *report);

/* Save the state if that is due. */
void saving_step(const zg_report *report, uint32_t elapsed_ms);

uint32_t saving_count(void);
bool saving_failed(void);

/* impedance.c */

void impedance_start(void);

/* Measure, look up and fuse, if the battery has rested long enough. */
void impedance_step(application *own, const board_settings *settings, const zg_sample *sample,
                    bool sound);

const wire_impedance *impedance_latest(void);

/* live.c */

extern const command live_commands[];

/* settings: NULL if the board is not to gauge by itself. */
void live_start(zg_gauge *gauge, const board_settings *settings);

/* Keep a reading for the host, and number it. */
void live_record(wire_reading *reading);

/* telemetry.c */

void telemetry_start(const board_settings *settings);
void telemetry_send(zg_gauge *gauge, const board_settings *settings, const wire_reading *reading);

#endif
