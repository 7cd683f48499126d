/* Calls every public function, and digests all that comes back. test_same_bits.py writes inputs.h,
 * and compares the digests between processors. This file is itself right with a 16-bit int. */
#include "story.h"

#include "math/approx.h"
#include "math/fixed.h"
#include "zgauge/crc.h"
#include "zgauge/zgauge.h"

#define LENGTH(array) (sizeof(array) / sizeof *(array))
#define OUTPUTS_EVERY 37
#define CELLS 2

/* The AVR's flash holds one chapter at a time. */
#define GAUGING 1
#define IMPEDANCE 2
#ifndef CHAPTERS
#define CHAPTERS (GAUGING | IMPEDANCE)
#endif

static uint32_t *digests;
static uint8_t bytes[ZG_PACKED_MAX_SIZE];

/* The chapters take turns in the AVR's 16 KiB of RAM. */
static union {
    struct {
        zg_profile profile;
        zg_gauge gauges[CELLS];
    } gauging;
    zg_impedance_profile impedance;
    zg_demod demod;
} shared;
static zg_profile *const profile = &shared.gauging.profile;
static zg_gauge *const gauges = shared.gauging.gauges;
static zg_impedance_profile *const impedance = &shared.impedance;
static zg_demod *const demod = &shared.demod;

/* Values are digested one by one, because the padding of structs differs between processors.
 * zg_state and zg_profile have none. */
static void keep(int part, int64_t value)
{
    digests[part] = (digests[part] ^ (uint32_t)value) * UINT32_C(16777619);
    digests[part] = (digests[part] ^ (uint32_t)((uint64_t)value >> 32)) * UINT32_C(16777619);
    digests[part] ^= digests[part] >> 15;
}

/* For a call that must succeed, or else the story would show too little. */
static void expect(int succeeded)
{
    digests[REFUSED] += !succeeded;
}

#include "inputs.h"

static void fetch(const STORED uint8_t *stored, size_t size)
{
    for (size_t at = 0; at < size; at++) {
        bytes[at] = stored[at];
    }
}

static void load(const STORED uint8_t *packed, size_t size)
{
    fetch(packed, size);
    expect(zg_unpack_profile(profile, bytes, size) == ZG_OK);
    keep(STORAGE, zg_crc32(0, profile, sizeof *profile));
}

static void primitives(void)
{
    for (size_t i = 0; i < LENGTH(edges); i++) {
        const int32_t a = edges[i];
        keep(PRIMITIVES, zg_bit_length((uint32_t)a));
        keep(PRIMITIVES, zg_settle(a & ZG_MAX).mean);
        for (size_t j = 0; j < LENGTH(edges); j++) {
            const int32_t b = edges[j], terms[] = {a / 2, b / 2, a};
            const int shift = (int)((i * LENGTH(edges) + j) % 63);
            keep(PRIMITIVES, zg_mul_wide(a, b));
            keep(PRIMITIVES, zg_mul30(a, b));
            keep(PRIMITIVES, zg_pair30(a / 2, b / 2, b / 4, -(b / 4)));
            keep(PRIMITIVES, zg_dot30(terms, terms + 1, 2));
            keep(PRIMITIVES, zg_mul_shift(a, b, shift));
            keep(PRIMITIVES, zg_div_shift(a, b, shift));
            keep(PRIMITIVES, zg_ratio(a, (b & ZG_MAX) | 1, shift / 3));
            keep(PRIMITIVES, zg_root((uint64_t)zg_mul_wide(a & ZG_MAX, b & ZG_MAX)));
        }
    }
}

static void read_outputs(void)
{
    keep_zg_health(OUTPUTS, zg_read_health(gauges));
    keep_zg_remaining(OUTPUTS, zg_read_remaining(gauges));
    keep_zg_limits(OUTPUTS, zg_read_limits(gauges, 100000, 80000));
    keep_zg_series(OUTPUTS, zg_read_series(gauges, CELLS, 2000, 0));
    keep(OUTPUTS, zg_display(gauges));
}

