"""A sweep's impedance at the frequencies a lookup wants, and the choice of those frequencies."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zgauge.data import Array, ComplexArray, Spectrum

LINEAR_HZ = 1000.0
CUBIC_HZ = (1.45, 0.32)
LOWEST_TONE_HZ = 0.05  # slower tones take minutes and add little
TONES = 8
SAME_TONE = 0.04
"""A reading this near in frequency stands for a tone: a free oscillator is up to 3 % off."""

_WIDEST_GAP = np.log(10.5)  # between two readings that may be interpolated
_LOW_BIAS = 1.4  # tones crowd towards low frequencies, where SOC shows


def sample(spectrum: Spectrum, frequency_hz: ArrayLike) -> ComplexArray:
    """Interpolate in log frequency. The result is NaN where the sweep has no readings nearby."""
    wanted = np.log(np.atleast_1d(frequency_hz))
    known, values = _by_frequency(spectrum)
    if not len(known):
        return np.full(len(wanted), np.nan, complex)
    after = np.searchsorted(known, wanted)
    edges = np.concatenate([[-np.inf], known, [np.inf]])
    below, above = wanted - edges[after], edges[after + 1] - wanted
    result = np.where(
        np.minimum(below, above) <= SAME_TONE, values[after - (below < above)], np.nan
    )
    for i in np.flatnonzero((below + above <= _WIDEST_GAP) & (above > 0)):
        # A polynomial through the two readings on each side, where those are not far off.
        near = np.arange(max(after[i] - 2, 0), min(after[i] + 2, len(known)))
        step = np.abs(np.clip(known[near], known[after[i] - 1], known[after[i]]) - known[near])
        gap = below[i] + above[i]
        near = near[(step == 0) | ((step > gap / 3) & (step <= _WIDEST_GAP))]
        result[i] = np.linalg.solve(np.vander(known[near] - wanted[i]), values[near])[-1]
    return result


def _by_frequency(spectrum: Spectrum) -> tuple[Array, ComplexArray]:
    """Rising log frequencies without gaps or repeats, and the mean reading at each."""
    frequency, impedance = np.asarray(spectrum.frequency_hz), np.asarray(spectrum.impedance_ohm)
    usable = np.isfinite(frequency) & (frequency > 0) & np.isfinite(impedance)
    known, index = np.unique(np.log(frequency[usable]), return_inverse=True)
    sums = np.zeros(len(known), complex)
    np.add.at(sums, index, impedance[usable])
    return known, np.asarray(sums / np.bincount(index, minlength=len(known)), complex)


def shared_frequencies(spectra: Sequence[Spectrum]) -> Array:
    """The frequencies of a typical sweep that nine in ten sweeps cover, in whole millihertz."""
    typical = sorted(spectra, key=lambda sweep: len(sweep.frequency_hz))[len(spectra) // 2]
    measured = np.unique(np.round(np.exp(_by_frequency(typical)[0]), 3))
    measured = measured[measured > 0]
    return np.asarray(measured[_covered(spectra, measured)], float)


def _covered(spectra: Sequence[Spectrum], frequency_hz: ArrayLike) -> NDArray[np.bool_]:
    some = spectra[:: 1 + len(spectra) // 50]
    return np.asarray(np.mean([np.isfinite(sample(s, frequency_hz)) for s in some], 0) >= 0.9)


def _nearest(frequency_hz: Array, wanted_hz: float) -> float:
    return float(frequency_hz[np.abs(np.log(frequency_hz / wanted_hz)).argmin()])


def choose_linear(spectra: Sequence[Spectrum], shared_hz: Array) -> float:
    """1 kHz, or else the nearest measured frequency."""
    return LINEAR_HZ if _covered(spectra, LINEAR_HZ).all() else _nearest(shared_hz, LINEAR_HZ)


def choose_cubic(spectra: Sequence[Spectrum], shared_hz: Array) -> Array | None:
    """1.45 and 0.32 Hz, or else the nearest measured pair about as far apart."""
    if _covered(spectra, CUBIC_HZ).all():
        return np.array(CUBIC_HZ)
    if len(shared_hz) < 2:
        return None
    low = _nearest(shared_hz[:-1], CUBIC_HZ[1])
    return np.array([_nearest(shared_hz[shared_hz > low], low * CUBIC_HZ[0] / CUBIC_HZ[1]), low])


def choose_tones(shared_hz: Array) -> Array:
    """Up to eight measured frequencies from about 0.05 Hz to 1 kHz."""
    if len(shared_hz) <= TONES:
        return shared_hz
    low, high = _nearest(shared_hz, LOWEST_TONE_HZ), _nearest(shared_hz, LINEAR_HZ)
    chosen = [high]
    for wanted in low * (high / low) ** (np.linspace(0, 1, TONES)[:-1] ** _LOW_BIAS):
        chosen.append(_nearest(np.setdiff1d(shared_hz, chosen), wanted))
    return np.sort(chosen)
