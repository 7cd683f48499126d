"""Checks each reading against its range, and the readings against each other."""

import enum
from dataclasses import dataclass, replace
from typing import NamedTuple

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import tuning
from zgauge_model.gauge.flags import DISPROVED, EVIDENCE_PER_VOLTAGE, Flag
from zgauge_model.gauge.state import State

MOST_CURRENT = 60.0
_ONE_OF_FIVE = tuning.RECENT_MS // 5  # the evidence of one swing, or of one step in the load


class Verdict(enum.Enum):
    """What the gauge makes of a reading."""

    PLAUSIBLE = enum.auto()
    SUSPECT = enum.auto()  # it could be true, but the other readings or the model contradict it
    FAILED = enum.auto()  # it cannot be true


@dataclass(frozen=True)
class Reading:
    """A sample, or the samples of a step, in the gauge's units."""

    voltage: float  # share of v_max
    current: float  # C, as read
    temperature_c: float
    voltage_failed: bool = False
    current_failed: bool = False
    woken: bool = False  # the readings are of the moment after a sleep
    asleep_ms: int = 0  # how long that was, or 0 if that is unknown
    unseen: float = 0.0  # the share of it in which no charge was counted


class _Moves(NamedTuple):
    """How the readings have moved since the last step."""

    current: float
    voltage: float  # as seen
    expected: float  # of the voltage, from the part of the current's that is not ripple


def _possible_voltage(state: State, voltage: float) -> bool:
    return state.cell.v_min / 2 <= voltage <= 1.25


def could_be_cell(state: State, voltage: float) -> bool:
    """A cell may be taken a little beyond either end of its curve."""
    return 0.75 * state.cell.v_min <= voltage <= 1 + 1 / 16


def screen_reading(state: State, reading: Reading) -> Reading:
    """Mark a voltage or current that cannot be true, and put the last step's in its place.

    Once the current sensor is flagged as faulty, zero stands in.
    """
    sensors = state.sensors
    # A current is also impossible if it would take a cell's voltage out of all bounds.
    inner_voltage = reading.voltage - sensors.resistance * reading.current
    if abs(reading.current) >= MOST_CURRENT - 1 / 256 or (
        could_be_cell(state, reading.voltage) and not _possible_voltage(state, inner_voltage)
    ):
        current = 0.0 if Flag.CURRENT_FAULT in state.flags else sensors.current
        reading = replace(reading, current=current, current_failed=True)
    if not _possible_voltage(state, reading.voltage):
        reading = replace(reading, voltage=sensors.voltage, voltage_failed=True)
    return reading


def record_verdict(state: State, fault: Flag, verdict: Verdict) -> None:
    """Weigh the verdict on one sensor. One suspect step is never a fault, however long it is."""
    change = DISPROVED
    if verdict is not Verdict.PLAUSIBLE:
        change = max(state.pending.elapsed_ms, 1)
        if verdict is Verdict.SUSPECT and state.sensors.evidence[fault] == 0:
            change = min(change, tuning.FAULT_MS - 1)
        state.flags |= Flag.IMPLAUSIBLE
    state.weigh_evidence(fault, change)


def _screen_temperature(state: State, reading: Reading) -> Verdict:
    """Take the temperature, unless it has moved faster than a cell's can since the last taken."""
    sensors = state.sensors
    since_ms = sensors.evidence[Flag.TEMPERATURE_FAULT] + state.pending.elapsed_ms
    sensors.previous_temperature_c = sensors.temperature_c
    if not -60 <= reading.temperature_c <= 125:
        return Verdict.FAILED
    if reading.woken or not state.running:
        sensors.previous_temperature_c = reading.temperature_c
    moved_mdegc = round(1e3 * abs(reading.temperature_c - sensors.previous_temperature_c))
    if moved_mdegc > tuning.JUMP_MDEGC + since_ms // tuning.JUMP_MS_PER_MDEGC:
        return Verdict.SUSPECT
    sensors.temperature_c = reading.temperature_c
    return Verdict.PLAUSIBLE


def _stuck_voltage_evidence(state: State, moved: _Moves) -> int:
    """A voltage is stuck if it stays exactly the same while the load should have moved it."""
    step, expected = state.pending, abs(moved.expected)
    # At a limit, a charger or a load may hold the voltage.
    if moved.voltage != 0 or not state.cell.v_min + 1 / 128 < step.voltage < 127 / 128:
        return DISPROVED
    missed = (expected if expected > tuning.LEAST_MOVE else 0) + abs(step.counted) / 8
    return int(EVIDENCE_PER_VOLTAGE * min(missed, tuning.STUCK_VOLTAGE / 4 + 2**-24))


