"""How wrong the fitted tables may be on a log that they have not seen."""

from dataclasses import dataclass, replace

import numpy as np

from zgauge.calibration import tables
from zgauge.calibration.anchoring import MEASURED_CAPACITY_SIGMA
from zgauge.calibration.cell_tables import MIDDLE, CellTables
from zgauge.calibration.fit import Fit, fit_error
from zgauge.calibration.rows import Rows
from zgauge.data import Array
from zgauge_model.gauge.cell import R0
from zgauge_profile.cell_model import TABLE_SOC

ENOUGH_LOAD_C = 0.3  # with less, the logs say little of resistance
ENOUGH_SPREAD_C = 0.2  # a current that varies less cannot tell resistance from the curve
LABEL_LASTING_SHARE = 0.4
LABEL_RESISTANCE_SIGMA = 0.35
_LEFT_OUT_WEIGHT = 0.632  # Efron's: the fit's own misses are too small, and a fold's too large
_MOST_EXTRA_MISS = 0.02  # of v_max: a fold that misses by more has lost a whole condition
_ALIKE_K = 7
_ALIKE_OCTAVES = 1.5  # of the load
_LASTING_SPAN = 0.25  # of SOC
_SCARCE_ERROR = 2e-3  # of v_max: what lasts, unseen, after a single discharge
_ENOUGH_DISCHARGES = 6
_MOST_IN_A_LOG = 1.5  # its further discharges repeat the same conditions
_ONE_WAY_ERROR = 0.25  # of the hysteresis, if the logs only charge or only discharge
_UNCOVERED_ERROR = 0.3  # of v_max, for each unit of SOC away from the nearest data
_UNCOVERED_K = (7.5, 15)  # between these distances from any data, the error of inferring sets in
_MOST_INFLATION = 3
_BETWEEN = 0.25  # of the error of extrapolating, where there are data on both sides
_SHIFT_SPREAD = 1.2  # between cells, of what temperature adds to the curve
_COLD_SPREAD = 0.4  # and of what it adds to the resistance


@dataclass(frozen=True)
class Uncertainty:
    """The scalars of CellModel that go with the error tables."""

    lasting_share: float = LABEL_LASTING_SHARE
    resistance_sigma: float = LABEL_RESISTANCE_SIGMA


def heaviest_load_c(rows: Rows) -> float:
    return float(np.quantile(rows.load, 0.999))


def current_spread_c(rows: Rows) -> float:
    return float(np.sqrt(np.cov(rows.drive[:, R0], aweights=rows.weight, ddof=0)))


def likeness(rows: Rows) -> Array:
    """Return, for each log, how nearly another fold repeats its temperature and load: 0 to 1."""
    weights = np.bincount(rows.log, rows.weight)
    celsius, load, fold = (
        np.bincount(rows.log, rows.weight * values) / (weights + 1e-12)
        for values in (rows.temperature_c, rows.load, rows.fold)
    )
    octaves = np.log2(load + 0.02)
    distance = np.hypot(
        (celsius[:, None] - celsius) / _ALIKE_K, (octaves[:, None] - octaves) / _ALIKE_OCTAVES
    )
    others = (abs(fold[:, None] - fold) > 0.5) & (weights > 0)
    alike: Array = (np.exp(-(distance**4)) * others).max(axis=1)
    return alike


def _lasting(rows: Rows, relative_miss: Array) -> float:
    """Return the RMS of what is left of a miss after averaging over a span of each log."""
    spans = np.clip(rows.soc, 0, 0.999) // _LASTING_SPAN
    groups = (rows.log * round(1 / _LASTING_SPAN) + spans).astype(int)
    weights = np.bincount(groups, rows.weight)
    means = np.bincount(groups, rows.weight * np.clip(relative_miss, -3, 3)) / (weights + 1e-12)
    return float(np.sqrt(np.average(means**2, weights=weights)))


