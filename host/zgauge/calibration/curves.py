"""Discharge curves from a datasheet, as a plot digitiser saves them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mode

import numpy as np
from scipy import interpolate

from zgauge.calibration.assemble import on_core_steps
from zgauge.calibration.rating import CURVE_CAPACITY_SIGMA
from zgauge.calibration.run import Calibration, calibrate
from zgauge.calibration.uncertainty import LABEL_LASTING_SHARE
from zgauge.data import Array, Log
from zgauge.errors import InputError
from zgauge.readers import read_lines
from zgauge.readers.messages import place
from zgauge.readers.tables.pairs import Line, pair_table
from zgauge_profile import CellModel, Profile

_AXIS_WORDS = {
    "mAh": r"m ?a[ ·.-]?h",
    "Ah": r"a[ ·.-]?h",
    "percent": r"percent|pct|soc|dod",
    "s": r"s|secs?|seconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
}
_GUESSED_AXES = ("mAh", "Ah", "percent", "min", "h")  # seconds are rare, and look like mAh
_LEAST_POINTS = 6
_FULL_CURVE = (0.75, 1.25)  # of the rated capacity: what the longest curve is expected to reach
_SELF_HEATING = 0.15  # of v_max: the most that a cold cell recovers between two points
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
    notes: tuple[str, ...] = ()

    def discharged_ah(self, axis: str, capacity_ah: float) -> Array:
        per_hour = {"s": 3600, "min": 60, "h": 1}
        units = {"mAh": 1e-3, "Ah": 1, "percent": capacity_ah / 100}
        x = self.x
        if x[0] > x[-1]:  # the axis shows what is left
            x = (max(100, x[0]) if axis == "percent" else x[0]) - x
        return x * (units[axis] if axis in units else self.current_a / per_hour[axis])


def _is_point(line: Line, usual: tuple[str, tuple[int, ...]] | None) -> bool:
    """Whether a line is two numbers alone, or has them where most lines have them."""
    may_be_one = line.delimiter == "," and "." not in "".join(line.cells)  # such as 3,74
    is_bare = len(line.cells) == len(line.numeric) == 2
    return (is_bare and not may_be_one) or (line.delimiter, line.numeric) == usual


def _point_lines(lines: list[Line]) -> tuple[list[Line], list[Line]]:
    """Return the lines above the points, and the points, which nothing may interrupt."""
    pairs = [line for line in lines if len(line.numeric) == 2]
    shapes = [(p.delimiter, p.numeric) for p in pairs if p.numeric[1] == p.numeric[0] + 1]
    usual = mode(shapes) if shapes else None
    end = max((count for count, line in enumerate(lines, 1) if line.numeric), default=0)
    above: list[Line] = []
    points: list[Line] = []
    for line in lines[:end]:
        if _is_point(line, usual) and (not points or line.sheet == points[0].sheet):
            points.append(line)
            continue
        # One line of two numbers and words is a title, unless the last point has words too.
        may_be_title = len(points) == 1 and len(points[0].cells) > len(lines[end - 1].cells) == 2
        has_begun = bool(points) and not may_be_title
        is_wordless = line.numeric and re.fullmatch(r"[-+.,\deE]+", "".join(line.cells))
        if has_begun or is_wordless or (not usual and len(line.numeric) > 1):
            raise InputError(
                f"{place(line.sheet, line.number)}: a curve has two numbers in each line; save "
                "each curve in a file of its own, and give a whole log to `zgauge calibrate`"
            )
        above += [*points, line]
        points = []
    return above, points


def _points(lines: list[Line]) -> tuple[Array, str, list[str]]:
    """Return the rows of two numbers, the text above their columns, and notes."""
    above, points = _point_lines(lines)
    if len(points) < _LEAST_POINTS:
        raise InputError(
            f"it has {len(points)} points; a curve needs {_LEAST_POINTS}, each a line with two "
            "numbers and no units"
        )
    table = pair_table(points)
    rows = np.column_stack([table.values("time"), table.values("voltage")])
    if (overflows := np.flatnonzero(np.isnan(rows).any(axis=1))).size:
        raise InputError(f"{table.where(overflows)}: a number is too large for a curve")
    is_far = abs(rows[0] - np.median(rows[1:], axis=0)) > 1.5 * np.ptp(rows[1:], axis=0)
    if len(points[0].cells) > 2 and is_far.any():  # a title, such as 18650 3000 mAh
        above, points, rows = [*above, points[0]], points[1:], rows[1:]
    cells = (point.cells[index] for point in points for index in point.numeric)
    grouped = [
        f"{cell} is read as {value:g}"
        for cell, value in zip(cells, rows.flat, strict=True)
        if re.fullmatch(r"\d{1,3}[.,]\d{3}", cell) and value >= 1000
    ]
    table.notes += grouped[:1]
    first, headers = points[0], []
    for line in above:  # a damaged first point must not pass for the header
        in_columns = line.delimiter == first.delimiter != " "
        if len(line.numeric) > 1 or (line.numeric and in_columns):
            table.notes.append(f"no point at {place(line.sheet, line.number)}; passed over")
        if not (in_columns and first.numeric[0] in line.numeric):
            headers.append(line)
    return rows, _labels(headers[-1], points) if headers else "", table.notes


def _labels(header: Line, points: list[Line]) -> str:
    """Return a header without its label for the remarks, which could pass for a unit."""
    text = header.delimiter.join(header.cells)
    widest = max(points, key=lambda point: len(point.cells))
    labels = text.split(widest.delimiter)
    if widest.delimiter != " " and len(labels) == len(widest.cells):
        return " ".join(labels[index] for index in widest.numeric)
    return text


def read_curve(
    path: Path, cell: CellModel, axis: str | None, current_a: float, temperature_c: float
) -> Curve:
    """Read voltage against charge or time, in either order of columns and of points."""
    lines = read_lines(path)
    try:
        points, header, notes = _points(lines)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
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
    if (rises := np.diff(volts[order])).max() > max(np.ptp(volts) / 2, _SELF_HEATING * cell.v_max):
        raise InputError(
            f"{path}: the voltage leaps back up at {x[order][rises.argmax() + 1]:g}; give one "
            "discharge in each file, and write its numbers without a mark between thousands"
        )
    words = header.lower().replace("%", " percent ").replace("_", " ")
    named = [name for name, word in _AXIS_WORDS.items() if re.search(rf"\b(?:{word})\b", words)]
    axis = axis or next(iter(named), None)
    return Curve(path.name, x[order], volts[order], axis, current_a, temperature_c, tuple(notes))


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
    notes = [f"{curve.name}: {note}" for curve in curves for note in curve.notes]
    notes += [f"{curve.name}: its axis is taken to be in {guess}" for curve in unnamed]
    notes += [note for note in found.notes if "capacity" in note or "misses" in note]
    return Calibration(replace(label, cell=on_core_steps(cell)), found.logs, tuple(notes))
