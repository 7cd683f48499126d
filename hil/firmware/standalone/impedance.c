/* SOC from the impedance at one tone, once in each rest: excite, capture, demodulate, look up and
 * fuse. It takes 200 cycles of the tone, or 400 with a reference, between two samples. */
#include "peripherals.h"
#include "port.h"
#include "standalone.h"
#include "zgauge/demod.h"

#define PAIRS_PER_CYCLE 20u
#define SETTLING_CYCLES 100u /* for a Wien bridge to start, and the band-passes to follow */
#define PAIRS (100u * PAIRS_PER_CYCLE)
#define LOWEST_HZ 100u
#define HIGHEST_HZ 10000u
#define CLIPPING_MARGIN 16 /* codes: no amplifier quite reaches its rails */

/* The current is converted half a pair after the voltage, which is 1/40 of a cycle or 9 degrees.
 * A reference measures that with the rest of the chain; without one, the scale is turned by it. */
#define SKEW_COS 1060522280 /* Q30 */
#define SKEW_SIN 167970228

#define REST_SHARE 50 /* at rest, the current is below the capacity over this many hours */

static uint32_t pairs[PAIRS];
static zg_demod demod;
static wire_impedance latest;
static uint32_t rested_ms;
static bool is_done; /* in this rest; a measurement that fails is tried again */
static bool just_measured;

void impedance_start(void)
{
    rested_ms = 0;
    is_done = false;
}

const wire_impedance *impedance_latest(void)
{
    return &latest;
}

/* If the capture fails the demodulator stays busy, and so gives no result. */
static void capture(uint32_t tone_hz, bool on_reference)
{
    const zg_demod_config config = {
        .sample_rate_millihz = PAIRS_PER_CYCLE, /* only the ratio counts */
        .frequency_millihz = 1,
        .pairs = PAIRS,
        .low_code = CLIPPING_MARGIN,
        .high_code = PORT_ADC_CODES - 1 - CLIPPING_MARGIN,
    };
    port_feed_watchdog();
    port_front_end(true, on_reference);
    port_sleep_us(SETTLING_CYCLES * 1000000u / tone_hz);
    (void)zg_demod_init(&demod, &config);
    if (port_adc_capture(pairs, PAIRS, PAIRS_PER_CYCLE * tone_hz)) {
        (void)zg_demod_feed(&demod, pairs, PAIRS);
    }
}

static zg_demod_result measure(const board_settings *settings, uint32_t tone_hz)
{
    zg_demod_result result = {.status = ZG_DEMOD_OK};
    zg_demod_scale scale = {(int32_t)((int64_t)settings->scale_nohm * SKEW_COS >> 30),
                            (int32_t)((int64_t)settings->scale_nohm * SKEW_SIN >> 30), 0};
    port_tone(settings->excitation == EXCITATION_PWM ? tone_hz : 0);
    if (settings->reference_nohm > 0) {
        capture(tone_hz, true);
        result.status = (int32_t)zg_demod_calibrate(&demod, settings->reference_nohm, &scale);
    }
    if (result.status == ZG_DEMOD_OK) {
        capture(tone_hz, false);
        (void)zg_demod_read(&demod, &scale, &result);
    }
    port_tone(0);
    port_front_end(false, false);
    return result;
}

/* True if the impedance was measured, whatever the lookup and the gauge made of it. */
static bool correct(const board_settings *settings, application *own, int32_t temperature_mdegc)
{
    const uint32_t tone_hz = ((uint32_t)own->impedance.linear_millihz + 500u) / 1000u;
    latest = (wire_impedance){.count = latest.count + 1, .outcome = ZG_LOOKUP_UNCALIBRATED};
    if (!own->has_impedance || tone_hz < LOWEST_HZ || tone_hz > HIGHEST_HZ) {
        return false;
    }
    const zg_demod_result result = measure(settings, tone_hz);
    const zg_tone tone = {result.real_uohm, result.imag_uohm};
    latest.status = result.status;
    latest.real_uohm = tone.real_uohm;
    latest.imag_uohm = tone.imag_uohm;
    if (result.status != ZG_DEMOD_OK) {
        return false;
    }
    const zg_lookup found = zg_lookup_linear(&own->impedance, &tone, temperature_mdegc);
    latest.outcome = found.outcome;
    latest.soc_ppm = found.soc_ppm;
    latest.soc_bound_ppm = found.soc_bound_ppm;
    latest.fused = found.outcome < ZG_LOOKUP_NO_ROOT &&
                   zg_fuse(&own->gauge, found.soc_ppm, found.soc_bound_ppm) == ZG_OK;
    return true;
}

void impedance_step(application *own, const board_settings *settings, const zg_sample *sample,
                    bool sound)
{
    const int64_t rest_ua = own->cell.capacity_uah / REST_SHARE;
    if (settings->excitation == EXCITATION_NONE) {
        return;
    }
    if (just_measured) {
        just_measured = false; /* this sample holds the front end's own current */
        return;
    }
    if (!sound || sample->current_ua < -rest_ua || sample->current_ua > rest_ua) {
        impedance_start();
    } else if (!is_done) {
        rested_ms += sample->elapsed_ms;
        if (rested_ms >= settings->rest_ms) {
            is_done = correct(settings, own, sample->temperature_mdegc);
            just_measured = true;
            rested_ms = 0;
        }
    }
}
