/* What a battery management system asks of a gauge. Each is computed when you call it, and costs
 * nothing otherwise. They are estimates, and no substitute for hardware protection.
 * Pointers must be valid; every number may take any value. */
#ifndef ZGAUGE_OUTPUTS_H
#define ZGAUGE_OUTPUTS_H

#include "zgauge/gauge.h"

#ifdef __cplusplus
extern "C" {
#endif

/* In place of a time, when the current does not lead there. */
#define ZG_NEVER -1

typedef struct {
    int64_t capacity_uah;          /* the low-rate capacity as learned */
    int64_t capacity_bound_uah;    /* three standard deviations */
    int32_t health_ppm;            /* that capacity over the profile's */
    int32_t resistance_growth_ppm; /* 0 as calibrated, 1,000,000 when it has doubled */
    int32_t cycles;                /* all discharge so far, in capacities of the time, */
    int32_t cycle_ppm;             /* and the part of the next one */
} zg_health;

/* At the present temperature and load: the mean current of the last few minutes, with peaks like
 * the heaviest of the last half hour. The product's peak load and reserve bring the end forward. */
typedef struct {
    int64_t charge_uah;      /* that can be drawn before the cut-off voltage */
    int64_t energy_uwh;      /* that this charge delivers */
    int32_t usable_soc_ppm;  /* this charge over what the cell would give after a charge */
    int32_t to_empty_s;      /* or ZG_NEVER */
    int32_t to_full_s;       /* at the present current, then constant voltage; or ZG_NEVER */
    int32_t polarization_uv; /* voltage less open-circuit voltage and ohmic drop */
} zg_remaining;

/* Both are magnitudes, so neither is negative. At most 28 C. */
typedef struct {
    int64_t charge_ua;
    int64_t discharge_ua;
} zg_limits;

/* Cells are numbered by their place in the array. */
typedef struct {
    zg_limits limits;       /* that every cell can take */
    int64_t charge_uah;     /* that can be drawn before the first cell reaches its cut-off */
    int32_t usable_soc_ppm; /* this charge over what the string would give after a full charge */
    int32_t imbalance_ppm;  /* the highest SOC less the lowest */
    int32_t weakest;        /* the cell that will be empty first */
    int32_t fullest;        /* the cell that will be full first */
} zg_series;

zg_health zg_read_health(const zg_gauge *gauge);

/* With ZG_FLAG_STARTING, the times are ZG_NEVER and the rest is zero. */
zg_remaining zg_read_remaining(const zg_gauge *gauge);

/* The largest steady currents that keep the cell within its voltage limits for horizon_ms, and
 * its polarization within polarization_uv either way (0 for no such limit). They err low.
 * Both are zero with ZG_FLAG_STARTING, after zg_restore until the next sample, and while a sensor
 * is flagged as faulty, stuck or of wrong sign. They are halved with ZG_FLAG_IMPLAUSIBLE. Each is
 * zero while the voltage is at its limit, and that for charge with ZG_FLAG_FULL. */
zg_limits zg_read_limits(const zg_gauge *gauge, int32_t horizon_ms, int32_t polarization_uv);

/* The same for `count` cells in series, with a gauge each. All is zero if count < 1. */
zg_series zg_read_series(const zg_gauge *gauges, int32_t count, int32_t horizon_ms,
                         int32_t polarization_uv);

/* The SOC to show to a person, in ppm. It follows the usable SOC smoothly, rises only with a charge
 * or from far behind, and goes to 100 % with ZG_FLAG_FULL and to 0 with ZG_FLAG_EMPTY. It jumps
 * only if the SOC proves wrong, as after a battery swap. Call it as often as you like; zg_save
 * keeps it. It is 0 before the first usable sample. */
int32_t zg_display(zg_gauge *gauge);

#ifdef __cplusplus
}
#endif

#endif
