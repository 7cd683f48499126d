"""The mean and deviation of SOC and health, given readings at several tones.

The table traces the path of a cell's point over SOC, in one layer for each calibrated health. The
search weighs a grid: rows in health, and along each row steps in SOC. A step's likelihood is
Student's t with 8 degrees of freedom on 8 axes, which is cost^-8 with
cost = spread + mean square distance / spread.
"""

import math
from typing import NamedTuple

import numpy as np

from zgauge_model.impedance.slices import Slices, blend_slices
from zgauge_model.impedance.tone_features import Tones, project
from zgauge_model.prior import Prior
from zgauge_profile.impedance_model import ToneTable
from zgauge_profile.schema import Array

LEAST_SPREAD = 0.25
STEPS = 16
"""From node to node in SOC, and at most from the newest layer to the oldest."""


class Posterior(NamedTuple):
    """The likelihood's mean and standard deviation, and the best step's misfit.

    The misfit is the mean square distance, in spreads.
    """

    soc: float
    soc_sigma: float
    soh: float
    soh_sigma: float
    misfit: float


def _subdivide(values: Array, steps: int) -> Array:
    """Interpolate along the first axis, in equal steps from each entry to the next."""
    share = (np.arange(steps) / steps).reshape(-1, *[1] * (values.ndim - 1))
    between = values[:-1, None] + np.diff(values, axis=0)[:, None] * share
    return np.concatenate([between.reshape(-1, *values.shape[1:]), values[-1:]])


def _widths(places: Array) -> Array:
    """The distance from each step to the next; the last has that of the one before."""
    gaps = np.abs(np.diff(places))
    return np.append(gaps, gaps[-1])


def _penalty(places: Array, centre: float, bound: float) -> Array:
    """A factor on the cost: 1 to a step beyond the bound, and 3 from two steps beyond it."""
    excess = (np.abs(places - centre) - max(bound, 0)) / _widths(places) - 1
    return np.asarray(1 + 2 * np.clip(excess, 0, 1))


def _moments(places: Array, cost: Array, area: Array) -> tuple[float, float]:
    weight = area * (cost.min() / cost) ** 8
    weight /= weight.sum()
    mean = np.sum(weight * places)
    return float(mean), math.sqrt(np.sum(weight * (places - mean) ** 2))


def find_posterior(
    table: ToneTable, tones_ohm: Tones, slices: Slices, prior: Prior | None = None
) -> Posterior:
    """Weigh every step of every row.

    The prior's health narrows only the SOC, and its SOC only the health. So neither answer hands
    the gauge's own estimate back to it.
    """
    layers = blend_slices(table.layers, slices) - np.append(project(table, tones_ohm), 0)
    rows = STEPS // max(len(layers) - 1, 1)
    grid = _subdivide(_subdivide(layers, rows).swapaxes(0, 1), STEPS)
    spread = np.maximum(grid[..., -1], LEAST_SPREAD)
    square = np.mean(grid[..., :-1] ** 2, axis=-1)
    cost = spread + square / spread
    misfit = float((square / spread**2).flat[cost.argmin()])
    soc = _subdivide(table.soc, STEPS)
    if len(layers) == 1:
        return Posterior(*_moments(soc, cost[:, 0], _widths(soc)), 0, 0, misfit)

    soh = _subdivide(table.layer_soh, rows)
    area = np.outer(_widths(soc), _widths(soh))
    soc_cost = soh_cost = cost
    if prior is not None:
        soc_cost = cost * _penalty(soh, prior.soh, prior.soh_bound)
        soh_cost = cost * _penalty(soc, prior.soc, prior.soc_bound)[:, None]
    return Posterior(
        *_moments(soc[:, None], soc_cost, area), *_moments(soh, soh_cost, area), misfit
    )
