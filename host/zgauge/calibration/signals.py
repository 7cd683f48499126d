"""A log as the gauge would take it: merged into steps, and passed through the cell's memory."""

import itertools
from dataclasses import dataclass

import numpy as np

from zgauge.data import DEFAULT_TEMPERATURE_C, Array, Log
from zgauge_model.gauge.tuning import MIN_UPDATE_MS


@dataclass(frozen=True, eq=False)
class MergedLog:
    """Means over steps of about a second or more. The first row has no length."""

    name: str
    step_s: Array
    voltage_v: Array
    current_a: Array
    temperature_c: Array
    charge_ah: Array  # from 0

    @property
    def depth_ah(self) -> Array:
        """How far each row is discharged from the fullest one before it."""
        return np.maximum.accumulate(self.charge_ah) - self.charge_ah

    def __getitem__(self, rows: slice) -> "MergedLog":
        columns = self.step_s, self.voltage_v, self.current_a, self.temperature_c, self.charge_ah
        return MergedLog(self.name, *(column[rows] for column in columns))


def merge_steps(log: Log, name: str) -> MergedLog:
    """Merge short rows, and take the charge from the tester's counter where there is one."""
    following = np.searchsorted(log.time_s, log.time_s + MIN_UPDATE_MS / 1e3).tolist()
    ends = [0]
    while following[ends[-1]] < len(log):
        ends.append(following[ends[-1]])
    row_s = np.diff(log.time_s, prepend=log.time_s[0])
    step_s = np.diff(log.time_s[ends], prepend=log.time_s[0])

    def means(values: Array) -> Array:
        result: Array = np.r_[values[0], np.diff(np.cumsum(values * row_s)[ends]) / step_s[1:]]
        return result

    current_a = log.require_current("calibration")
    charge_ah = np.cumsum(current_a * row_s) / 3600 if log.charge_ah is None else log.charge_ah
    celsius = DEFAULT_TEMPERATURE_C if log.temperature_c is None else log.temperature_c[ends]
    return MergedLog(
        name,
        step_s,
        means(log.voltage_v),
        means(current_a),
        np.broadcast_to(celsius, len(ends)),
        charge_ah[ends] - charge_ah[0],
    )


def lag(values: Array, step_s: Array, tau_s: float) -> Array:
    """Return the mean, over each step, of a first-order lag that starts from zero."""
    spans = np.maximum(step_s / tau_s, 1e-12)
    settled = -np.expm1(-spans)
    # end[k] = kept[k] * end[k - 1] + settled[k] * values[k], by doubling the reach each pass.
    end, kept, reach = settled * values, 1 - settled, 1
    while reach < len(end) and kept.max() > 1e-12:
        end[reach:] += kept[reach:] * end[:-reach]
        kept = np.r_[np.zeros(reach), np.maximum(kept[reach:] * kept[:-reach], 1e-100)]
        reach *= 2
    mean: Array = values - (values - np.r_[0, end[:-1]]) * settled / spans
    return mean


def backlash(soc: Array, width: float) -> Array:
    """Return the hysteresis state, from -1 on the discharge curve to 1 on the charge curve."""
    start = np.clip(0, 1 - 2 * (1 - soc[0]) / width, 2 * soc[0] / width - 1).clip(-1, 1)
    states = itertools.accumulate(
        (2 * np.diff(soc) / width).tolist(),
        lambda state, travel: min(1.0, max(-1.0, state + travel)),
        initial=float(start),
    )
    return np.fromiter(states, np.float64, len(soc))