static void power_cycle(void)
{
    const size_t size = zg_save(gauges, bytes, ZG_SAVED_SIZE);
    keep(STORAGE, zg_crc32(0, bytes, size - 4)); /* without its own CRC, which would cancel it */
    expect(zg_init(gauges, profile) == ZG_OK);
    expect(zg_restore(gauges, bytes, size) == ZG_OK);
}

/* The second gauge stays at an earlier state, so that the cells of the string differ. */
static void follow_samples(void)
{
    expect(zg_init(gauges, profile) == ZG_OK);
    for (size_t row = 0; row < LENGTH(samples); row++) {
        const zg_sample sample = samples[row];
        if (row % 64 == 63) {
            const int32_t charger = sample.current_ua > 0 ? ZG_CHARGER_PRESENT : ZG_CHARGER_ABSENT;
            expect(zg_set_charger(gauges, row % 3 == 0 ? ZG_CHARGER_UNKNOWN : charger) == ZG_OK);
        }
        zg_update(gauges, &sample);
        keep(GAUGE, zg_read_current(gauges));
        const zg_report report = zg_read(gauges);
        keep_zg_report(GAUGE, report);
        if (row % 100 == 0) {
            gauges[1] = gauges[0];
        }
        if (row % OUTPUTS_EVERY == 0) {
            read_outputs();
        }
        if (row % 250 == 120) {
            keep(GAUGE, zg_fuse(gauges, report.soc_ppm / 50 * 49, 40000));
            const zg_prior prior = zg_read_prior(gauges);
            keep_zg_prior(GAUGE, prior);
            keep(GAUGE, zg_fuse_health(gauges, prior.soh_ppm - 10000, prior.soh_bound_ppm / 3 * 2));
            power_cycle();
        }
        if (row == LENGTH(samples) - 60) {
            expect(zg_set_soc(gauges, 700000) == ZG_OK);
        }
    }
    keep(GAUGE, zg_crc32(0, &gauges->state, sizeof gauges->state));
}

/* Each wake has a compact state. They take turns to know the time asleep and the charge. */
static void sleep_between_samples(void)
{
    for (size_t row = 0; row < 12; row++) {
        zg_sample sample = samples[row * (LENGTH(samples) / 64)];
        sample.elapsed_ms = row % 3 == 0 ? 0 : 600000;
        const size_t size = zg_save_compact(gauges, bytes, ZG_COMPACT_SIZE);
        keep(STORAGE, zg_crc32(0, bytes, size - 4));
        expect(zg_init(gauges, profile) == ZG_OK);
        expect(zg_restore(gauges, bytes, size) == ZG_OK);
        zg_update_after_sleep(gauges, &sample, row % 2 == 0 ? ZG_UNCOUNTED : -123456789);
        keep_zg_report(GAUGE, zg_read(gauges));
    }
}

static void restore_released_state(void)
{
    fetch(released_state, sizeof released_state);
    expect(zg_init(gauges, profile) == ZG_OK);
    expect(zg_restore(gauges, bytes, sizeof released_state) == ZG_OK);
    keep(STORAGE, zg_crc32(0, &gauges->state, sizeof gauges->state));
}

static void look_up(void)
{
    fetch(released_profile, sizeof released_profile);
    expect(zg_unpack_impedance(impedance, bytes, sizeof released_profile) == ZG_OK);
    for (size_t row = 0; row < LENGTH(readings); row++) {
        const reading at = readings[row];
        const zg_history history = {at.soc_ppm + 20000, -20000};
        const zg_randles circle = zg_fit_randles(at.cubic, impedance->cubic_millihz[0]);
        const zg_lookup found = zg_lookup_tones(impedance, at.tones, at.mdegc);
        expect(found.outcome == ZG_LOOKUP_FOUND && circle.outcome == ZG_LOOKUP_FOUND);
        keep_zg_randles(LOOKUPS, circle);
        keep_zg_lookup(LOOKUPS, found);
        keep_zg_lookup(LOOKUPS, zg_lookup_cubic(impedance, &circle, at.mdegc, &history));
        keep_zg_lookup(LOOKUPS, zg_lookup_linear(impedance, at.linear, at.mdegc));
        keep_zg_temperature(LOOKUPS, zg_lookup_temperature(impedance, at.linear));
    }
}

