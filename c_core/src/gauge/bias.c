#include "bias.h"

#include "priors.h"
#include "sensors.h"
#include "tuning.h"

int32_t zg_soc_bound(const zg_state *state)
{
    const int miscounted = (state->flags & (ZG_FLAG_STUCK_CURRENT | ZG_FLAG_WRONG_SIGN)) != 0;
    const int mismodelled =
        zg_profile_misfits(state) || zg_leapt_in_sleep(state) || zg_contradicted(state);
    return miscounted || mismodelled ? ZG_Q30 : 3 * zg_soc_sigma(state);
}

/* An error of the voltage as one of SOC, in Q30. */
static int32_t in_soc(const zg_linear_model *model, int32_t voltage)
{
    return zg_min(zg_ratio(voltage, zg_abs(model->sensitivity[ZG_SOC]) + 1, 30), ZG_UNKNOWN_SIGMA);
}

void zg_inherit_bias(zg_state *state, const zg_linear_model *model, int64_t before)
{
    const int64_t after = zg_spkf_variance(&state->filter, ZG_SOC);
    const int drop = zg_bit_length((uint32_t)(before >> 30)); /* so that both fit 30 bits */
    const int32_t kept = zg_share((int32_t)(after >> drop), (int32_t)(before >> drop) + 1);
    state->bias_sigma = zg_blend(in_soc(model, model->repeated_error), state->bias_sigma, kept);
    /* A slow error that outgrows its range is more likely an error of the SOC. */
    const int32_t excess =
        zg_abs(state->filter.mean[ZG_ERROR]) - ERROR_RANGE * (ZG_UNIT_SIGMA / ZG_Q24);
    if (excess > 0) {
        const int32_t voltage = zg_mul30(excess, model->sensitivity[ZG_ERROR]);
        state->bias_sigma = zg_max(state->bias_sigma, in_soc(model, voltage));
    }
    /* A filter that is far surer than that would stop listening to the voltage. */
    const int32_t most = state->drift.idle_load ? IDLE_MOST_SIGMA : ZG_UNKNOWN_SIGMA;
    const int32_t least = zg_min(zg_mul30(state->bias_sigma, BIAS_IN_FILTER), most);
    if (after < zg_mul_wide(least, least)) {
        zg_spkf_widen(&state->filter, ZG_SOC, least);
    }
}

void zg_doubt_inferred_charge(zg_state *state, int32_t moved, int32_t elapsed_ms)
{
    const int32_t sigma = zg_clamp(state->bias_sigma + moved / 4, 0, ZG_UNKNOWN_SIGMA);
    state->bias_sigma = zg_mul30(sigma, zg_share(INFERRED_BIAS_MS, INFERRED_BIAS_MS + elapsed_ms));
}
