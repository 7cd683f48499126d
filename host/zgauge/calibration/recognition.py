"""Finds the profile to start from, and reads from it how deep the logs really went."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from zgauge.calibration.anchoring import Rating, unloaded_start_v
from zgauge.calibration.cell_tables import MIDDLE, CellTables
from zgauge.calibration.chemistry import CHEMISTRIES, Chemistry, generic_tables
from zgauge.calibration.rows import Rows, rows_of, thin
from zgauge.calibration.signals import MergedLog
from zgauge.data import Array
from zgauge_model.gauge.cell import R0, R2
from zgauge_profile import CellModel
from zgauge_profile.cell_model import OCV_SOC

_ROWS = 300
_SHARES = np.array([1, 0.96, 0.9, 0.82, 0.72, 0.6, 0.48, 0.36, 0.25, 0.15])  # that a swing may span
_SURPRISE_COST = 0.008  # in shares of v_max, for a span that is off by a factor of e
_SCALES = (0.15, 6.0)  # of the prior's resistances
_NEARLY_FULL = 0.88  # of v_max, under load
_MOST_MISS = 0.02  # of v_max; beyond it the cell is of another kind
_END = 0.01  # of the swing
_MILD_C = 1.35
_WARM_C = 18
_REST_S = 3600


@dataclass(frozen=True, eq=False)
class Prior:
    """A profile to start from, for this battery's limits. No chemistry: the user gave it."""

    tables: CellTables
    v_min: float
    v_max: float
    chemistry: Chemistry | None = None
    series: int = 1

    def within(self, v_min: float, v_max: float) -> "Prior":
        """Return it for other limits."""
        if self.chemistry:
            found = generic_tables(self.chemistry, v_min / self.series, v_max / self.series)
        else:
            found = self.tables.times(self.v_max / v_max)
        return replace(self, tables=found, v_min=v_min, v_max=v_max)


def given_prior(cell: CellModel) -> Prior:
    return Prior(CellTables.of(cell), cell.v_min, cell.v_max)


def generic_priors(
    chemistry: Chemistry | None, highest_v: float, v_min: float | None, v_max: float | None
) -> Iterator[Prior]:
    """Yield each chemistry and count of cells in series that could reach this voltage."""
    full_v = v_max or highest_v
    for kind in [chemistry] if chemistry else CHEMISTRIES.values():
        fewest = max(int(np.ceil(full_v / kind.v_max_range[1])), 1)
        counts = range(fewest, int(full_v / kind.usual_v_max[0] * 1.15) + 1)
        nearest = sorted(counts, key=lambda n: abs(full_v / n - kind.usual_v_max[0]))
        for series in nearest[:3] or ([fewest] if chemistry and not v_max else []):
            usual = [series * v for v in kind.usual_v_max if series * v * 1.005 >= highest_v]
            top = v_max or round(min(usual, default=highest_v), 3)
            if top >= kind.v_max_range[0] * series and (
                chemistry or v_max or highest_v >= _NEARLY_FULL * top
            ):
                bottom = v_min or kind.v_min * series
                found = generic_tables(kind, bottom / series, top / series)
                yield Prior(found, bottom, top, kind, series)


def fitted_scales(prior: CellTables, rows: Rows) -> tuple[float, float, float]:
    """Return the factors of the fast and the slow resistances that fit best, and the mean miss."""
    rest, drops = prior.voltage_parts(rows)
    basis = np.column_stack([drops[:, :R2].sum(axis=1), drops[:, R2:].sum(axis=1)])
    miss = rows.voltage - rest - basis.sum(axis=1)
    # The steep ends miss by most, and say least of resistance.
    weight = rows.weight / np.maximum(1, abs(miss) / (np.median(abs(miss)) + 1e-9)) ** 2
    weight /= weight.sum()
    pull = np.diag([1e-4, 4e-4])  # (the curve's error over the factor's) squared
    gram = basis.T @ (basis * weight[:, None]) + pull
    fast, slow = np.clip(1 + np.linalg.solve(gram, basis.T @ (weight * miss)), *_SCALES)
    miss = abs(rows.voltage - rest - basis @ [fast, slow])
    return fast, slow, float(np.average(np.minimum(miss, 0.1), weights=rows.weight))


