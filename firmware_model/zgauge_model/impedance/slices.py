"""What the impedance lookups share: each table has a slice for each calibrated temperature."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from zgauge_profile.impedance_model import ImpedanceModel
from zgauge_profile.schema import Array

MARGIN_C = 5.0
"""How far the outermost slices reach."""

LIMIT = 2**28 * 1e-6
"""The largest reading, in ohms or seconds."""


class Outcome(IntEnum):
    """How a lookup ended. Those before NO_ROOT come with an answer."""

    FOUND = 0
    NEAREST = 1
    TWO_ROOTS = 2
    NO_ROOT = 3
    FLAT = 4
    DEGENERATE = 5
    UNCALIBRATED = 6


@dataclass(frozen=True)
class Lookup:
    """An SOC with its bound, and the lowest and highest SOC that fit."""

    outcome: Outcome
    soc: float = 0.0
    soc_bound: float = 0.0
    roots: tuple[float, float] = (0.0, 0.0)


class Slices(NamedTuple):
    """The two slices around a temperature, and the upper one's weight."""

    lower: int
    upper: int
    weight: float


def find_slices(model: ImpedanceModel, temperature_c: float) -> Slices | None:
    """Return None if the temperature is not calibrated."""
    at = model.temperature_c
    if not at[0] - MARGIN_C <= temperature_c <= at[-1] + MARGIN_C:
        return None
    place = float(np.interp(temperature_c, at, np.arange(len(at))))
    return Slices(int(place), min(int(place) + 1, len(at) - 1), place % 1)


def extrapolate_slices(model: ImpedanceModel, temperature_c: float, slices: Slices) -> Slices:
    """Beyond the ends, continue the outermost segment, for at most its own length."""
    at = model.temperature_c
    if len(at) < 2:
        return slices
    lower = min(slices.lower, len(at) - 2)
    weight = (temperature_c - at[lower]) / (at[lower + 1] - at[lower])
    return Slices(lower, lower + 1, min(max(weight, -1), 2))


def blend_slices(table: Array, slices: Slices) -> Array:
    """Interpolate along a table's first axis."""
    blended: Array = table[slices.lower] * (1 - slices.weight) + table[slices.upper] * slices.weight
    return blended


def plausible(tone_ohm: complex) -> bool:
    """Whether a reading can be a cell's."""
    return 0 < tone_ohm.real <= LIMIT and abs(tone_ohm.imag) <= LIMIT
