"""Impedance from recorded waveforms, each calibrated by the resistor's at the same tone."""

from collections.abc import Sequence
from dataclasses import dataclass

from zgauge.errors import InputError
from zgauge.impedance.measuring.waveform import (
    Measurement,
    RefusedError,
    Waveform,
    demodulate,
    measure_scale,
)
from zgauge_core.demod import DemodStatus

_SAME_TONE = 0.05
_MOVED_TONE = 0.001


@dataclass(frozen=True, eq=False)
class Recording:
    """A waveform, its tone as measured, and what the demodulator made of it."""

    waveform: Waveform
    tone_hz: float
    measurement: Measurement
    notes: tuple[str, ...]


def measure_recording(
    waveform: Waveform,
    frequency_hz: float | None = None,
    resistors: Sequence[Waveform] = (),
    resistor_ohm: float = 0.0,
    scale_ohm: float | None = None,
    max_uncertainty: float = 0.01,
) -> Recording:
    """Demodulate at `frequency_hz`, or else at the strongest tone in the current."""
    tone_hz = waveform.tone_hz(frequency_hz) or frequency_hz
    if tone_hz is None:
        reason = "no excitation: the current holds no tone of three cycles or more"
        raise RefusedError(f"{waveform.name}: {reason}", DemodStatus.NO_EXCITATION)
    frequency_hz = frequency_hz or float(f"{tone_hz:.4g}")
    notes = list(waveform.notes)
    scale: complex | None = scale_ohm
    if scale_ohm is not None and waveform.scale_ohm is not None:
        raise InputError(f"{waveform.name} is in volts and amperes; --scale-ohm is for ADC codes")
    if resistors:
        resistor, resistor_hz = _at_tone(resistors, tone_hz, waveform)
        scale = measure_scale(resistor, frequency_hz, resistor_ohm, max_uncertainty)
        scale *= (waveform.scale_ohm or 1) / (resistor.scale_ohm or 1)
        if abs(moved := tone_hz / resistor_hz - 1) > _MOVED_TONE:
            notes.append(
                f"the tone is {100 * moved:+.2f} % from that in {resistor.name}; behind narrow "
                "filters the calibration no longer holds"
            )
    measurement = demodulate(waveform, frequency_hz, scale, max_uncertainty)
    if measurement.impedance_ohm.real < 0:
        notes.append(
            "the real part is negative; check --current-sign, or calibrate with --resistor"
        )
    return Recording(waveform, tone_hz, measurement, tuple(notes))


def _at_tone(
    resistors: Sequence[Waveform], tone_hz: float, cell: Waveform
) -> tuple[Waveform, float]:
    tones = [(resistor, resistor.tone_hz()) for resistor in resistors]
    near = [(resistor, hz) for resistor, hz in tones if hz and abs(hz / tone_hz - 1) < _SAME_TONE]
    if not near:
        raise InputError(f"no --resistor waveform has the tone of {cell.name}, {tone_hz:.4g} Hz")
    resistor, hz = min(near, key=lambda found: abs(found[1] - tone_hz))
    if (resistor.scale_ohm is None) != (cell.scale_ohm is None):
        raise InputError(
            f"one of {resistor.name} and {cell.name} holds ADC codes and the other volts and "
            "amperes; record both alike"
        )
    return resistor, hz