/* Give the released table a second layer, as if ageing moved every node alike. */
static void look_up_health(void)
{
    const int count = impedance->temperature_count * impedance->tone_soc_count;
    for (int at = count; at < 2 * count; at++) {
        int16_t *node = at < ZG_TONE_NODES ? impedance->tone_node[at]
                                           : impedance->more_node[at - ZG_TONE_NODES];
        for (int field = 0; field < ZG_NODE_FIELDS; field++) {
            node[field] = (int16_t)(impedance->tone_node[at - count][field] + 10 * field);
        }
    }
    impedance->tone_layer_count = 2;
    impedance->tone_soh_ppm[0] = 1000000;
    impedance->tone_soh_ppm[1] = 800000;
    impedance->tone_soh_gain = 768;
    impedance->tone_removes_inductance = 1;
    impedance->tone_usual_misfit = 1;
    impedance->tone_misfit_limit = INT32_C(1) << 24;
    for (int slice = 0; slice < impedance->temperature_count; slice++) {
        impedance->tone_soh_floor_ppm[slice] = 40000;
    }
    const reading at = readings[1];
    const zg_prior prior = {at.soc_ppm, 50000, 950000, 40000};
    const zg_health_lookup found = zg_lookup_health(impedance, at.tones, at.mdegc, &prior);
    expect(zg_check_impedance(impedance) == ZG_OK && found.soh_ppm > 0);
    keep_zg_health_lookup(LOOKUPS, found);
}

/* The samples hold two tones: one for the fast loop, and one that is oversampled. */
static void demodulate(int32_t cycles_in_table)
{
    const zg_demod_config config = {.sample_rate_millihz = 1000 * (int32_t)LENGTH(wave),
                                    .frequency_millihz = 1000 * cycles_in_table,
                                    .pairs = 6 * (int32_t)LENGTH(wave),
                                    .high_code = 65535};
    zg_demod_scale scale = {50000000, -1000000, 0};
    zg_demod_result result;
    uint32_t block[32];
    zg_demod_status status = zg_demod_init(demod, &config);
    for (size_t at = 0, count = 13; status == ZG_DEMOD_BUSY; at += count) {
        count = at % 7 == 0 ? 13 : LENGTH(block);
        for (size_t pair = 0; pair < count; pair++) {
            block[pair] = wave[(at + pair) % LENGTH(wave)];
        }
        status = zg_demod_feed(demod, block, count);
    }
    expect(zg_demod_read(demod, &scale, &result) == ZG_DEMOD_OK);
    expect(zg_demod_calibrate(demod, 25000000, &scale) == ZG_DEMOD_OK);
    keep_zg_demod_result(DEMODULATOR, result);
    keep_zg_demod_scale(DEMODULATOR, scale);
}

static void tell_of_gauging(void)
{
    primitives();
    load(bare_product, sizeof bare_product);
    follow_samples();
    sleep_between_samples();
    load(cheap_product, sizeof cheap_product);
    follow_samples();
    sleep_between_samples();
    load(released_profile, sizeof released_profile);
    keep(STORAGE, zg_unpack_board(gauges, sizeof *gauges, bytes, sizeof released_profile));
    follow_samples();
    restore_released_state();
}

static void tell_of_impedance(void)
{
    look_up();
    look_up_health();
    demodulate(FAST_CYCLES);
    demodulate(SLOW_CYCLES);
}

void story(uint32_t *results)
{
    digests = results;
    if (CHAPTERS & GAUGING) {
        tell_of_gauging();
    }
    if (CHAPTERS & IMPEDANCE) {
        tell_of_impedance();
    }
}
