"""Accounts for the time before a reading that follows a sleep or a reset."""

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import tuning
from zgauge_model.gauge.count import MOST_COUNTED, count_step
from zgauge_model.gauge.linear import Timing
from zgauge_model.gauge.offset import bound_offset
from zgauge_model.gauge.sensors import Reading
from zgauge_model.gauge.state import State, Step
from zgauge_model.gauge.supervisor import Event
from zgauge_model.gauge.unseen import allow_for_sleep


def describe_sleep(state: State, reading: Reading) -> Timing:
    """What is known or guessed of the sleep before a reading, if there was one."""
    if reading.woken and reading.asleep_ms == 0:
        # A break of unknown length may have been a mere reset, and more likely so the longer the
        # product had been running.
        slept = (tuning.RESUME_MS / (tuning.RESUME_MS + state.awake_ms)) ** 2
        return Timing(True, max(round(tuning.GUESSED_SLEEP_MS * slept), 1), reading.unseen * slept)
    return Timing(reading.woken or state.product.instant, reading.asleep_ms, reading.unseen)


def _count_sleep(state: State, counted_ms: int) -> None:
    """What was counted in a sleep is a step of its own, with a mean current and no voltage."""
    step = state.pending
    step.elapsed_ms, step.current = counted_ms, 0.0
    if counted_ms > 0:  # where the time is unknown, so is that current
        step.current = c.steady_current(step.counted, counted_ms)
        bound_offset(state)
    count_step(state)
    step.counted = 0.0


def pass_sleep(state: State, reading: Reading) -> int:
    """Count the sleep before a woken reading. Returns the time that its own step stands for."""
    asleep_ms = describe_sleep(state, reading).asleep_ms
    unseen_ms = round(asleep_ms * reading.unseen)
    step_ms = tuning.CORRECT_MS  # long enough to correct the filter at once
    if reading.unseen > 0:
        state.raise_event(Event.CHARGE_UNSEEN)
    if reading.unseen > 0 and state.product.no_current_sensor:
        step_ms = max(asleep_ms, tuning.MIN_UPDATE_MS)  # its current is inferred, as ever
    elif abs(state.pending.counted) < MOST_COUNTED:
        _count_sleep(state, max(reading.asleep_ms - unseen_ms, 0))
        if reading.unseen > 0:
            allow_for_sleep(state, reading, unseen_ms)
    state.pending = Step(counted=state.pending.counted)
    state.clear_windows()
    return step_ms
