"""Discharge curves from a datasheet, as a plot digitiser saves them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import interpolate

from zgauge.calibration.assemble import on_core_steps
from zgauge.calibration.rating import CURVE_CAPACITY_SIGMA
from zgauge.calibration.run import Calibration, calibrate
from zgauge.calibration.uncertainty import LABEL_LASTING_SHARE
from zgauge.data import Array, Log
from zgauge.errors import InputError
from zgauge.files.text import read_text
from zgauge_profile import CellModel, Profile

_AXIS_WORDS = {
    "mAh": r"ma[ ·.-]?h",
    "Ah": r"a[ ·.-]?h",
    "percent": r"percent|pct|soc|dod",
    "s": r"s|secs?|seconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
}
_GUESSED_AXES = ("mAh", "Ah", "percent", "min", "h")  # seconds are rare, and look like mAh
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_LEAST_POINTS = 6
_FULL_CURVE = (0.75, 1.25)  # of the rated capacity: what the longest curve is expected to reach
_ROWS = 300
_START = 0.005  # of a curve: before this, a plot shows the step from rest
_SAMPLE_SPREAD = 1e-3  # of v_max: between a datasheet's cell and yours, and of reading its plot
_RESISTANCE_SIGMA = 0.2


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in the order of discharge. `axis` is the unit of `x`, if it is known."""

    name: str
    x: Array
    voltage_v: Array
    axis: str | None
    current_a: float
    temperature_c: float

    def discharged_ah(self, axis: str, capacity_ah: float) -> Array:
        per_hour = {"s": 3600, "min": 60, "h": 1}
        units = {"mAh": 1e-3, "Ah": 1, "percent": capacity_ah / 100}
        x = self.x
        if x[0] > x[-1]:  # the axis shows what is left
            x = (max(100, x[0]) if axis == "percent" else x[0]) - x
        return x * (units[axis] if axis in units else self.current_a / per_hour[axis])


def _points(path: Path) -> tuple[Array, str]:
    """Return the rows of two numbers, and the text above them."""
    rows: list[list[float]] = []
    header = ""
    for number, line in enumerate(read_text(path).replace('"', "").splitlines(), 1):
        words = re.split(r"[;\s]+", line.strip().strip(";"))
        if len(words) == 1 or any(word.endswith(",") or word.startswith(",") for word in words):
            words = re.split(r"[,\s]+", line.strip().strip(","))
        words = [word.replace(",", ".") for word in words if word]  # a comma left is a decimal one
        if len(words) == 2 and all(re.fullmatch(_NUMBER, word) for word in words):
            rows.append([float(word) for word in words])
        elif words and (rows or all(re.fullmatch(_NUMBER, word) for word in words)):
            raise InputError(
                f"{path}, line {number}: a curve has two numbers in each line; save each curve "
                "in a file of its own, and give a whole log to `zgauge calibrate`"
            )
        else:
            header = line if words else header
    if len(rows) < _LEAST_POINTS or not np.isfinite(rows).all():
        raise InputError(
            f"{path} has {len(rows)} points; a curve needs {_LEAST_POINTS}, all finite"
        )
    return np.array(rows), header


def read_curve(
    path: Path, cell: CellModel, axis: str | None, current_a: float, temperature_c: float
) -> Curve:
    """Read voltage against charge or time, in either order of columns and of points."""
    points, header = _points(path)
    voltages = [
        (column, unit)
        for column in (1, 0)
        for unit in (1, 1e-3)
        if (abs(points[:, column] * unit / cell.v_max - 0.66) < 0.44).all()
    ]
    if not voltages:
        raise InputError(
            f"{path}: neither column is the voltage of one cell of {cell.v_min:g} to "
            f"{cell.v_max:g} V; check the digitiser's axes, and the chemistry"
        )
    column, unit = voltages[0]
    x, which = np.unique(points[:, 1 - column], return_inverse=True)
    volts = np.bincount(which, points[:, column] * unit) / np.bincount(which)
    if len(x) < _LEAST_POINTS or abs(volts[0] - volts[-1]) < 0.05 * cell.v_max:
        raise InputError(f"{path} is too short or too flat; trace the curve from full to empty")
    order = slice(None, None, 1 if volts[0] > volts[-1] else -1)
    words = header.lower().replace("%", " percent ").replace("_", " ")
    named = [name for name, word in _AXIS_WORDS.items() if re.search(rf"\b(?:{word})\b", words)]
    axis = axis or next(iter(named), None)
    return Curve(path.name, x[order], volts[order], axis, current_a, temperature_c)


