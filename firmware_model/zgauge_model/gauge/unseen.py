"""Charge that may have moved without the gauge counting it."""

import math

import numpy as np

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.drift import add_process_noise
from zgauge_model.gauge.learning import doubt_count
from zgauge_model.gauge.sensors import Reading
from zgauge_model.gauge.state import State
from zgauge_model.gauge.supervisor import Event
from zgauge_profile.schema import Array

_MOST_SWING = 16


def _add_deviation(estimate: spkf.Filter, sigma: float) -> None:
    estimate.widen(spkf.SOC, estimate.sigma(spkf.SOC) + sigma)


def add_uncounted_variance(state: State, sigma: float, elapsed_ms: int) -> None:
    """An unknown current, of standard deviation `sigma`, has flowed steadily."""
    charge = c.charge(sigma, elapsed_ms)
    _add_deviation(state.filter, charge)
    doubt_count(state.learning, charge)


def common_part(a: float, b: float) -> float:
    """Of two values with the same sign the smaller, and otherwise 0."""
    return c.clamp(b, min(a, 0), max(a, 0))


def allow_for_sleep(state: State, reading: Reading, unseen_ms: int) -> None:
    """Nothing was counted for this long before a woken reading."""
    memory, waking_current = state.memory, reading.current
    before = memory.branch
    # A current that was there both before and after may have gone on, or be the waking product's.
    current = common_part(state.sensors.current, waking_current)
    state.cell.advance(memory, current / 2, 0, unseen_ms / 1e3)
    # The cell may have been used to the last, and a load that is there now may never have stopped.
    faded = np.minimum(abs(before - memory.branch), abs(waking_current))
    memory.branch_sigma = np.max([memory.branch_sigma, abs(memory.branch) / 2, faded], axis=0)
    state.filter.reset(spkf.HISTORY, 0, 1)
    add_process_noise(state, 0, unseen_ms)
    state.undisplayed_ms += unseen_ms

    # A load that was there both before and after may have gone on. Between brief wakes it does so
    # sleep after sleep, as self-discharge does. Any other use differs from one sleep to the next.
    load = min(c.charge(abs(current) / 2, unseen_ms), 4 * tuning.SLEEP_SIGMA)
    repeated = load * (state.awake_ms <= tuning.RESUME_MS)
    _add_deviation(state.filter, repeated + c.charge(tuning.SELF_DISCHARGE, unseen_ms))
    use = min(c.charge(tuning.SLEEP_CURRENT, unseen_ms), tuning.SLEEP_SIGMA) + load - repeated
    state.filter.add_noise(spkf.SOC, use**2, spkf.UNKNOWN_SIGMA)


def allow_for_missed_current(state: State) -> None:
    """The current of the pending step was not measured, or is in doubt."""
    sigma = state.cell.typical_load + max(abs(state.memory.peak) / 2, abs(state.pending.current))
    add_uncounted_variance(state, sigma, state.pending.elapsed_ms)


def allow_for_dead_band(state: State, before_ms: int) -> None:
    """A reading of zero may hide a drain. It lasts, so at first the deviation grows with time."""
    elapsed_ms = state.pending.elapsed_ms
    state.dead_band_ms = min(before_ms + elapsed_ms, tuning.DEAD_BAND_MS)
    hours = math.sqrt((before_ms + state.dead_band_ms) * elapsed_ms) / 3.6e6
    sigma = tuning.DEAD_BAND_SHARE * state.product.dead_band * hours
    state.filter.add_noise(spkf.SOC, sigma**2, tuning.DEAD_BAND_SIGMA)


def allow_for_instant(state: State) -> Array:
    """The pending step's current is that of an instant, and may be far from its mean.

    Returns the branches' currents at that instant.
    """
    elapsed_ms = state.pending.elapsed_ms
    change = min(abs(state.pending.current - state.sensors.current), _MOST_SWING)
    # The first changes count for more, so that a ripple is known within a few steps.
    share = max(elapsed_ms / (elapsed_ms + tuning.RECENT_MS), 1 / 16)
    state.swing = state.product.instant * (state.swing + (change - state.swing) * share)
    state.filter.add_noise(spkf.SOC, c.charge(state.swing, elapsed_ms) ** 2, spkf.UNKNOWN_SIGMA)
    if elapsed_ms > tuning.RECENT_MS:  # a whole charge may fit between two such readings
        state.raise_event(Event.CHARGE_UNSEEN)
        state.learning.drop_reference()
    branch: Array = state.memory.branch.copy()
    if not state.product.no_current_sensor:
        # Within the swing, the longer mean is the better guess of what the fastest branch carried.
        branch[0] = np.clip(branch[1], branch[0] - state.swing, branch[0] + state.swing)
    return branch
