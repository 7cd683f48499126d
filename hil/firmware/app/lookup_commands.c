/* The impedance lookups on the wire, and what passes between them and the gauge. */
#include "app.h"
#include "zgauge/fusion.h"

#define CUBIC_SIZE (sizeof(zg_randles) + sizeof(int32_t))
#define TONES_SIZE (sizeof(zg_tone[ZG_MAX_TONES]) + sizeof(int32_t))

static wire_result needs_impedance(void)
{
    return app->has_impedance ? RESULT_OK : RESULT_NO_IMPEDANCE;
}

static wire_result reply_lookup(zg_lookup found)
{
    GIVE(found);
    return RESULT_OK;
}

static wire_result linear(void)
{
    zg_tone tone;
    int32_t temperature_mdegc;
    TAKE(tone);
    TAKE(temperature_mdegc);
    return reply_lookup(zg_lookup_linear(&app->impedance, &tone, temperature_mdegc));
}

static wire_result randles(void)
{
    zg_tone readings[2];
    int32_t high_millihz;
    TAKE(readings);
    TAKE(high_millihz);
    const zg_randles circle = zg_fit_randles(readings, high_millihz);
    GIVE(circle);
    return RESULT_OK;
}

/* The history may be left off. */
static wire_result cubic(void)
{
    zg_randles circle;
    int32_t temperature_mdegc;
    zg_history history;
    const bool has_history = request_left() == CUBIC_SIZE + sizeof history;
    if (!has_history && request_left() != CUBIC_SIZE) {
        return RESULT_BAD_REQUEST;
    }
    TAKE(circle);
    TAKE(temperature_mdegc);
    if (has_history) {
        TAKE(history);
    }
    return reply_lookup(zg_lookup_cubic(&app->impedance, &circle, temperature_mdegc,
                                        has_history ? &history : NULL));
}

static wire_result tones(void)
{
    zg_tone readings[ZG_MAX_TONES];
    int32_t temperature_mdegc;
    TAKE(readings);
    TAKE(temperature_mdegc);
    return reply_lookup(zg_lookup_tones(&app->impedance, readings, temperature_mdegc));
}

static wire_result temperature(void)
{
    zg_tone tone;
    TAKE(tone);
    const zg_temperature found = zg_lookup_temperature(&app->impedance, &tone);
    GIVE(found);
    return RESULT_OK;
}

/* The prior may be left off. */
static wire_result health(void)
{
    zg_tone readings[ZG_MAX_TONES];
    int32_t temperature_mdegc;
    zg_prior prior;
    const bool has_prior = request_left() == TONES_SIZE + sizeof prior;
    if (!has_prior && request_left() != TONES_SIZE) {
        return RESULT_BAD_REQUEST;
    }
    TAKE(readings);
    TAKE(temperature_mdegc);
    if (has_prior) {
        TAKE(prior);
    }
    const zg_health_lookup found =
        zg_lookup_health(&app->impedance, readings, temperature_mdegc, has_prior ? &prior : NULL);
    GIVE(found);
    return RESULT_OK;
}

static wire_result read_prior(void)
{
    const zg_prior prior = zg_read_prior(&app->gauge);
    GIVE(prior);
    return RESULT_OK;
}

static wire_result fuse_health(void)
{
    int32_t soh_ppm, bound_ppm;
    TAKE(soh_ppm);
    TAKE(bound_ppm);
    const int32_t status = zg_fuse_health(&app->gauge, soh_ppm, bound_ppm);
    GIVE(status);
    return RESULT_OK;
}

const command lookup_commands[] = {
    {COMMAND_LOOKUP_LINEAR, sizeof(zg_tone) + sizeof(int32_t), needs_impedance, linear},
    {COMMAND_FIT_RANDLES, sizeof(zg_tone[2]) + sizeof(int32_t), NULL, randles},
    {COMMAND_LOOKUP_CUBIC, ANY_SIZE, needs_impedance, cubic},
    {COMMAND_LOOKUP_TONES, TONES_SIZE, needs_impedance, tones},
    {COMMAND_LOOKUP_TEMPERATURE, sizeof(zg_tone), needs_impedance, temperature},
    {COMMAND_LOOKUP_HEALTH, ANY_SIZE, needs_impedance, health},
    {COMMAND_READ_PRIOR, 0, needs_cell, read_prior},
    {COMMAND_FUSE_HEALTH, 2 * sizeof(int32_t), needs_cell, fuse_health},
    {0},
};
