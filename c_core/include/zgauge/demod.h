/* Impedance at one tone, from ADC samples of the cell's voltage and current.
 *
 *     zg_demod_init(&demod, &config);
 *     while (zg_demod_feed(&demod, dma_block, count) == ZG_DEMOD_BUSY) { ... }
 *     if (zg_demod_read(&demod, &scale, &result) == ZG_DEMOD_OK) { ... }
 *
 * The tone need not be locked to the sample clock, and may be 3 % off its stated frequency.
 * Offsets, steady drift and harmonics are rejected. How the samples are cut into blocks changes
 * no bit of the state or of the result. */
#ifndef ZGAUGE_DEMOD_H
#define ZGAUGE_DEMOD_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ZG_DEMOD_MIN_PAIRS_PER_CYCLE 4
#define ZG_DEMOD_MAX_PAIRS_PER_CYCLE 1000000
#define ZG_DEMOD_MIN_CYCLES 4
#define ZG_DEMOD_MAX_CYCLES 100000
#define ZG_DEMOD_MAX_POINTS 128

typedef enum {
    ZG_DEMOD_INVALID = 0,         /* the configuration or the resistor is out of range */
    ZG_DEMOD_BUSY = 1,            /* the measurement needs more samples */
    ZG_DEMOD_OK = 2,              /* it is complete */
    ZG_DEMOD_VOLTAGE_CLIPPED = 3, /* a voltage sample reached a limit */
    ZG_DEMOD_CURRENT_CLIPPED = 4, /* a current sample reached a limit */
    ZG_DEMOD_NO_EXCITATION = 5,   /* the current holds no tone at this frequency */
    ZG_DEMOD_NOISY = 6,           /* the uncertainty is above the configured limit */
    ZG_DEMOD_OVERRANGE = 7        /* the impedance does not fit in 32 bits of micro-ohms */
} zg_demod_status;

typedef struct {
    /* Both positive. Only their ratio is used, so any other unit serves if both have it. */
    int32_t sample_rate_millihz; /* sample pairs per 1000 s */
    int32_t frequency_millihz;   /* the tone's nominal frequency */
    /* The length of the measurement. It may end a little sooner, on a whole segment. */
    int32_t pairs;
    /* A sample at or beyond either code is clipped: 0 and 4095 for a 12-bit ADC, or -32768 and
     * 32767 for a signed 16-bit one. From -32768 to 65535, and 2 to 65535 apart. */
    int32_t low_code;
    int32_t high_code;
    /* A tone of less than this amplitude in the current is no excitation. 0 means 4 codes. */
    int32_t min_current_codes;
    /* A result that is less certain is refused. 0 means 10000, which is 1 %. */
    int32_t max_uncertainty_ppm;
} zg_demod_config;

/* What a ratio of one between voltage and current codes stands for:
 * (real + j imag) * 2^exponent nano-ohms. zg_demod_calibrate() measures it. Without a calibration,
 * set `real` to the shunt's resistance times the current's gain over the voltage's. */
typedef struct {
    int32_t real;
    int32_t imag;
    int32_t exponent;
} zg_demod_scale;

typedef struct {
    /* The imaginary part is negative where the cell is capacitive. */
    int64_t real_nohm;
    int64_t imag_nohm;
    int32_t real_uohm; /* the same, rounded for the lookups */
    int32_t imag_uohm;
    /* The quality figure: one standard deviation of each part, as a share of the magnitude. It
     * is measured from the scatter between segments, and leaves out the calibration's error. */
    int32_t uncertainty_ppm;
    /* The tone's amplitudes, for choosing gains. They read low when the tone is off frequency. */
    int32_t voltage_codes;
    int32_t current_codes;
    int32_t status; /* the zg_demod_status that was returned */
} zg_demod_result;

/* Private: what the inner loop needs, in the order in which its assembly versions load it. */
typedef struct {
    int32_t phasors[4];  /* of this segment: voltage, then current; real, then imaginary */
    uint32_t first_code; /* the lowest that is not clipped, modulo 2^16 */
    uint32_t code_span;  /* from there to the highest */
} zg_demod_loop;

/* One measurement's state; the fields are private. One serves any number of cells in turn, and a
 * copy taken after zg_demod_init() starts the same measurement again. */
typedef struct {
    zg_demod_loop loop;
    int32_t status;
    int32_t pairs_per_point;
    int32_t point_shift;
    int32_t points; /* in a segment */
    int32_t segments;
    int32_t pair;    /* position in the point */
    int32_t point;   /* in the segment */
    int32_t segment; /* in the measurement */
    uint32_t point_sums[2];
    int32_t min_current_codes;
    int32_t max_uncertainty_ppm;
    int64_t powers[4]; /* over the segments: |V|^2, |I|^2, and V conj(I) real and imaginary */
    /* For every two points, both real weights and then both imaginary ones. */
    int16_t weights[2 * ZG_DEMOD_MAX_POINTS];
} zg_demod;

/* Start a measurement. Returns ZG_DEMOD_BUSY or ZG_DEMOD_INVALID. */
zg_demod_status zg_demod_init(zg_demod *demod, const zg_demod_config *config);

/* Take `count` sample pairs, each a word with the voltage's code in its low half and the current's
 * in its high half: what DMA leaves in little-endian memory when the voltage is converted first.
 * Returns ZG_DEMOD_BUSY until the measurement is complete or has clipped; later samples are
 * ignored. Blocks of a multiple of four pairs are the fastest. */
zg_demod_status zg_demod_feed(zg_demod *demod, const uint32_t *pairs, size_t count);

/* The impedance, which is zero unless ZG_DEMOD_OK is returned. Amplitudes and uncertainty are given
 * for every measurement that ran to its end. */
zg_demod_status zg_demod_read(const zg_demod *demod, const zg_demod_scale *scale,
                              zg_demod_result *result);

/* Find the scale from a measurement of a known resistor, resistor_nohm > 0, in the cell's place.
 * It holds for that tone and those gains. `scale` is written only if ZG_DEMOD_OK is returned. */
zg_demod_status zg_demod_calibrate(const zg_demod *demod, int64_t resistor_nohm,
                                   zg_demod_scale *scale);

#ifdef __cplusplus
}
#endif

#endif
