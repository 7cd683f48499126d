"""From readings at several tones to a point on the axes of a table."""

import numpy as np
from numpy.typing import NDArray

from zgauge_profile.impedance_model import ToneTable
from zgauge_profile.schema import Array

Tones = NDArray[np.complex128]


def without_inductance(tones_ohm: Tones, frequency_hz: Array) -> Tones:
    """Subtract the series inductance that would explain the highest tone's imaginary part."""
    reactance_ohm = tones_ohm[..., -1:].imag * (frequency_hz / frequency_hz[-1])
    return np.asarray(tones_ohm - 1j * reactance_ohm)


def features(tones_ohm: Tones, knee_ohm: float) -> Array:
    """A real and an imaginary feature for each tone; the tones run along the last axis."""
    parts = np.stack([tones_ohm.real, tones_ohm.imag], axis=-1)
    # Real parts are taken from that of the highest tone, which holds the wiring's resistance.
    parts[..., :-1, 0] -= parts[..., -1:, 0]
    result: Array = np.sign(parts) * np.log2(1 + np.abs(parts) / knee_ohm)
    return result


def project(table: ToneTable, tones_ohm: Tones) -> Array:
    """The readings' place on each axis."""
    if table.inductance == "removed":
        tones_ohm = without_inductance(tones_ohm, table.frequency_hz)
    return np.tensordot(table.weights, features(tones_ohm, table.knee_ohm)) - table.offset
