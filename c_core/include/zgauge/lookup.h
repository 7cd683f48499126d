/* SOC, health and temperature from a cell's impedance.
 *
 * Three lookups of rising cost and accuracy turn impedance readings into an SOC with a bound, ready
 * for zg_fuse(). zg_lookup_health() adds the health (SOH): the cell's capacity over a new cell's.
 * They keep no state and run in bounded time. With a profile that has passed zg_check_impedance(),
 * every value of every integer argument is safe. Bounds are three standard deviations, as
 * `zgauge eis calibrate` measured them. */
#ifndef ZGAUGE_LOOKUP_H
#define ZGAUGE_LOOKUP_H

#include <stdint.h>

#include "zgauge/status.h"

#ifdef __cplusplus
extern "C" {
#endif

#define ZG_MAX_TONES 8
#define ZG_IMPEDANCE_TEMPERATURES 8
#define ZG_TONE_AXES 8
#define ZG_TONE_SOCS 21
#define ZG_TONE_NODES 96
#define ZG_MORE_NODES 96
#define ZG_TONE_LAYERS 5
#define ZG_NODE_FIELDS 9
#define ZG_CURVE_FIELDS 8

/* The values of every `outcome` field below. Those before ZG_LOOKUP_NO_ROOT come with an answer. */
typedef enum {
    ZG_LOOKUP_FOUND = 0,       /* one answer */
    ZG_LOOKUP_NEAREST = 1,     /* no root, but the curve comes within its tolerance at this SOC */
    ZG_LOOKUP_TWO_ROOTS = 2,   /* two SOCs fit, rarely three, and no history decides between them */
    ZG_LOOKUP_NO_ROOT = 3,     /* nothing in the calibrated range fits the reading */
    ZG_LOOKUP_FLAT = 4,        /* over all of SOC the curve changes by less than its tolerance */
    ZG_LOOKUP_DEGENERATE = 5,  /* the readings make no circle, or are not those of a cell */
    ZG_LOOKUP_UNCALIBRATED = 6 /* the profile lacks the method, this temperature or this age */
} zg_outcome;

/* The impedance at one frequency. The imaginary part is negative where the cell is capacitive. */
typedef struct {
    int32_t real_uohm;
    int32_t imag_uohm;
} zg_tone;

/* An SOC. Without an answer, all but `outcome` is zero. */
typedef struct {
    int32_t outcome;
    int32_t soc_ppm;       /* with two roots, the point midway between them */
    int32_t soc_bound_ppm; /* at most 1,000,000; with two roots, wide enough for both */
    int32_t root_ppm[2];   /* the lowest and the highest SOC that fit; equal if only one does */
} zg_lookup;

/* An SOC and a health. Without an answer, all but `outcome` is zero. */
typedef struct {
    int32_t outcome;
    int32_t soc_ppm;
    int32_t soc_bound_ppm;
    int32_t soh_ppm;       /* 0 if the profile has no ageing table */
    int32_t soh_bound_ppm; /* likewise */
} zg_health_lookup;

/* What is known before a lookup. zg_read_prior() in fusion.h takes it from a gauge. */
typedef struct {
    int32_t soc_ppm;
    int32_t soc_bound_ppm;
    int32_t soh_ppm;
    int32_t soh_bound_ppm;
} zg_prior;

/* Rs in series with Rp parallel to Cp. Without an answer, all but `outcome` is zero. */
typedef struct {
    int32_t outcome;
    int32_t rs_uohm;
    int32_t rp_uohm;
    int32_t cp_mf; /* millifarads */
    int32_t tau_us;
} zg_randles;

/* What decides between two roots. */
typedef struct {
    int32_t last_soc_ppm; /* the last estimate */
    int32_t moved_ppm;    /* the charge moved since, as a share of capacity; charging is positive */
} zg_history;

/* A temperature. Without an answer, all but `outcome` is zero. */
typedef struct {
    int32_t outcome;
    int32_t temperature_mdegc;
    int32_t bound_mdegc;
} zg_temperature;

/* The calibrated tables, written by `zgauge export`. Firmware needs only the frequencies and
 * tone_count; docs/impedance.md has the formats of the rest. A method that is absent is zero. */
typedef struct {
    int32_t linear_millihz;             /* where to measure for linear and the thermometer */
    int32_t cubic_millihz[2];           /* where to measure for cubic: the higher, the lower */
    int32_t tone_millihz[ZG_MAX_TONES]; /* where to measure for tones, rising */
    int32_t temperature_mdegc[ZG_IMPEDANCE_TEMPERATURES];       /* of each slice, rising */
    int32_t linear[ZG_IMPEDANCE_TEMPERATURES][ZG_CURVE_FIELDS]; /* a curve for each slice */
    int32_t cubic[ZG_IMPEDANCE_TEMPERATURES][ZG_CURVE_FIELDS];
    int32_t thermometer_uohm[ZG_IMPEDANCE_TEMPERATURES];        /* the mixed reading, rising */
    int32_t thermometer_bound_mdegc[ZG_IMPEDANCE_TEMPERATURES]; /* its bound */
    int32_t tone_knee_uohm;                             /* features are logarithmic above this */
    int32_t tone_weight[ZG_TONE_AXES][ZG_MAX_TONES][2]; /* Q16: from features to axes */
    int32_t tone_offset[ZG_TONE_AXES];                  /* Q8: where each axis starts */
    int32_t tone_soc_ppm[ZG_TONE_SOCS];                 /* of each node in a slice, rising */
    int32_t tone_floor_ppm[ZG_IMPEDANCE_TEMPERATURES];  /* the least bound */
    int32_t tone_floor_rise;   /* Q10: in ppm for each millikelvin from the nearest slice */
    int32_t tone_gain;         /* Q8: the bound over the likelihood's standard deviation */
    int32_t tone_misfit_limit; /* Q8: a reading with a larger mean square misfit is refused */
    int16_t temperature_count;
    int16_t tone_count;
    int16_t tone_soc_count;
    int16_t cubic_in_rp;        /* 1 if the cubic gives Rp, 0 if the time constant */
    int16_t thermometer_mix[2]; /* Q14: weights of the real and the imaginary part */
    /* Slice after slice: a node's place on each axis in Q4, then its spread in Q8. */
    int16_t tone_node[ZG_TONE_NODES][ZG_NODE_FIELDS];

    /* A layer is all the slices at one health. The older layers follow the
     * newest in tone_node, and run on into more_node. */
    int16_t more_node[ZG_MORE_NODES][ZG_NODE_FIELDS];
    int16_t tone_layer_count;        /* 0: one layer of unknown health; from 2: an ageing table */
    int16_t tone_removes_inductance; /* 1 if series inductance is subtracted from the readings */
    int32_t tone_soh_ppm[ZG_TONE_LAYERS];                  /* of each layer, falling */
    int32_t tone_soh_floor_ppm[ZG_IMPEDANCE_TEMPERATURES]; /* as tone_floor_ppm, for health */
    int32_t tone_soh_gain;                                 /* as tone_gain, for health */
    int32_t tone_usual_misfit; /* Q8: a larger misfit widens the bounds; 0: none does */
    int32_t tone_extrapolates; /* 1 if the nodes continue beyond the outermost slices */
} zg_impedance_profile;

/* ZG_OK if the lookups can use the profile, else ZG_INVALID. */
zg_status zg_check_impedance(const zg_impedance_profile *profile);

/* SOC from a straight line in the magnitude at linear_millihz, normally 1 kHz. */
zg_lookup zg_lookup_linear(const zg_impedance_profile *profile, const zg_tone *tone,
                           int32_t temperature_mdegc);

/* The circle, centred on the real axis, through readings at two frequencies, the higher first. */
zg_randles zg_fit_randles(const zg_tone tones[2], int32_t high_millihz);

/* SOC as a root of a cubic in the time constant, or in Rp, of the circle at cubic_millihz.
 * history may be NULL. */
zg_lookup zg_lookup_cubic(const zg_impedance_profile *profile, const zg_randles *circle,
                          int32_t temperature_mdegc, const zg_history *history);

/* SOC by likelihood over a table, from one reading at each of the tone_count tone_millihz. */
zg_lookup zg_lookup_tones(const zg_impedance_profile *profile, const zg_tone *tones,
                          int32_t temperature_mdegc);

/* SOC and health together, from the same readings as zg_lookup_tones. prior may be NULL. Its SOC
 * narrows the health, and its health the SOC. If it puts the health over 5 points below the
 * calibrated ones, the outcome is ZG_LOOKUP_UNCALIBRATED. */
zg_health_lookup zg_lookup_health(const zg_impedance_profile *profile, const zg_tone *tones,
                                  int32_t temperature_mdegc, const zg_prior *prior);

/* The cell's inner temperature from a reading at linear_millihz. */
zg_temperature zg_lookup_temperature(const zg_impedance_profile *profile, const zg_tone *tone);

#ifdef __cplusplus
}
#endif

#endif
