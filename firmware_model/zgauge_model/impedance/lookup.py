"""The lookups that invert a curve: linear, cubic and the thermometer."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zgauge_model.impedance.randles import Randles
from zgauge_model.impedance.slices import (
    LIMIT,
    Lookup,
    Outcome,
    blend_slices,
    find_slices,
    plausible,
)
from zgauge_profile.impedance_model import Curve, ImpedanceModel
from zgauge_profile.schema import Array

STEPS = 128


class History(NamedTuple):
    """What decides between two roots: the last estimate, and the SOC moved since."""

    last_soc: float
    moved: float


@dataclass(frozen=True)
class Temperature:
    """A temperature with its bound."""

    outcome: Outcome
    temperature_c: float = 0.0
    bound_c: float = 0.0


def evaluate(coefficients: Array, soc: Array | float) -> Array:
    """The cubic at each SOC."""
    constant, first, second, third = coefficients
    return np.asarray(constant + soc * (first + soc * (second + soc * third)))


def bisect(coefficients: Array, low: float, high: float) -> float:
    """The root between two SOCs at which the curve has opposite signs."""
    negative_at_high = evaluate(coefficients, high) < 0
    while high - low > 1e-8:
        middle = (low + high) / 2
        if (evaluate(coefficients, middle) < 0) == negative_at_high:
            high = middle
        else:
            low = middle
    return float(high)


def find_roots(coefficients: Array, steps: Array) -> list[float]:
    """A root for each step over which the curve changes sign."""
    changes = np.flatnonzero(np.diff(evaluate(coefficients, steps) < 0))
    return [bisect(coefficients, steps[i], steps[i + 1]) for i in changes]


def prefer_end(steps: Array, misfit: Array, expected: float, soc: float) -> float | None:
    """The end of the range, if scatter may have pushed the expected root just beyond it."""
    end, before = (-1, -2) if expected > soc else (0, 1)
    nearer = abs(steps[end] - expected) < abs(soc - expected)
    return (
        float(steps[end]) if nearer and misfit[end] <= 0 and misfit[end] < misfit[before] else None
    )


def root_bound(steps: Array, misfit: Array, soc: float, least: float, one_branch: bool) -> float:
    """The distance to the farthest step that fits (`misfit` <= 0), rounded up by a step."""
    fitting = steps[misfit <= 0]
    if one_branch:
        gaps = steps[misfit > 0]
        below, above = gaps[gaps <= soc].max(initial=-1), gaps[gaps > soc].min(initial=2)
        fitting = fitting[(fitting > below) & (fitting < above)]
    return min(float(np.abs(fitting - soc).max(initial=least) + steps[1] - steps[0]), 1)


def invert(
    model: ImpedanceModel,
    curve: Curve | None,
    reading: float,
    temperature_c: float,
    history: History | None = None,
) -> Lookup:
    """Find where the curve for this temperature equals a reading."""
    slices = find_slices(model, temperature_c)
    if slices is None or curve is None:
        return Lookup(Outcome.UNCALIBRATED)
    if not 0 < reading <= LIMIT:
        return Lookup(Outcome.DEGENERATE)
    coefficients = blend_slices(curve.coefficients, slices) - np.array([reading, 0, 0, 0])
    gap = curve.gap_tolerance[slices.lower] * 4 * slices.weight * (1 - slices.weight)
    tolerance = blend_slices(curve.tolerance, slices) + gap
    low, high = blend_slices(curve.soc_range, slices)
    steps = np.linspace(low, high, STEPS + 1)
    values = evaluate(coefficients, steps)
    if np.ptp(values) <= tolerance:
        return Lookup(Outcome.FLAT)

    misfit = np.abs(values) - tolerance
    roots = find_roots(coefficients, steps)
    outcome = Outcome.TWO_ROOTS if len(roots) > 1 else Outcome.FOUND
    if not roots:
        if misfit.min() > 0:
            return Lookup(Outcome.NO_ROOT)
        outcome, roots = Outcome.NEAREST, [float(steps[misfit.argmin()])]
    ends = roots[0], roots[-1]
    if history is None:
        soc = sum(ends) / 2
        return Lookup(outcome, soc, root_bound(steps, misfit, soc, soc - ends[0], False), ends)
    expected = min(max(history.last_soc + history.moved, 0), 1)
    soc = min(roots, key=lambda root: abs(root - expected))
    resolved = outcome is Outcome.TWO_ROOTS
    if (end := prefer_end(steps, misfit, expected, soc)) is not None:
        outcome, soc, resolved = Outcome.NEAREST, end, True
    elif resolved:
        outcome = Outcome.FOUND
    return Lookup(outcome, soc, root_bound(steps, misfit, soc, 0.0, resolved), ends)


def lookup_linear(model: ImpedanceModel, tone_ohm: complex, temperature_c: float) -> Lookup:
    """SOC from a straight line in the magnitude."""
    return invert(model, model.linear, abs(tone_ohm) if plausible(tone_ohm) else 0, temperature_c)


def lookup_cubic(
    model: ImpedanceModel, circle: Randles, temperature_c: float, history: History | None = None
) -> Lookup:
    """SOC as a root of a cubic in the circle's time constant, or in its Rp."""
    in_rp = model.cubic is not None and model.cubic.quantity == "rct"
    reading = circle.rp_ohm if in_rp else circle.tau_s
    # A degenerate circle is all zero, which invert() reports as such.
    return invert(model, model.cubic, reading, temperature_c, history)


def lookup_temperature(model: ImpedanceModel, tone_ohm: complex) -> Temperature:
    """The cell's inner temperature from a reading at linear's frequency."""
    meter = model.thermometer
    if meter is None:
        return Temperature(Outcome.UNCALIBRATED)
    if not plausible(tone_ohm):
        return Temperature(Outcome.DEGENERATE)
    at, reading = meter.reading_ohm, meter.mix @ [tone_ohm.real, tone_ohm.imag]
    i = int(np.searchsorted(at[1:-1], reading, side="right"))
    # The outer segments continue for the margin, but for no more than their own length.
    weight = (reading - at[i]) / (at[i + 1] - at[i])
    temperature_c = model.temperature_c[i] * (1 - weight) + model.temperature_c[i + 1] * weight
    if not -1 <= weight <= 2 or find_slices(model, temperature_c) is None:
        return Temperature(Outcome.NO_ROOT)
    bound_c = meter.bound_c[i + int(weight >= 0.5)]
    return Temperature(Outcome.FOUND, float(temperature_c), float(bound_c))
