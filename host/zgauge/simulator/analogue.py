"""The analogue chain that measures impedance.

    oscillator -> adder -> current source -> cell  -> amplifier -> band-pass -> ADC
                                          -> shunt -> amplifier -> band-pass -> ADC

Each harmonic is followed at its momentary complex frequency, which is exact in the steady state
and close while the oscillator starts or drifts slowly against the filters' bandwidth. Samples are
values of the continuous signal, so harmonics alias as they do in a real ADC.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from zgauge.data import Array, ComplexArray
from zgauge.impedance.measuring.waveform import Waveform
from zgauge.simulator.analogue_parts import BandPass, design_band_pass

Impedance = complex | Callable[[Array], ComplexArray]
"""In ohms: one value for all frequencies, or a function of frequency in hertz."""

_HARMONICS = 9
_FIRST_AMPLITUDE = 0.01  # of the final one, at power-on


@dataclass(frozen=True, kw_only=True)
class Oscillator:
    """A free-running Wien bridge. Errors and harmonics are shares of the fundamental."""

    frequency_hz: float = 1000.0
    error: float = 0.0
    drift_per_s: float = 0.0
    harmonics: tuple[float, ...] = (0.002, 0.005)  # the second, the third, ...
    start_up_cycles: float = 10.0  # for the amplitude to grow e-fold while it is small

    def run(self, time_s: Array) -> tuple[ComplexArray, ComplexArray]:
        """Return the fundamental, of amplitude 1 in the end, and its complex angular frequency."""
        rate = self.frequency_hz / self.start_up_cycles
        lack = (_FIRST_AMPLITUDE**-2 - 1) * np.exp(-2 * rate * time_s)  # van der Pol's envelope
        omega = 2 * np.pi * self.frequency_hz
        phase = omega * time_s * (1 + self.error + self.drift_per_s * time_s / 2)
        s = rate * lack / (1 + lack) + 1j * omega * (1 + self.error + self.drift_per_s * time_s)
        return np.exp(1j * phase) / np.sqrt(1 + lack), s


@dataclass(frozen=True, kw_only=True)
class CurrentSource:
    """The adder lifts the tone by a bias; a transistor that conducts one way follows the sum."""

    amplitude_a: float = 0.1
    bias_a: float = 0.15
    shunt_ohm: float = 0.1

    def spectrum(self, harmonics: tuple[float, ...]) -> ComplexArray:
        """Return the current's amplitude at each multiple of the tone, from the first."""
        angle = np.linspace(0, 2 * np.pi, 512, endpoint=False)
        tone = sum(share * np.cos(k * angle) for k, share in enumerate((1.0, *harmonics), 1))
        current_a = np.maximum(self.bias_a + self.amplitude_a * tone, 0)
        return np.asarray(np.fft.rfft(current_a)[1 : _HARMONICS + 1] / 256, np.complex128)


@dataclass(frozen=True, kw_only=True)
class Amplifier:
    """One channel: an instrumentation amplifier with one pole, and a band-pass if there is one.

    Its offset is trimmed to the input's level at the start of a recording.
    """

    gain: float
    bandwidth_hz: float = 200e3
    band_pass: BandPass | None = None

    def transfer(self, s: ComplexArray) -> ComplexArray:
        """Return the gain at complex angular frequencies."""
        gain = self.gain / (1 + s / (2 * np.pi * self.bandwidth_hz))
        return np.asarray(gain * (self.band_pass.transfer(s) if self.band_pass else 1))

    def follow(self, level_v: Array, time_s: Array) -> Array:
        """Return what comes out of a slowly changing level. A band-pass passes only its slope."""
        if self.band_pass is None:
            return np.asarray(self.gain * (level_v - level_v[0]))
        slow = np.array([1e-6 + 0j])
        return np.asarray((self.transfer(slow) / slow).real * np.gradient(level_v, time_s))


@dataclass(frozen=True, kw_only=True)
class Adc:
    """Unsigned codes, with zero volts at mid-scale. The current is sampled `skew_s` later."""

    sample_rate_hz: float = 20e3
    bits: int = 12
    full_scale_v: float = 3.3
    noise_lsb: float = 1.0
    skew_s: float = 1e-6

    def convert(self, signal_v: Array, rng: np.random.Generator) -> NDArray[np.int64]:
        codes = (signal_v / self.full_scale_v + 0.5) * 2**self.bits
        noisy = np.rint(codes + self.noise_lsb * rng.standard_normal(len(codes)))
        return np.asarray(np.clip(noisy, 0, 2**self.bits - 1), np.int64)


