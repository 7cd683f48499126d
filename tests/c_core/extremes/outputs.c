/* Every output on extreme arguments, and on extreme profiles and states that the core accepts.
 * Built with sanitizers by test_extremes.py. Prints how often each gave an answer. */
#include <stdio.h>
#include <string.h>

#include "common.h"
#include "zgauge/outputs.h"

#define CELLS 2

/* Any word, often a power of two or its neighbour, where the ends of ranges lie. */
static uint32_t word(void)
{
    const uint32_t size = bits() % 2 ? bits() >> bits() % 32 : (1u << bits() % 32) - bits() % 2;
    return bits() % 3 ? size : 0u - size;
}

static int accepted(const zg_gauge *gauge)
{
    uint8_t saved[ZG_SAVED_SIZE];
    zg_gauge copy;
    return zg_init(&copy, gauge->profile) == ZG_OK &&
           zg_restore(&copy, saved, zg_save(gauge, saved, sizeof saved)) == ZG_OK;
}

/* Overwrite one word, and take that back unless the core accepts the result. */
static void mutate(const zg_gauge *gauge, void *target, size_t size)
{
    uint8_t *place = (uint8_t *)target + bits() % (size / 4) * 4, before[4];
    const uint32_t after = word();
    memcpy(before, place, 4);
    memcpy(place, &after, 4);
    if (!accepted(gauge)) {
        memcpy(place, before, 4);
    }
}

static void ask(zg_gauge *gauges, int *answers)
{
    const int32_t horizon_ms = (int32_t)word(), polarization_uv = bits() % 2 ? (int32_t)word() : 0;
    const zg_health health = zg_read_health(gauges);
    const zg_remaining left = zg_read_remaining(gauges);
    const zg_limits limits = zg_read_limits(gauges, horizon_ms, polarization_uv);
    const zg_series series = zg_read_series(gauges, CELLS, horizon_ms, polarization_uv);
    const int32_t shown = zg_display(gauges);
    REQUIRE(health.capacity_bound_uah >= 0 && health.health_ppm > 0 && health.cycles >= 0);
    REQUIRE(left.charge_uah >= 0 && left.charge_uah <= health.capacity_uah * 1.001 + 1);
    REQUIRE(left.energy_uwh >= 0 && left.to_empty_s >= ZG_NEVER && left.to_full_s >= ZG_NEVER);
    REQUIRE(left.usable_soc_ppm >= 0 && left.usable_soc_ppm <= FULL);
    REQUIRE(series.limits.charge_ua >= 0 && series.limits.charge_ua <= limits.charge_ua);
    REQUIRE(series.limits.discharge_ua >= 0 && series.limits.discharge_ua <= limits.discharge_ua);
    REQUIRE(series.charge_uah >= 0 && series.charge_uah <= left.charge_uah);
    REQUIRE(series.usable_soc_ppm >= 0 && series.usable_soc_ppm <= FULL);
    REQUIRE(series.imbalance_ppm >= 0 && series.imbalance_ppm <= FULL);
    REQUIRE(shown >= 0 && shown <= FULL && accepted(gauges));
    answers[0] += left.energy_uwh > 0;
    answers[1] += left.to_full_s > 0;
    answers[2] += limits.charge_ua > 0;
    answers[3] += limits.discharge_ua > 0;
}

/* Reads a zg_profile from standard input. */
int main(void)
{
    zg_profile original, profile;
    zg_gauge gauges[CELLS];
    int answers[4] = {0};
    REQUIRE(fread(&original, sizeof original, 1, stdin) == 1);
    REQUIRE(zg_init(gauges, NULL) == ZG_INVALID);
    REQUIRE(zg_read_health(gauges).capacity_bound_uah == 0 && zg_display(gauges) == 0);
    REQUIRE(zg_read_remaining(gauges).to_empty_s == ZG_NEVER);
    REQUIRE(zg_read_series(gauges, 1, 1000, 1000).limits.charge_ua == 0);
    REQUIRE(zg_read_series(gauges, INT32_MIN, 0, 0).usable_soc_ppm == 0);
    for (int run = 0; run < 60; run++) {
        profile = original;
        zg_init(&gauges[0], &profile);
        zg_update(&gauges[0], &(zg_sample){0, 3700000, 25000, 0});
        gauges[1] = gauges[0];
        for (int step = 0; step < 100; step++) {
            for (int i = 0; i < 6; i++) {
                mutate(gauges, &gauges[0].state, sizeof gauges[0].state);
                mutate(gauges, &profile, run % 2 ? sizeof profile : offsetof(zg_profile, ocv));
            }
            if (run % 4 == 3) {
                memset(profile.table, bits() % 2 ? 0xFF : 0, sizeof profile.table);
            }
            gauges[0].state.flags &= bits() % 2 ? 0 : ~0u; /* most flags cut an answer short */
            ask(gauges, answers);
        }
    }
    printf("%d %d %d %d\n", answers[0], answers[1], answers[2], answers[3]);
    return 0;
}
