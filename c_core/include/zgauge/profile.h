/* A cell's profile in integers. `zgauge export` writes it; it is const and can live in flash. */
#ifndef ZGAUGE_PROFILE_H
#define ZGAUGE_PROFILE_H

#include <stdint.h>

#define ZG_OCV_POINTS 89
#define ZG_SOC_POINTS 17
#define ZG_TEMPERATURES 5
#define ZG_TABLES 8
#define ZG_BRANCHES 3

/* Voltages are shares of v_max and currents are C-rates, so resistances are shares of v_max for
 * each C. The TOML profile explains each quantity; only the formats are given here. */
typedef struct {
    uint32_t id;             /* the CRC of the rest, which ties a saved state to this profile */
    uint32_t capacity_uah;   /* when new */
    uint32_t rate_per_ua[2]; /* Q78, low word first: SOC for each microampere-millisecond */
    int32_t v_max_uv;
    int32_t voltage_gain;             /* 2^45 / v_max_uv, in Q4 */
    int32_t v_min;                    /* Q24 */
    int32_t v_full;                   /* Q24 */
    int32_t voltage_sigma;            /* Q24 */
    int32_t taper;                    /* Q24 */
    int32_t typical_load;             /* Q24 */
    int32_t offset_sigma;             /* Q30 */
    int32_t capacity_sigma;           /* Q30 */
    int32_t hysteresis_gain;          /* Q24: 2 / hysteresis_width */
    int32_t branch_rate[ZG_BRANCHES]; /* Q40: time constants for each millisecond */
    int32_t soc_range[2];             /* Q30 */
    int32_t temperature_range_mdegc[2];
    int32_t temperature_count;
    int32_t temperature_mdegc[ZG_TEMPERATURES]; /* rising */
    int32_t diffusion[ZG_TEMPERATURES];         /* Q30: hours */
    int32_t ocv[ZG_OCV_POINTS];                 /* Q24 */
    uint16_t hysteresis[ZG_SOC_POINTS];         /* Q18 */
    uint16_t sustained[ZG_SOC_POINTS];          /* Q10 */
    /* r0, r_kinetic, r1, r2 and r3 in Q16; ocv_shift + 1/8, error_v and error_ohm in Q18. */
    uint16_t table[ZG_TEMPERATURES][ZG_SOC_POINTS][ZG_TABLES];
} zg_profile;

#endif
