"""How a log's voltage answers its current, as evidence for the current's sign."""

from dataclasses import dataclass

import numpy as np

from zgauge.data import Array
from zgauge.readers.physics.missing_values import thinned

CLEAR_DRIFT, _LARGE_DRIFT = 0.02, 0.10


@dataclass(frozen=True)
class Evidence:
    """How the voltage answers the current, for and against "positive charges".

    Jumps are counted where the current steps. Drifts are the longest moves of the voltage under
    steady current, as a share of the voltage.
    """

    jumps_for: int = 0
    jumps_against: int = 0
    drift_for: float = 0.0
    drift_against: float = 0.0
    longest_runs: tuple[float, float] = (0.0, 0.0)
    """The largest drifts, for and against, within one unbroken stretch of steady current."""
    only_rests: bool = False
    """The current is a sensor's noise around zero, whose sign means nothing."""

    @property
    def score(self) -> tuple[int, float]:
        """Higher for the better of two ways to sign the same current."""
        return self.jumps_for - self.jumps_against, self.drift_for - self.drift_against

    @property
    def verdict(self) -> int:
        """1 if the voltage clearly agrees, -1 if it clearly disagrees, and otherwise 0."""
        jumps = self.jumps_for + self.jumps_against
        by_jumps = stronger_side(self.jumps_for, self.jumps_against, 5, 0)
        if by_jumps and (jumps >= 5 or self.leaning(CLEAR_DRIFT) != -by_jumps):
            return by_jumps
        return 0 if jumps >= 5 else self.leaning(_LARGE_DRIFT)

    def leaning(self, least_drift: float) -> int:
        return stronger_side(self.drift_for, self.drift_against, 3, least_drift)

    @property
    def goes_both_ways(self) -> bool:
        jumps = sorted((self.jumps_for, self.jumps_against))
        drifts = sorted((self.drift_for, self.drift_against))
        if jumps[0] >= 1 and jumps[0] * 4 >= jumps[1]:
            return True
        if self.longest_runs[self.jumps_for >= self.jumps_against] > _LARGE_DRIFT and jumps[0]:
            return True
        return sum(jumps) < 20 and drifts[0] > max(0.05, drifts[1] / 3)


def stronger_side(one: float, other: float, factor: float, least: float) -> int:
    if one > max(least, factor * other):
        return 1
    return -1 if other > max(least, factor * one) else 0


def _is_noise(agreements: Array, jumps: int) -> bool:
    """Whether the current's steps are noise: the voltage neither jumps at them nor follows them.

    `agreements` is 1 or -1 for each step, as the voltage moves with it or against it.
    """
    by_chance = abs(agreements.sum()) <= 4 * np.sqrt(np.count_nonzero(agreements))
    return bool(len(agreements) >= 10 and jumps < len(agreements) / 10 and by_chance)


def weigh(voltage: Array, current: Array) -> Evidence:
    voltage, current = thinned(voltage), thinned(current)
    peak, level = np.abs(current).max(), np.median(np.abs(voltage))
    if len(voltage) < 2 or not peak or not level:
        return Evidence()
    rise, change = np.diff(voltage), np.diff(current)
    usual = np.percentile(np.abs(current[current != 0]), 95)
    is_step = np.abs(change) > max(0.2 * min(usual, np.ptp(current)), 0.03 * usual)
    resistance = np.median(rise[is_step] / change[is_step]) if is_step.any() else 0.0
    noise = np.median(np.abs(rise - resistance * change))
    least = max(5 * noise, 1e-3 * level)
    late = np.append(np.where(is_step, 0.0, rise)[1:], 0.0)  # some loggers read the voltage late
    jump = np.where(np.abs(rise) > least, rise, late)
    votes = np.sign(jump * change)[is_step & (np.abs(jump) > least)]
    if _is_noise(np.sign(rise * change)[is_step], len(votes)):
        votes = votes[:0]  # with so many steps, some meet a glitch of the voltage by chance
        is_white = change.std() > current.std() / 2  # no load differs so much from row to row
        if abs(current.mean()) < current.std() and is_white:
            return Evidence(only_rests=True)

    smooth = voltage.copy()
    smooth[1:-1] = np.median([voltage[:-2], voltage[1:-1], voltage[2:]], axis=0)
    steady = (np.abs(change) < 0.05 * np.abs(current[1:])) & (np.abs(current[1:]) > 0.02 * peak)
    path = np.append(0.0, np.cumsum(np.diff(smooth) * np.sign(current[1:]) * steady)) / level
    runs = np.diff(path[np.concatenate([[0], np.flatnonzero(~steady), [-1]])])
    return Evidence(
        int((votes > 0).sum()),
        int((votes < 0).sum()),
        float((path - np.minimum.accumulate(path)).max()),
        float((np.maximum.accumulate(path) - path).max()),
        (float(runs.max()), float(-runs.min())),
    )
