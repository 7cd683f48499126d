/* Any configuration, samples, blocks, scale and resistor for the demodulator. */
#include <stdlib.h>

#include "draw.h"
#include "zgauge/demod.h"

#define MOST_PAIRS 6000
#define LONGEST_BLOCK 300

/* Mostly valid and short enough to finish, with one field of any value now and then. */
static zg_demod_config draw_config(source *from)
{
    int32_t fields[7] = {0, 1000};
    fields[0] = draw_in(from, 4000, 1000 << draw_in(from, 3, 11));
    fields[2] = draw_in(from, fields[0] / 250, fields[0] / 250 + MOST_PAIRS);
    fields[3] = draw_in(from, INT16_MIN, 0);
    fields[4] = fields[3] + draw_in(from, 2, UINT16_MAX);
    fields[5] = draw_in(from, 0, 100);
    fields[6] = draw_in(from, 0, INT32_MAX);
    while (draw_below(from, 4) == 0) {
        const uint32_t field = draw_below(from, 7);
        fields[field] = draw_int32(from);
    }
    return (zg_demod_config){fields[0], fields[1], fields[2], fields[3],
                             fields[4], fields[5], fields[6]};
}

typedef struct {
    uint32_t kind;
    uint32_t phase; /* Q32 turns */
    uint32_t swing;
} channel;

/* A square wave at the tone gives the largest phasors that the codes allow. */
static uint32_t draw_code(const zg_demod_config *config, channel *wave, source *from)
{
    const uint32_t first = (uint32_t)config->low_code + 1;
    const uint32_t span = ((uint32_t)config->high_code - first - 1) & 0xFFFFu;
    const uint32_t swing = wave->swing < span ? wave->swing : span;
    const uint32_t rate = (uint32_t)config->sample_rate_millihz | 1;
    wave->phase += (uint32_t)(((uint64_t)(uint32_t)config->frequency_millihz << 32) / rate);
    if (wave->kind == 0 && draw_below(from, 1000) == 0) {
        return draw_bits(from, 2);
    }
    return (first + (wave->kind == 1 ? draw_below(from, swing + 1) : (wave->phase >> 31) * swing)) &
           0xFFFFu;
}

static zg_demod_status measure(zg_demod *demod, const zg_demod_config *config, source *from)
{
    channel waves[2];
    for (int i = 0; i < 2; i++) {
        waves[i].kind = draw_below(from, 6);
        waves[i].phase = (uint32_t)draw_int32(from);
        waves[i].swing = (uint32_t)draw_in(from, 0, UINT16_MAX);
    }
    source noise = branch_off(from);
    zg_demod_status status = ZG_DEMOD_BUSY;
    for (size_t fed = 0; status == ZG_DEMOD_BUSY && fed < 2 * MOST_PAIRS;) {
        uint32_t pairs[LONGEST_BLOCK];
        const size_t count = (size_t)draw_in(&noise, 0, LONGEST_BLOCK);
        for (size_t i = 0; i < count; i++) {
            pairs[i] = draw_code(config, &waves[0], &noise);
            pairs[i] |= draw_code(config, &waves[1], &noise) << 16;
        }
        void *block = exact_copy(pairs, 4 * count);
        status = zg_demod_feed(demod, block, count);
        free(block);
        fed += count;
    }
    return status;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    source from = from_bytes(data, size);
    const zg_demod_config config = draw_config(&from);
    zg_demod demod;
    const int valid = zg_demod_init(&demod, &config) == ZG_DEMOD_BUSY;
    REQUIRE((measure(&demod, &config, &from) != ZG_DEMOD_INVALID) == valid);
    for (int round = 0; round < 4; round++) {
        zg_demod_scale scale = {draw_int32(&from), draw_int32(&from), 0};
        scale.exponent = round == 0 ? draw_int32(&from) : draw_in(&from, -40, 40);
        if (round == 3) {
            zg_demod_calibrate(&demod, draw_int64(&from), &scale);
        }
        zg_demod_result result;
        const zg_demod_status status = zg_demod_read(&demod, &scale, &result);
        REQUIRE(result.status == (int32_t)status && result.uncertainty_ppm >= 0);
        REQUIRE(result.voltage_codes >= 0 && result.current_codes >= 0);
        REQUIRE(status == ZG_DEMOD_OK || (result.real_nohm == 0 && result.imag_nohm == 0));
        REQUIRE(llabs(result.real_nohm - 1000 * (int64_t)result.real_uohm) < 10000);
        REQUIRE(llabs(result.imag_nohm - 1000 * (int64_t)result.imag_uohm) < 10000);
    }
    return 0;
}
