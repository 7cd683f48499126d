"""The voltage that the model predicts, its errors, and how it depends on each state."""

from dataclasses import dataclass

import numpy as np

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.flags import CURRENT_DOUBTED
from zgauge_model.gauge.state import State, Window
from zgauge_profile.schema import Array


@dataclass(frozen=True)
class Timing:
    """How a step's readings lie in time."""

    instant: bool  # they are of the step's last instant, and not its means
    asleep_ms: int  # before the step, as told or as guessed; 0 after no sleep
    unseen: float  # the share of that sleep in which no charge was counted
    guessed: bool = False  # its length is unknown


@dataclass(frozen=True)
class Prediction:
    """The model's view of the pending step."""

    conditions: c.Conditions  # with the mean currents of the step
    point: c.Point  # the model at `soc`
    floor: float  # `error_floor` there
    soc: float  # the estimate halfway through the step, or at its end for an instant
    moved: float  # the step's change in SOC
    timing: Timing


@dataclass(frozen=True)
class LinearModel:
    """The voltage as a linear function of the states, about their mean."""

    sensitivity: Array  # H
    innovation: float  # the measured less the expected voltage
    fast_error: float  # the deviation of the model's error from step to step
    unfiltered_error: float  # and of all error that the covariance does not hold
    repeated_error: float  # and of the error that is the same at every visit
    curvature: float
    reach: float  # of the sigma points, to either side of the mean SOC


def history_sigma(point: c.Point, memory: c.Memory) -> float:
    """Return the voltage that one deviation of the unknown earlier load would add."""
    hysteresis = point.table[c.HYSTERESIS] * (memory.hysteresis_high - memory.hysteresis_low) / 2
    return float(point.table[c.BRANCHES] @ memory.branch_sigma + hysteresis)


def error_floor(cell: c.Cell, at: c.Slice, point: c.Point) -> float:
    """Return the error that the tables cannot know of: of sensor, cell and temperature."""
    share = min(2.0, tuning.ERROR_PER_KELVIN * at.beyond_k)
    return cell.voltage_sigma + share * abs(point.polarization)


def sensor_error(state: State, prediction: Prediction) -> float:
    """That error, plus the deviation of the voltage sensor's."""
    return prediction.floor + state.filter.sigma(spkf.VOLTAGE_ERROR)


def slow_error(state: State, prediction: Prediction, slope: float) -> float:
    """The standard deviation of the model's lasting error, which scales the state ERROR."""
    table, drive = prediction.point.table, prediction.conditions.drive
    load, lasting = state.memory.load, state.cell.model.lasting_share
    # The voltage across the slow branches of current beyond what the calibration put through them.
    uncalibrated = table[c.R2] * max(0.0, abs(drive[c.R2]) - 2 * table[c.SUSTAINED])
    uncalibrated += table[c.R3] * max(0.0, abs(drive[c.R3]) - table[c.SUSTAINED])
    return float(
        prediction.floor
        + _waking_load_error(state, prediction)
        + (tuning.ERROR_TABLE + lasting) * table[c.ERROR_REST]
        + (tuning.ERROR_LOAD + lasting) * table[c.ERROR_LOAD] * load
        + tuning.ERROR_COLD * state.product.no_thermometer * abs(prediction.point.polarization)
        + tuning.ERROR_SOC * abs(slope)
        + tuning.ERROR_POLARIZATION * abs(table[c.R2] * drive[c.R2] + table[c.R3] * drive[c.R3])
        + tuning.ERROR_HYSTERESIS * table[c.HYSTERESIS]
        + uncalibrated
    )


def _fast_error(state: State, prediction: Prediction, curve: spkf.Curve, load: float) -> float:
    """The standard deviation of the model's passing error, which is the measurement noise."""
    table = prediction.point.table
    tables = (
        tuning.NOISE_TABLE * table[c.ERROR_REST] + tuning.NOISE_LOAD * table[c.ERROR_LOAD] * load
    )
    return float(
        (1 - state.cell.model.lasting_share) * tables
        + tuning.SWING_NOISE * state.swing * (table[c.R1] + table[c.R2] / 2)
        + (tuning.NOISE_SOC + abs(prediction.moved) / 2) * abs(curve.slope)
        + tuning.NOISE_CURVATURE * abs(curve.curvature)
    )