def _guess_axis(curves: Sequence[Curve], capacity_ah: float) -> str:
    """Return the one unit in which the longest curve is about a full discharge."""
    reach = {
        axis: max(curve.discharged_ah(axis, capacity_ah)[-1] for curve in curves)
        for axis in _GUESSED_AXES
    }
    low, high = _FULL_CURVE
    fits = {axis: ah for axis, ah in reach.items() if low <= ah / capacity_ah <= high}
    if not fits or max(fits.values()) > 1.001 * min(fits.values()):
        doubt = (
            f"may be in {' or '.join(fits)}" if fits else f"does not end near {capacity_ah:g} Ah"
        )
        raise InputError(
            f"{curves[0].name} names no unit, and its axis {doubt}; give --axis, "
            "and check --capacity-ah"
        )
    return next(iter(fits))


def _as_log(curve: Curve, discharged_ah: Array) -> Log:
    """Return the discharge from full that would have drawn this curve."""
    loaded = discharged_ah > _START * discharged_ah[-1]
    known, volts = discharged_ah[loaded], curve.voltage_v[loaded]
    if len(known) < 2:
        raise InputError(f"{curve.name}: its axis must count from 0 at the start of the discharge")
    charge = np.r_[0, np.linspace(known[0], known[-1], _ROWS)]
    middles = np.maximum(charge - (charge[-1] - charge[-2]) / 2, known[0])
    return Log(
        time_s=charge / curve.current_a * 3600,
        voltage_v=interpolate.pchip_interpolate(known, volts, middles),
        current_a=np.full(len(charge), -curve.current_a),
        temperature_c=np.full(len(charge), curve.temperature_c),
        name=curve.name,
    )


def refine(label: Profile, curves: Sequence[Curve]) -> Calibration:
    """Fit a label's profile to curves, which are of a typical cell and not of the user's own."""
    generic = label.require_cell()
    unnamed = [curve for curve in curves if not curve.axis]
    guess = _guess_axis(unnamed, generic.capacity_ah) if unnamed else ""
    logs = [
        _as_log(curve, curve.discharged_ah(curve.axis or guess, generic.capacity_ah))
        for curve in curves
    ]
    found = calibrate(
        logs,
        capacity_ah=generic.capacity_ah,
        soc0_pct=dict.fromkeys(range(len(logs)), 100),
        start=label,
    )
    cell = found.profile.require_cell()
    cell = replace(
        cell,
        error_v=np.minimum(cell.error_v + _SAMPLE_SPREAD * cell.v_max, 0.24 * cell.v_max),
        lasting_share=LABEL_LASTING_SHARE,
        resistance_sigma=max(cell.resistance_sigma, _RESISTANCE_SIGMA),
        capacity_sigma=CURVE_CAPACITY_SIGMA,
        typical_load_a=generic.typical_load_a,
        sustained_a=np.maximum(cell.sustained_a, generic.sustained_a),
        soc_range=generic.soc_range,
        temperature_range_c=cell.temperature_c[[0, -1]],
    )
    notes = [f"{curve.name}: its axis is taken to be in {guess}" for curve in unnamed]
    notes += [note for note in found.notes if "capacity" in note or "misses" in note]
    return Calibration(replace(label, cell=on_core_steps(cell)), found.logs, tuple(notes))
