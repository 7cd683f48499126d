"""Finds a log's SOC from its charge count and the moments at which the cell was full."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zgauge.calibration.signals import MergedLog, lag
from zgauge.data import Array

MEASURED_CAPACITY_SIGMA = 0.018
_FULL_VOLTAGE = 0.995  # of v_max
_TAPER_C = 0.1
_FULL_AT_START = 0.985  # of v_max: this is believed even if the log has a full charge later
_FULL_ENOUGH = 0.85  # of the voltage window: below this, a start at 100 % draws a warning


@dataclass(frozen=True)
class Rating:
    capacity_ah: float
    v_min: float
    v_max: float
    capacity_sigma: float = MEASURED_CAPACITY_SIGMA


def _full_charges(log: MergedLog, rating: Rating) -> NDArray[np.intp]:
    """Return the fullest row of each stay at v_max with the current tapered."""
    rate = log.current_a / rating.capacity_ah
    recent = lag(rate, log.step_s, 150)
    at_top = log.voltage_v >= _FULL_VOLTAGE * rating.v_max
    rows = np.flatnonzero(at_top & (abs(rate) <= _TAPER_C) & (abs(recent) <= 2 * _TAPER_C))
    if not len(rows):
        return rows
    taken = np.cumsum(np.maximum(-np.diff(log.charge_ah, prepend=0), 0)) / rating.capacity_ah
    stays = np.split(rows, np.flatnonzero(np.diff(taken[rows]) > 0.02) + 1)
    return np.array([stay[log.charge_ah[stay].argmax()] for stay in stays])


def anchored_charge(log: MergedLog, rating: Rating, soc0: float | None) -> tuple[Array, list[str]]:
    """Return the SOC of each row, and what had to be assumed."""
    counted = log.charge_ah / rating.capacity_ah
    anchors = dict.fromkeys(_full_charges(log, rating).tolist(), 1.0)
    notes: list[str] = []
    first = min(anchors, default=len(counted))
    if soc0 is not None:
        anchors[0] = soc0
    elif not anchors:
        anchors[0], notes = _assume_start(log, rating, counted)
    elif log.voltage_v[0] >= _FULL_AT_START * rating.v_max and counted[first] < -0.005:
        anchors[0] = 1.0
    rows = np.array(sorted(anchors))
    offsets = np.array([anchors[row] for row in rows]) - counted[rows]
    # What does not balance between two anchors is put down to the charging between them.
    steps = np.diff(counted, prepend=0)
    charged = np.cumsum(np.maximum(steps, 0) + 1e-6 * abs(steps) + 1e-15)
    if (imbalance := abs(np.diff(offsets)).max(initial=0)) > 0.03:
        notes.append(
            f"charge in and out differ by {imbalance:.0%} of the capacity between two points of "
            "known SOC; the charging was rescaled to fit"
        )
    return counted + np.interp(charged, charged[rows], offsets), notes


def _assume_start(log: MergedLog, rating: Rating, counted: Array) -> tuple[float, list[str]]:
    advice = f"if you know better, pass --soc0 '{log.name}=PERCENT'"
    if (rise := counted.max()) > 0.03:
        start = max(0.0, 1 - rise)
        return start, [
            f"it has no full charge, yet rises above its start; taken to start at {start:.0%}, "
            f"so that it peaks at 100%; {advice}"
        ]
    volts = unloaded_start_v(log)
    if volts < rating.v_min + _FULL_ENOUGH * (rating.v_max - rating.v_min):
        return 1.0, [
            f"it has no full charge and is taken to start full, but {volts:.3g} V at its start "
            f"says otherwise; {advice}"
        ]
    return 1.0, []


def unloaded_start_v(log: MergedLog) -> float:
    """Estimate the first minute's voltage without load, from how it follows the current."""
    swings = np.diff(log.current_a[:600])
    ohms = max(0.0, float(swings @ np.diff(log.voltage_v[:600]) / (swings @ swings + 1e-12)))
    early = np.cumsum(log.step_s) <= log.step_s[0] + 60
    return float(np.max(log.voltage_v[early] - ohms * log.current_a[early]))
