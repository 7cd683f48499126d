#include "../gauge/bias.h"
#include "../gauge/sensors.h"
#include "../gauge/spkf.h"
#include "../gauge/tuning.h"
#include "../gauge/units.h"
#include "../math/approx.h"
#include "../math/search.h"
#include "current_limits.h"
#include "forecast.h"

#define MOST_LIMIT (32 * ZG_Q24)
/* For margin, the forecast assumes 1.5 times the change in SOC: the curve may be steeper. */
#define STRETCHED_HOURS_PER_MS_Q50 (ZG_HOURS_PER_MS_Q51 / 4 * 3)

/* Each limit must hold from the estimated SOC, and from the worst within its bound. */
enum {
    ESTIMATED,
    WORST,
    CASES
};

typedef struct {
    int32_t soc;
    int32_t misfit;
    int32_t slope; /* a guess at how the excess grows with the current */
} soc_case;

/* What the two limits share, and then what belongs to the one being sought. All is Q24. */
typedef struct {
    zg_forecast forecast;
    int32_t settled[ZG_BRANCHES]; /* Q30: how far each branch settles within the horizon */
    int32_t soc_per_current;      /* how far each C moves the SOC within it, saturated */
    int32_t most_polarization;    /* 0 for no such limit */
    int32_t soc_bound;
    int32_t misfit;           /* of the last measured voltage */
    int32_t moved_on;         /* the model's voltage now, less its mean over the last step */
    int32_t added_resistance; /* to what the gauge has learned */
    int32_t side;             /* 1 to charge, -1 to discharge */
    int charge_inferred;      /* the limit is for a charge, and there is no current sensor */
    int32_t voltage_limit;
    int32_t start_current; /* the current and the voltage that the forecast starts from */
    int32_t start_voltage;
    soc_case cases[CASES];
} problem;

/* The SOC within the bound at which the electrode's surface is nearest to the end of the curve on
 * this side. The curve is steepest there; further out, the model runs flat. */
static int32_t worst_soc(const problem *limit)
{
    const zg_forecast *forecast = &limit->forecast;
    const int32_t soc = limit->cases[ESTIMATED].soc, bound = limit->soc_bound;
    const int32_t lead =
        zg_mul30(forecast->conditions.at.diffusion, forecast->state->memory.branch[1]);
    const int32_t at_end = (limit->side > 0 ? ZG_Q24 : 0) - lead;
    return zg_clamp(zg_clamp(at_end, soc - bound, soc + bound), 0, ZG_Q24);
}

/* Make the forecast start from one case. Returns the largest current for which its SOC has room. */
static int32_t select_case(problem *limit, int which)
{
    const int32_t soc = limit->forecast.soc = limit->cases[which].soc;
    limit->forecast.misfit = limit->cases[which].misfit;
    const int32_t room = zg_min(SOC_MARGIN + (limit->side > 0 ? ZG_Q24 - soc : soc), ZG_Q24);
    return limit->soc_per_current <= room / 32
               ? MOST_LIMIT
               : zg_min(zg_ratio(room, limit->soc_per_current, 24), MOST_LIMIT);
}

/* Set up the cases for limit->side. Returns 0 if the voltage is at its limit already. */
static int prepare_side(problem *limit)
{
    zg_forecast *forecast = &limit->forecast;
    const zg_profile *profile = forecast->conditions.at.profile;
    const zg_sensors *sensors = &forecast->state->sensors;
    const zg_residuals *residuals = &forecast->state->residuals;
    const int32_t side = limit->side;
    /* One wrong reading must not raise a limit, even if it passed for true. So start from the worse
     * of the last two residuals, and from the current of those two steps that is further away.
     * The measured voltage is also a mean over its step, and by the model it has moved on since. */
    const int32_t worse = zg_max((residuals->previous - residuals->latest) * side, 0) +
                          zg_max(limit->moved_on * side, 0);
    limit->voltage_limit = side > 0 ? zg_charge_voltage(profile) : profile->v_min;
    if ((limit->voltage_limit - sensors->voltage) * side - worse <=
        (side > 0 ? profile->voltage_sigma : EMPTY_MARGIN)) {
        return 0;
    }
    limit->charge_inferred = side > 0 && !zg_has_current_sensor(profile);
    limit->start_current = sensors->current;
    limit->start_voltage = sensors->voltage + worse * side;
    forecast->soc = limit->cases[ESTIMATED].soc;
    forecast->misfit = limit->misfit + worse * side;
    if ((residuals->previous_current - sensors->current) * side < 0) {
        limit->start_current = residuals->previous_current;
        /* That step's residual knows nothing of the added resistance. */
        const int32_t change = sensors->current - limit->start_current;
        forecast->misfit += zg_within(zg_mul_by(limit->added_resistance, change, 24), 23);
        limit->start_voltage =
            zg_clamp(zg_forecast_now(forecast, limit->start_current), 0, 2 * ZG_Q24);
    }
    if (limit->charge_inferred && limit->start_current > 0) { /* it may be none at all */
        limit->start_current = 0;
        forecast->misfit += limit->start_voltage - zg_forecast_now(forecast, 0);
    }
    limit->cases[ESTIMATED].misfit = forecast->misfit;
    soc_case *worst = &limit->cases[WORST];
    forecast->soc = worst->soc = worst_soc(limit);
    worst->misfit =
        forecast->misfit + limit->start_voltage - zg_forecast_now(forecast, limit->start_current);
    worst->slope = zg_fast_resistance(&forecast->point);
    return 1;
}

/* How far this current, a magnitude, ends beyond a limit, with the safety margin. It may move the
 * SOC by 1 at most. The result is below 28 + 10 + 24 either way. */
