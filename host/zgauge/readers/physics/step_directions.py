"""Signing an unsigned current step by step, by what the voltage does in each."""

import numpy as np

from zgauge.data import Array

_RESTING = 0.002  # of the largest current
_FLAT, _CLEAR, _BEYOND_RECOVERY = 0.002, 0.005, 0.08  # of the voltage


def current_levels(current: Array) -> Array:
    """A number for each stretch between two jumps of the current, for a log without step codes."""
    jumps = np.abs(np.diff(current)) > 0.3 * np.maximum(current[1:], current[:-1])
    return np.append(0.0, np.cumsum(jumps))


def directions(voltage: Array, current: Array, codes: Array) -> Array | None:
    """1, -1 or 0 for each row, or None if the direction of any step is in doubt.

    A step is a run of rows with one code. One that the voltage leaves open takes the direction
    of the other steps with its code, if they all agree.
    """
    flows = current > _RESTING * current.max()
    starts = np.append(0, np.flatnonzero((np.diff(codes) != 0) | np.diff(flows)) + 1)
    ends = np.append(starts[1:], len(current))
    relative = voltage / np.median(np.abs(voltage))
    signs = np.zeros(len(starts))
    for step, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if flows[start]:
            before = max(start - 1, 0)
            jump, drift = relative[start] - relative[before], relative[end - 1] - relative[start]
            eases = current[start] < 0.9 * current[before]
            signs[step] = _direction(jump, drift, signs[step - 1] if step else 0.0, eases)
    for step in np.flatnonzero(np.isnan(signs)).tolist():
        same_code = signs[codes[starts] == codes[starts[step]]]
        shown = np.unique(same_code[np.abs(same_code) == 1])
        if len(shown) != 1:
            return None
        signs[step] = shown[0]
    return np.repeat(signs, ends - starts)


def _direction(jump: float, drift: float, previous: float, eases: bool) -> float:
    """From the voltage's jump into a step and its drift during it; NaN if they do not tell."""
    if previous == 0:
        move = jump + drift
        return float(np.sign(move)) if move and jump * move >= 0 else np.nan
    if abs(drift) < _FLAT and abs(jump) < _FLAT:
        return previous  # a constant voltage follows on from a constant current
    may_be_recovery = eases and np.sign(drift) != previous
    least = _BEYOND_RECOVERY if may_be_recovery else _CLEAR
    return float(np.sign(drift)) if abs(drift) > least else np.nan
