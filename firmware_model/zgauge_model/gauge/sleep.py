"""Accounts for a sleep or a reset, and uses the reading that follows it."""

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.count import MOST_COUNTED, count_step
from zgauge_model.gauge.linear import Prediction, Timing, history_sigma, sensor_error, slow_error
from zgauge_model.gauge.measure import restate_residual
from zgauge_model.gauge.offset import bound_offset
from zgauge_model.gauge.sensors import Reading
from zgauge_model.gauge.state import State, Step
from zgauge_model.gauge.supervisor import Event
from zgauge_model.gauge.unseen import allow_for_sleep, common_part

_KNEE = 1 / 8  # the SOC below which resistance rises steeply


def describe_sleep(state: State, reading: Reading) -> Timing:
    """What is known or guessed of the sleep before a reading, if there was one."""
    if reading.woken and reading.asleep_ms == 0:
        # A break of unknown length may have been a mere reset, and more likely so the longer the
        # product had been running.
        slept = (tuning.RESUME_MS / (tuning.RESUME_MS + state.awake_ms)) ** 2
        asleep_ms = max(round(tuning.GUESSED_SLEEP_MS * slept), 1)
        return Timing(True, asleep_ms, reading.unseen * slept, guessed=True)
    return Timing(reading.woken or state.product.instant, reading.asleep_ms, reading.unseen)


def _count_sleep(state: State, timing: Timing, counted_ms: int) -> None:
    """What was counted in a sleep is a step of its own, with a mean current and no voltage."""
    step = state.pending
    step.elapsed_ms, step.current = counted_ms, 0.0
    if counted_ms > 0:  # where the time is unknown, so is that current
        step.current = c.steady_current(step.counted, counted_ms)
        bound_offset(state)
    count_step(state, timing)
    step.counted = 0.0


def pass_sleep(state: State, reading: Reading) -> int:
    """Count the sleep before a woken reading. Returns the time that its own step stands for."""
    timing = describe_sleep(state, reading)
    unseen_ms = round(timing.asleep_ms * reading.unseen)
    step_ms = tuning.CORRECT_MS  # long enough to correct the filter at once
    if reading.unseen > 0:
        state.raise_event(Event.CHARGE_UNSEEN)
    if reading.unseen > 0 and state.product.no_current_sensor:
        step_ms = max(timing.asleep_ms, tuning.MIN_UPDATE_MS)  # its current is inferred, as ever
    elif abs(state.pending.counted) < MOST_COUNTED:
        _count_sleep(state, timing, max(reading.asleep_ms - unseen_ms, 0))
        if reading.unseen > 0:
            allow_for_sleep(state, reading, unseen_ms)
    state.pending = Step(counted=state.pending.counted)
    state.clear_windows()
    return step_ms


def _soc_moved(
    state: State, timing: Timing, open_circuit: float, slack: float, soc: float
) -> float:
    """How far the voltage at a wake moves the SOC.

    That is towards the curve's answer by as much as a lasting current would, and further only if
    the two then differ by more than `slack`.
    """
    low, middle, high = (
        state.cell.soc_at_rest(open_circuit + side * slack) - soc for side in (-1, 0, 1)
    )
    current = common_part(state.residuals.previous_current, state.pending.current)
    most = c.charge(current, round(timing.asleep_ms * timing.unseen))
    moved = common_part(most, middle)
    moved += (c.clamp(moved, low, high) - moved) * timing.unseen
    # Under charge, the model of an empty cell explains any voltage. There a charger always counts.
    least = min(c.charge(current, tuning.RESUME_MS), most, _KNEE - soc)
    return max(moved, least) if current >= tuning.QUIET_CURRENT else moved


def correct_after_sleep(state: State, prediction: Prediction) -> Prediction:
    """Use the voltage at a wake, with a measured current, after a sleep that nothing counted.

    Any change in it may be one of SOC, so it teaches the filter nothing else.
    """
    estimate, cell, point, timing = state.filter, state.cell, prediction.point, prediction.timing
    slow = slow_error(state, prediction, 0)
    history = history_sigma(point, state.memory) + float(point.table[c.HYSTERESIS])
    open_circuit = point.open_circuit + state.residuals.latest - estimate.mean[spkf.ERROR] * slow
    surface = cell.soc_at_rest(point.open_circuit)
    change = abs(state.pending.current - state.residuals.previous_current) / 2
    slack = cell.voltage_sigma + tuning.SLEEP_SLACK * history + point.table[c.ERROR_LOAD] * change
    moved = _soc_moved(state, timing, open_circuit, slack, surface)
    estimate.mean[spkf.SOC] = c.clamp(estimate.mean[spkf.SOC] + moved, 0, 1)
    cell.shift_hysteresis(state.memory, moved)

    # The SOC is no less sure than this voltage makes it, and no surer for having been moved by it.
    drop = estimate.sigma(spkf.RESISTANCE) * abs(point.polarization)
    drop += estimate.sigma(spkf.WIRING) * abs(state.pending.current)
    error = slow + sensor_error(state, prediction) + history + drop / 2
    most = cell.soc_sigma_at(open_circuit, error, surface + moved)
    estimate.limit(spkf.SOC, most + tuning.GIVEN_SOC_SIGMA)
    estimate.widen(spkf.SOC, min(most, estimate.sigma(spkf.SOC) + abs(moved) / 2))
    # The count stays the best guess where the curve is flat, but the bound must allow for more.
    unseen_ms = round(timing.asleep_ms * timing.unseen)
    unseen = c.charge(tuning.UNSEEN_CURRENT, unseen_ms)
    if timing.guessed:
        # It was no mere reset if the residual has moved further than a rest or the load explains.
        jump = state.residuals.latest - state.residuals.previous
        beyond = abs(jump - common_part(jump, -2 * point.polarization)) - slack
        beyond -= point.table[c.R0] * abs(state.pending.current)
        unseen = max(unseen, most * c.clamp(4 * beyond / slack, 0, 1))
    state.bias_sigma = min(state.bias_sigma + abs(moved) + unseen, most)
    return restate_residual(state, prediction)