@dataclass(frozen=True, kw_only=True)
class FrontEnd:
    """The whole chain. build_front_end() makes a suitable one; dataclasses.replace() varies it."""

    oscillator: Oscillator
    source: CurrentSource
    voltage: Amplifier
    current: Amplifier
    adc: Adc

    def detuned(self, error: float) -> "FrontEnd":
        """Return the same chain with its oscillator off by a share, such as 0.03."""
        return replace(self, oscillator=replace(self.oscillator, error=error))

    def record(
        self,
        impedance_ohm: Impedance,
        duration_s: float,
        rng: np.random.Generator,
        *,
        cell_voltage_v: float | Callable[[Array], Array] = 3.7,
        wait_cycles: float = 100.0,
    ) -> Waveform:
        """Power the oscillator, wait, and sample a cell or a resistor at some phase of the tone.

        `cell_voltage_v` is the voltage under the ripple: a level, or a function of the time in
        seconds since the first sample.
        """
        rate_hz = self.adc.sample_rate_hz
        time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
        since_on_s = time_s + (wait_cycles + rng.random()) / self.oscillator.frequency_hz
        level_v = cell_voltage_v(time_s) if callable(cell_voltage_v) else 0 * time_s
        voltage_v = self._ripple(self.voltage, impedance_ohm, since_on_s)
        voltage_v += self.voltage.follow(level_v, time_s)
        shunt_v = self._ripple(self.current, self.source.shunt_ohm, since_on_s + self.adc.skew_s)
        return Waveform(
            sample_rate_hz=rate_hz,
            voltage_codes=self.adc.convert(voltage_v, rng),
            current_codes=self.adc.convert(shunt_v, rng),
            low_code=0,
            high_code=2**self.adc.bits - 1,
            scale_ohm=self.source.shunt_ohm * self.current.gain / self.voltage.gain,
        )

    def _ripple(self, channel: Amplifier, impedance_ohm: Impedance, time_s: Array) -> Array:
        fundamental, s = self.oscillator.run(time_s)
        ends = [0, -1]
        signal_v = np.zeros(len(time_s))
        for order, amplitude_a in enumerate(self.source.spectrum(self.oscillator.harmonics), 1):
            if abs(amplitude_a) <= 1e-9 * self.source.amplitude_a:
                continue
            load_ohm: complex | ComplexArray
            if callable(impedance_ohm):  # linear over the little that the tone drifts
                at_ends = impedance_ohm(order * s.imag[ends] / (2 * np.pi))
                load_ohm = np.asarray(np.interp(time_s, time_s[ends], at_ends), np.complex128)
            else:
                load_ohm = impedance_ohm
            tone_v = amplitude_a * fundamental**order * load_ohm
            signal_v += (tone_v * channel.transfer(order * s)).real
        return signal_v


def build_front_end(
    frequency_hz: float,
    impedance_ohm: float,
    rng: np.random.Generator,
    *,
    tolerance: float = 0.01,
    quality: float = 5.0,
    swing: float = 0.6,
) -> FrontEnd:
    """Build a chain for one tone, with 20 samples a cycle.

    A load of `impedance_ohm` fills `swing` of the ADC's range. Each part of the two band-passes
    is drawn within `tolerance`. Tones below 100 Hz have none, and so show the cell's drift.
    """
    source, adc = CurrentSource(), Adc(sample_rate_hz=20 * frequency_hz)
    design = _band_pass(frequency_hz, quality) if frequency_hz >= 100 else None

    def channel(load_ohm: float) -> Amplifier:
        return Amplifier(
            gain=swing * adc.full_scale_v / 2 / (source.amplitude_a * load_ohm),
            band_pass=design.as_built(tolerance, rng) if design else None,
        )

    return FrontEnd(
        oscillator=Oscillator(frequency_hz=frequency_hz),
        source=source,
        voltage=channel(impedance_ohm),
        current=channel(source.shunt_ohm),
        adc=adc,
    )


@functools.cache
def _band_pass(frequency_hz: float, quality: float) -> BandPass:
    return design_band_pass(frequency_hz, frequency_hz / quality, 1.0)
