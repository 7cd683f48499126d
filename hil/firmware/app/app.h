/* What the parts of the application share. */
#ifndef APP_H
#define APP_H

#include "server.h"
#include "zgauge/gauge.h"
#include "zgauge/lookup.h"

/* A profile and its gauge. */
typedef struct {
    bool has_cell;
    bool has_impedance;
    zg_profile cell;
    zg_impedance_profile impedance;
    zg_gauge gauge;
    int32_t series_count; /* copies of the gauge that stand for a string */
} application;

/* What commands work on: the stored profile, or during a trial the host's. */
extern application *app;

extern const command storage_commands[];
extern const command gauge_commands[];
extern const command output_commands[];
extern const command demod_commands[];
extern const command lookup_commands[];

/* The guard of every command that uses the gauge. */
wire_result needs_cell(void);

/* Likewise, and it keeps a host's samples from a gauge that has its own sensors. */
wire_result takes_samples(void);

#endif
