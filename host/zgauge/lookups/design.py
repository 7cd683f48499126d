"""Where the calibration sweeps lie in SOC and temperature, and how they are cross-validated."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from zgauge.data import Array
from zgauge_core._native import lib

Mask = NDArray[np.bool_]
Index = NDArray[np.intp]

SAME_SOC = 0.015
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
    """One entry for each sweep, except `slice_c`, the temperatures that `slice` indexes."""

    soc: Array
    temperature_c: Array
    source: Index
    slice: Index
    slice_c: Array

    @classmethod
    def of(cls, soc: Array, temperature_c: Array, source: Index) -> "Design":
        slice_c, index = cluster(temperature_c, _SAME_TEMPERATURE_C, lib.ZG_IMPEDANCE_TEMPERATURES)
        return cls(soc, temperature_c, source, index, np.round(slice_c, 3))

    @classmethod
    def of_one_cell(cls, soc: Array, temperature_c: float) -> "Design":
        return cls.of(soc, np.full(len(soc), temperature_c), np.zeros(len(soc), np.intp))

    def __getitem__(self, kept: Mask) -> "Design":
        per_sweep = ("soc", "temperature_c", "source", "slice")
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

    def folds(self) -> list[Mask]:
        """The sweeps to hold out in turn: whole cells or, of a single cell, inner SOC levels."""
        if self.cell_count() > 1:
            fold = np.unique(self.source, return_inverse=True)[1] % _MOST_CELL_FOLDS
        else:
            fold = np.full(len(self.soc), -1)
            for rows in self.slices():
                levels, index = self[rows].levels()
                inner = (index > 0) & (index < len(levels) - 1)
                fold[rows] = np.where(inner, index % _LEVEL_FOLDS, -1)
        folds = [fold == number for number in np.unique(fold[fold >= 0])]
        for held in folds:
            for rows in self.slices():
                if self[rows & ~held].level_count() < 2:  # too little would be left to fit
                    held &= ~rows
        return [held for held in folds if held.any()]
