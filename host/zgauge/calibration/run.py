"""From logs to a profile, with an account of how well it fits and what the logs left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from zgauge.calibration import refusals
from zgauge.calibration.anchoring import Rating, anchored_charge
from zgauge.calibration.assemble import Coverage, assemble
from zgauge.calibration.cell_tables import CellTables
from zgauge.calibration.fit import fit_tables
from zgauge.calibration.knots import fitted_knots, profile_knots
from zgauge.calibration.rating import find_rating
from zgauge.calibration.recognition import Prior, fitted_scales
from zgauge.calibration.rows import Rows, join, rows_of, thin
from zgauge.calibration.signals import MergedLog, merge_steps
from zgauge.calibration.uncertainty import with_errors
from zgauge.calibration.verdict import Verdict, judge, uncovered
from zgauge.data import DEFAULT_TEMPERATURE_C, Array, Log, Progress
from zgauge.errors import InputError
from zgauge.profiles.packed import pack_profile
from zgauge_profile import CellModel, Profile

_FITTED_ROWS = 60_000
_POOR_FIT = 0.015  # of v_max


@dataclass(frozen=True, eq=False)
class LogFit:
    """One log beside the model, at the steps that could be used."""

    name: str
    time_s: Array
    soc_pct: Array
    temperature_c: Array
    measured_v: Array
    modelled_v: Array

    @property
    def mean_error_v(self) -> float:
        return float(abs(self.measured_v - self.modelled_v).mean())

    @property
    def median_error_v(self) -> float:
        return float(np.median(abs(self.measured_v - self.modelled_v)))

    @property
    def rms_error_v(self) -> float:
        return float(np.sqrt(((self.measured_v - self.modelled_v) ** 2).mean()))


@dataclass(frozen=True, eq=False)
class Calibration:
    """`notes` says what was assumed, and what the logs did not cover."""

    profile: Profile
    logs: tuple[LogFit, ...]
    notes: tuple[str, ...]
    verdict: Verdict | None = None


def calibrate(
    logs: Sequence[Log],
    *,
    capacity_ah: float | None = None,
    v_min: float | None = None,
    v_max: float | None = None,
    soc0_pct: Mapping[int, float] | None = None,
    start: Profile | str | None = None,
    name: str = "cell",
    credit: str = "",
    progress: Progress | None = None,
) -> Calibration:
    """Fit a profile to any mix of slow tests, pulses, drives and plain cycles.

    What is not given is taken from the logs. `soc0_pct` maps a log's index to its starting SOC,
    for logs that neither start full nor hold a full charge. `start` fills in where the logs are
    silent: a profile, a chemistry as for `new_profile`, or "other" for nothing. By default it is
    the generic profile that the logs resemble, if any.
    """
    starts = {index: pct / 100 for index, pct in (soc0_pct or {}).items()}
    if not logs or not all(map(len, logs)):
        raise InputError("calibration needs at least one log, and rows in each")
    if not all(0 <= index < len(logs) and 0 <= soc <= 1 for index, soc in starts.items()):
        raise InputError("a starting SOC must be from 0 to 100, and belong to one of the logs")
    merged = [merge_steps(log, log.name or f"log {n + 1}") for n, log in enumerate(logs)]
    origin = start.pack.require_cell() if isinstance(start, Profile) else start
    rating, prior, notes = find_rating(merged, starts, origin, capacity_ah, v_min, v_max)
    if not isinstance(start, Profile):
        notes.append(_describe_start(prior))
    parts, socs = [], []
    for index, log in enumerate(merged):
        soc, assumed = anchored_charge(log, rating, starts.get(index))
        socs.append(soc)
        parts.append(rows_of(log, soc, rating))
        if logs[index].temperature_c is None:
            assumed.append(f"it has no temperature; {DEFAULT_TEMPERATURE_C:g} °C is assumed")
        if not parts[-1].weight.any():
            assumed.append("none of its rows could be used")
        notes += [f"{log.name}: {note}" for note in assumed]

    rows = join(parts)
    if len(rows) < 20 or np.ptp(rows.soc) < 0.02:
        raise InputError(
            f"only {len(rows)} rows of the logs can be used, too few or too close in SOC; "
            "add a discharge from full to empty"
        )
    cell, fold_cells = _fit_cells(rows, rating, prior, progress or (lambda _: None))
    fits = tuple(
        _compare(log, part, cell)
        for log, part in zip(merged, parts, strict=True)
        if part.weight.any()
    )
    refusals.check_fit([f.name for f in fits], [f.median_error_v for f in fits], rating.v_max)
    profile = Profile(name=name, credit=credit, cell=cell)
    pack_profile(profile)  # never hand out a profile that the core would refuse
    notes += [
        f"{log.name}: the model misses it by {log.mean_error_v * 1e3:.0f} mV on average; "
        "check its starting SOC, and that it is the same cell at the same age"
        for log in fits
        if log.median_error_v > _POOR_FIT * rating.v_max
    ]
    verdict = judge(cell, fold_cells, rows, list(zip(merged, socs, strict=True)))
    return Calibration(profile, fits, (*notes, *uncovered(cell, rows)), verdict)


def _fit_cells(
    rows: Rows, rating: Rating, prior: Prior | None, progress: Progress
) -> tuple[CellModel, dict[int, CellModel]]:
    """Return the cell model, and the one that is fitted without each fold."""
    drawn, measured_c = thin(rows, _FITTED_ROWS), fitted_knots(rows)
    base, knots_c = None, measured_c
    if prior:
        base = prior.tables.scaled(*fitted_scales(prior.tables, drawn)[:2])
        knots_c = profile_knots(measured_c, base)
        # The rows that the prior adds reach into the logs' temperatures: fit what they leave.
        added = base.at(knots_c).voltage(drawn) - base.at(measured_c).voltage(drawn)
        drawn = replace(drawn, voltage=drawn.voltage - added)
    fit = fit_tables(drawn, measured_c, base, rating.v_min / rating.v_max, progress)
    found, uncertainty = with_errors(fit, drawn, knots_c, base, rating.capacity_sigma)
    coverage = Coverage.of(rows)

    def as_cell(fitted: CellTables) -> CellModel:
        whole = fitted.extended(knots_c, base) if base else fitted
        return assemble(replace(whole, error=found.error), rating, coverage, uncertainty)

    return as_cell(fit.tables), {fold: as_cell(t) for fold, t in fit.fold_tables.items()}


def _describe_start(prior: Prior | None) -> str:
    if prior is None or prior.chemistry is None:
        return "no generic profile is used, so nothing fills in where the logs are silent"
    pack = f", with {prior.series} cells in series," if prior.series > 1 else ""
    return (
        f"the generic {prior.chemistry.name} profile{pack} fills in where the logs are silent; "
        "--chemistry or --profile chooses another"
    )


def _compare(log: MergedLog, rows: Rows, cell: CellModel) -> LogFit:
    used = rows.weight > 0
    rows = rows[used]
    return LogFit(
        log.name,
        np.cumsum(log.step_s)[used],
        rows.soc * 100,
        rows.temperature_c,
        rows.voltage * cell.v_max,
        CellTables.of(cell).voltage(rows) * cell.v_max,
    )
