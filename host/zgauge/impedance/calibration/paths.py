"""The mean features over SOC at each health and temperature, and the table's nodes on them."""

from dataclasses import dataclass

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.impedance.calibration.design import SAME_SOC, Design, Mask, cluster
from zgauge_core._native import lib

_HALVED_GAP = 0.125  # this third-order interpolation's error falls by this when its gap is halved
_WIDEST_NODE_GAP = 0.051


@dataclass(frozen=True, eq=False)
class Path:
    """The mean features at each SOC level of one health and temperature."""

    soc: Array
    means: Array

    def at(self, soc: Array) -> Array:
        """Interpolate without overshoot; beyond the levels, hold the outermost."""
        inside = np.clip(soc, self.soc[0], self.soc[-1])
        if len(self.soc) == 1:
            return np.repeat(self.means, len(soc), axis=0)
        node = np.clip(np.searchsorted(self.soc, inside) - 1, 0, len(self.soc) - 2)
        width = np.diff(self.soc)[:, None]
        chord = np.diff(self.means, axis=0) / width
        # Slopes are the harmonic mean of the chords on either side, and zero at a turn.
        product, total = chord[:-1] * chord[1:], chord[:-1] + chord[1:]
        inner = np.divide(2 * product, total, out=np.zeros_like(total), where=product > 0)
        slope = np.vstack([chord[:1], inner, chord[-1:]])
        t = (inside - self.soc[node])[:, None] / width[node]
        bend = (1 - t) * (slope[node] - chord[node]) - t * (slope[node + 1] - chord[node])
        return np.asarray(self.means[node] + width[node] * t * (chord[node] + (1 - t) * bend))

    def interpolation_errors(self) -> Array:
        """How far the path may be off around each level, judged by leaving that level out."""
        errors = np.zeros_like(self.means)
        for i in range(1, len(self.soc) - 1):
            others = Path(np.delete(self.soc, i), np.delete(self.means, i, axis=0))
            errors[i] = self.means[i] - others.at(self.soc[i : i + 1])[0]
        if len(errors) > 2:
            errors[[0, -1]] = errors[[1, -2]]
        return _HALVED_GAP * errors


Paths = dict[tuple[int, int], Path]
"""By layer and slice. A health that was not swept at some temperature has no path there."""


def fit_path(design: Design, features: Array) -> tuple[Path, list[Mask]]:
    """Return the path through some sweeps, and which of them lie at each of its levels."""
    levels, index = design.levels(lib.ZG_TONE_SOCS)
    members = [index == level for level in range(len(levels))]
    return Path(levels, np.array([features[member].mean(axis=0) for member in members])), members


def node_socs(paths: Paths, room: int) -> Array:
    """The measured levels, and nodes between them up to `room` in all."""
    levels = np.concatenate([path.soc for path in paths.values()])
    soc = cluster(levels, SAME_SOC, room)[0]
    soc[[0, -1]] = levels.min(), levels.max()
    while len(soc) < room and np.diff(soc).max() > _WIDEST_NODE_GAP:
        widest = int(np.diff(soc).round(3).argmax())
        soc = np.insert(soc, widest + 1, soc[widest : widest + 2].mean())
    return np.round(soc, 6)


def node_features(paths: Paths, soc: Array) -> Array:
    """The features by layer, slice and node. What was not measured is borrowed from neighbours."""
    layers, slices = np.max(list(paths), axis=0) + 1
    known = {place: _extended(paths, place, soc) for place in paths}
    return np.array([[_borrowed(known, k, t) for t in range(slices)] for k in range(layers)])


def _extended(paths: Paths, place: tuple[int, int], soc: Array) -> Array:
    """One path at every node. Beyond its levels it takes the shape of the nearest that has them."""
    path = paths[place]
    nodes, edge = path.at(soc), np.clip(soc, path.soc[0], path.soc[-1])
    for i in np.flatnonzero(np.abs(soc - edge) > SAME_SOC):
        *_, donor = min(
            (max(p.soc[0] - soc[i], soc[i] - p.soc[-1], SAME_SOC), *_apart(place, other), other)
            for other, p in paths.items()
        )
        nodes[i] += np.diff(paths[donor].at(np.array([edge[i], soc[i]])), axis=0)[0]
    return nodes


def _apart(one: tuple[int, int], other: tuple[int, int]) -> tuple[int, int]:
    return abs(one[0] - other[0]), abs(one[1] - other[1])


def _borrowed(known: dict[tuple[int, int], Array], layer: int, at: int) -> Array:
    """A layer that lacks a temperature changes with temperature as another layer does."""
    if (layer, at) in known:
        return known[layer, at]
    donors = [(k, t) for k, t in known if (k, at) in known and (layer, t) in known]
    if not donors:
        raise InputError(
            "ageing cannot be told from temperature; sweep cells of every health at one temperature"
        )
    k, t = min(donors, key=lambda donor: _apart(donor, (layer, at)))
    return np.asarray(known[layer, t] + known[k, at] - known[k, t])
