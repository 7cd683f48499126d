"""Making the bounds of tones honest, from its errors on held-out sweeps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zgauge.data import Array, ComplexArray
from zgauge.errors import InputError
from zgauge.impedance.calibration.design import Design, Index, Mask
from zgauge.impedance.calibration.scatter import FeatureSpace
from zgauge.impedance.calibration.table import fit_table
from zgauge_model.impedance.posterior import find_posterior
from zgauge_model.impedance.slices import find_slices
from zgauge_model.impedance.tones import open_end
from zgauge_profile.impedance_model import ImpedanceModel, ToneTable

_COVERAGE = 0.985
_WIDENINGS = (1.0, 1.5, 2.25, 3.4)
_MISFIT_LIMIT, _FEW_CELLS_MISFIT_LIMIT = 12.0, 36.0  # the least; few cells hide how cells differ
_ERROR_WEIGHT = 6  # points of bound that are worth one point of mean error


class Width(NamedTuple):
    """A bound's two parts: a gain on the likelihood's deviation, and a floor for each slice."""

    gain: float
    floor: Array


class _Errors(NamedTuple):
    """Of each held-out sweep: its error, the likelihood's deviation, and what sets its floor."""

    error: Array
    sigma: Array
    slice: Index
    added_floor: Array | float = 0.0


class Bound(NamedTuple):
    """`widening` scales the spreads, so that a second SOC that nearly fits counts too.

    `cost` joins the mean bounds and errors on the held-out sweeps; lower is better.
    """

    widening: float
    soc: Width
    soh: Width | None
    misfit_limit: float
    usual_misfit: float | None = None
    cost: float = np.inf

    def applied_to(self, table: ToneTable) -> ToneTable:
        table = replace(
            _widened(table, self.widening),
            gain=self.soc.gain,
            floor=self.soc.floor,
            misfit_limit=self.misfit_limit,
            usual_misfit=self.usual_misfit,
        )
        if self.soh is None or table.aged_soh is None:
            return table
        return replace(table, soh_gain=self.soh.gain, soh_floor=self.soh.floor)


def _widened(table: ToneTable, factor: float) -> ToneTable:
    aged = None if table.aged_spread is None else np.round(table.aged_spread * factor, 2)
    return replace(table, spread=np.round(table.spread * factor, 2), aged_spread=aged)


def fit_bound(
    design: Design, tones_ohm: ComplexArray, folds: list[tuple[Mask, ToneTable]], final: ToneTable
) -> Bound:
    """Of the bounds that are three deviations of the held-out errors, find the most useful."""
    frame = ImpedanceModel(temperature_c=design.slice_c)
    cells = design.peer_count()
    # A new cell's variance about the mean of n is 1 + 1/n, and the folds had one cell fewer.
    least_gain, learning = (1.5, np.sqrt(1 - cells**-2)) if cells > 2 else (3, 1)
    least_limit = _MISFIT_LIMIT if cells > 2 else _FEW_CELLS_MISFIT_LIMIT
    unknown = Width(3, np.ones_like(final.floor))
    best = Bound(1, unknown, unknown, least_limit)
    for widening in _WIDENINGS:
        rows = []
        for held, table in folds:
            wider = _widened(table, widening)
            for i in np.flatnonzero(held):
                if slices := find_slices(frame, design.temperature_c[i]):
                    rows.append((i, *find_posterior(wider, tones_ohm[i], slices)))
        if not rows:
            break
        sweep, soc, soc_sigma, soh, soh_sigma, misfit = np.array(rows).T
        sweep = sweep.astype(int)
        index = design.slice[sweep]
        error = learning * np.abs(soc - design.soc[sweep])
        soc_width, cost = _fit_width(_Errors(error, soc_sigma, index), final.floor, least_gain)
        soh_width = unknown
        if final.soh_floor is not None and (aged := soh > 0).any():
            error = learning * np.abs(soh - design.soh[sweep])[aged]
            added = np.array([open_end(final, each) for each in soh[aged]])
            errors = _Errors(error, soh_sigma[aged], index[aged], added)
            soh_width, soh_cost = _fit_width(errors, final.soh_floor, 3)
            cost += soh_cost
        if cost < best.cost:
            limit = float(np.clip(2 * np.quantile(misfit, 0.99), least_limit / widening**2, 1e6))
            usual = float(np.clip(2 * np.quantile(misfit, 0.9), limit / _MISFIT_LIMIT, limit / 2))
            best = Bound(widening, soc_width, soh_width, round(limit, 1), round(usual, 2), cost)
    return best


def _fit_width(errors: _Errors, least_floor: Array, least_gain: float) -> tuple[Width, float]:
    """The narrowest honest bound, and a cost that joins its mean to the mean error."""
    floors = np.maximum(least_floor, np.geomspace(0.01, 1, 100)[:, None])
    sweep_floors = floors[:, errors.slice] + errors.added_floor
    tried = []
    for gain in np.geomspace(least_gain, 15, 60):
        bounds = np.hypot(np.minimum(gain * errors.sigma, 1), sweep_floors)
        least = _first_honest(errors.error, bounds)
        tried.append((Width(round(gain, 2), floors[least].round(4)), bounds[least].mean()))
    width, mean_bound = min(tried, key=lambda each: each[1])
    return width, float(mean_bound + _ERROR_WEIGHT * errors.error.mean())


def _first_honest(error: Array, bounds: Array) -> int:
    """The first row of bounds that are three deviations of the errors and cover nearly all."""
    share = error / bounds
    honest = (np.mean(share**2, axis=1) <= 1 / 9) & (np.mean(share <= 1, axis=1) >= _COVERAGE)
    return int(honest.argmax()) if honest.any() else -1


def fit_floor_rise(
    design: Design, space: FeatureSpace, tones_ohm: ComplexArray, least: float, bound: Bound
) -> float:
    """How fast the floor must rise away from a slice, from holding out each inner temperature."""
    rows = []
    for held in design.slices()[1:-1]:
        rest = design[~held]
        rest = Design.of(rest.soc, rest.temperature_c, rest.source, rest.soh)
        frame = ImpedanceModel(temperature_c=rest.slice_c)
        if max(rest[each].level_count() for each in rest.slices()) < 3:
            continue
        try:
            without = fit_table(rest, space, tones_ohm[~held], design.peer_count())
        except InputError:  # this temperature alone ties the healths together
            continue
        without = _widened(without, bound.widening)
        for i in np.flatnonzero(held):
            if slices := find_slices(frame, design.temperature_c[i]):
                soc, sigma, *_ = find_posterior(without, tones_ohm[i], slices)
                distance_c = np.abs(rest.slice_c - design.temperature_c[i]).min()
                rows.append((abs(soc - design.soc[i]), bound.soc.gain * sigma, distance_c))
    if not rows:
        return least
    error, width, distance_c = np.array(rows).T
    rises = np.geomspace(least, 0.2, 40)
    bounds = np.hypot(np.minimum(width, 1), bound.soc.floor.min() + rises[:, None] * distance_c)
    return round(float(rises[_first_honest(error, bounds)]), 4)
