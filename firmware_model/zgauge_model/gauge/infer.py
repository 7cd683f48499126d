"""Finds a current that was not measured, as the one that explains the voltage."""

from dataclasses import replace

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.linear import LinearModel, Prediction, Timing
from zgauge_model.gauge.state import State
from zgauge_model.gauge.unseen import add_uncounted_variance
from zgauge_model.math.search import search

_MOST_CURRENT = 30.0
_TOLERANCE = 2**-9  # of the search
_LEAST_RESISTANCE = 2**-10
_MOST_GAIN = 32.0


def _try_current(state: State, at: c.Slice, timing: Timing, current: float) -> c.Point:
    """The model after the pending step, had this current flowed.

    The SOC is that of the step's end, or the currents of long steps would overshoot in turn.
    """
    memory, mean, seconds = replace(state.memory), state.filter.mean, state.pending.elapsed_ms / 1e3
    counted = c.clamp(current * seconds / 3600, -1, 1)
    moved = c.clamp(counted * (1 + mean[spkf.INVERSE_CAPACITY]), -1, 1)
    branch = state.cell.advance(memory, current, moved, seconds)
    branch = memory.branch if timing.instant else branch
    return state.cell.evaluate(
        state.conditions(at, current, branch, memory), mean[spkf.SOC] + moved
    )


def _solve(state: State, at: c.Slice, timing: Timing, voltage: float, guess: float) -> float:
    """Find the current that gives this voltage."""
    # The search is for the current times one plus the step's hours, so that it is as fine in the
    # charge of a long step as in the current of a short one.
    share = 1 / (1 + state.pending.elapsed_ms / 3.6e6)
    guess = c.clamp(guess, -_MOST_CURRENT, _MOST_CURRENT)
    return share * search(
        lambda trial: _try_current(state, at, timing, trial * share).voltage - voltage,
        (-_MOST_CURRENT, _MOST_CURRENT),
        guess,
        _try_current(state, at, timing, guess * share).fast_resistance,
        _TOLERANCE,
    )


def infer_current(state: State, at: c.Slice, timing: Timing) -> c.Point:
    """Put the inferred current in the pending step, as a sensor would have read it.

    Returns the model at that current.
    """
    step, estimate = state.pending, state.filter
    offset = float(estimate.mean[spkf.OFFSET])
    # With a sensor, the last step has shown how far off the model is.
    voltage = step.voltage - (state.residuals.previous if step.clipped else 0)
    current = _solve(state, at, timing, voltage, state.sensors.current - offset) + offset
    point = _try_current(state, at, timing, current - offset)
    if step.clipped:
        excess = max(0.0, (current - step.current) * step.clipped)
        current = step.current + excess * step.clipped
        # A resistance that was learned from clipped steps hides the excess.
        sigma = tuning.CLIP_SHARE * excess + tuning.CLIP_READING * abs(step.current)
        add_uncounted_variance(state, sigma, step.elapsed_ms)
    elif estimate.mean[spkf.SOC] >= 1:  # a full cell takes no more, whatever the voltage
        current = min(current, offset)
    step.current, step.counted = current, c.charge(current, step.elapsed_ms)
    return point


def _bound_charge(state: State) -> None:
    """Few chargers are as fast as a cell of high resistance makes them seem.

    So such a charge raises the resistance, as far as it was in doubt. Near the charger's voltage, a
    lagging SOC looks the same.
    """
    excess = state.memory.branch[0] / tuning.FASTEST_CHARGE - 1
    if excess > 0 and state.pending.voltage < tuning.CHARGER_VOLTAGE:
        mean, sigma = state.filter.mean, min(state.filter.sigma(spkf.RESISTANCE), 1 / 3)
        rise = min(excess, 1) * min(state.window.elapsed_ms, tuning.JUMP_MS) / tuning.RECENT_MS
        raised = min(mean[spkf.RESISTANCE] + rise, 16 * sigma**2)
        mean[spkf.RESISTANCE] = max(mean[spkf.RESISTANCE], raised)


def carry_inference_error(state: State, prediction: Prediction, model: LinearModel) -> None:
    """Carry the covariance through a window whose current was inferred.

    The voltage was already used for that, so it is not a measurement too. But whatever makes the
    model's voltage wrong has driven a false current through the cell's resistance. That current
    removes an error in SOC at the rate of the curve's slope, and puts in its place the error of
    every other state.
    """
    table, hours = prediction.point.table, state.window.elapsed_ms / 3.6e6
    sensitivity = model.sensitivity.copy()
    _bound_charge(state)
    # The flatter side of the curve decides how long an error lasts.
    slope = max(0.0, sensitivity[spkf.SOC] - abs(model.curvature) / (2 * model.reach))
    sensitivity[spkf.SOC] = slope
    sensitivity[spkf.OFFSET] = 0
    if state.product.no_thermometer:
        sensitivity[spkf.RESISTANCE] *= tuning.INFERRED_COLD
    resistance = table[c.R0 : c.R3].sum() + table[c.R3] / 2 + _LEAST_RESISTANCE
    gain = min(hours / (resistance + hours * slope), _MOST_GAIN)
    state.filter.propagate_inferred_error(sensitivity, gain)