def _stuck_current_evidence(state: State, moved: _Moves) -> int:
    """A current is stuck if it stays exactly the same while the voltage swings beyond its noise."""
    noise = tuning.SWING_VOLTAGE + state.product.voltage_tolerance
    reversal = abs(moved.voltage) > noise and (moved.voltage > 0) != state.sensors.rose
    state.sensors.rose ^= reversal
    return DISPROVED if moved.current or state.pending.clipped else reversal * _ONE_OF_FIVE


def _wrong_sign_evidence(moved: _Moves) -> int:
    """The sign is wrong if the voltage moves against the current."""
    if abs(moved.voltage) <= 2 * tuning.LEAST_MOVE or abs(moved.expected) <= tuning.LEAST_MOVE:
        return 0
    return _ONE_OF_FIVE if (moved.voltage < 0) != (moved.expected < 0) else -_ONE_OF_FIVE


def _weigh_or_fade(state: State, fault: Flag, change: int, obeyed: bool) -> None:
    """Weigh the evidence of a fault, or let it fade if the product has obeyed its flag."""
    fades = obeyed and fault in state.flags
    state.weigh_evidence(fault, min(change, -state.pending.elapsed_ms) if fades else change)


def _compare_moves(state: State, woken: bool) -> bool:
    """Weigh the changes since the last step. Did the current jump, and the voltage not?"""
    sensors, step, residuals = state.sensors, state.pending, state.residuals
    change = step.current - sensors.current
    # Instant readings of a rippling load need not be of the same instant.
    jump = change - c.clamp(change, -3 * state.swing, 3 * state.swing)
    moved = _Moves(
        change, step.voltage - sensors.voltage, 0 if woken else sensors.resistance * jump
    )

    obeyed = abs(step.current) < tuning.MIN_LOAD_CHANGE
    # A stuck voltage that is far from the model's would only be believed again.
    fits = (
        min(abs(residuals.latest), abs(residuals.latest - residuals.previous)) < tuning.JUMP_VOLTAGE
    )
    _weigh_or_fade(
        state, Flag.STUCK_VOLTAGE, _stuck_voltage_evidence(state, moved), obeyed and fits
    )
    _weigh_or_fade(state, Flag.STUCK_CURRENT, _stuck_current_evidence(state, moved), obeyed)
    # A clipped reading does not say which way the current moved.
    _weigh_or_fade(state, Flag.WRONG_SIGN, (not step.clipped) * _wrong_sign_evidence(moved), obeyed)

    # In a long step, the charge that the earlier current moved could cancel the voltage's move.
    comparable = step.elapsed_ms <= tuning.JUMP_MS or abs(sensors.current) < abs(jump) / 4
    return (
        Flag.STUCK_VOLTAGE not in state.flags
        and comparable
        and abs(jump) > tuning.JUMP_CURRENT
        and abs(moved.expected) > tuning.JUMP_VOLTAGE
        and (-moved.voltage if jump < 0 else moved.voltage) < abs(moved.expected) / 4
    )


def screen_step(state: State, reading: Reading) -> Reading:
    """Compare the pending step, whose last sample is `reading`, with the step before.

    This replaces a spike in current, and renews the sensor flags, apart from that of the verdict
    on the voltage. Returns the reading with the failures of the whole step.
    """
    sensors, step = state.sensors, state.pending
    state.flags &= ~(Flag.IMPLAUSIBLE | Flag.CLIPPED)
    record_verdict(state, Flag.TEMPERATURE_FAULT, _screen_temperature(state, reading))
    # A step has failed if a quarter of its time has.
    reading = replace(
        reading,
        voltage_failed=step.voltage_failed_ms > step.elapsed_ms // 4,
        current_failed=step.current_failed_ms > step.elapsed_ms // 4,
    )
    verdict = Verdict.FAILED if reading.current_failed else Verdict.PLAUSIBLE
    # A spike in current is replaced once. If it lasts, it is believed.
    if (
        not (state.product.no_current_sensor or reading.voltage_failed or reading.current_failed)
        and _compare_moves(state, reading.woken)
        and sensors.evidence[Flag.CURRENT_FAULT] == state.outlier_ms == 0
    ):
        verdict = Verdict.SUSPECT
        step.current, step.counted = sensors.current, c.charge(sensors.current, step.elapsed_ms)
    record_verdict(state, Flag.CURRENT_FAULT, verdict)
    sensors.voltage = step.voltage
    return reading
