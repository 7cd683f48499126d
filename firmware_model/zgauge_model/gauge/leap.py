"""Tells a voltage that has leapt from one that has moved on, and what may be behind a leap.

A residual that grows gradually shows a model that is off, as with age, and is always used.
"""

import enum
import math

import numpy as np

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.flags import Charger, Flag
from zgauge_model.gauge.linear import Prediction, Timing, history_sigma
from zgauge_model.gauge.sensors import could_be_cell
from zgauge_model.gauge.state import State
from zgauge_model.gauge.supervisor import Mode

_MOST_LOAD = 16


class Leap(enum.Enum):
    OF_CELL = enum.auto()  # a glitch, or another battery if it lasts
    WHILE_AWAY = enum.auto()  # the gauge slept or the battery was gone: there is no need to wait
    OF_CHARGER = enum.auto()  # the terminals show a charger behind an open switch
    OF_SENSOR = enum.auto()  # no cell has this voltage


def _was_away(state: State, timing: Timing) -> bool:
    """Might the battery have been changed or used, with the gauge asleep or blind to it?"""
    # A reading that was left out at a wake leaves that question to the next.
    blind = state.awake_ms == 0 if state.outlier_ms > 0 else Flag.VOLTAGE_FAULT in state.flags
    unwatched = timing.instant and state.pending.elapsed_ms > tuning.RECENT_MS
    return blind or timing.asleep_ms > 0 or unwatched or state.mode is Mode.DETACHED


def _load_allowance(state: State, point: c.Point) -> float:
    """How far a change in the load may move the residual, while the resistance is uncertain."""
    previous_current = state.residuals.previous_current
    sensitivity = np.zeros(spkf.STATES)  # of the series resistance
    sensitivity[[spkf.RESISTANCE, spkf.WIRING]] = point.table[c.R0 : c.R1].sum(), 1
    sigma = math.sqrt(state.filter.variance_along(sensitivity))
    cold = tuning.COLD_RESISTANCE if state.product.no_thermometer else 0
    change = abs(state.sensors.current - previous_current)
    return float((3 * sigma + cold) * change + point.table[c.ERROR_LOAD] * abs(previous_current))


def _count_allowance(state: State, prediction: Prediction, room: float) -> float:
    """How far the step's charge may move it, which is far more at a knee of the curve."""
    towards = (state.residuals.latest < 0) == (prediction.moved < 0)
    to_knee = min(room - towards * tuning.NEARLY_EMPTY, 1 - room - tuning.SOC_MARGIN)
    return abs(prediction.moved) * (8 if to_knee < 4 * state.filter.sigma(spkf.SOC) else 1 / 8)


def residual_leapt(state: State, prediction: Prediction) -> bool:
    """Has the residual moved further from the last accepted one than the model's errors allow?"""
    point, memory, residuals = prediction.point, state.memory, state.residuals
    away = _was_away(state, prediction.timing)
    if away:
        worked = load = abs(state.sensors.current - residuals.previous_current) / 2
    else:
        load = (abs(prediction.conditions.drive[c.R0]) + memory.load) / 2
        worked = max(load, abs(memory.branch[1]))
    # The tables' error at rest lasts, so it moves only as far as the cell is being worked.
    tables = min(tuning.NOISE_TABLE * point.table[c.ERROR_REST], tuning.LEAP_ERROR + worked / 64)
    first = state.outlier_ms == 0
    room = prediction.soc if residuals.latest < 0 else 1 - prediction.soc
    missed = tuning.SLEEP_CURRENT if state.mode is Mode.UNVERIFIED else tuning.QUIET_MEAN
    errors = tuning.OUTLIER_GATE * (prediction.floor + tables + point.table[c.ERROR_LOAD] * load)
    gate = (
        errors
        + _count_allowance(state, prediction, room)
        # A long step may have missed charge, but that explains no leap that was seen before it.
        + first * min(c.charge(missed, state.pending.elapsed_ms), 2) / 4
        + 3 * state.swing * point.table[c.R0]
        + away * 2 * history_sigma(point, memory)
    )
    # Beyond either end the model runs flat, and the limits must allow the way back. Near one, a
    # second reading shows that the cell has reached its knee before the model.
    at_end = room < (tuning.SOC_MARGIN if first else 1 - tuning.NEARLY_FULL)
    fits = abs(residuals.latest) <= errors
    if fits or (at_end and could_be_cell(state, state.pending.voltage)):
        return False
    if state.leapt_in_sleep:  # another battery is likely, so it stands until it has come well back
        gate /= 2
    leap = abs(residuals.latest - residuals.previous) - _load_allowance(state, point)
    return bool(min(abs(residuals.latest), leap) > gate)


def load_cannot_explain(state: State, timing: Timing, point: c.Point, last_voltage: float) -> bool:
    """Without a current sensor some current explains any voltage. Is that current unlikely?"""
    cell, memory, voltage = state.cell, state.memory, state.pending.voltage
    least = tuning.OUTLIER_GATE * tuning.LEAP_ERROR
    if _was_away(state, timing):
        load = cell.typical_load + state.product.peak_load
        load = min(load + abs(state.residuals.previous_current) / 4, _MOST_LOAD)
        return bool(abs(voltage - last_voltage) > least + point.table[c.R0 : c.R3].sum() * load)
    # A current that has built up gradually is a charger's, as near the top of the curve.
    most = tuning.MOST_CHARGE + max(memory.branch[1], 0)
    if state.charger is Charger.ABSENT:
        most = tuning.MOST_CHARGE_UNPLUGGED
    heaviest = 3 * min(tuning.MOST_CHARGE + state.product.peak_load - memory.peak, _MOST_LOAD)
    return bool(
        not could_be_cell(state, voltage)
        or last_voltage - voltage > state.sensors.resistance * heaviest + least
        or (voltage <= cell.v_min + tuning.EMPTY_MARGIN and last_voltage > (1 + cell.v_min) / 2)
        or (state.mode is not Mode.SETTLING and state.pending.current + min(memory.peak, 0) > most)
    )


def explain_leap(state: State, timing: Timing) -> Leap:
    step, product = state.pending, state.product
    if not could_be_cell(state, step.voltage):
        return Leap.OF_SENSOR
    # A second reading is worth the wait if it comes soon, or if a counter says that the sleep was
    # uneventful. And one reading at the cut-off does not empty a cell that was far from it.
    uneventful = timing.unseen == 0 and abs(state.undisplayed_soc) < tuning.VERIFIED_SOC
    first = timing.asleep_ms > 0 and state.outlier_ms == 0
    can_wait = first and (state.awake_ms > tuning.RESUME_MS or uneventful)
    likely = step.voltage > state.cell.v_min or state.filter.mean[spkf.SOC] < tuning.NEARLY_EMPTY
    if _was_away(state, timing) and not can_wait and likely:
        return Leap.WHILE_AWAY
    quiet = product.no_current_sensor or abs(step.current) < tuning.QUIET_CURRENT
    at_full = step.voltage >= (product.v_full or state.cell.v_full)
    at_charger = at_full and state.charger is not Charger.ABSENT
    return Leap.OF_CHARGER if quiet and at_charger else Leap.OF_CELL