static int32_t excess(problem *limit, int32_t magnitude)
{
    zg_forecast *forecast = &limit->forecast;
    const int32_t side = limit->side, current = magnitude * side;
    const int32_t moved = zg_min(zg_mul_by(magnitude, limit->soc_per_current, 24), ZG_Q24) * side;
    zg_forecast_set_current(forecast, current);
    zg_forecast_settle(forecast, current, limit->settled);
    int32_t voltage = zg_forecast_after(forecast, moved);
    /* The margin is a quarter of the ohmic change and of the rest, whose errors need not cancel. It
     * shrinks with them, so a charger that obeys the limit still reaches its voltage. */
    const int32_t change = current - limit->start_current;
    const int32_t ohmic = zg_within(zg_mul30(forecast->point.resistance[ZG_R0], change), 27);
    const int32_t margin = 2 * forecast->conditions.at.profile->voltage_sigma +
                           (zg_abs(ohmic) + zg_abs(voltage - limit->start_voltage - ohmic)) / 4 +
                           zg_mul30(forecast->point.error_load, zg_abs(change));
    if (limit->charge_inferred) { /* so is the polarization, which must not be counted on to fade */
        voltage = zg_max(voltage, limit->start_voltage + 2 * ohmic);
    }
    const int32_t beyond = (voltage - limit->voltage_limit) * side + margin;
    if (limit->most_polarization == 0) {
        return beyond;
    }
    const int32_t polarization =
        zg_cell_polarization(&forecast->conditions, forecast->soc + moved, &forecast->point);
    return zg_max(beyond, polarization * side - limit->most_polarization);
}

static int admits(problem *limit, int32_t current)
{
    for (int which = 0; which < CASES; which++) {
        if (current > select_case(limit, which) || excess(limit, current) >= 0) {
            return 0;
        }
    }
    return 1;
}

static int32_t largest_current(problem *limit)
{
    int32_t found = MOST_LIMIT;
    for (int which = 0; which < CASES; which++) {
        zg_search search;
        zg_search_start(&search, 0, zg_min(found, select_case(limit, which)),
                        which == ESTIMATED ? ZG_Q24 : found, limit->cases[which].slope, MOST_LIMIT);
        while (zg_search_step(&search, excess(limit, search.trial))) {
        }
        found = search.trial;
    }
    return found;
}

/* For margin, the limit is cut by 12.5 %. After a reading that was left out, it is halved too. */
static int64_t derated_ua(const zg_gauge *gauge, int32_t current)
{
    const int halved = (gauge->state.flags & ZG_FLAG_IMPLAUSIBLE) != 0;
    return zg_to_micro(gauge, current - (current >> 3), 24 + halved);
}

static void prepare(problem *limit, const zg_gauge *gauge, int32_t horizon_ms,
                    int32_t polarization_uv)
{
    const zg_sensors *sensors = &gauge->state.sensors;
    zg_forecast *forecast = &limit->forecast;
    /* A wrong temperature must not raise a limit either, so take the colder of the last two. */
    zg_forecast_start(forecast, gauge,
                      zg_min(sensors->temperature_mdegc, sensors->previous_temperature_mdegc),
                      sensors->voltage);
    limit->moved_on = gauge->state.residuals.latest - forecast->misfit;
    /* Nor must what one wrong reading does to the learned resistance. The margin covers an eighth.
     */
    limit->added_resistance = zg_forecast_temper_resistance(forecast);
    limit->misfit = forecast->misfit;
    limit->cases[ESTIMATED].soc = forecast->soc;
    limit->cases[ESTIMATED].slope = zg_fast_resistance(&forecast->point);
    limit->soc_bound = zg_soc_bound(&gauge->state) >> 6;
    for (int i = 0; i < ZG_BRANCHES; i++) {
        limit->settled[i] = zg_forecast_settled(forecast, i, horizon_ms);
    }
    const int32_t per_ms = zg_mul30(STRETCHED_HOURS_PER_MS_Q50, forecast->inverse_capacity * 32);
    limit->soc_per_current = zg_mul_shift(horizon_ms, per_ms, 25);
    /* The last bit keeps a limit that rounds to zero from meaning none. */
    limit->most_polarization =
        zg_within(zg_mul_shift(polarization_uv, gauge->profile->voltage_gain, 25), 27) |
        (polarization_uv != 0);
}

void zg_lower_limits(const zg_gauge *gauge, int32_t horizon_ms, int32_t polarization_uv,
                     zg_least_limit *least)
{
    if (gauge->resumed || (gauge->state.flags & ZG_STOPS_CURRENT)) {
        least[0].ua = least[1].ua = 0;
        return;
    }
    problem limit;
    prepare(&limit, gauge, zg_max(horizon_ms, 0), polarization_uv);
    for (limit.side = 1; limit.side >= -1; limit.side -= 2, least++) {
        const int full = limit.side > 0 && (gauge->state.flags & ZG_FLAG_FULL);
        if (least->ua == 0 || full || !prepare_side(&limit)) {
            least->ua = 0;
        } else if (derated_ua(gauge, least->current) < least->ua ||
                   !admits(&limit, least->current)) {
            const int32_t current = largest_current(&limit);
            const int64_t ua = derated_ua(gauge, current);
            if (ua < least->ua) {
                least->ua = ua;
                least->current = current;
            }
        }
    }
}

zg_limits zg_read_limits(const zg_gauge *gauge, int32_t horizon_ms, int32_t polarization_uv)
{
    zg_least_limit least[2];
    least[0].ua = least[1].ua = INT64_MAX;
    least[0].current = least[1].current = 0;
    zg_lower_limits(gauge, horizon_ms, polarization_uv, least);
    const zg_limits limits = {least[0].ua, least[1].ua};
    return limits;
}
