"""Sampled ripple, and its way through the C demodulator."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zgauge.errors import InputError
from zgauge_core.demod import DemodStatus, Demodulator, pack_pairs
from zgauge_core.errors import CoreError

_REFUSALS = {
    DemodStatus.VOLTAGE_CLIPPED: "the voltage clips; lower its gain or the excitation",
    DemodStatus.CURRENT_CLIPPED: "the current clips; lower its gain or the excitation",
    DemodStatus.NO_EXCITATION: "no excitation: the current holds no tone near {frequency:g} Hz",
    DemodStatus.NOISY: "too much noise: the uncertainty is {uncertainty:.4g} %; record for "
    "longer, or raise the gain or the excitation",
    DemodStatus.OVERRANGE: "the impedance is above 2147 ohms; check the scale",
}


class RefusedError(Exception):
    """The demodulator refused a measurement, for the reason in `status`."""

    exit_code = 1

    def __init__(self, message: str, status: DemodStatus) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True, eq=False, kw_only=True)
class Waveform:
    """ADC codes of both channels. One at or beyond either limit is clipped.

    `scale_ohm` is what a ratio of one between the codes stands for by design, where that is known.
    """

    sample_rate_hz: float
    voltage_codes: NDArray[np.int64]
    current_codes: NDArray[np.int64]
    low_code: int
    high_code: int
    scale_ohm: float | None = None
    name: str = ""
    notes: tuple[str, ...] = ()

    def pairs(self) -> NDArray[np.uint32]:
        """Return the words that zg_demod_feed() takes."""
        return pack_pairs(self.voltage_codes, self.current_codes)

    def config(self, frequency_hz: float, max_uncertainty: float = 0.01) -> dict[str, int]:
        """Return the fields of a zg_demod_config for the whole waveform."""
        # Only the ratio of the rates counts, so give it all the digits that fit.
        unit_hz = max(self.sample_rate_hz, frequency_hz) / 2e9
        return {
            "sample_rate_millihz": int(np.ceil(self.sample_rate_hz / unit_hz)),
            "frequency_millihz": int(frequency_hz / unit_hz),
            "pairs": len(self.voltage_codes),
            "low_code": self.low_code,
            "high_code": self.high_code,
            "max_uncertainty_ppm": max(1, round(1e6 * max_uncertainty)),
        }

    def tone_hz(self, near_hz: float | None = None) -> float | None:
        """Return the strongest tone in the current, or within 5 % of `near_hz`, if there is one."""
        count = len(self.current_codes)
        place = np.linspace(-1, 1, count)
        ripple = self.current_codes - np.polyval(np.polyfit(place, self.current_codes, 1), place)
        levels = np.abs(np.fft.rfft(ripple * np.hanning(count), 4 * count)) + 1e-3
        step_hz = self.sample_rate_hz / (4 * count)
        bins = np.arange(12, len(levels) - 1)  # from three cycles up
        if near_hz is not None:
            bins = bins[np.abs(bins * step_hz - near_hz) <= 0.05 * near_hz + step_hz]
        if not len(bins):
            return None
        peak = bins[levels[bins].argmax()]
        before, top, after = np.log(levels[peak - 1 : peak + 2])
        if levels[peak] < 6 * np.median(levels) or top <= max(before, after):
            return None
        return float(peak + (after - before) / (2 * (2 * top - before - after))) * step_hz


@dataclass(frozen=True)
class Measurement:
    """`uncertainty` is one standard deviation of each part of Z, as a share of its magnitude."""

    impedance_ohm: complex
    uncertainty: float


def scale_fields(scale_ohm: complex) -> dict[str, int]:
    """Return the fields of a zg_demod_scale."""
    exponent = int(np.frexp(abs(scale_ohm) * 1e9)[1]) - 30
    mantissa = scale_ohm * 1e9 / 2.0**exponent
    return {"real": round(mantissa.real), "imag": round(mantissa.imag), "exponent": exponent}


def measure_scale(
    waveform: Waveform, frequency_hz: float, resistor_ohm: float, max_uncertainty: float = 0.01
) -> complex:
    """Calibrate: return the scale in ohms, from a waveform of a known resistor."""
    if not 1e-6 <= resistor_ohm <= 2000:
        raise InputError(f"the resistor is {resistor_ohm:g} ohms; it must be from 1e-06 to 2000")
    demodulator = _fed(waveform, frequency_hz, max_uncertainty)
    _read(demodulator, waveform, frequency_hz, 1e-6)
    _, scale = demodulator.calibrate(round(resistor_ohm * 1e9))
    return complex(complex(scale["real"], scale["imag"]) * 2.0 ** scale["exponent"] * 1e-9)


def demodulate(
    waveform: Waveform,
    frequency_hz: float,
    scale_ohm: complex | None = None,
    max_uncertainty: float = 0.01,
) -> Measurement:
    """Return the impedance at one tone, by a calibrated scale or else the waveform's own."""
    scale_ohm = waveform.scale_ohm if scale_ohm is None else scale_ohm
    if scale_ohm is None:
        raise InputError(
            f"{waveform.name or 'the waveform'} holds ADC codes, which need a scale; "
            "give --resistor with --resistor-ohm, or --scale-ohm"
        )
    return _read(_fed(waveform, frequency_hz, max_uncertainty), waveform, frequency_hz, scale_ohm)


def _fed(waveform: Waveform, frequency_hz: float, max_uncertainty: float) -> Demodulator:
    try:
        demodulator = Demodulator(waveform.config(frequency_hz, max_uncertainty))
    except CoreError as error:
        cycle = waveform.sample_rate_hz / frequency_hz
        raise InputError(
            f"{waveform.name or 'the waveform'} has {len(waveform.current_codes) / cycle:.6g} "
            f"cycles of {cycle:.6g} samples at {frequency_hz:g} Hz\n{error}"
        ) from None
    demodulator.feed(waveform.pairs())
    return demodulator


def _read(
    demodulator: Demodulator, waveform: Waveform, frequency_hz: float, scale_ohm: complex
) -> Measurement:
    result = demodulator.read(scale_fields(scale_ohm))
    status, uncertainty = DemodStatus(result["status"]), result["uncertainty_ppm"] / 1e6
    if status is DemodStatus.NOISY and waveform.tone_hz(frequency_hz) is None:
        status = DemodStatus.NO_EXCITATION  # noise alone can exceed the core's least amplitude
    if status is not DemodStatus.OK:
        reason = _REFUSALS[status].format(frequency=frequency_hz, uncertainty=100 * uncertainty)
        raise RefusedError(f"{waveform.name}: {reason}" if waveform.name else reason, status)
    impedance_ohm = complex(result["real_nohm"], result["imag_nohm"]) / 1e9
    return Measurement(impedance_ohm, uncertainty)
