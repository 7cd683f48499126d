/* The part of the SOC's error that repeats. The filter takes each stretch of the curve for fresh
 * evidence whenever it is passed, so weeks on one stretch would narrow its deviation without end.
 * The bias is carried beside the filter, and the bound is the wider of the two. */
#ifndef ZGAUGE_BIAS_H
#define ZGAUGE_BIAS_H

#include "linear.h"
#include "spkf.h"

/* The deviation behind the bound, in Q30. */
static inline int32_t zg_soc_sigma(const zg_state *state)
{
    return zg_max(zg_spkf_sigma(&state->filter, ZG_SOC), state->bias_sigma);
}

/* The bound on the SOC, in Q30 and at most 1.4. It spans all while the gauge has evidence that its
 * model or its count is wrong, since the deviation rests on both. */
int32_t zg_soc_bound(const zg_state *state);

/* A correction has replaced a share of the SOC by what the voltage says, and that share now has the
 * tables' lasting error whole. `before` is the variance of SOC that it began with. */
void zg_inherit_bias(zg_state *state, const zg_linear_model *model, int64_t before);

/* Without a current sensor, a quick rise in SOC may be only a charger's voltage across an unknown
 * resistance. That doubt fades as such a charge would end. moved: Q30, at most 1.5 either way. */
void zg_doubt_inferred_charge(zg_state *state, int32_t moved, int32_t elapsed_ms);

#endif
