"""Learns the capacity from two points at which the SOC is known, and the charge counted between.

The filter's own corrections meet the same error of the tables on every cycle, and would take it for
a wrong capacity again and again. Here each cycle gives one estimate, with a true deviation.
"""

import math

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.linear import Prediction, history_sigma, sensor_error
from zgauge_model.gauge.state import Learning, State
from zgauge_model.gauge.supervisor import Mode

_LEAST_COUNTED = 1 / 8  # between two points
_MOST_SIGMA = 1 / 3  # of an estimate that is worth keeping


def in_first_discharge(state: State) -> bool:
    """May the filter's corrections teach capacity too? Only then is each error met once.

    It is over at the cut-off, or once a third of a charge has gone back in.
    """
    return state.cycles < 1 and state.cycles + state.since_cut_off < 1 / 3


def count_for_learning(state: State, counted: float) -> None:
    """Add to the count since the reference, which is given up if any amount may be missing."""
    state.learning.counted = c.clamp(state.learning.counted + counted, -4, 4)
    if state.mode is Mode.DETACHED or state.drift.idle_load:
        state.learning.drop_reference()


def doubt_count(learning: Learning, sigma: float) -> None:
    """Charge with this deviation may have gone uncounted since the reference."""
    learning.sigma = min(learning.sigma + sigma, 0.5)


def doubt_count_over_break(state: State, prediction: Prediction, unseen: float) -> None:
    """The tables' error is the same on both sides, so a change in SOC shows in the residual."""
    voltage = prediction.point.open_circuit
    error = prediction.floor + abs(state.residuals.latest - state.residuals.previous)
    sigma = state.cell.soc_sigma_at(voltage, error, state.cell.soc_at_rest(voltage))
    doubt_count(state.learning, sigma * unseen)


def age_reference(state: State, elapsed_ms: int, moved: float) -> None:
    """The count grows less sure with time, and with the SOC moved."""
    hidden = state.dead_band_ms > 0
    current = state.product.dead_band / 16 if hidden else state.filter.sigma(spkf.OFFSET)
    doubt_count(state.learning, c.charge(current + tuning.SELF_DISCHARGE, elapsed_ms) + moved / 512)


def _blend_in(state: State) -> None:
    """Blend the cycle's estimate into the filter.

    Cycles share their errors, so the two weigh by the fourth powers of their deviations, and the
    deviations are blended as the means are.
    """
    estimate, sigma = state.filter, state.learning.found_sigma
    state.learning.found_sigma = 0.0
    mean = float(estimate.mean[spkf.INVERSE_CAPACITY])
    gap, own = c.clamp(state.learning.found - mean, -1, 1), estimate.sigma(spkf.INVERSE_CAPACITY)
    if abs(gap) > tuning.SURPRISE_GATE * (own + sigma) and own < spkf.UNKNOWN_SIGMA * 7 / 8:
        # One of the two is wrong, and the next cycle is left to say which.
        estimate.widen(spkf.INVERSE_CAPACITY, abs(gap) / 2)
        state.learning.drop_reference()
    elif sigma < 1.5 * own:  # many far worse estimates must not add up
        estimate.observe(spkf.INVERSE_CAPACITY, mean + gap, sigma**2 / own)
        left = (estimate.sigma(spkf.INVERSE_CAPACITY) / own) ** 2
        estimate.widen(spkf.INVERSE_CAPACITY, sigma + (own - sigma) * left)


def _pair_with_reference(learning: Learning, soc: float, sigma: float) -> None:
    """Keep the estimate from this point and the reference, if it is the surest of the cycle."""
    counted, moved = (
        abs(learning.counted),
        (soc - learning.soc) * math.copysign(1, learning.counted),
    )
    # No cell has four times the capacity of its profile.
    if counted >= _LEAST_COUNTED and moved > counted / 4:
        found_sigma = max(math.hypot(sigma, learning.sigma) / counted, tuning.CYCLE_SIGMA)
        if found_sigma < (learning.found_sigma or _MOST_SIGMA):
            learning.found, learning.found_sigma = min(moved / counted - 1, 1.5), found_sigma


def _reach(soc: float) -> float:
    """How far the SOC can move from here. A low point is a last resort: charges seldom end full."""
    return max(soc, (1 - soc) / 8)


def learn_from_point(state: State, soc: float, sigma: float) -> None:
    """Take a point where the SOC is known."""
    learning = state.learning
    _pair_with_reference(learning, soc, sigma)
    # The reference is the point that is surest for its reach. A better one ends the cycle, and only
    # an estimate that is far surer than the filter's does not wait for that.
    better = sigma * _reach(learning.soc) <= learning.sigma * _reach(soc)
    own = state.filter.sigma(spkf.INVERSE_CAPACITY)
    if learning.found_sigma > 0 and (better or learning.found_sigma < own / 2):
        _blend_in(state)
    if better:
        learning.soc, learning.sigma, learning.counted = soc, sigma, 0.0


def learn_from_voltage(state: State, prediction: Prediction) -> None:
    """Now and then, take the SOC that would explain the last window's voltage as such a point."""
    # A point in every fourth round of process noise is enough, unless the steps are long.
    window_ms = state.last_window.elapsed_ms
    due = state.drift.ms == 0 and (state.drift.turn % 4 == 0 or window_ms >= tuning.RECENT_MS)
    if not due or window_ms == 0 or state.product.no_current_sensor:
        return
    point, conditions, memory = prediction.point, prediction.conditions, state.memory
    open_circuit = point.open_circuit + state.last_window.residual
    # All cells of a profile are empty at the same voltage, so their curves meet there.
    above_empty = max(open_circuit - state.cell.open_circuit(0), 0)
    error = float(
        tuning.POINT_TABLE * min(point.table[c.ERROR_REST], tuning.POINT_NEAR_EMPTY * above_empty)
        + tuning.POINT_LOAD * point.table[c.ERROR_LOAD] * max(memory.load, abs(memory.branch[1]))
        + tuning.POINT_POLARIZATION * abs(point.polarization) * conditions.resistance_scale
        + tuning.ERROR_HYSTERESIS * point.table[c.HYSTERESIS]
        + history_sigma(point, memory) / 2
        + sensor_error(state, prediction)
    )
    surface = state.cell.soc_at_rest(open_circuit)
    # The surface runs ahead of the bulk, by an amount that is not well known.
    lead = c.clamp(conditions.at.diffusion * float(conditions.drive[c.R2]), -0.5, 0.5)
    sigma = tuning.POINT_SIGMA + state.cell.soc_sigma_at(open_circuit, error, surface)
    learn_from_point(state, c.clamp(surface - lead, 0, 1), sigma + tuning.POINT_LEAD * abs(lead))
