/* A gauge's memory. It is here so that you can allocate it: read it through zg_read and store it
 * through zg_save, because these fields may change from one release to the next.
 * Voltages are Q24 shares of v_max, currents are Q24 C-rates, and SOC is Q30. */
#ifndef ZGAUGE_STATE_H
#define ZGAUGE_STATE_H

#include "zgauge/profile.h"

#define ZG_STATES 8
#define ZG_SENSORS 3 /* voltage, current and temperature */
#define ZG_FAULTS 6  /* that these may have */

typedef struct {
    int32_t mean[ZG_STATES]; /* Q30 */
    int32_t root[36];        /* Q30: the covariance's upper triangular root, column by column */
} zg_filter;

/* What the cell remembers of its load. */
typedef struct {
    int32_t branch[ZG_BRANCHES];       /* the current in each RC resistor */
    int32_t branch_sigma[ZG_BRANCHES]; /* its standard deviation after a start */
    int32_t hysteresis_low;            /* Q24: -1 is the discharge curve, 1 the charge curve */
    int32_t hysteresis_high;
    int32_t load; /* the recent magnitude of the current */
    int32_t mean; /* the mean current of the last few minutes */
    int32_t peak; /* the heaviest recent discharge, fading */
} zg_memory;

/* Samples that are being merged into one step. */
typedef struct {
    int32_t voltage;
    int32_t current;
    int32_t counted; /* Q30: a share of the calibrated capacity */
    int32_t elapsed_ms;
    int32_t clipped;           /* 1 or -1 if a current was at that end of the sensor's range */
    int32_t voltage_failed_ms; /* how much of that time had a failed reading */
    int32_t current_failed_ms;
} zg_step;

/* The last step's readings, with stand-ins for failed ones, and the evidence of sensor faults. */
typedef struct {
    int32_t voltage;
    int32_t current;
    int32_t temperature_mdegc;
    int32_t resistance; /* Q30: the series resistance at the last step */
    int32_t previous_temperature_mdegc;
    int32_t rose;                /* 1 if the voltage's last large move was upwards */
    int32_t evidence[ZG_FAULTS]; /* in the order of their flags */
} zg_sensors;

/* A residual is the measured less the modelled voltage. */
typedef struct {
    int32_t latest;           /* of the last step, even if that was an outlier */
    int32_t previous;         /* of the last accepted step before it */
    int32_t previous_current; /* the current reading of that step */
} zg_residuals;

/* Means over the accepted steps since the filter was last corrected. */
typedef struct {
    int32_t residual;
    int32_t polarization;
    int32_t current;
    int32_t load;
    int32_t elapsed_ms;
} zg_window;

/* While a gauge that lacks a sensor refines its first SOC. */
typedef struct {
    int32_t voltage; /* the mean since the start */
    int32_t swing;   /* the mean distance from that */
    int32_t elapsed_ms;
    int32_t due_ms;            /* of the next search */
    int32_t temperature_mdegc; /* at the last search */
} zg_refining;

/* Where the voltage last came to a stand while charging. */
typedef struct {
    int32_t voltage;
    int32_t current;
    int32_t evidence; /* that a charger has tapered there */
} zg_plateau;

/* What has passed since process noise was last added, and since the current fell quiet. */
typedef struct {
    int32_t ms;
    int32_t soc;
    int32_t turn; /* which state is served next */
    int32_t quiet_ms;
    int32_t quiet_level;
    int32_t innovation; /* Q24: its recent mean, as a share of the fast model error */
    int32_t idle_load;  /* 1 if the voltage has shown that this quiet spell is no rest */
} zg_drift;

/* What capacity is learned from, in Q30: a point of reference, and the best second point so far. */
typedef struct {
    int32_t soc; /* of the reference */
    int32_t sigma;
    int32_t counted;     /* Q28: since then, as a share of the calibrated capacity */
    int32_t found;       /* the inverse capacity by that second point */
    int32_t found_sigma; /* 0 if there is none */
} zg_learning;

/* The most used members come first, where a small CPU reaches them in one instruction. */
typedef struct {
    uint32_t flags; /* ZG_FLAG_ values */
    zg_step pending;
    int32_t mode;       /* the supervisor's */
    int32_t outlier_ms; /* how long the voltage has contradicted the model */
    int32_t charger;    /* a ZG_CHARGER_ value */
    zg_memory memory;
    zg_sensors sensors;
    zg_residuals residuals;
    zg_window window;
    zg_refining refining;
    zg_learning learning;
    int32_t bias_sigma; /* of the error in SOC that repeats, which the filter does not hold */
    zg_filter filter;
    zg_window last_window; /* with its residual as the corrected states leave it */
    zg_plateau plateau;
    zg_drift drift;
    int32_t full_soc;      /* where this product's charger last ended */
    int32_t swing;         /* the mean change in current between instant readings */
    int32_t dead_band_ms;  /* how long the current has read exactly zero */
    uint32_t remainder;    /* of the charge count, below one unit of Q30 */
    uint32_t recent_signs; /* a bit for each of the last eight steps: 1 for a discharge */
    int32_t unfused;       /* the charge moved since zg_fuse last had effect */
    int32_t cycles;
    int32_t cycle_part;
    int32_t display;         /* the SOC on show, or -1 before the first */
    int32_t undisplayed_soc; /* what has passed since it last moved */
    int32_t undisplayed_ms;
    int32_t rebound;       /* how much of the next charge the display will ignore */
    int32_t since_cut_off; /* the charge moved since then */
    int32_t awake_ms;      /* since the last sleep */
} zg_state;

#endif
