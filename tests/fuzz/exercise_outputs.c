#include "exercise.h"

#define FULL_PPM 1000000

static int is_share(int32_t ppm)
{
    return ppm >= 0 && ppm <= FULL_PPM;
}

static void check_limits(zg_limits limits, const zg_gauge *gauge)
{
    const int64_t most_ua = gauge->profile == NULL ? 0 : 32 * (int64_t)gauge->profile->capacity_uah;
    REQUIRE(limits.charge_ua >= 0 && limits.charge_ua <= most_ua);
    REQUIRE(limits.discharge_ua >= 0 && limits.discharge_ua <= most_ua);
}

static void check_series(const zg_gauge *gauge, source *from)
{
    zg_gauge cells[2] = {*gauge, *gauge};
    zg_set_soc(&cells[1], draw_in(from, 0, FULL_PPM));
    const int32_t count = draw_below(from, 4) ? 2 : draw_in(from, INT32_MIN, 1);
    const int32_t horizon_ms = draw_int32(from);
    const zg_series series = zg_read_series(cells, count, horizon_ms, draw_int32(from));
    check_limits(series.limits, gauge);
    REQUIRE(series.charge_uah >= 0);
    REQUIRE(is_share(series.usable_soc_ppm) && is_share(series.imbalance_ppm));
    REQUIRE((series.weakest | series.fullest) == 0 || count == 2);
}

void exercise_outputs(zg_gauge *gauge, source *from)
{
    const uint32_t call = draw_below(from, 8);
    if (call == 0) {
        check_series(gauge, from);
    } else if (call < 3) {
        const int32_t horizon_ms = draw_int32(from);
        const int32_t polarization_uv = draw_below(from, 2) ? 0 : draw_int32(from);
        check_limits(zg_read_limits(gauge, horizon_ms, polarization_uv), gauge);
    } else if (call < 5) {
        const zg_remaining left = zg_read_remaining(gauge);
        REQUIRE(left.charge_uah >= 0 && left.energy_uwh >= 0 && is_share(left.usable_soc_ppm));
        REQUIRE(left.to_empty_s >= ZG_NEVER && left.to_full_s >= ZG_NEVER);
    } else {
        REQUIRE(is_share(zg_display(gauge)));
    }
    const zg_health health = zg_read_health(gauge);
    REQUIRE(health.capacity_uah >= 0 && health.capacity_bound_uah >= 0 && health.health_ppm > 0);
    REQUIRE(health.resistance_growth_ppm > -FULL_PPM);
    REQUIRE(health.cycles >= 0 && is_share(health.cycle_ppm));
}
