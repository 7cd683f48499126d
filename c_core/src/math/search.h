/* Finds where a rising function crosses zero, by secant steps inside a shrinking bracket.
 *
 *     zg_search_start(&search, low, high, guess, slope, tolerance);
 *     while (zg_search_step(&search, function(search.trial))) {
 *     }
 *
 * The answer is then in search.trial. It is `low` if the function is not negative there, and
 * `high` if it still is. All is Q24. */
#ifndef ZGAUGE_SEARCH_H
#define ZGAUGE_SEARCH_H

#include <stdint.h>

#define ZG_MOST_TRIALS 16

typedef struct {
    int32_t trial;
    int32_t low; /* the answer lies from here to `high` */
    int32_t high;
    int32_t tolerance;
    int32_t last_trial;
    int32_t last_value;
    int32_t trials;
    int low_tried;
    int high_tried;
} zg_search;

/* -32 <= low <= high <= 32. `slope` (0 to 32) is a guess at the function's, for the first step;
 * with 0, that step goes to an end. The search stops at a step below `tolerance` and below 1/16 of
 * the answer. It takes that step, so it is far closer than that. */
void zg_search_start(zg_search *search, int32_t low, int32_t high, int32_t guess, int32_t slope,
                     int32_t tolerance);

/* Take the function's value at search->trial, below 63 either way. Returns 1 to ask for another. */
int zg_search_step(zg_search *search, int32_t value);

#endif
