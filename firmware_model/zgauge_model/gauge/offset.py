"""What a current reading near zero says about the sensor's offset."""

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.flags import Flag
from zgauge_model.gauge.learning import in_first_discharge
from zgauge_model.gauge.state import State


def _bound_offset(state: State, bound: float) -> None:
    """The offset lies within this deviation of zero.

    That is news only if its own deviation is 1.5 times as wide, and no news if it has been learned
    to be far from there.
    """
    estimate = state.filter
    sigma = estimate.sigma(spkf.OFFSET)
    if sigma > 1.5 * bound and abs(estimate.mean[spkf.OFFSET]) <= 2.5 * sigma:
        capacity = estimate.mean[spkf.INVERSE_CAPACITY]
        gain = estimate.observe(spkf.OFFSET, 0, bound)
        if not in_first_discharge(state):
            estimate.keep_capacity(capacity, gain)


def _use_quiet_spell(state: State, level: float) -> None:
    """The mean reading has been near zero for QUIET_MS."""
    drift, estimate = state.drift, state.filter
    # No hidden current lasts at either end, and there the voltage moves without one.
    at_end = not tuning.END_CHARGE <= estimate.mean[spkf.SOC] < 1 or Flag.EMPTY in state.flags
    offset = abs(estimate.mean[spkf.OFFSET])
    if (
        not (drift.idle_load or at_end)
        and abs(drift.innovation) > tuning.IDLE_GATE
        and abs(state.memory.branch[2]) < tuning.IDLE_BRANCH
    ):
        # The voltage keeps moving, and no earlier load explains it: a load cancels the offset.
        drift.idle_load = True
        most = c.steady_current(tuning.SLEEP_SIGMA, state.pending.elapsed_ms)
        estimate.widen(spkf.OFFSET, min(state.cell.offset_sigma, most))
    drift.idle_load &= not at_end
    # A reading very near zero is no coincidence, and overrules what was learned. Any other may be
    # a load that cancels a large offset for a moment.
    overrules = at_end or level < 2 * tuning.QUIET_SIGMA
    large = offset > (tuning.QUIET_MEAN if at_end else tuning.QUIET_CURRENT)
    if not drift.idle_load and (overrules or not large):
        estimate.widen(spkf.OFFSET, large * offset / 2)
        _bound_offset(state, tuning.QUIET_SIGMA + level)


def bound_offset(state: State) -> None:
    """A load is unlikely to cancel the offset, so a steady reading near zero bounds it."""
    drift, step = state.drift, state.pending
    if step.elapsed_ms > tuning.RECENT_MS:
        # The true current of a long step is small, since the cell holds only so much.
        most = c.steady_current(spkf.UNKNOWN_SIGMA / 2, step.elapsed_ms)
        _bound_offset(state, min(abs(step.current) + most, 1))
    if abs(step.current) >= tuning.QUIET_CURRENT:
        drift.quiet_ms, drift.quiet_level, drift.idle_load = 0, 0.0, False
        return
    drift.quiet_ms += step.elapsed_ms
    share = step.elapsed_ms / drift.quiet_ms
    if step.elapsed_ms >= 2 * tuning.MIN_UPDATE_MS and drift.quiet_level != 0:
        share /= 8  # of a few noisy readings, one comes near zero by luck
    drift.quiet_level += (step.current - drift.quiet_level) * share
    if drift.quiet_ms >= tuning.QUIET_MS:
        drift.quiet_ms = 0
        if abs(level := drift.quiet_level) < tuning.QUIET_MEAN:
            # A mean also passes through zero as a small load comes or goes, and one reading does
            # by luck. A tight bound needs the last two readings to agree with the mean.
            before = min(abs(state.sensors.current - level), tuning.QUIET_MEAN)
            _use_quiet_spell(state, max(abs(level), abs(step.current - level), before))


def watch_innovation(state: State, deviations: float) -> None:
    """Keep the recent mean of the window's innovation, given in deviations of the model's error."""
    share = state.window.elapsed_ms / (state.window.elapsed_ms + tuning.RECENT_MS)
    state.drift.innovation += (c.clamp(deviations, -16, 16) - state.drift.innovation) * share
