"""What a calibration covers, the error to expect of it, and the test that would help most."""

import itertools
from dataclasses import dataclass

import numpy as np

from zgauge.calibration.anchoring import MEASURED_CAPACITY_SIGMA
from zgauge.calibration.rows import Rows
from zgauge.calibration.signals import MergedLog
from zgauge.calibration.uncertainty import ENOUGH_LOAD_C, heaviest_load_c, likeness
from zgauge.data import Array
from zgauge.gauging.gauge import Gauge
from zgauge_model.gauge.cell import R0, R2, R3
from zgauge_profile import CellModel, Profile

_GAP_K = 15
_SETTLE_S = 300
_MOST_STEPS = 10_000
_ENOUGH_STEPS_C = 0.1  # a steadier current cannot tell a fast resistance from a slow one
_SLOW_C = 0.15
_WOKEN_AFTER = 1 / 3  # of a log's discharge


@dataclass(frozen=True)
class Verdict:
    covered: str
    expected: str
    next_test: str

    def __str__(self) -> str:
        return (
            f"Covered:    {self.covered}\nExpect:     {self.expected}\nNext test:  {self.next_test}"
        )


def _try_gauge(cell: CellModel, log: MergedLog, soc: Array) -> tuple[float, float] | None:
    """Wake a gauge part-way through a log, untold, and return its mean error and bound in points.

    Return None for a log that has no long discharge, or has left rows out.
    """
    bottom = int((np.maximum.accumulate(soc) - soc).argmax())
    top = int(soc[: bottom + 1].argmax())
    first = top + int(np.argmax(soc[top:] <= soc[top] - _WOKEN_AFTER * (soc[top] - soc[bottom])))
    rows = slice(first, min(bottom + 1, first + _MOST_STEPS))
    part = log[rows]
    counted = (part.current_a[1:] @ part.step_s[1:]) / 3600 / cell.capacity_ah
    weight = part.step_s * (np.cumsum(part.step_s) > part.step_s[0] + _SETTLE_S)
    if soc[top] - soc[bottom] < 0.2 or abs(counted + np.ptp(soc[rows])) > 0.03 or not weight.any():
        return None
    found = Gauge(Profile(name="", cell=cell)).run(
        part.voltage_v, part.current_a, part.temperature_c, part.step_s
    )
    error = abs(found["soc_pct"] - 100 * soc[rows])
    error_pct, bound_pct = np.average([error, found["soc_bound_pct"]], axis=1, weights=weight)
    return error_pct, bound_pct


def _soc_gaps(soc: Array) -> str:
    edges = np.r_[0, np.sort(np.clip(soc, 0, 1)), 1] * 100
    gaps = np.flatnonzero(np.diff(edges) > 5)
    return ", ".join(f"{edges[gap]:.0f} to {edges[gap + 1]:.0f}%" for gap in gaps)


def _temperature_gaps(rows: Rows) -> list[tuple[float, float]]:
    celsius = np.unique(np.rint(rows.temperature_c))
    return [(celsius[gap], celsius[gap + 1]) for gap in np.flatnonzero(np.diff(celsius) > _GAP_K)]


def uncovered(cell: CellModel, rows: Rows) -> list[str]:
    """Return a note on each thing that the logs leave out."""
    low, high = cell.temperature_range_c
    outside = f"below {low:.0f} °C and above" if round(low) < round(high) else "other than"
    notes = [f"not covered: temperatures {outside} {high:.0f} °C"]
    notes += [
        f"not covered: temperatures from {a:.0f} to {b:.0f} °C" for a, b in _temperature_gaps(rows)
    ]
    if everywhere := _soc_gaps(rows.soc):
        notes.append(f"not covered: SOC from {everywhere}")
    nearest = abs(rows.temperature_c[:, None] - cell.temperature_c).argmin(axis=1)
    for index in np.unique(nearest):
        if (gaps := _soc_gaps(rows.soc[nearest == index])) != everywhere:
            notes.append(f"not covered near {cell.temperature_c[index]:.0f} °C: SOC from {gaps}")
    if (load_c := heaviest_load_c(rows)) < ENOUGH_LOAD_C:
        notes.append(
            f"not covered: loads above {load_c:.2g} C, where the gauge will trust the voltage "
            "little; add pulses or a drive"
        )
    discharges, charges = rows.directions()
    if not discharges:
        notes.append("not covered: sustained discharge, so expect large errors under load")
    if not charges:
        notes.append("not covered: sustained charging, so hysteresis is unknown")
    return notes


def _next_test(cell: CellModel, rows: Rows) -> str:
    """Return the first test that is missing, in the order of what each one gains."""
    low, high = cell.temperature_range_c
    discharges, charges = rows.directions()
    slow_share = rows.weight[abs(rows.drive[:, R3]) < _SLOW_C].sum()
    steps_c = np.average(abs(rows.drive[:, R0] - rows.drive[:, R2]), weights=rows.weight)
    drive = "your own load from full to the cut-off"
    slow = "a C/20 discharge from full to the cut-off, and a C/20 charge back"
    gaps = _temperature_gaps(rows)
    wanted = {
        f"{slow}: it measures the capacity and the whole curve": (
            cell.capacity_sigma > MEASURED_CAPACITY_SIGMA or bool(_soc_gaps(rows.soc))
        ),
        f"{drive}, with rests: it measures the resistances": (
            not discharges or heaviest_load_c(rows) < ENOUGH_LOAD_C or steps_c < _ENOUGH_STEPS_C
        ),
        f"{drive} at your coldest temperature, if that is below {low - 5:.0f} °C": low > 10,
        f"{slow}: it separates the curve, hysteresis and resistance": (
            not charges or slow_share < 0.5
        ),
        **{f"{drive} at {(a + b) / 2:.0f} °C": True for a, b in gaps},
        f"{drive} at your warmest temperature, if that is above {high + 5:.0f} °C": high < 35,
    }
    last = "the same load on a second cell: it shows how much your cells differ"
    return next((test for test, missing in wanted.items() if missing), last)


def judge(
    cell: CellModel,
    fold_cells: dict[int, CellModel],
    rows: Rows,
    logs: list[tuple[MergedLog, Array]],
) -> Verdict:
    """Try the gauge on each log and its SOC, leaving the log out of the fit if another is alike."""
    indices, firsts = np.unique(rows.log, return_index=True)
    alike = likeness(rows) > 0.5
    bounds, errors = [], []
    for index, fold in zip(indices, rows.fold[firsts], strict=True):
        left_out = alike[index] and fold in fold_cells  # thinning may have emptied a fold
        if trial := _try_gauge(fold_cells[fold] if left_out else cell, *logs[index]):
            error_pct, bound_pct = trial
            bounds.append(bound_pct)
            if left_out:
                errors.append(error_pct)
    (empty, full), (low, high) = cell.soc_range * 100, cell.temperature_range_c
    celsius = f"{low:.0f} to {high:.0f}" if round(low) < round(high) else f"{high:.0f}"
    ways = itertools.compress(("discharging", "charging"), rows.directions())
    covered = (
        f"SOC {empty:.0f} to {full:.0f} %, {celsius} °C, "
        f"loads up to {heaviest_load_c(rows):.2g} C, {' and '.join(ways) or 'pulses only'}"
    )
    expected = "unknown, as no log has a long discharge to try the gauge on"
    if bounds:
        expected = f"a bound of ±{np.mean(bounds):.1f} points after waking under load; " + (
            f"the mean error on logs left out of the fit is {np.mean(errors):.1f}"
            if errors
            else "no two logs are alike, so none could be left out to measure the error"
        )
    return Verdict(covered, expected, _next_test(cell, rows))
