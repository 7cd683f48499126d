/* The demodulator on the wire. It needs no profile. */
#include "app.h"
#include "zgauge/demod.h"

static zg_demod demod;

static wire_result init(void)
{
    zg_demod_config config;
    TAKE(config);
    memset(&demod, 0, sizeof demod); /* so that no bit of the state depends on earlier use */
    return reply_status(zg_demod_init(&demod, &config));
}

static wire_result feed(void)
{
    uint32_t pairs[WIRE_MAX_PAYLOAD / sizeof(uint32_t)];
    const uint32_t size = request_left();
    if (size % sizeof pairs[0] != 0) {
        return RESULT_BAD_REQUEST;
    }
    memcpy(pairs, request_take(size), size);
    return reply_status(zg_demod_feed(&demod, pairs, size / sizeof pairs[0]));
}

static wire_result read_result(void)
{
    zg_demod_scale scale;
    zg_demod_result result = {0};
    TAKE(scale);
    (void)reply_status(zg_demod_read(&demod, &scale, &result));
    GIVE(result);
    return RESULT_OK;
}

static wire_result calibrate(void)
{
    int64_t resistor_nohm;
    zg_demod_scale scale = {0};
    TAKE(resistor_nohm);
    (void)reply_status(zg_demod_calibrate(&demod, resistor_nohm, &scale));
    GIVE(scale);
    return RESULT_OK;
}

static wire_result read_state(void)
{
    return reply_part(&demod, sizeof demod);
}

const command demod_commands[] = {
    {COMMAND_DEMOD_INIT, sizeof(zg_demod_config), NULL, init},
    {COMMAND_DEMOD_FEED, ANY_SIZE, NULL, feed},
    {COMMAND_DEMOD_READ, sizeof(zg_demod_scale), NULL, read_result},
    {COMMAND_DEMOD_CALIBRATE, sizeof(int64_t), NULL, calibrate},
    {COMMAND_DEMOD_STATE, sizeof(uint32_t), NULL, read_state},
    {0},
};
