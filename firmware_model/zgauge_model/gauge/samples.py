"""Converts samples, and merges them into steps."""

from dataclasses import replace

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import tuning
from zgauge_model.gauge.priors import within_calibration
from zgauge_model.gauge.sensors import MOST_CURRENT, Reading, screen_reading
from zgauge_model.gauge.sleep import pass_sleep
from zgauge_model.gauge.state import State
from zgauge_model.gauge.step import take_step

_LONGEST_MS = 2**30
_MOST_SLEEP_CHARGE = c.charge(MOST_CURRENT, 64_000)  # as in the core


def convert(state: State, voltage_v: float, current_a: float, temperature_c: float) -> Reading:
    """Convert a sample to the gauge's units, and screen it."""
    model, product = state.cell.model, state.product
    current = c.clamp(current_a / model.capacity_ah, -MOST_CURRENT, MOST_CURRENT)
    reading = Reading(
        c.clamp(voltage_v / model.v_max, 0, 2),
        0.0 if product.no_current_sensor else current,
        state.sensors.temperature_c if product.no_thermometer else temperature_c,
    )
    return screen_reading(state, reading)


def _merge(state: State, reading: Reading, ms: int) -> None:
    """Take a reading into the pending step's means, and take the step once it is long enough."""
    step = state.pending
    # A sensor's last code may lie a little inside its nominal range.
    if 0 < state.product.current_range * 63 / 64 <= abs(reading.current):
        step.clipped = 1 if reading.current > 0 else -1
    earlier = step.elapsed_ms / (step.elapsed_ms + ms)
    step.voltage = reading.voltage + (step.voltage - reading.voltage) * earlier
    step.current = reading.current + (step.current - reading.current) * earlier
    step.elapsed_ms += ms
    step.voltage_failed_ms += reading.voltage_failed * ms
    step.current_failed_ms += reading.current_failed * ms
    if step.elapsed_ms >= tuning.MIN_UPDATE_MS:
        take_step(state, reading)


def _unseen_share(state: State, off_ms: int) -> float:
    """The share of a break in the power that the next reading does not speak for.

    It is 0 up to RESUME_MS, rises smoothly to 1/2 at 1.5 times that, and is 1 for an unknown time.
    """
    # An inferred current tells nothing of the time between two wakes.
    between_wakes = state.awake_ms == 0 and off_ms >= tuning.MIN_UPDATE_MS
    if off_ms == 0 or (between_wakes and state.product.no_current_sensor):
        return 1.0
    late_ms = max(off_ms - tuning.RESUME_MS, 0)
    return late_ms**2 / (late_ms**2 + (tuning.RESUME_MS / 2) ** 2)


def _wake(state: State, reading: Reading, asleep_ms: int, unseen: float) -> None:
    """Take readings that follow a sleep, whose charge is in the pending count as far as known."""
    reading = replace(reading, woken=True, asleep_ms=asleep_ms, unseen=unseen)
    if unseen > 0 and state.awake_ms == 0 and state.product.no_thermometer:  # too brief to infer it
        reading = replace(reading, temperature_c=within_calibration(state, tuning.ROOM_MDEGC / 1e3))
    _merge(state, reading, pass_sleep(state, reading))


def update(state: State, reading: Reading, elapsed_ms: int) -> None:
    first_ms = min(elapsed_ms, _LONGEST_MS)
    unseen = _unseen_share(state, first_ms) if state.resumed else 0
    state.resumed = False
    if not state.running:
        _merge(state, reading, max(first_ms, tuning.MIN_UPDATE_MS))
    elif unseen > 0:
        state.pending.counted += c.charge(reading.current, round(first_ms * (1 - unseen)))
        _wake(state, reading, first_ms, unseen)
    else:
        for start in range(0, elapsed_ms, _LONGEST_MS):
            ms = min(elapsed_ms - start, _LONGEST_MS)
            state.pending.counted += c.charge(reading.current, ms)
            _merge(state, reading, ms)


def update_after_sleep(
    state: State, reading: Reading, asleep_ms: int, charge: float | None
) -> None:
    """`charge` is what a counter measured meanwhile, as a share of the calibrated capacity."""
    if not state.running:
        update(state, reading, asleep_ms)
        return
    state.resumed = False
    state.pending.counted += c.clamp(charge or 0, -_MOST_SLEEP_CHARGE, _MOST_SLEEP_CHARGE)
    _wake(state, reading, min(asleep_ms, _LONGEST_MS), float(charge is None))