def with_errors(
    fit: Fit, rows: Rows, knots_c: Array, prior: CellTables | None, capacity_sigma: float
) -> tuple[CellTables, Uncertainty]:
    """Return the tables at `knots_c`, with their errors."""
    own = fit.tables
    # A log that is the only one of its kind says nothing, left out, of the fit that has it.
    change = np.clip(fit.left_out_miss - fit.miss, -_MOST_EXTRA_MISS, _MOST_EXTRA_MISS)
    left_out_miss = fit.miss + change * likeness(rows)[rows.log]
    extra = abs(left_out_miss) - abs(fit.miss)
    error, sigma = fit_error(rows, own.knots_c, abs(fit.miss) + _LEFT_OUT_WEIGHT * extra, fit.trust)
    # The gauge's own constants allow for as much lasting error as a fit leaves in its own logs.
    grown = _lasting(rows, left_out_miss / sigma) - _lasting(rows, fit.miss / sigma)
    measured_share = max(grown, 0) * _LEFT_OUT_WEIGHT

    # Errors that leaving out cannot show, because all logs share them. They last.
    discharges = np.clip(rows.weight.sum(), 1, _MOST_IN_A_LOG * len(np.unique(rows.log)))
    scarce = _SCARCE_ERROR * max(0, 1 / discharges - 1 / _ENOUGH_DISCHARGES)
    confounded = max(0, 1 - current_spread_c(rows) / ENOUGH_SPREAD_C)
    unloaded = max(0, 1 - heaviest_load_c(rows) / ENOUGH_LOAD_C)
    resistance_sigma = LABEL_RESISTANCE_SIGMA * max(confounded, unloaded)
    total, load = own.resistance.sum(axis=0), np.average(rows.load, weights=rows.weight)
    # An estimated capacity stretches the SOC axis by an unknown amount.
    stretch = (capacity_sigma - MEASURED_CAPACITY_SIGMA) / 2 * (1 - TABLE_SOC)
    shared = np.zeros_like(error)
    shared[0] = scarce + stretch * np.median(own.slope()) + resistance_sigma * load * total / 3
    shared[0] += _SCARCE_ERROR / 2 * unloaded
    shared[0] += _ONE_WAY_ERROR * own.hysteresis * (not all(rows.directions()))
    shared[1] = resistance_sigma * total / 3 + unloaded * (total / 2 if prior else 0.24)
    basis = tables.table_basis(own.knots_c, rows.temperature_c, rows.soc)
    shared_sigma = basis @ shared[0].ravel() + basis @ shared[1].ravel() * rows.load
    shares = (measured_share * sigma + shared_sigma) / (sigma + shared_sigma)
    share = min(float(np.average(shares, weights=rows.weight)), LABEL_LASTING_SHARE)

    own = replace(own, error=error + shared)
    found = own.extended(knots_c, prior) if prior else own.at(knots_c)
    widened = _widened(found, rows, prior, share)
    return replace(found, error=widened), Uncertainty(share, resistance_sigma)


def _widened(found: CellTables, rows: Rows, prior: CellTables | None, share: float) -> Array:
    """Return the error tables, grown with each entry's distance from the nearest data."""
    off_soc = np.array([abs(rows.soc - soc).min() for soc in TABLE_SOC])
    off_soc = np.maximum(0, off_soc - TABLE_SOC[1] / 4)
    knots_c, celsius = found.knots_c, rows.temperature_c
    nearest_c = np.array([celsius[abs(celsius - knot).argmin()] for knot in knots_c])
    far = np.interp(abs(nearest_c - knots_c), _UNCOVERED_K, [0, 1])[:, None]
    between = ((knots_c > celsius.min()) & (knots_c < celsius.max()))[:, None]
    inferred = temperature_error(found, found.at(nearest_c)) * np.where(between, _BETWEEN, 1)
    error: Array = found.error + far * (inferred + between * found.error)
    if prior is None:
        error[0] += _UNCOVERED_ERROR * off_soc
        return error
    # Little of this profile's error may count as lasting, while much of the prior's lasts.
    inflation = min(LABEL_LASTING_SHARE / max(share, 1e-3), _MOST_INFLATION)
    unseen = inflation * np.minimum(off_soc / TABLE_SOC[1], 1) * prior.at(knots_c).error
    widened: Array = np.hypot(error, unseen)
    return widened


def temperature_error(inferred: CellTables, known: CellTables) -> Array:
    """Return the error tables of taking from other cells how `known` changes with temperature."""
    shift = abs(inferred.shift - known.shift)[:, MIDDLE].mean(axis=1, keepdims=True)
    resistance = abs(inferred.resistance - known.resistance).sum(axis=0)
    return np.array(np.broadcast_arrays(_SHIFT_SPREAD * shift, _COLD_SPREAD * resistance))
