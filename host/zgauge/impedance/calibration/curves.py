"""Fitting the curves of linear and cubic, and the thermometer."""

from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from zgauge.data import Array, ComplexArray
from zgauge.impedance.calibration.design import Design, Mask
from zgauge_model.impedance.slices import LIMIT
from zgauge_profile.impedance_model import Thermometer

Fields = dict[str, Any]

_GROSS = 8  # a residual of this many robust deviations does not belong to the curve
_REAL_SPREAD, _IMAGINARY_SPREAD = 0.02, 0.003  # assumed between fixtures, as shares of |Z|


def fit_polynomial(soc: Array, reading: Array, degree: int) -> Array:
    """Least squares without gross outliers, as four coefficients that the core can hold."""
    kept = np.ones(len(soc), bool)
    if len(soc) >= 4 * (degree + 1):
        weight = np.ones(len(soc))
        for _ in range(20):  # towards least absolute deviations, which outliers cannot drag
            fitted = polynomial.polyfit(soc, reading, degree, w=weight)
            size = np.abs(reading - polynomial.polyval(soc, fitted))
            weight = 1 / np.sqrt(size + 1e-4 * np.median(reading))
        kept = size <= max(_GROSS * _robust_deviation(size), 0.1 * np.median(reading))
    degree = min(degree, len(np.unique(soc[kept])) - 1)
    fitted = polynomial.polyfit(soc[kept], reading[kept], degree)
    if degree and np.abs(fitted).max() > LIMIT / 2:
        return fit_polynomial(soc, reading, degree - 1)
    return np.pad(fitted, (0, 3 - degree))


def _robust_deviation(residual: Array) -> float:
    return 1.4826 * float(np.median(np.abs(residual)))


def fit_shape(design: Design, reading: Array, degree: int) -> Fields:
    """A Curve's coefficients and SOC ranges. A slice without two usable levels is flat."""
    coefficients, ranges = [], []
    for rows in design.slices():
        rows &= np.isfinite(reading)
        soc, levels = design.soc[rows], design[rows].level_count()
        enough = levels >= 2
        coefficients.append(
            fit_polynomial(soc, reading[rows], min(degree, levels - 1))
            if enough
            else [reading[rows].mean() if levels else 0, 0, 0, 0]
        )
        ranges.append([soc.min(), soc.max()] if enough else [0, 1])
    return {"coefficients": np.array(coefficients, float), "soc_range": np.array(ranges, float)}


def held_out_residuals(design: Design, reading: Array, held: Mask, shape: Fields) -> Array:
    """The held-out readings less the curves that were fitted without them."""
    coefficients = shape["coefficients"][design.slice[held]].T
    return np.asarray(reading[held] - polynomial.polyval(design.soc[held], coefficients, False))


def fit_tolerance(
    design: Design,
    reading: Array,
    residual: Array,
    shape: Fields,
    assumed_spread: float,
    ageing: float,
) -> Fields:
    """A Curve's tolerances, from held-out residuals that are NaN where there are none.

    `assumed_spread` is the share by which cells differ. It counts in full for a single cell and
    fades as more are measured. `ageing` is a further share, which does not fade.
    """
    cells, tolerance = design.cell_count(), []
    for rows in design.slices():
        size = np.abs(residual[rows & np.isfinite(residual)])
        if not len(size):
            tolerance.append(LIMIT / 2)
            continue
        typical = np.nanmedian(reading[rows])
        size = size[size <= max(_GROSS * _robust_deviation(size), 0.1 * typical)]
        few = np.sqrt(1 + 1 / (cells if cells > 1 else len(size)))
        measured = max(3 * np.sqrt(np.mean(size**2)), np.quantile(size, 0.99)) * few
        assumed = np.hypot(3 * assumed_spread / cells, ageing) * typical
        tolerance.append(min(np.hypot(measured, assumed), LIMIT / 2))
    return {"tolerance": tolerance, "gap_tolerance": _gap_tolerance(shape)}


def _gap_tolerance(shape: Fields) -> Array:
    """Blending two slices is taken to err by up to a third of their difference."""
    gaps = np.zeros(len(shape["soc_range"]))
    for i in range(len(gaps) - 1):
        low, high = shape["soc_range"][i : i + 2].mean(axis=0)
        soc = np.linspace(low, high, 9)
        change = polynomial.polyval(soc, shape["coefficients"][i + 1] - shape["coefficients"][i])
        gaps[i] = min(np.sqrt(np.mean(change**2)) / 3, LIMIT / 2)
    return gaps


def fit_thermometer(design: Design, tone_ohm: ComplexArray) -> Thermometer | None:
    """Find the mix of real and imaginary part that tells temperature best, whatever the SOC."""
    slices = [rows & np.isfinite(tone_ohm) for rows in design.slices()]
    if len(slices) < 2 or not all(rows.any() for rows in slices):
        return None
    angle = np.radians(np.arange(360))
    mixes: Array = np.array([np.cos(angle), np.sin(angle)]).round(4)
    readings = np.column_stack([tone_ohm.real, tone_ohm.imag]) @ mixes
    means = np.array([readings[rows].mean(axis=0) for rows in slices])
    rising = (np.diff(means, axis=0) > 2e-6).all(axis=0)
    if not rising.any():
        return None
    mixes, readings, means = mixes[:, rising], readings[:, rising], means[:, rising]

    slope = np.diff(means, axis=0) / np.diff(design.slice_c)[:, None]
    before, after = np.vstack([slope[:1], slope]), np.vstack([slope, slope[-1:]])
    fixture = np.hypot(*(mixes.T * [_REAL_SPREAD, _IMAGINARY_SPREAD]).T) / design.cell_count()
    scatter = np.array(
        [
            np.hypot(readings[rows].std(axis=0), fixture * np.abs(tone_ohm[rows]).mean())
            * np.sqrt(1 + 2 / rows.sum())
            for rows in slices
        ]
    )
    # A chord misses a bend by an eighth of its length times the change of slope.
    gentler = np.minimum(before, after)
    bend = np.abs(after - before) / gentler if len(slices) > 2 else np.full_like(gentler, 0.5)
    bend[[0, -1]] = bend[[1, -2]]
    bound = 3 * scatter / gentler + bend * np.gradient(design.slice_c)[:, None] / 8
    best = np.mean(bound**2, axis=0).argmin()
    bound_c = np.clip(bound[:, best], 0.1, 1000)
    return Thermometer(mix=mixes[:, best], reading_ohm=means[:, best], bound_c=bound_c)
