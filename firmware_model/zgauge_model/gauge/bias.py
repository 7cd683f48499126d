"""The part of the SOC's error that repeats, which is carried beside the filter.

The filter takes each stretch of the curve for fresh evidence whenever it is passed, so weeks on one
stretch would narrow its deviation without end. The bound is the wider of the two.
"""

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.flags import Flag
from zgauge_model.gauge.linear import LinearModel
from zgauge_model.gauge.priors import profile_misfits
from zgauge_model.gauge.state import State


def soc_bound(state: State) -> float:
    """The bound spans all while there is evidence that the model or the count is wrong."""
    miscounted = state.flags & (Flag.STUCK_CURRENT | Flag.WRONG_SIGN)
    mismodelled = profile_misfits(state) or state.leapt_in_sleep or state.contradicted
    return 1.0 if miscounted or mismodelled else 3 * state.soc_sigma


def inherit_bias(state: State, model: LinearModel, before: float) -> None:
    """The share of the SOC that a correction has replaced has the tables' lasting error whole.

    `before` is the deviation of SOC that the correction began with.
    """
    kept = min(state.filter.sigma(spkf.SOC) ** 2 / (before**2 + 2**-60), 1)
    slope = abs(float(model.sensitivity[spkf.SOC])) + 2**-24
    of_curve = min(model.repeated_error / slope, spkf.UNKNOWN_SIGMA)
    state.bias_sigma = of_curve + (state.bias_sigma - of_curve) * kept
    # A slow error that outgrows its range is more likely an error of the SOC.
    beyond = abs(state.filter.mean[spkf.ERROR]) - tuning.ERROR_RANGE
    excess = beyond * model.sensitivity[spkf.ERROR]
    state.bias_sigma = max(state.bias_sigma, min(float(excess) / slope, spkf.UNKNOWN_SIGMA))
    # A filter that is far surer than that would stop listening to the voltage.
    most = tuning.IDLE_MOST_SIGMA if state.drift.idle_load else spkf.UNKNOWN_SIGMA
    state.filter.widen(spkf.SOC, min(tuning.BIAS_IN_FILTER * state.bias_sigma, most))


def doubt_inferred_charge(state: State, moved: float, elapsed_ms: int) -> None:
    """Without a current sensor, a quick rise in SOC may be only a charger's voltage.

    That doubt fades as such a charge would end.
    """
    sigma = c.clamp(state.bias_sigma + moved / 4, 0, spkf.UNKNOWN_SIGMA)
    state.bias_sigma = sigma / (1 + elapsed_ms / tuning.INFERRED_BIAS_MS)
