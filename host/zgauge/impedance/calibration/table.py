"""Fitting the table of tones."""

from dataclasses import replace

import numpy as np

from zgauge.data import Array, ComplexArray
from zgauge.impedance.calibration.design import ALL_NODES, Design
from zgauge.impedance.calibration.paths import Paths, fit_path, node_features, node_socs
from zgauge.impedance.calibration.scatter import MOST_SPREAD, FeatureSpace, find_axes
from zgauge_core._native import lib
from zgauge_profile.impedance_model import ToneTable

_THERMOMETER_ERROR_C = 1.0
_LARGEST = 2000  # of a place or a weight that the core holds
_FLOOR_RISE_PER_K = 0.02  # assumed, unless holding out a temperature shows more
_FEW_CELLS_FLOOR = {1: 0.12, 2: 0.08}
_CAPACITY_TEST_BOUND = 0.02  # how well a health label can be known


def fit_table(
    design: Design, space: FeatureSpace, tones_ohm: ComplexArray, cells: int
) -> ToneTable:
    """Fit the paths and their scatter. The bounds are the likelihood's own until `fit_bound`."""
    layer_soh, layer = design.layers()
    features = space.features(tones_ohm)
    groups = {
        (k, t): rows
        for k, t in np.ndindex(len(layer_soh), len(design.slice_c))
        if (rows := (layer == k) & (design.slice == t)).any()
    }
    fitted = {place: fit_path(design[rows], features[rows]) for place, rows in groups.items()}
    paths = {place: path for place, (path, _) in fitted.items()}
    room = lib.ZG_TONE_NODES if len(layer_soh) == 1 else ALL_NODES // len(layer_soh)
    soc = node_socs(paths, min(lib.ZG_TONE_SOCS, room // len(design.slice_c)))
    nodes = node_features(paths, soc)
    per_soh = np.gradient(nodes, layer_soh, axis=0) if len(nodes) > 1 else np.zeros_like(nodes)
    off_layer = np.nan_to_num(design.soh - layer_soh[layer])

    covariances = []
    for (k, t), (path, members) in fitted.items():
        rows = groups[k, t]
        residuals = features[rows] - path.at(design.soc[rows])
        thermal = _temperature_errors(nodes[k], design.slice_c)
        for level, member, error in zip(
            path.soc, members, path.interpolation_errors(), strict=True
        ):
            node = np.abs(soc - level).argmin()
            own = residuals[member] - np.outer(off_layer[rows][member], per_soh[k, t, node])
            errors = np.array([error, *(each[t, node] for each in thermal)])
            assumed = space.assumed_covariance(tones_ohm[rows][member].mean(axis=0), cells)
            covariances.append(own.T @ own / max(member.sum() - 1, 1) + errors.T @ errors + assumed)
    means = np.vstack([path.means for path in paths.values()])
    weights, level_spread = find_axes(means, np.array(covariances))

    spread = np.full(nodes.shape[:-1], MOST_SPREAD)  # stays where a path is borrowed
    ends = np.cumsum([len(path.soc) for path in paths.values()])
    for (place, path), own in zip(paths.items(), np.split(level_spread, ends[:-1]), strict=True):
        spread[place] = np.interp(soc, path.soc, own).round(2)
    if len(layer_soh) > 1:  # move the outer layers to the newest and the oldest cell
        for k, soh in ((0, design.soh.max()), (-1, design.soh.min())):
            nodes[k] += per_soh[k] * (soh - layer_soh[k])
            layer_soh[k] = soh

    places = nodes @ weights.T
    offset = (places.max(axis=(0, 1, 2)) + places.min(axis=(0, 1, 2))) / 2
    shrink = min(1, _LARGEST / max(np.abs(places - offset).max(), np.abs(weights).max()))
    places = np.round(16 * shrink * (places - offset)) / 16
    table = ToneTable(
        frequency_hz=space.frequency_hz,
        soc=soc,
        floor=np.array([_soc_floor(paths, t, cells) for t in range(len(design.slice_c))]),
        floor_rise_per_k=_FLOOR_RISE_PER_K,
        gain=3,
        misfit_limit=1e6,
        knee_ohm=space.knee_ohm,
        weights=np.round(shrink * weights, 5).reshape(len(weights), -1, 2),
        offset=np.round(shrink * offset, 3),
        nodes=places[0],
        spread=spread[0],
        inductance="removed" if space.removes_inductance else "kept",
        temperature_ends="extrapolated",
        soh=round(layer_soh[0], 4) if np.isfinite(layer_soh[0]) else None,
    )
    if len(layer_soh) == 1:
        return table
    floors = [_soh_floor(paths, t, layer_soh, cells) for t in range(len(design.slice_c))]
    return replace(
        table,
        aged_soh=layer_soh[1:].round(4),
        aged_nodes=places[1:],
        aged_spread=spread[1:],
        soh_gain=3,
        soh_floor=np.array(floors),
    )


def _temperature_errors(nodes: Array, slice_c: Array) -> list[Array]:
    """How far each node may be off for a thermometer's error, and for blending two slices."""
    if len(slice_c) < 2:
        return []
    slope = np.diff(nodes, axis=0) / np.diff(slice_c)[:, None, None]
    gap_c = np.gradient(slice_c)[:, None, None]
    bend = np.diff(slope, axis=0) if len(slope) > 1 else slope / 2
    bend = np.concatenate([bend[:1], bend, bend[-1:]])[: len(slice_c)]
    return [np.gradient(nodes, slice_c, axis=0) * _THERMOMETER_ERROR_C, bend * gap_c / 8]


def _soc_floor(paths: Paths, at: int, cells: int) -> float:
    """The least bound: for the gaps between levels, and for cells too few to show their spread."""
    levels = max((path.soc for (_, t), path in paths.items() if t == at), key=len)
    if len(levels) < 2:
        return 1.0
    gap = float(np.median(np.diff(levels)))
    return round(max(gap / 3, _FEW_CELLS_FLOOR.get(cells, 0.01)), 4)


def _soh_floor(paths: Paths, at: int, layer_soh: Array, cells: int) -> float:
    """The same for health. At a temperature where a layer is borrowed, it is the whole range."""
    if any((k, at) not in paths for k in range(len(layer_soh))):
        return round(float(np.ptp(layer_soh)), 4)
    gap = float(np.abs(np.diff(layer_soh)).max())  # ageing need not be even between two layers
    return round(max(gap / 2, _FEW_CELLS_FLOOR.get(cells, _CAPACITY_TEST_BOUND)), 4)
