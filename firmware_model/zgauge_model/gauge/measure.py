"""Compares the measured voltage with the model, and corrects the filter by the difference."""

import enum
import math
from dataclasses import replace

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.bias import inherit_bias
from zgauge_model.gauge.infer import carry_inference_error
from zgauge_model.gauge.learning import in_first_discharge, learn_from_point
from zgauge_model.gauge.linear import LinearModel, Prediction, linearize, predict_voltage
from zgauge_model.gauge.offset import watch_innovation
from zgauge_model.gauge.resistance import infer_temperature, measure_load_step
from zgauge_model.gauge.state import State, Window

_MOST_CURRENT = 16  # that a window's mean counts


class Use(enum.Enum):
    """What a residual is good for."""

    CORRECT = enum.auto()  # every state
    VERIFY = enum.auto()  # all but capacity, as charge may have moved unseen
    INFERRED = enum.auto()  # nothing, as it was already used to infer the current


def _describe_step(state: State, prediction: Prediction) -> Window:
    """The pending step, as a window of its own."""
    load = (abs(prediction.conditions.drive[c.R0]) + state.memory.load) / 2
    polarization = prediction.point.polarization
    current = c.clamp(prediction.conditions.drive[c.R0], -_MOST_CURRENT, _MOST_CURRENT)
    elapsed_ms = max(state.pending.elapsed_ms, prediction.timing.asleep_ms)
    return Window(state.residuals.latest, polarization, current, load, elapsed_ms)


def _verify_soc(estimate: spkf.Filter, model: LinearModel) -> bool:
    """Charge may have moved unseen. If the voltage says so, widen the SOC to explain it.

    Otherwise the SOC is verified, unless the curve is too flat here to tell.
    """
    slope = max(abs(model.sensitivity[spkf.SOC]), 2**-24)
    variance = estimate.variance_along(model.sensitivity) + model.unfiltered_error**2
    if model.innovation**2 > tuning.SURPRISE_GATE**2 * variance:
        estimate.widen(spkf.SOC, abs(model.innovation) / slope)
        return False
    return bool(model.unfiltered_error < slope * tuning.VERIFIED_SOC)


def _update(state: State, model: LinearModel, innovation: float, use: Use) -> None:
    """The Kalman update for the window's mean voltage."""
    # Steps closer than NOISE_MS share their error, so together they count as one measurement.
    repeats = 1 + tuning.NOISE_MS / state.window.elapsed_ms
    noise = math.sqrt(model.fast_error**2 * repeats + model.curvature**2 / 18)
    estimate = state.filter
    capacity, sigma = estimate.mean[spkf.INVERSE_CAPACITY], estimate.sigma(spkf.SOC)
    gain = estimate.correct(model.sensitivity, innovation, noise, tuning.INNOVATION_LIMIT)
    inherit_bias(state, model, sigma)
    discharging = state.memory.branch[1] <= -tuning.QUIET_CURRENT
    telling = model.repeated_error < model.sensitivity[spkf.SOC] * tuning.VERIFIED_SOC
    if use is Use.VERIFY or not (discharging and telling and in_first_discharge(state)):
        estimate.keep_capacity(capacity, gain)


def restate_residual(state: State, prediction: Prediction) -> Prediction:
    """Evaluate the model again, and find the latest residual, after the SOC has moved far."""
    at, drive = prediction.conditions.at, prediction.conditions.drive
    conditions = state.conditions(at, drive[c.R0], drive[c.BRANCHES])
    prediction = predict_voltage(state, conditions, prediction.moved, prediction.timing)
    state.residuals.latest = state.pending.voltage - prediction.point.voltage
    return prediction


def _move_hysteresis(state: State, moved: float) -> None:
    """In the dead band a correction stands for charge, which also moves hysteresis."""
    if state.in_dead_band:
        state.cell.shift_hysteresis(state.memory, moved)


