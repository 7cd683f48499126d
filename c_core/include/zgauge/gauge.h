/* The fuel gauge: one zg_gauge for each cell or lumped pack.
 *
 *     zg_init(&gauge, &my_cell_profile);
 *     zg_restore(&gauge, saved, sizeof saved);     optional
 *     zg_update(&gauge, &sample);                  for every sample
 *     zg_report report = zg_read(&gauge);
 *
 * Positive current charges the cell. Pointers must be valid; every number may take any value.
 * The core has no globals, so different gauges may run in different threads. */
#ifndef ZGAUGE_GAUGE_H
#define ZGAUGE_GAUGE_H

#include <stddef.h>
#include <stdint.h>

#include "zgauge/profile.h"
#include "zgauge/state.h"
#include "zgauge/status.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Flags stay within 16 bits, so that `flags & ~ZG_FLAG_FULL` is right even where int has 16. */
#define ZG_FLAG_STARTING 1u        /* no usable sample yet */
#define ZG_FLAG_FULL 2u            /* the charger has finished, and little was taken since */
#define ZG_FLAG_EMPTY 4u           /* at the cut-off; a point of charge either way clears it */
#define ZG_FLAG_RESTARTED 8u       /* began again, as after a swap; a full charge clears it */
#define ZG_FLAG_UNCALIBRATED 16u   /* SOC, temperature or capacity is beyond the profile */
#define ZG_FLAG_IMPLAUSIBLE 32u    /* a reading of the last step was left out */
#define ZG_FLAG_STUCK_VOLTAGE 64u  /* the voltage ignores the load; the gauge only counts */
#define ZG_FLAG_STUCK_CURRENT 128u /* the voltage swings while the current does not change */
#define ZG_FLAG_WRONG_SIGN 256u    /* the voltage falls when the current rises */
/* A sensor's readings have been implausible for 3 s. The next plausible one clears its flag. */
#define ZG_FLAG_VOLTAGE_FAULT 512u
#define ZG_FLAG_CURRENT_FAULT 1024u
#define ZG_FLAG_TEMPERATURE_FAULT 2048u
#define ZG_FLAG_CLIPPED 4096u /* the current was beyond the sensor's range, and was inferred */

#define ZG_CHARGER_UNKNOWN 0
#define ZG_CHARGER_ABSENT 1
#define ZG_CHARGER_PRESENT 2

#define ZG_SAVED_SIZE 532     /* of a whole saved state; it may grow in a later release */
#define ZG_SAVED_MIN_SIZE 264 /* the least room that zg_save needs, in every release */
#define ZG_COMPACT_SIZE 216   /* of what zg_save_compact writes */

#define ZG_UNCOUNTED INT64_MIN /* for zg_update_after_sleep: nothing counted the charge */

/* The means over the interval that has just ended. For a reading that failed, pass INT32_MIN, or
 * INT64_MIN for the current. The product's settings say if the readings are of an instant, and
 * if there is no current sensor or no thermometer, whose field is then ignored. */
typedef struct {
    int64_t current_ua; /* below 60 C */
    int32_t voltage_uv;
    int32_t temperature_mdegc;
    uint32_t elapsed_ms; /* since the last sample, asleep or not; ignored on the very first */
} zg_sample;

typedef struct {
    int64_t capacity_uah;      /* the low-rate capacity as learned */
    int32_t soc_ppm;           /* the charge held over that capacity: 0 to 1,000,000 */
    int32_t soc_bound_ppm;     /* three standard deviations */
    int32_t current_offset_ua; /* what the current sensor is thought to read at rest */
    uint32_t flags;            /* ZG_FLAG_ values */
} zg_report;

typedef struct {
    const zg_profile *profile;
    uint32_t resumed; /* restored, and not updated since */
    zg_state state;
} zg_gauge;

/* Start with no knowledge of SOC. The profile must outlive the gauge.
 * With ZG_INVALID, the gauge ignores its samples and stays at ZG_FLAG_STARTING. */
zg_status zg_init(zg_gauge *gauge, const zg_profile *profile);

/* Say what the SOC is, to within a point at either end and three in the middle.
 * The gauge drops it if the voltage disagrees. */
zg_status zg_set_soc(zg_gauge *gauge, int32_t soc_ppm);

/* Take a sample. Those shorter than 0.9 s are counted at once and merged for the filter. */
void zg_update(zg_gauge *gauge, const zg_sample *sample);

/* Take the first sample after a sleep, in place of zg_update. Its readings are of this moment, and
 * elapsed_ms is the time asleep, or 0 if you do not know it. charge_uc is what a coulomb counter
 * measured meanwhile, in microcoulombs, or ZG_UNCOUNTED. If the RAM was lost, zg_restore first. */
void zg_update_after_sleep(zg_gauge *gauge, const zg_sample *sample, int64_t charge_uc);

/* Say whether a charger is plugged in, from the next sample on. This is optional, and helps most
 * without a current sensor. ZG_INVALID: not a ZG_CHARGER_ value. */
zg_status zg_set_charger(zg_gauge *gauge, int32_t charger);

zg_report zg_read(const zg_gauge *gauge);

/* The last step's current in microamperes: as read less the sensor's offset, or as inferred from
 * the voltage. An inferred current is only as exact as the profile's resistance. */
int64_t zg_read_current(const zg_gauge *gauge);

/* Take in an SOC found another way, such as by an impedance lookup, with its bound of three
 * standard deviations. Repeating it adds nothing until charge has moved.
 * ZG_REJECTED: it is an outlier. ZG_INVALID: the SOC is outside 0 to 1,000,000, or the bound
 * negative. */
zg_status zg_fuse(zg_gauge *gauge, int32_t soc_ppm, int32_t bound_ppm);

/* Write what the gauge knows, and return the size written. With less room than ZG_SAVED_SIZE, what
 * it has learned is kept and some recent history is not. Returns 0 if `size` is below
 * ZG_SAVED_MIN_SIZE, or zg_init refused the profile. */
size_t zg_save(const zg_gauge *gauge, void *bytes, size_t size);

/* The same in ZG_COMPACT_SIZE bytes, for the few words that some chips keep in deep sleep. The
 * uncertainties are rounded to three digits. Returns 0 if `size` is smaller. */
size_t zg_save_compact(const zg_gauge *gauge, void *bytes, size_t size);

/* Carry on from either, after zg_init with a profile of the same kind of cell, which may have
 * other settings or a new calibration. `size` may exceed what was saved. What zg_set_charger has
 * said since zg_init stays, and the limits are zero until the next sample.
 * Give the time that the power was off in that sample, or 0 ms if you do not know it. Up to 30 s,
 * zg_update counts its current for all of that time, and from there for less and less of it.
 * With ZG_CORRUPT, ZG_VERSION or ZG_FOREIGN, the gauge is left as it was. */
zg_status zg_restore(zg_gauge *gauge, const void *bytes, size_t size);

#ifdef __cplusplus
}
#endif

#endif
