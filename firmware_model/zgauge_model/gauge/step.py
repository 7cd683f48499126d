"""One step of the gauge, from left to right: sensors, supervisor, estimator."""

from dataclasses import dataclass

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.bias import doubt_inferred_charge
from zgauge_model.gauge.count import MOST_COUNTED, add_to_totals, count_step
from zgauge_model.gauge.ends import detect_ends
from zgauge_model.gauge.flags import CURRENT_DOUBTED, Flag
from zgauge_model.gauge.infer import infer_current
from zgauge_model.gauge.leap import (
    Leap,
    explain_leap,
    load_cannot_explain,
    residual_leapt,
)
from zgauge_model.gauge.learning import doubt_count_over_break, learn_from_voltage
from zgauge_model.gauge.linear import Prediction, Timing, predict_voltage
from zgauge_model.gauge.measure import Use, take_residual
from zgauge_model.gauge.offset import bound_offset
from zgauge_model.gauge.priors import distrust_learned, learned_wrongly, profile_misfits
from zgauge_model.gauge.refine import continue_settling, find_first_soc
from zgauge_model.gauge.sensors import Reading, Verdict, could_be_cell, record_verdict, screen_step
from zgauge_model.gauge.sleep import correct_after_sleep, describe_sleep
from zgauge_model.gauge.state import State, Step
from zgauge_model.gauge.supervisor import Event, Mode
from zgauge_model.gauge.unseen import (
    allow_for_dead_band,
    allow_for_instant,
    allow_for_missed_current,
)
from zgauge_profile.schema import Array

_LONGEST_AWAKE_MS = 2**29


@dataclass
class _Now:
    """What the stages of a step pass on."""

    reading: Reading
    timing: Timing
    at: c.Slice
    last_voltage: float  # as accepted, or as the model has carried it on since
    metered: bool  # the current was measured, by the sensor or in a sleep by a counter
    usable: bool  # the voltage can be compared with the model's
    leapt: bool = False  # and is no continuation of the last


def _choose_tables(state: State) -> c.Slice:
    """Choose the tables for the temperature, and flag a step that the calibration did not cover."""
    at = state.cell.slice(state.sensors.temperature_c)
    low, high = state.cell.model.soc_range
    state.flags &= ~Flag.UNCALIBRATED
    if at.beyond_k > 0 or not low <= state.filter.mean[spkf.SOC] <= high or profile_misfits(state):
        state.flags |= Flag.UNCALIBRATED
    return at


def _find_residual(
    state: State, now: _Now, current: float, branch: Array, moved: float
) -> Prediction:
    """Evaluate the model, and find the step's residual."""
    conditions = state.conditions(now.at, current, branch)
    prediction = predict_voltage(state, conditions, moved, now.timing)
    state.sensors.current = state.pending.current
    state.sensors.resistance = float(prediction.point.table[c.R0])
    state.residuals.latest = state.pending.voltage - prediction.point.voltage
    return prediction


def _lose_soc(state: State) -> None:
    state.raise_event(Event.SOC_LOST)
    state.filter.widen(spkf.SOC, spkf.UNKNOWN_SIGMA)


def _replace_battery(state: State, maybe_same: bool) -> None:
    """After a sleep it is as likely to be the same battery, charged meanwhile."""
    state.raise_event(Event.OTHER_BATTERY)
    if maybe_same:
        state.filter.widen(spkf.INVERSE_CAPACITY, tuning.RESTART_SIGMA)
    else:
        distrust_learned(state)
        state.filter.mean[spkf.INVERSE_CAPACITY] = 0


def _infer_current(state: State, now: _Now) -> None:
    """Without a current sensor, infer the current. The last one stands in after a leap."""
    step = state.pending
    point = infer_current(state, now.at, now.timing)
    now.leapt = load_cannot_explain(state, now.timing, point, now.last_voltage)
    if now.leapt or not now.usable:
        step.current = state.sensors.current
        step.counted = c.charge(step.current, min(step.elapsed_ms, tuning.OUTLIER_MS))


def _find_current(state: State, now: _Now) -> None:
    """Make up for what the current sensor has not seen, or else learn its offset."""
    dead_band_ms, state.dead_band_ms = state.dead_band_ms, 0
    doubted = state.flags & CURRENT_DOUBTED
    if doubted or now.reading.current_failed or not (now.metered or now.usable):
        allow_for_missed_current(state)
    if not now.metered:
        _infer_current(state, now)
    elif doubted:
        state.raise_event(Event.CHARGE_UNSEEN)
    elif state.pending.clipped and now.usable:
        infer_current(state, now.at, now.timing)
        state.flags |= Flag.CLIPPED
    elif state.in_dead_band:
        allow_for_dead_band(state, dead_band_ms)
    else:
        bound_offset(state)


