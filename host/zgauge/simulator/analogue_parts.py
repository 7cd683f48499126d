"""The front end's two tuned circuits, and their design from standard component values."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from zgauge.data import Array, ComplexArray
from zgauge.errors import InputError

_E24 = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
_E24_VALUES = np.array(_E24.split(), float) / 10
SERIES = {
    "E12": _E24_VALUES[::2],
    "E24": _E24_VALUES,
    "E48": np.round(10 ** (np.arange(48) / 48), 2),
    "E96": np.round(10 ** (np.arange(96) / 96), 2),
}
OPEN_LOOP_GAIN = 1e6
DEFAULT_GBW_HZ = 10e6
_RESISTOR_OHM = (100.0, 10e6)
_COMFORTABLE_OHM = 15e3  # no load for an op-amp, and little noise
_CAPACITORS_F = [float(f"{value}e{power}") for power in range(-10, -4) for value in SERIES["E12"]]


@dataclass(frozen=True)
class BandPass:
    """An inverting multiple-feedback band-pass around an op-amp with one pole.

    The input resistor, the ground resistor and both capacitors meet in one node. From there one
    capacitor goes to the output, and the other to the inverting input and the feedback resistor.
    """

    input_ohm: float
    ground_ohm: float
    feedback_ohm: float
    output_f: float
    inverting_f: float
    gbw_hz: float = DEFAULT_GBW_HZ

    def transfer(self, s: ComplexArray) -> ComplexArray:
        """Return the gain at complex angular frequencies."""
        return np.asarray(-s / self._denominator()(s), np.complex128)

    def figures(self) -> tuple[float, float, float]:
        """Return the centre frequency and the bandwidth in hertz, and the gain at the centre."""
        _, first, second = sorted(map(complex, self._denominator().roots()), key=abs, reverse=True)
        centre = math.sqrt(abs(first * second))
        gain = abs(self.transfer(np.array([1j * centre]))[0])
        return centre / (2 * math.pi), abs(first + second) / (2 * math.pi), float(gain)

    def as_built(self, tolerance: float, rng: np.random.Generator) -> "BandPass":
        """Return a copy with each part anywhere within its tolerance, such as 0.01."""
        parts = ("input_ohm", "ground_ohm", "feedback_ohm", "output_f", "inverting_f")
        return replace(
            self, **{p: getattr(self, p) * (1 + rng.uniform(-tolerance, tolerance)) for p in parts}
        )

    def _denominator(self) -> Polynomial:
        s = Polynomial([0, 1])
        error = 1 / OPEN_LOOP_GAIN + s / (2 * math.pi * self.gbw_hz)  # inverting input over -output
        node = s * error + (1 + error) / (self.inverting_f * self.feedback_ohm)  # s node / -output
        load = 1 / self.input_ohm + 1 / self.ground_ohm + s * (self.output_f + self.inverting_f)
        whole: Polynomial = node * load + s**2 * (self.output_f - self.inverting_f * error)
        return whole * self.input_ohm


@dataclass(frozen=True)
class WienBridge:
    """Two equal resistors and two equal capacitors."""

    resistor_ohm: float
    capacitor_f: float

    @property
    def frequency_hz(self) -> float:
        return 1 / (2 * math.pi * self.resistor_ohm * self.capacitor_f)


def design_wien_bridge(frequency_hz: float, series: str = "E96") -> WienBridge:
    """Choose the standard parts that come nearest to a frequency."""
    bridges = [
        WienBridge(resistor, capacitor)
        for capacitor in _CAPACITORS_F
        for resistor in _neighbours(1 / (2 * math.pi * frequency_hz * capacitor), series)
        if resistor >= 1e3
    ]
    if not bridges:
        raise InputError(f"no practical parts make a Wien bridge for {frequency_hz:g} Hz")
    return min(
        bridges, key=lambda b: abs(b.frequency_hz / frequency_hz - 1) + _strain(b.resistor_ohm)
    )


def design_band_pass(
    frequency_hz: float,
    bandwidth_hz: float,
    gain: float,
    series: str = "E96",
    gbw_hz: float = DEFAULT_GBW_HZ,
) -> BandPass:
    """Choose the standard parts that come nearest, allowing for the op-amp's finite speed."""
    quality = frequency_hz / bandwidth_hz
    if gain >= 2 * quality**2:
        raise InputError(
            f"a band-pass with Q = {quality:.3g} has a gain below 2 Q² = {2 * quality**2:.3g}; "
            "lower the gain or narrow the bandwidth"
        )
    needed_hz = 10 * frequency_hz * max(2 * quality**2, 1)
    if gbw_hz < needed_hz:
        raise InputError(
            f"this band-pass needs an op-amp with a gain-bandwidth product of {needed_hz:.3g} Hz "
            f"or more, not {gbw_hz:.3g} Hz; choose a faster one or widen the bandwidth"
        )
    wanted = np.array([frequency_hz, bandwidth_hz, gain], float)
    ideal = _exact_band_pass(wanted, gbw_hz)
    filters = [
        BandPass(r1, r2, r3, capacitor, capacitor, gbw_hz)
        for capacitor in _CAPACITORS_F
        for r1, r2, r3 in itertools.product(*(_neighbours(rc / capacitor, series) for rc in ideal))
    ]
    if not filters:
        raise InputError(
            f"no resistors from 100 ohms to 10 megohms make this band-pass at {frequency_hz:g} Hz; "
            "change the gain or the bandwidth"
        )

    def cost(candidate: BandPass) -> float:
        # Off its centre the phase moves 2 Q times as fast as the frequency; gain is calibrated out.
        errors = np.abs(candidate.figures() / wanted - 1) @ [max(quality, 1), 0.3, 0.3]
        return float(errors) + _strain(math.sqrt(candidate.feedback_ohm * candidate.ground_ohm))

    return min(filters, key=cost)


def _exact_band_pass(wanted: Array, gbw_hz: float) -> tuple[float, float, float]:
    """Return each resistor's product with the capacitance, aimed off to cancel the op-amp's lag."""
    aim = wanted.copy()
    for _ in range(4):
        frequency_hz, bandwidth_hz, gain = aim
        first = 1 / (2 * math.pi * gain * bandwidth_hz)
        second = gain * first / max(2 * (frequency_hz / bandwidth_hz) ** 2 - gain, 1e-3 * gain)
        products = (first, second, 1 / (math.pi * bandwidth_hz))
        aim *= wanted / BandPass(*products, 1.0, 1.0, gbw_hz).figures()
    return products


def _neighbours(ohm: float, series: str) -> list[float]:
    """Return the standard resistors on either side, or none outside the practical range."""
    if not _RESISTOR_OHM[0] <= ohm <= _RESISTOR_OHM[1]:
        return []
    decade = 10.0 ** math.floor(math.log10(ohm))
    values = np.concatenate([SERIES[series][-1:] / 10, SERIES[series], [10.0]]) * decade
    above = min(int(np.searchsorted(values, ohm)), len(values) - 1)
    return [float(f"{value:.3g}") for value in values[above - 1 : above + 1]]


def _strain(ohm: float) -> float:
    """Return the relative error that is worth accepting to avoid so small or large a resistor."""
    return 0.01 * math.log10(ohm / _COMFORTABLE_OHM) ** 2
