/* The outputs for a battery management system on the wire. */
#include "app.h"
#include "zgauge/outputs.h"

static zg_gauge series[WIRE_MAX_CELLS];

static wire_result health(void)
{
    const zg_health found = zg_read_health(&app->gauge);
    GIVE(found);
    return RESULT_OK;
}

static wire_result remaining(void)
{
    const zg_remaining found = zg_read_remaining(&app->gauge);
    GIVE(found);
    return RESULT_OK;
}

static wire_result limits(void)
{
    int32_t horizon_ms, polarization_uv;
    TAKE(horizon_ms);
    TAKE(polarization_uv);
    const zg_limits found = zg_read_limits(&app->gauge, horizon_ms, polarization_uv);
    GIVE(found);
    return RESULT_OK;
}

static wire_result display(void)
{
    const int32_t soc_ppm = zg_display(&app->gauge);
    GIVE(soc_ppm);
    return RESULT_OK;
}

/* The board runs one gauge, so a string is made of copies of it. */
static wire_result add_cell(void)
{
    if (app->series_count == WIRE_MAX_CELLS) {
        return RESULT_TOO_LARGE;
    }
    series[app->series_count++] = app->gauge;
    return RESULT_OK;
}

static wire_result read_series(void)
{
    int32_t horizon_ms, polarization_uv;
    TAKE(horizon_ms);
    TAKE(polarization_uv);
    const zg_series found = zg_read_series(series, app->series_count, horizon_ms, polarization_uv);
    GIVE(found);
    return RESULT_OK;
}

const command output_commands[] = {
    {COMMAND_READ_HEALTH, 0, needs_cell, health},
    {COMMAND_READ_REMAINING, 0, needs_cell, remaining},
    {COMMAND_READ_LIMITS, 2 * sizeof(int32_t), needs_cell, limits},
    {COMMAND_DISPLAY, 0, needs_cell, display},
    {COMMAND_ADD_CELL, 0, needs_cell, add_cell},
    {COMMAND_READ_SERIES, 2 * sizeof(int32_t), needs_cell, read_series},
    {0},
};