class Swing:
    """The largest swing of charge in the logs, from its top to its bottom and the rest after it."""

    def __init__(self, log: MergedLog, top_soc: float) -> None:
        charge, depth = log.charge_ah, log.depth_ah
        self.discharges = bool(depth.max() >= np.ptp(charge) / 2)
        bottom = int(depth.argmax() if self.discharges else charge.argmin())
        top = int(charge[: bottom + 1].argmax() if self.discharges else charge.argmax())
        self.ah, self.top_soc = float(charge[top] - charge[bottom]), top_soc
        first, last = sorted((top, bottom))
        after = log[last:]
        resting = abs(after.charge_ah - charge[last]) < _END * self.ah
        resting &= np.cumsum(after.step_s) <= after.step_s[0] + _REST_S
        self._log = log[first : last + int(np.logical_and.accumulate(resting).sum())]
        self.warm = bool(log.temperature_c[bottom] >= _WARM_C)
        self._top_v = unloaded_start_v(log[top:])
        soc = 1 + (self._log.charge_ah - charge[top]) / self.ah
        rows = rows_of(self._log, soc, Rating(self.ah, 0, float(self._log.voltage_v.max())))
        rows = replace(rows, voltage=self._log.voltage_v)
        self._rows = thin(rows[(rows.weight > 0) & (rows.soc > 2 * _END)], _ROWS)
        self._end = replace(rows, weight=self._log.step_s)[(rows.soc < _END) & (rows.weight > 0)]

    def _spanning(self, rows: Rows, share: float, prior: Prior) -> Rows:
        """Return the rows as they are if the swing spans this share of the capacity."""
        return replace(
            rows,
            soc=self.top_soc - (1 - rows.soc) * share,
            drive=rows.drive * share,
            voltage=rows.voltage / prior.v_max,
        )

    def recognise(
        self, priors: list[Prior], given_ah: float | None, insist: bool
    ) -> "Match | None":
        """Return the prior that explains the swing best, unless none does."""
        if not priors or len(self._rows) < 5:
            return None
        # A short stretch of one curve may resemble any other, so an unexpected span costs.
        expected = [self.top_soc, min(self.ah / given_ah, 1) if given_ah else self.top_soc]
        trials = []
        for prior, share in itertools.product(priors, [*self.top_soc * _SHARES, expected[1]]):
            fast, slow, miss = fitted_scales(prior.tables, self._spanning(self._rows, share, prior))
            cost = miss + _SURPRISE_COST * abs(np.log(share / np.array(expected))).min()
            trials.append((cost, fast, slow, miss, prior))
        _, fast, slow, miss, prior = min(trials, key=lambda trial: trial[0])
        if miss > _MOST_MISS and not insist:
            return None
        return Match(prior, miss, *self._capacities(prior, prior.tables.scaled(fast, slow)))

    def _capacities(self, prior: Prior, scaled: CellTables) -> tuple[float, float]:
        """Return the likeliest capacity and the largest, from the voltage at the swing's end."""
        if not (self.discharges and len(self._end)):
            return self.ah, np.inf
        end, left = thin(self._end, 50), OCV_SOC[: -len(OCV_SOC) // 4]
        misses, drops = [], []
        for soc in left:
            rows = self._spanning(end, max(self.top_soc - soc, 0.05), prior)
            rest, drop = scaled.voltage_parts(rows)
            drops.append(np.average(drop.sum(axis=1), weights=end.weight))
            misses.append(np.average(rest - rows.voltage, weights=end.weight) + drops[-1])
        rising: Array = np.maximum.accumulate(misses)
        likely = float(np.interp(0, rising, left))
        margin = 2 * scaled.at_room().error[0, 0, MIDDLE].mean()
        most_left = np.interp(margin + abs(np.interp(likely, left, drops)) / 2, rising, left)
        least_top = np.interp(self._top_v / prior.v_max - margin, scaled.ocv, OCV_SOC)
        least_share = float(min(least_top, self.top_soc) - most_left)
        largest = self.ah / least_share if least_share > 0.05 else np.inf
        if self._ends_as_rated(prior):
            likely = 0
        return self.ah / max(self.top_soc - likely, 0.1), largest

    def _ends_as_rated(self, prior: Prior) -> bool:
        """Did a mild, steady load take a warm cell to a usual cut-off, as when it was rated?

        That leaves less in it than the knees of two cells differ by.
        """
        end, mean_load = self._end, np.average(self._rows.load, weights=self._rows.weight)
        cut_off = prior.chemistry.v_min_range[1] * prior.series if prior.chemistry else prior.v_min
        return bool(
            end.voltage.min() <= 1.02 * cut_off
            and -end.drive[:, R0].min() <= min(1.3 * mean_load, _MILD_C)
            and self.warm
        )


@dataclass(frozen=True, eq=False)
class Match:
    prior: Prior
    miss: float  # in shares of v_max
    likely_ah: float
    largest_ah: float
