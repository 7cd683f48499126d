/* A gauge's memory. It is here so that you can allocate it: read it through zg_read and store it
 * through zg_save, because these fields may change from one release to the next.
 * Voltages are Q24 shares of v_max, currents are Q24 C-rates, and SOC is Q30. */
#ifndef ZGAUGE_STATE_H
#define ZGAUGE_STATE_H

#include "zgauge/profile.h"

#define ZG_STATES 6

typedef struct {
    int32_t mean[ZG_STATES]; /* Q30 */
    int32_t root[21];        /* Q30: the covariance's upper triangular root, column by column */
} zg_filter;

typedef struct {
    int32_t branch[ZG_BRANCHES]; /* the current in each RC resistor */
    int32_t doubt[ZG_BRANCHES];  /* its standard deviation after a start */
    int32_t hysteresis_low;      /* Q24: -1 is the discharge curve, 1 the charge curve */
    int32_t hysteresis_high;
    int32_t load; /* the recent size of the current */
    int32_t peak; /* the heaviest recent discharge, fading */
} zg_memory;

/* Samples that are being merged into one step of the filter. */
typedef struct {
    int32_t voltage;
    int32_t current;
    int32_t counted; /* a share of the calibrated capacity */
    int32_t elapsed_ms;
} zg_step;

/* The last good readings, and the evidence against each sensor. */
typedef struct {
    int32_t voltage;
    int32_t current;
    int32_t temperature_mdegc;
    int32_t resistance; /* Q30: the series resistance at the last step */
    int32_t stuck_voltage;
    int32_t stuck_current;
    int32_t wrong_sign;
} zg_sensors;

/* What has passed since noise was last added, and since the current fell quiet. */
typedef struct {
    int32_t ms;
    int32_t soc;
    int32_t turn;
    int32_t quiet_ms;
    int32_t quiet_level;
} zg_drift;

typedef struct {
    zg_filter filter;
    zg_memory memory;
    zg_step pending;
    zg_sensors sensors;
    zg_drift drift;
    uint32_t remainder; /* of the charge count, below one unit of Q30 */
    uint32_t flags;     /* ZG_FLAG_ values, and private ones from bit 16 */
    int32_t outlier_ms;
    int32_t unfused; /* the charge moved since zg_fuse last had effect */
    int32_t cycles;
    int32_t cycle_part;
    int32_t display;         /* the SOC on show, or -1 before the first */
    int32_t undisplayed_soc; /* what has passed since it last moved */
    int32_t undisplayed_ms;
} zg_state;

#endif