def _predict(state: State, now: _Now) -> Prediction:
    """Count the step, and compare its voltage with the model's."""
    current = state.true_current
    branch, moved = count_step(state, now.timing)
    if now.timing.instant:
        branch = allow_for_instant(state)
    prediction = _find_residual(state, now, current, branch, moved)
    if now.metered:
        now.leapt = residual_leapt(state, prediction)
    if now.reading.unseen > 0 and now.usable:
        doubt_count_over_break(state, prediction, now.reading.unseen)
    elif now.reading.unseen > 0:
        state.learning.drop_reference()
    if state.pending.elapsed_ms > tuning.STALE_MS:
        state.raise_event(Event.COUNT_STALE)
    return prediction


def _miss_voltage(state: State, now: _Now, prediction: Prediction) -> None:
    """The model stands in for a failed voltage. If that lasts with no current, there is no cell."""
    state.residuals.latest = state.residuals.previous
    state.sensors.voltage = c.clamp(prediction.point.voltage + state.residuals.latest, 0, 2)
    quiet = not now.reading.current_failed and abs(state.pending.current) < tuning.QUIET_CURRENT
    if (quiet or state.product.no_current_sensor) and Flag.VOLTAGE_FAULT in state.flags:
        state.raise_event(Event.BATTERY_GONE)
        state.filter.widen(spkf.SOC, spkf.UNKNOWN_SIGMA)
        state.sensors.current *= not state.product.no_current_sensor


