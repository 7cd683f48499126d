/* The cell's voltage and its memory of past load.
 * Here SOC, voltages (shares of v_max) and currents (C-rates, below 61) are all Q24. */
#ifndef ZGAUGE_CELL_H
#define ZGAUGE_CELL_H

#include "../math/fixed.h"
#include "zgauge/state.h"

enum {
    ZG_R0,
    ZG_KINETIC,
    ZG_R1,
    ZG_R2,
    ZG_R3,
    ZG_RESISTORS
};

#define ZG_MOST_CURRENT 60
#define ZG_HOUR_MS 3600000
#define ZG_HOUR_MS_Q8 921600000
#define ZG_HOURS_PER_MS_Q51 625499948

/* The tables at one temperature. */
typedef struct {
    const zg_profile *profile;
    const uint16_t *cool; /* the rows on either side */
    const uint16_t *warm;
    uint32_t weight;      /* Q15 in [0, 1]: of the warm row */
    int32_t diffusion;    /* Q30 below 1: SOC for each C in the middle branch */
    int32_t beyond_mdegc; /* how far outside the calibrated temperatures */
} zg_slice;

/* The model at one SOC. */
typedef struct {
    int32_t voltage;               /* at the terminals; below 8 either way */
    int32_t open_circuit;          /* the table's own, at the electrode's surface */
    int32_t polarization;          /* across all resistances of a new cell; at most 2 either way */
    int32_t resistance[ZG_TABLES]; /* Q30 below 1; those after ZG_RESISTORS are scratch */
    int32_t error_rest;            /* the deviation of the voltage at rest; below 1/4 */
    int32_t error_load;            /* what each C adds to that; Q30 below 1/4 */
    int32_t hysteresis;            /* half the gap between the two curves; Q30 below 1/4 */
    int32_t sustained;             /* the largest lasting current that the calibration saw */
} zg_point;

/* All that the voltage depends on, apart from SOC. */
typedef struct {
    zg_slice at;
    int32_t drive[ZG_RESISTORS]; /* the current through each resistance; ZG_R0 has the cell's */
    int32_t hysteresis;          /* -1 to 1 */
    int32_t resistance_scale;    /* Q28: 0.3 to 2.9 */
    int32_t terminal_drop;       /* what the wiring and the sensor's error add to the reading */
} zg_conditions;

/* The charge that a current moves, as a Q30 share of the calibrated capacity, saturated. */
int32_t zg_cell_charge(int32_t current, int32_t elapsed_ms);

/* The steady current that moves such a share in this time, above 0. It is at most 32 either way. */
int32_t zg_cell_current(int32_t charge, int32_t elapsed_ms);

/* The open-circuit curve at `soc`, from -1/50 to 1 + 1/50. The end segments carry on outwards. */
int32_t zg_open_circuit(const zg_profile *profile, int32_t soc);

/* The SOC, from 0 to 1, at which the open-circuit curve has this voltage. */
int32_t zg_soc_at_rest(const zg_profile *profile, int32_t voltage);

/* The deviation of `soc`, in Q30 and at most 1/4, if the open-circuit voltage has this error. It is
 * half of the way to the further SOC that two such errors reach, so a plateau nearby counts.
 * voltage: below 32 either way. error: 0 to 48. soc: -1 to 2. */
int32_t zg_soc_sigma_at(const zg_profile *profile, int32_t voltage, int32_t error, int32_t soc);

/* The SOC of one of the curve's points. This and zg_open_circuit alone know their grid. */
int32_t zg_curve_soc(int point);

/* The sum of the resistances before `end`, such as ZG_R2, in Q24. Each is below 1. */
int32_t zg_resistance_up_to(const zg_point *point, int end);

/* The resistance that a change in the load meets within a minute: Q24, above 0 and below 3. */
int32_t zg_fast_resistance(const zg_point *point);

/* Fill in the rest of *at from its profile. temperature_mdegc: -60,000 to 125,000. Outside the
 * tables' temperatures the nearest row holds. */
void zg_cell_slice(zg_slice *at, int32_t temperature_mdegc);

/* Complete the conditions for the cell of `filter` with the hysteresis of `memory`. The currents
 * of the cell and of its branches are in place. */
void zg_cell_conditions(zg_conditions *conditions, const zg_filter *filter,
                        const zg_memory *memory);

/* Where the cell is thought to be between the discharge curve, -1, and the charge curve, 1. */
static inline int32_t zg_cell_hysteresis(const zg_memory *memory)
{
    return zg_floor_shift(memory->hysteresis_low + memory->hysteresis_high, 1);
}

/* The model at `soc`, which is from -2 to 3. */
void zg_cell_evaluate(const zg_conditions *conditions, int32_t soc, zg_point *point);

/* The voltage less the open-circuit voltage and the ohmic drop, below 8 either way, from the
 * point that zg_cell_evaluate gave for this `soc`. */
int32_t zg_cell_polarization(const zg_conditions *conditions, int32_t soc, const zg_point *point);

/* Drive each branch with its current of this instant, in place of its mean over a step. */
static inline void zg_cell_drive_now(zg_conditions *conditions, const zg_memory *memory)
{
    for (int i = 0; i < ZG_BRANCHES; i++) {
        conditions->drive[ZG_R1 + i] = memory->branch[i];
    }
}

/* Move hysteresis with a change in SOC, which is Q30 and at most 1 either way. */
void zg_cell_shift_hysteresis(const zg_profile *profile, zg_memory *memory, int32_t moved);

/* Pass the cell's current steadily; each branch's drive becomes its mean current over that time.
 * moved: the change in SOC, in Q30 and at most 1 either way. elapsed_ms >= 0. */
void zg_cell_advance(zg_conditions *conditions, zg_memory *memory, int32_t moved,
                     int32_t elapsed_ms);

#endif
