/* The gauge on the wire. */
#include "app.h"
#include "checksum.h"

wire_result needs_cell(void)
{
    return app->has_cell ? RESULT_OK : RESULT_NO_CELL_MODEL;
}

static wire_result read_report(void)
{
    const zg_report report = zg_read(&app->gauge);
    GIVE(report);
    return RESULT_OK;
}

/* Each sample is answered with the report and a CRC of the whole state. */
static wire_result samples(void)
{
    const uint32_t most = WIRE_MAX_PAYLOAD / (sizeof(zg_report) + sizeof(uint32_t));
    if (request_left() % sizeof(zg_sample) != 0 || request_left() > most * sizeof(zg_sample)) {
        return RESULT_BAD_REQUEST;
    }
    while (request_left() > 0) {
        zg_sample sample;
        TAKE(sample);
        zg_update(&app->gauge, &sample);
        const uint32_t crc = checksum(&app->gauge.state, sizeof app->gauge.state);
        (void)read_report();
        GIVE(crc);
    }
    return RESULT_OK;
}

static wire_result update_after_sleep(void)
{
    zg_sample sample;
    int64_t charge_uc;
    TAKE(sample);
    TAKE(charge_uc);
    zg_update_after_sleep(&app->gauge, &sample, charge_uc);
    return read_report();
}

static wire_result read_state(void)
{
    return reply_part(&app->gauge.state, sizeof app->gauge.state);
}

static wire_result init(void)
{
    return reply_status(zg_init(&app->gauge, &app->cell));
}

static wire_result set_soc(void)
{
    int32_t soc_ppm;
    TAKE(soc_ppm);
    return reply_status(zg_set_soc(&app->gauge, soc_ppm));
}

static wire_result set_charger(void)
{
    int32_t charger;
    TAKE(charger);
    return reply_status(zg_set_charger(&app->gauge, charger));
}

static wire_result read_current(void)
{
    const int64_t current_ua = zg_read_current(&app->gauge);
    GIVE(current_ua);
    return RESULT_OK;
}

static wire_result fuse(void)
{
    int32_t soc_ppm, bound_ppm;
    TAKE(soc_ppm);
    TAKE(bound_ppm);
    return reply_status(zg_fuse(&app->gauge, soc_ppm, bound_ppm));
}

static wire_result save(void)
{
    uint8_t saved[WIRE_MAX_PAYLOAD]; /* as a slot of the size of one reply */
    reply_add(saved, (uint32_t)zg_save(&app->gauge, saved, sizeof saved));
    return RESULT_OK;
}

static wire_result save_compact(void)
{
    uint8_t saved[ZG_COMPACT_SIZE];
    reply_add(saved, (uint32_t)zg_save_compact(&app->gauge, saved, sizeof saved));
    return RESULT_OK;
}

static wire_result restore(void)
{
    const uint32_t size = request_left();
    return reply_status(zg_restore(&app->gauge, request_take(size), size));
}

const command gauge_commands[] = {
    {COMMAND_SAMPLES, ANY_SIZE, takes_samples, samples},
    {COMMAND_GAUGE_STATE, sizeof(uint32_t), needs_cell, read_state},
    {COMMAND_INIT, 0, needs_cell, init},
    {COMMAND_SET_SOC, sizeof(int32_t), needs_cell, set_soc},
    {COMMAND_READ, 0, needs_cell, read_report},
    {COMMAND_FUSE, 2 * sizeof(int32_t), needs_cell, fuse},
    {COMMAND_SAVE, 0, needs_cell, save},
    {COMMAND_RESTORE, ANY_SIZE, needs_cell, restore},
    {COMMAND_SET_CHARGER, sizeof(int32_t), needs_cell, set_charger},
    {COMMAND_READ_CURRENT, 0, needs_cell, read_current},
    {COMMAND_UPDATE_AFTER_SLEEP, sizeof(zg_sample) + sizeof(int64_t), takes_samples,
     update_after_sleep},
    {COMMAND_SAVE_COMPACT, 0, needs_cell, save_compact},
    {0},
};