def _doubt_voltage(state: State, now: _Now) -> Verdict:
    """Leave out a voltage that has leapt. If it stays there, it is another battery's."""
    lasted_ms = max(state.pending.elapsed_ms, now.timing.asleep_ms)
    match explain_leap(state, now.timing):
        case Leap.OF_CELL:
            state.outlier_ms += min(lasted_ms, tuning.OUTLIER_MS // 3 + 1)
        case Leap.WHILE_AWAY:
            _lose_soc(state)
        case Leap.OF_CHARGER:  # the sensor is sound, so the limits stay
            # It may also be a full battery, which is believed after about six hours.
            state.outlier_ms += min(lasted_ms // 1024 + 1, tuning.OUTLIER_MS // 3 + 1)
            state.flags |= Flag.IMPLAUSIBLE
            return Verdict.PLAUSIBLE
        case Leap.OF_SENSOR:
            state.outlier_ms = 1
    return Verdict.SUSPECT


def _use_voltage(state: State, now: _Now, prediction: Prediction) -> None:
    """Pass the residual to the filter, and look for full and empty."""
    soc = float(state.filter.mean[spkf.SOC])
    use = Use.VERIFY if state.mode is Mode.UNVERIFIED else Use.CORRECT
    if now.metered and now.reading.unseen > 0:
        prediction = correct_after_sleep(state, prediction)
    elif Flag.CLIPPED not in state.flags:  # else it was used to infer the current
        prediction, verified = take_residual(
            state, prediction, use if now.metered else Use.INFERRED
        )
        now.at = prediction.conditions.at
        if verified:
            state.raise_event(Event.SOC_CONFIRMED)
        learn_from_voltage(state, prediction)
    # A correction stands for uncounted charge at a wake, where the sensor misses a current, or if
    # it is a large one that has yet to be verified.
    correction = float(state.filter.mean[spkf.SOC]) - soc
    large = use is Use.VERIFY and correction > tuning.VERIFIED_SOC
    bypassed = state.drift.idle_load and state.filter.mean[spkf.OFFSET] < -tuning.QUIET_CURRENT
    if now.reading.unseen > 0 or state.in_dead_band or bypassed or large:
        add_to_totals(state, correction, False)
    detect_ends(state, prediction)
    if state.mode is Mode.SETTLING:
        continue_settling(state, prediction)
    # Brief steps look at the start of the next window. A small slot keeps no window, so a restored
    # gauge then decides from the same state.
    elapsed_ms = state.pending.elapsed_ms
    due = state.window.elapsed_ms == elapsed_ms or elapsed_ms >= tuning.CORRECT_MS
    if due and learned_wrongly(state):
        distrust_learned(state)
        _lose_soc(state)


def _start(state: State, now: _Now, had_soc: bool) -> Verdict:
    """Find the SOC from this step's voltage. That voltage is suspect if it is no cell's.

    Full and empty wait for a second reading.
    """
    soc, voltage = float(state.filter.mean[spkf.SOC]), state.pending.voltage
    given = state.mode is Mode.PRESET
    current, kept = find_first_soc(state, now.at)
    found = float(state.filter.mean[spkf.SOC])
    apart = state.cell.open_circuit(found) - state.cell.open_circuit(soc)
    lasted = state.outlier_ms >= tuning.OUTLIER_MS  # a leap, which at a knee may be no news
    if had_soc and abs(apart) < tuning.OUTLIER_GATE * tuning.LEAP_ERROR / 2:
        # The voltage cannot tell the two apart, so the count is the better guess.
        state.filter.mean[spkf.SOC] = soc
    elif had_soc and abs(found - soc) > (
        2 * tuning.VERIFIED_SOC if lasted else tuning.OTHER_BATTERY
    ):
        _replace_battery(state, not lasted and (now.reading.woken or state.awake_ms == 0))
    elif given and not kept:
        state.raise_event(Event.OTHER_BATTERY)
    state.plateau.evidence = 0
    # A fall may be the end of a smaller cell than was thought.
    if not had_soc or state.filter.mean[spkf.SOC] > soc:
        state.learning.drop_reference()
        state.learning.found_sigma = 0.0
    state.bias_sigma = 0.0
    if state.product.no_current_sensor:
        doubt_inferred_charge(state, 1.5 * (float(state.filter.mean[spkf.SOC]) - soc), 0)
    elif not kept:
        state.bias_sigma = state.filter.sigma(spkf.SOC) / 3
    _find_residual(state, now, current, state.memory.branch, 0)
    possible = could_be_cell(state, voltage)
    # For this step, the limits also allow for the voltage from before.
    leap = voltage - now.last_voltage if had_soc else 0
    state.residuals.previous = state.residuals.latest - leap if possible else 0
    state.residuals.previous_current = state.sensors.current
    state.outlier_ms = 0
    return Verdict.PLAUSIBLE if possible else Verdict.SUSPECT


def _screen(state: State, reading: Reading) -> _Now:
    """The sensors' part of the step."""
    sensors, residuals = state.sensors, state.residuals
    if state.last_step_accepted:
        residuals.previous, residuals.previous_current = residuals.latest, sensors.current
    last_voltage = sensors.voltage - residuals.latest + residuals.previous
    reading = screen_step(state, reading)
    failed = reading.voltage_failed or reading.current_failed
    return _Now(
        reading,
        describe_sleep(state, reading),
        _choose_tables(state),
        last_voltage,
        metered=not state.product.no_current_sensor or (reading.woken and reading.unseen == 0),
        usable=not failed and Flag.STUCK_VOLTAGE not in state.flags,
    )


def take_step(state: State, reading: Reading) -> None:
    """Take the samples merged in `state.pending`, of which `reading` is the last."""
    now = _screen(state, reading)
    verdict = Verdict.FAILED if now.reading.voltage_failed else Verdict.PLAUSIBLE
    if abs(state.pending.counted) >= MOST_COUNTED:
        _lose_soc(state)
        _replace_battery(state, maybe_same=False)

    had_soc = state.running
    if had_soc:
        _find_current(state, now)
        prediction = _predict(state, now)
        if now.reading.voltage_failed:
            _miss_voltage(state, now, prediction)
        elif now.usable and now.leapt:
            verdict = _doubt_voltage(state, now)
        elif now.usable and state.mode is not Mode.DETACHED:
            state.outlier_ms = 0
            _use_voltage(state, now, prediction)
    if state.outlier_ms >= tuning.OUTLIER_MS:
        _lose_soc(state)
    if now.usable and (not state.running or (state.mode is Mode.DETACHED and not now.leapt)):
        verdict = _start(state, now, had_soc)
    record_verdict(state, Flag.VOLTAGE_FAULT, verdict)
    awake_ms = state.awake_ms + state.pending.elapsed_ms if had_soc else 1
    state.awake_ms = 0 if reading.woken else min(awake_ms, _LONGEST_AWAKE_MS)
    state.pending = Step()