def _check_long_move(
    state: State, prediction: Prediction, model: LinearModel, moved: float
) -> Prediction:
    """A correction has moved the SOC too far for the linear model.

    The voltage may have followed more steeply than that says. The SOC would then overshoot and
    swing, so take back that share.
    """
    unmoved = state.residuals.latest + moved * model.sensitivity[spkf.SOC]
    prediction = restate_residual(state, prediction)
    change = abs(unmoved - state.residuals.latest)
    if (excess := change - abs(model.innovation)) > 0:
        back = moved * excess / change
        state.filter.mean[spkf.SOC] -= back
        _move_hysteresis(state, -back)
        prediction = restate_residual(state, prediction)
    state.last_window = Window()
    return prediction


def _correct(state: State, prediction: Prediction, model: LinearModel, use: Use) -> Prediction:
    """Correct the filter with the window, and restate the residuals for the corrected states."""
    estimate, window = state.filter, state.window
    before = estimate.mean.copy()
    watch_innovation(state, model.innovation / model.unfiltered_error)

    measure_load_step(state, prediction, model.fast_error)
    innovation = model.innovation - float(model.sensitivity @ (estimate.mean - before))
    _update(state, model, innovation, use)

    change = estimate.mean - before
    change[[spkf.ERROR, spkf.HISTORY]] = 0  # the predicted voltage leaves out these two
    shift = float(model.sensitivity @ change)
    state.last_window = replace(window, residual=window.residual - shift)
    beyond_mean = prediction.conditions.drive[c.R0] - window.current
    state.residuals.latest -= shift + change[spkf.WIRING] * c.clamp(beyond_mean, -32, 32)
    _move_hysteresis(state, change[spkf.SOC])
    if abs(change[spkf.SOC]) > tuning.END_CHARGE:
        prediction = _check_long_move(state, prediction, model, change[spkf.SOC])
    return prediction


def _spend_window(state: State, prediction: Prediction, use: Use) -> tuple[Prediction, bool]:
    """Use the window's means, and empty it."""
    model, verified = linearize(state, prediction, state.window), False
    if use is Use.INFERRED:
        carry_inference_error(state, prediction, model)
    else:
        verified = use is Use.VERIFY and _verify_soc(state.filter, model)
        prediction = _correct(state, prediction, model, use)
        if state.product.no_thermometer:
            prediction = infer_temperature(state, prediction)
    state.window = Window()
    return prediction, verified


def take_residual(state: State, prediction: Prediction, use: Use) -> tuple[Prediction, bool]:
    """Add the latest residual to the window. Once that spans CORRECT_MS, use its mean.

    Returns the prediction as that leaves it, and whether it has verified the SOC.
    """
    step, window = _describe_step(state, prediction), state.window
    total_ms = window.elapsed_ms + step.elapsed_ms
    share = step.elapsed_ms / total_ms
    state.window = Window(
        window.residual + (step.residual - window.residual) * share,
        window.polarization + (step.polarization - window.polarization) * share,
        window.current + (step.current - window.current) * share,
        window.load + (step.load - window.load) * share,
        total_ms,
    )
    if total_ms < tuning.CORRECT_MS:
        return prediction, False
    return _spend_window(state, prediction, use)


def anchor_at_full(state: State, prediction: Prediction, first: bool, counted: bool) -> None:
    """Set the SOC to 1, as surely as the polarization and the voltage sensor let one tell.

    `first`: it was not there already. `counted`: all charge on the way was, which shows the offset.
    """
    slope = max(16 * (state.cell.open_circuit(1) - state.cell.open_circuit(15 / 16)), 1 / 16)
    sigma = abs(prediction.point.polarization) + state.filter.sigma(spkf.VOLTAGE_ERROR) / slope
    sigma = tuning.FULL_SIGMA + min(sigma, 0.1)
    if first and counted:
        capacity = state.filter.mean[spkf.INVERSE_CAPACITY]
        state.filter.keep_capacity(capacity, state.filter.observe(spkf.SOC, 1, sigma))
    if not state.product.no_current_sensor:
        learn_from_point(state, 1, sigma)
        state.bias_sigma = 0.0
    state.filter.reset(spkf.SOC, 1, sigma)
    state.memory.hysteresis_low = state.memory.hysteresis_high = 1
    if first:
        state.clear_windows()
        restate_residual(state, prediction)
