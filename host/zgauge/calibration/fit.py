"""Fits the cell's tables to all logs at once.

With the time constants fixed, the voltage is linear in every table, so each round is one
constrained, smoothed least-squares problem. The rounds settle what is not linear: the diffusion
shift, the hysteresis width, and the weights, which fall where the model is poor.

What is smoothed is the departure from a prior, the profile to start from. Where the logs are
silent, the prior remains.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from zgauge.calibration import tables
from zgauge.calibration.cell_tables import LEAST_SLOPE, CellTables
from zgauge.calibration.rows import HYSTERESIS_WIDTHS, Rows
from zgauge.data import Array, Progress
from zgauge_model.gauge import tuning
from zgauge_model.gauge.cell import R2, R3
from zgauge_profile.cell_model import OCV_SOC, TABLE_SOC

_ROUNDS = 7
_WIDTH_ROUND = 3
# The cost of differences, by order in temperature and SOC. The data weigh 1 for each discharge.
_RESISTANCE_COSTS = {(0, 2): 1e-3, (0, 1): 1e-4, (2, 0): 1e-3, (1, 0): 1e-4, (1, 1): 1e-2}
# The slowest branch is easily confused with the open-circuit voltage, so it is held flatter.
_SLOWEST_COSTS = {(0, 0): 2e-5, (0, 1): 2e-2}
_ERROR_COSTS = {(0, 1): 5e-3, (1, 0): 1.5e-3}
_OCV_COST = 1e-3
_HYSTERESIS_COST = 0.1
_SHIFT_COST = 1e-3
_DIFFUSION_COST = 6e-5
# The further cost of leaving a prior.
_PRIOR_OCV_COST = 1e-4
_PRIOR_HYSTERESIS_COST = 1e-3
_UNSEEN_HYSTERESIS_COST = 3.0  # logs that go one way would bend it to fit their start
_PRIOR_RESISTANCE_COSTS = {(0, 0): 1e-4, (0, 1): 1e-3, (1, 0): 1e-3}
_PRIOR_DISCHARGES = (1.5, 3)  # between these, the prior loses its say in the resistances
# The curve may bend more and more freely towards its ends.
_STIFFNESS = np.minimum(1, 16 * np.minimum(OCV_SOC, 1 - OCV_SOC)) ** 2
_LEAST_ERROR = 2.5e-4
_MOST_SHIFT = 0.12


@dataclass(frozen=True, eq=False)
class Fit:
    """The tables, and by how much they miss each row: measured less modelled."""

    tables: CellTables
    miss: Array
    left_out_miss: Array  # by the tables that were fitted without the row's fold
    fold_tables: dict[int, CellTables]  # those tables; none if there is only one fold
    trust: Array  # each row's weight, less where the model is poor


def fit_tables(
    rows: Rows, knots_c: Array, prior: CellTables | None, empty_voltage: float, progress: Progress
) -> Fit:
    """Without a prior, `empty_voltage` guides the curve where no log came near empty."""
    prior = prior and prior.at(knots_c)
    found = _blank(knots_c)
    width_round = _WIDTH_ROUND
    if prior and not all(rows.directions()):
        found, width_round = replace(found, width=prior.width), -1
    trust: Array = rows.weight
    weight = trust
    for done in range(_ROUNDS):
        widths = range(len(HYSTERESIS_WIDTHS)) if done == width_round else [found.width]
        steps = [
            _Step(replace(found, width=width), rows, weight, prior, empty_voltage, done)
            for width in widths
        ]
        fits = [step.solve() for step in steps]
        misses = [rows.voltage - fit.voltage(rows) for fit in fits]
        best = int(np.argmin([weight @ miss**2 for miss in misses]))
        step, miss = steps[best], misses[best]
        error, sigma = fit_error(rows, knots_c, abs(miss), trust)
        found = replace(fits[best], error=error)
        trust = rows.weight * np.exp(np.average(np.log(sigma), weights=rows.weight)) / sigma
        weight = trust / np.maximum(1, abs(miss) / (2 * sigma))  # Huber's weights
        progress((done + 1) / (_ROUNDS + 1))

    folds = np.unique(rows.fold).tolist()
    fold_tables = {fold: step.solve(leave_out=fold) for fold in folds if len(folds) > 1}
    left_out_miss = miss.copy()
    for fold, without in fold_tables.items():
        own = rows.fold == fold
        left_out_miss[own] = rows.voltage[own] - without.voltage(rows[own])
    progress(1)
    return Fit(found, miss, left_out_miss, fold_tables, trust)


def _blank(knots_c: Array) -> CellTables:
    shape = len(knots_c), len(TABLE_SOC)
    return CellTables(
        knots_c,
        width=1,
        ocv=np.zeros(len(OCV_SOC)),
        hysteresis=np.zeros(len(TABLE_SOC)),
        resistance=np.ones((5, *shape)),
        shift=np.zeros(shape),
        diffusion=np.zeros(len(knots_c)),
        error=np.ones((2, *shape)),
    )


def _unknowns(found: CellTables) -> list[Array]:
    return [found.ocv, found.hysteresis, found.resistance, found.shift, found.diffusion]


class _Step:
    """One Gauss-Newton step from `found`."""

    def __init__(
        self,
        found: CellTables,
        rows: Rows,
        weight: Array,
        prior: CellTables | None,
        empty_voltage: float,
        done: int,
    ) -> None:
        self._found, self._rows, self._weight = found, rows, weight
        self._done = done
        soc = found.surface(rows)
        slope = (found.voltage(rows, 0.005) - found.voltage(rows, -0.005)) / 0.01 * (done > 0)
        table = tables.table_basis(found.knots_c, rows.temperature_c, soc)
        parts = [
            tables.curve_basis(OCV_SOC, soc, tuning.SOC_MARGIN),
            tables.scale_rows(tables.curve_basis(TABLE_SOC, soc), rows.hysteresis[:, found.width]),
            *(tables.scale_rows(table, current) for current in rows.drive.T),
            table,
            tables.scale_rows(
                tables.curve_basis(found.knots_c, rows.temperature_c), slope * rows.drive[:, R2]
            ),
        ]
        self._basis = sparse.hstack(parts, format="csr")
        self._target = rows.voltage + slope * (soc - rows.soc)
        self._gram, self._moment = tables.normal_equations(self._basis, self._target, weight)
        smoothing = _smoothing(found)
        self._gram += smoothing
        if prior:
            # Several discharges find the resistances best by themselves. The curve's prior stays,
            # for the SOC that they left out.
            say = np.full(len(smoothing), np.interp(rows.weight.sum(), _PRIOR_DISCHARGES, [1, 0]))
            say[: len(OCV_SOC) + len(TABLE_SOC)] = 1
            holding = _holding(found, all(rows.directions())) * say
            self._gram += holding
            centre = np.concatenate([part.ravel() for part in _unknowns(prior)])
            self._moment += (smoothing * say + holding) @ centre
        else:
            pull = 1e-4 if rows.soc.min() > TABLE_SOC[1] else 1e-9
            self._gram[0, 0] += pull
            self._moment[0] += pull * empty_voltage

    def solve(self, leave_out: int | None = None) -> CellTables:
        gram, moment, found = self._gram, self._moment, self._found
        if leave_out is not None:
            own = self._rows.fold == leave_out
            less = tables.normal_equations(self._basis[own], self._target[own], self._weight[own])
            gram, moment = gram - less[0], moment - less[1]
        solution = tables.solve_constrained(gram, moment, *_constraints(len(found.knots_c)))
        before = _unknowns(found)
        parts = np.split(solution, np.cumsum([part.size for part in before])[:-1])
        ocv, hysteresis, resistance, shift, diffusion = (
            part.reshape(old.shape) for part, old in zip(parts, before, strict=True)
        )
        if self._done == 0:  # the first step has no slope yet, by which to find it
            diffusion = found.diffusion
        elif self._done == _ROUNDS - 1:  # the tables belong to the shift at which they were fitted
            diffusion = (diffusion + found.diffusion) / 2
        return replace(
            found,
            ocv=np.maximum(ocv, 0),
            hysteresis=np.maximum(hysteresis, 0),
            resistance=np.maximum(resistance, 0),
            shift=np.maximum(shift, -_MOST_SHIFT),
            diffusion=np.clip(diffusion, 0, 0.5),
        )


def _constraints(count: int) -> tuple[Array, Array]:
    """Return A and b of A·x >= b.

    Only the shift may be negative. The curve rises, and so does what the gauge makes of it at
    each temperature, after charging and after discharging.
    """
    points, columns = len(OCV_SOC), len(TABLE_SOC)
    shift_at = points + columns + 5 * count * columns
    unknowns = np.eye(shift_at + count * columns + count)
    lowest = np.zeros(len(unknowns))
    lowest[shift_at:-count] = -_MOST_SHIFT

    def table_rises(start: int) -> Array:
        rises: Array = coarse @ unknowns[start : start + columns]
        return rises

    coarse = np.diff(tables.curve_basis(TABLE_SOC, OCV_SOC).toarray(), axis=0)
    curve, hysteresis = np.diff(unknowns[:points], axis=0), table_rises(points)
    shifts = [table_rises(shift_at + knot * columns) for knot in range(count)]
    rises = [curve, *(curve + shift + side * hysteresis for shift in shifts for side in (-1, 1))]
    least = np.tile(LEAST_SLOPE * np.diff(OCV_SOC), len(rises))
    return np.vstack([unknowns, *rises]), np.r_[lowest, least]


def _relative_resistance(found: CellTables) -> Array:
    total = found.resistance.sum(axis=0).ravel()
    total = total + 0.2 * np.median(total) + 1e-6
    relative: Array = total / np.median(total)
    return relative


def _smoothing(found: CellTables) -> Array:
    """Return the penalty on roughness."""
    count = len(found.knots_c)
    smooth = tables.roughness(count, _RESISTANCE_COSTS, _relative_resistance(found))
    cells = np.eye(len(smooth))
    slopes = tables.differences(len(OCV_SOC), 1) / np.diff(OCV_SOC)[:, None]
    bends = np.diff(slopes, axis=0) * _STIFFNESS[1:-1, None] / 64

    def curve(size: int, *costs: float) -> Array:
        steps = [tables.differences(size, order) for order in range(len(costs))]
        penalty: Array = np.sum([cost * d.T @ d for cost, d in zip(costs, steps, strict=True)], 0)
        return penalty

    penalty: Array = linalg.block_diag(
        _OCV_COST * bends.T @ bends,
        _HYSTERESIS_COST * curve(len(TABLE_SOC), 0.01, 1),
        *[smooth + 1e-7 * cells] * R3,
        smooth + tables.roughness(count, _SLOWEST_COSTS),
        10 * smooth + _SHIFT_COST * cells,
        _DIFFUSION_COST * curve(count, 0.01, 0.1, 1),
    )
    return penalty


def _holding(found: CellTables, both_ways: bool) -> Array:
    """Return the further penalty on leaving the prior."""
    count = len(found.knots_c)
    held = tables.roughness(count, _PRIOR_RESISTANCE_COSTS, _relative_resistance(found))
    penalty: Array = linalg.block_diag(
        np.diag(_PRIOR_OCV_COST * (_STIFFNESS + 0.01)),
        (_PRIOR_HYSTERESIS_COST if both_ways else _UNSEEN_HYSTERESIS_COST) * np.eye(len(TABLE_SOC)),
        *[held] * len(found.resistance),
        np.zeros((len(held) + count,) * 2),
    )
    return penalty


def fit_error(rows: Rows, knots_c: Array, miss: Array, weight: Array) -> tuple[Array, Array]:
    """Return tables of the standard deviation behind these misses, and its value at each row."""
    table = tables.table_basis(knots_c, rows.temperature_c, rows.soc)
    basis = sparse.hstack([table, tables.scale_rows(table, rows.load)], format="csr")
    penalty = linalg.block_diag(
        *[tables.roughness(len(knots_c), _ERROR_COSTS | {(0, 0): 1e-9})] * 2
    )
    gram, moment = tables.normal_equations(basis, miss * (np.pi / 2) ** 0.5, weight)
    least = np.full(len(gram), _LEAST_ERROR)
    error = np.maximum(
        tables.solve_constrained(gram + penalty, moment, np.eye(len(gram)), least), least
    )
    return error.reshape(2, len(knots_c), -1), basis @ error
