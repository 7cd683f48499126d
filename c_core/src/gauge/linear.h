/* The voltage that the model predicts, its errors, and how it depends on each state. */
#ifndef ZGAUGE_LINEAR_H
#define ZGAUGE_LINEAR_H

#include "cell.h"
#include "zgauge/gauge.h"

/* The model's view of the pending step. */
typedef struct {
    zg_conditions conditions; /* with the mean currents of the step */
    zg_point point;           /* the model at `soc` */
    int32_t floor;            /* zg_error_floor there */
    int32_t soc;   /* Q24: the estimate halfway through the step, or at its end for an instant */
    int32_t moved; /* Q30: the step's change in SOC, at most 1 either way */
    int instant;   /* the readings are of the step's last instant, and not its means */
    int guessed;   /* a sleep of unknown length came before it */
    int32_t asleep_ms; /* before the step, as told or as guessed; 0 after no sleep */
    int32_t unseen;    /* Q30: the share of that sleep in which no charge was counted */
} zg_prediction;

/* The voltage as a linear function of the states, about their mean. All is Q24. */
typedef struct {
    int32_t sensitivity[ZG_STATES]; /* H */
    int32_t innovation;             /* the measured less the expected voltage */
    int32_t fast_error;             /* the deviation of the model's error from step to step */
    int32_t unfiltered_error;       /* and of all error that the covariance does not hold */
    int32_t repeated_error;         /* and of the error that is the same at every visit */
    int32_t curvature;
    int32_t reach; /* of the sigma points, to either side of the mean SOC */
} zg_linear_model;

/* The voltage that one deviation of the unknown earlier load would add: Q24 in [0, 1/2]. */
int32_t zg_history_sigma(const zg_point *point, const zg_memory *memory);

/* The error that the tables cannot know of: the sensor's, the spread between cells, and that of an
 * uncalibrated temperature. Q24 in (0, 4.25]. */
int32_t zg_error_floor(const zg_slice *at, const zg_point *point);

/* Fill in `soc`, `point` and `floor`, given the slice, the currents and `moved`. */
void zg_predict_voltage(const zg_gauge *gauge, zg_prediction *prediction);

/* means: of the steps to be explained, which end with the predicted one. */
void zg_linearize(const zg_gauge *gauge, const zg_prediction *prediction, const zg_window *means,
                  zg_linear_model *model);

/* The voltage that the filter puts down to the slow model error and to the earlier load. */
int32_t zg_lasting_error(const zg_filter *filter, const zg_linear_model *model);

/* zg_error_floor, plus the deviation of the voltage sensor's error: in (0, 5). */
int32_t zg_sensor_error(const zg_state *state, const zg_prediction *prediction);

/* The deviation of the model's lasting error, which scales the state ZG_ERROR, where the curve has
 * this slope. It is Q24, and at most 1/2. */
int32_t zg_slow_error(const zg_gauge *gauge, const zg_prediction *prediction, int32_t slope);

#endif