def _waking_load_error(state: State, prediction: Prediction) -> float:
    """Without a current sensor, readings that are far apart may all be made under the peak load."""
    if not (state.product.no_current_sensor and prediction.timing.instant):
        return 0.0
    ms = max(state.pending.elapsed_ms, prediction.timing.asleep_ms)
    resistance = prediction.point.fast_resistance + state.product.wiring / 2
    return resistance * min(state.product.peak_load, 1) / 2 * ms / (ms + tuning.RECENT_MS)


def _repeated_error(state: State, point: c.Point, floor: float, resistance: float) -> float:
    """What the tables get wrong at every visit, and the drop of a current that is in doubt.

    That is a faulty sensor's, or one that passes it by.
    """
    tables = (state.cell.model.lasting_share + tuning.ERROR_TABLE) * point.table[c.ERROR_REST]
    unseen = state.drift.idle_load * state.cell.typical_load / 2
    unseen += min(abs(state.pending.current), 8) if state.flags & CURRENT_DOUBTED else 0
    return float(tuning.BIAS_TABLE * tables + tuning.BIAS_FLOOR * floor + unseen * resistance)


def _sigma_points(state: State, prediction: Prediction, reach: float) -> spkf.Curve:
    """Evaluate the model at the two sigma points that move SOC."""
    below, above = (
        state.cell.evaluate(prediction.conditions, prediction.soc + side * reach).voltage
        for side in (-1, 1)
    )
    return spkf.fit_curve(below, prediction.point.voltage, above, reach)


def linearize(state: State, prediction: Prediction, means: Window) -> LinearModel:
    """`means` are of the steps to be explained, which end with the predicted one."""
    point, at, memory = prediction.point, prediction.conditions.at, state.memory
    sigma = max(state.filter.sigma(spkf.SOC), 2**-12)
    reach = spkf.SPREAD * sigma
    curve = _sigma_points(state, prediction, reach)
    slow = slow_error(state, prediction, curve.slope)
    fast = prediction.floor + _fast_error(state, prediction, curve, means.load)
    history = history_sigma(point, memory) + curve.slope * at.diffusion * memory.branch_sigma[1]
    # Noise in a small current would pass for a lower resistance.
    loaded = means.load >= tuning.MIN_LOAD_CHANGE
    polarization, current = loaded * means.polarization, loaded * means.current
    resistance = 0 if state.in_dead_band else point.table[c.R0 : c.R3].sum()
    mean = state.filter.mean
    # The curve's bend moves the expected voltage as the deviation of SOC grows. In the dead band or
    # over steps of hours, that alone would drag the SOC away from a voltage that has not changed.
    brief = 0 if state.in_dead_band else min(3.6e6 / state.pending.elapsed_ms, 1)
    bend = (curve.mean - point.voltage) * brief
    expected = bend + slow * mean[spkf.ERROR] + history * mean[spkf.HISTORY]
    return LinearModel(
        sensitivity=np.array(
            [curve.slope, slow, history, polarization, 0, -resistance, current, 1]
        ),
        innovation=means.residual - expected,
        fast_error=fast,
        # The covariance holds most of the slow error, and little of the error under load.
        unfiltered_error=slow / 4 + fast + point.table[c.ERROR_LOAD] * means.load,
        repeated_error=_repeated_error(state, point, prediction.floor, resistance),
        curvature=curve.curvature,
        reach=reach,
    )


def predict_voltage(
    state: State, conditions: c.Conditions, moved: float, timing: Timing
) -> Prediction:
    soc = float(state.filter.mean[spkf.SOC]) - (0 if timing.instant else moved / 2)
    point = state.cell.evaluate(conditions, soc)
    floor = error_floor(state.cell, conditions.at, point)
    return Prediction(conditions, point, floor, soc, moved, timing)
