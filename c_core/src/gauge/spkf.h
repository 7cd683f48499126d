/* A square-root central-difference sigma-point Kalman filter, nonlinear in SOC alone.
 *
 * The covariance is root * root', so it cannot go indefinite. Measurements and noise enter by
 * Givens rotations, which never lengthen a row. A row's length is its state's standard deviation,
 * and stays below ZG_MOST_SIGMA but for rounding, which zg_spkf_limit takes back. */
#ifndef ZGAUGE_SPKF_H
#define ZGAUGE_SPKF_H

#include "../math/approx.h"
#include "../math/fixed.h"
#include "zgauge/state.h"

enum {
    ZG_SOC,              /* 0 to 1 */
    ZG_ERROR,            /* the slow model error, in units of ZG_UNIT_SIGMA */
    ZG_HISTORY,          /* the unknown load before the start, likewise */
    ZG_RESISTANCE,       /* present over calibrated resistance, less 1 */
    ZG_INVERSE_CAPACITY, /* calibrated over present capacity, less 1 */
    ZG_OFFSET,           /* what the current sensor reads at rest, in C */
    ZG_WIRING,           /* series resistance that the tables lack */
    ZG_VOLTAGE_ERROR     /* what the voltage sensor reads too much */
};

#define ZG_UNIT_SIGMA (ZG_Q30 / 16)
#define ZG_UNKNOWN_SIGMA (ZG_Q30 / 4) /* of a state that could be anything */
#define ZG_MOST_SIGMA ZG_MICRO_Q30(450000)
#define ZG_SPREAD 1859775393 /* sqrt(3) in Q30: sigma points lie this many deviations out */

/* A function of SOC as three sigma points see it, in Q24. */
typedef struct {
    int32_t mean;
    int32_t slope;     /* at most 64 either way */
    int32_t curvature; /* the second difference, whose variance is curvature^2 / 18 */
} zg_curve;

/* Values: Q24, at most 16 either way. reach: Q24 in (0, 1]. */
static inline zg_curve zg_fit_curve(int32_t below, int32_t centre, int32_t above, int32_t reach)
{
    zg_curve curve;
    curve.curvature = above + below - 2 * centre;
    curve.mean = centre + zg_mul30(curve.curvature, ZG_Q30 / 6);
    curve.slope = zg_within(zg_ratio(above - below, reach, 23), 30);
    return curve;
}

/* Where in the root a state's row begins. The row's entry in column j is followed, j + 1 further
 * on, by that in the next column. */
static inline int zg_diagonal(int state)
{
    return state * (state + 3) >> 1;
}

/* Fill a vector of ZG_STATES entries with zeros, but for one state's. */
void zg_spkf_select(int32_t *vector, int state, int32_t value);

/* In Q60. */
int64_t zg_spkf_variance(const zg_filter *filter, int state);

int32_t zg_spkf_sigma(const zg_filter *filter, int state);

/* Forget one state. The others lose their correlation with it and keep their variance. */
void zg_spkf_reset(zg_filter *filter, int state, int32_t mean, int32_t sigma);

/* Multiply one state by a Q30 factor. Above 1, the caller checks its mean and row afterwards. */
void zg_spkf_scale(zg_filter *filter, int state, int32_t factor);

/* Add independent noise of deviation sigma >= 0, but not beyond most_sigma in all. */
void zg_spkf_add_noise(zg_filter *filter, int state, int32_t sigma, int32_t most_sigma);

/* Add independent noise until the deviation is `sigma`, or ZG_UNKNOWN_SIGMA if that is less. */
void zg_spkf_widen(zg_filter *filter, int state, int32_t sigma);

/* Add one noise that moves the states up to `last` together, each by its own deviation. No row may
 * come out longer than ZG_MOST_SIGMA. This leaves zeros in `sigmas`. */
void zg_spkf_add_shared_noise(zg_filter *filter, int32_t *sigmas, int last);

/* Shorten a state's row to most_sigma, if it is longer. The row is shorter than 2. */
void zg_spkf_limit(zg_filter *filter, int state, int32_t most_sigma);

/* The change in SOC for a share of the calibrated capacity. Both are Q30, at most 1 either way. */
int32_t zg_spkf_soc_moved(const zg_filter *filter, int32_t counted);

/* Count charge: Q30, at most 1.25 of the calibrated capacity either way. Returns the change in
 * SOC, at most 1 either way. This lengthens the row of SOC: the caller checks it.
 * elapsed_ms: for how long the offset was counted.
 * above_noise: 1, or 0 for a count that says nothing of capacity. */
int32_t zg_spkf_predict(zg_filter *filter, int32_t counted, int32_t elapsed_ms, int above_noise);

/* The variance of H * x, with twice the fraction bits of the sensitivities H. Here and below, their
 * magnitudes add up to less than 2^31. */
int64_t zg_spkf_variance_along(const zg_filter *filter, const int32_t *sensitivity);

/* The SOC has moved by `gain` times a residual whose error is H * x, for the states' errors x. So
 * the error of SOC loses gain * H * x. Both H and the gain are Q24. */
void zg_propagate_inferred_error(zg_filter *filter, const int32_t *sensitivity, int32_t gain);

/* Take in a measurement. noise > 0, and it and H * S, for the root S, are together shorter than
 * 2^30. The innovation counts for at most `limit` (Q24) of its standard deviations. Returns the
 * gain of the inverse capacity, for zg_spkf_keep_capacity. */
int32_t zg_spkf_correct(zg_filter *filter, const int32_t *sensitivity, int32_t innovation,
                        int32_t noise, int32_t limit);

/* Take back what a correction taught of the inverse capacity, whose mean was `before`. That makes
 * it a Schmidt-Kalman update, which considers this state without estimating it. */
void zg_spkf_keep_capacity(zg_filter *filter, int32_t before, int32_t gain);

/* Measure one state directly. value: Q30 within 1.9 of the mean. noise: Q28 in (0, 3].
 * Returns what zg_spkf_correct does. */
int32_t zg_spkf_observe(zg_filter *filter, int state, int32_t value, int32_t noise);

/* Hold every mean within its range. */
void zg_spkf_confine(zg_filter *filter);

/* Are the means and the rows within their ranges? */
int zg_spkf_valid(const zg_filter *filter);

#endif
