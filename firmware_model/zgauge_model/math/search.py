"""Finds where a rising function crosses zero, by secant steps inside a shrinking bracket."""

import math
from collections.abc import Callable

MOST_TRIALS = 16
_SECANT_TRIALS = 8  # after these, the search only bisects
_FINEST = 2**-13


def _clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def search(
    function: Callable[[float], float],
    bracket: tuple[float, float],
    guess: float,
    slope: float,
    tolerance: float = math.inf,
) -> float:
    """Return the crossing, or the end of the bracket beyond which it lies.

    `slope` is a guess at the function's, for the first step; with 0, that step goes to an end.
    The search stops at a step below `tolerance` and below 1/16 of the answer. It takes that step,
    so it is far closer than that.
    """
    low, high = bracket
    low_tried = high_tried = False
    trial, last_trial, last_value = _clamp(guess, low, high), 0.0, 0.0
    for trials in range(1, MOST_TRIALS + 1):
        value = function(trial)
        if value < 0:
            low, low_tried = trial, True
        else:
            high, high_tried = trial, True
        if trials > 1:
            slope = (value - last_value) / (trial - last_trial)
        step = -value / slope if slope > 0 else math.inf if value < 0 else -math.inf

        short = _FINEST + min(abs(trial) / 16, tolerance)
        # A short step proves nothing if its slope comes from a distant trial, and little if that
        # was a guess.
        near = abs(trial - last_trial) <= 8 * short
        if abs(step) <= short / 8 if trials == 1 else abs(step) <= short and near:
            return _clamp(trial + step, low, high)
        if high - low <= _FINEST:
            break

        last_trial, last_value = trial, value
        trial += max(step, _FINEST) if value < 0 else min(step, -_FINEST)
        tried = (trial >= high and high_tried) or (trial <= low and low_tried)
        trial = (low + high) / 2 if tried or trials >= _SECANT_TRIALS else _clamp(trial, low, high)
    return low
