"""Where the calibration sweeps lie in SOC, temperature and health, and how they are held out."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from zgauge.data import Array
from zgauge_core._native import lib

Mask = NDArray[np.bool_]
Index = NDArray[np.intp]

ALL_NODES = lib.ZG_TONE_NODES + lib.ZG_MORE_NODES
SAME_SOC = 0.015
SAME_SOH = 0.03
_ENOUGH_NODES = 10  # in SOC; healths are merged before a path gets fewer
_SAME_TEMPERATURE_C = 4.0
_MOST_CELL_FOLDS, _LEVEL_FOLDS = 10, 4


def cluster(values: Array, within: float, most: int) -> tuple[Array, Index]:
    """Merge the closest neighbours while they are `within` of each other or more than `most`.

    Returns the rising means of the groups, and each value's group.
    """
    _, index = np.unique(np.round(values / within, 1), return_inverse=True)
    while True:
        means = np.bincount(index, values) / np.bincount(index)
        gaps = np.diff(means)
        if len(means) <= most and not (gaps < within).any():
            return means.astype(np.float64), index
        index = index - (index > gaps.argmin())


@dataclass(frozen=True, eq=False)
class Design:
    """One entry for each sweep, except `slice_c`, the temperatures that `slice` indexes.

    `soh` is NaN throughout if the cells' health is not known.
    """

    soc: Array
    temperature_c: Array
    source: Index
    slice: Index
    slice_c: Array
    soh: Array

    @classmethod
    def of(
        cls, soc: Array, temperature_c: Array, source: Index, soh: Array | None = None
    ) -> "Design":
        slice_c, index = cluster(temperature_c, _SAME_TEMPERATURE_C, lib.ZG_IMPEDANCE_TEMPERATURES)
        soh = np.full(len(soc), np.nan) if soh is None else soh
        return cls(soc, temperature_c, source, index, np.round(slice_c, 3), soh)

    @classmethod
    def of_one_cell(cls, soc: Array, temperature_c: float) -> "Design":
        return cls.of(soc, np.full(len(soc), temperature_c), np.zeros(len(soc), np.intp))

    def __getitem__(self, kept: Mask) -> "Design":
        per_sweep = ("soc", "temperature_c", "source", "slice", "soh")
        return replace(self, **{name: getattr(self, name)[kept] for name in per_sweep})

    def slices(self) -> list[Mask]:
        return [self.slice == index for index in range(len(self.slice_c))]

    def levels(self, most: int = 101) -> tuple[Array, Index]:
        """The distinct SOCs, and each sweep's place among them."""
        return cluster(self.soc, SAME_SOC, most) if len(self.soc) else (self.soc, self.slice)

    def level_count(self) -> int:
        return len(self.levels()[0])

    def cell_count(self) -> int:
        """A cell is a file with three SOCs at one temperature, where other files repeat that."""
        counts = [
            sum(self[rows & (self.source == s)].level_count() >= 3 for s in set(self.source[rows]))
            for rows in self.slices()
        ]
        return max(1, *counts)

    def layers(self) -> tuple[Array, Index]:
        """The mean health of each layer of the table, newest first, and each sweep's layer."""
        if np.isnan(self.soh).any():
            return self.soh[:1], np.zeros(len(self.soh), np.intp)
        room = ALL_NODES // (len(self.slice_c) * min(self.level_count(), _ENOUGH_NODES))
        lost, index = cluster(-self.soh, SAME_SOH, min(max(room, 2), lib.ZG_TONE_LAYERS))
        return -lost, index

    def peer_count(self) -> int:
        """The cells that show how cells differ: each layer after the first uses one up."""
        return max(self.cell_count() + 1 - len(self.layers()[0]), 1)

    def holds_out_cells(self) -> bool:
        return self.cell_count() > 1 and bool(self._folds(self._cell_folds()))

    def folds(self) -> list[Mask]:
        """The sweeps to hold out in turn: whole cells or, failing that, inner SOC levels."""
        return self._folds(self._cell_folds() if self.holds_out_cells() else self._level_folds())

    def _cell_folds(self) -> Index:
        return np.unique(self.source, return_inverse=True)[1] % _MOST_CELL_FOLDS

    def _level_folds(self) -> Index:
        fold = np.full(len(self.soc), -1)
        for rows in self.slices():
            levels, index = self[rows].levels()
            inner = (index > 0) & (index < len(levels) - 1)
            fold[rows] = np.where(inner, index % _LEVEL_FOLDS, -1)
        return fold

    def _folds(self, fold: Index) -> list[Mask]:
        """A sweep is held out only if the rest still covers its temperature and its health."""
        folds = [fold == number for number in np.unique(fold[fold >= 0])]
        for held in folds:
            for rows in self.slices():
                if self[rows & ~held].level_count() < 2:
                    held &= ~rows
                    continue
                left = self.soh[rows & ~held]
                beyond = np.maximum(left.min() - self.soh, self.soh - left.max()) > SAME_SOH
                held &= ~(rows & beyond)
        return [held for held in folds if held.any()]
