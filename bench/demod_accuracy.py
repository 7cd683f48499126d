"""The demodulator's errors behind the simulated front end: python -m bench.demod_accuracy"""

from dataclasses import dataclass, replace

import numpy as np

from zgauge.data import Array, ComplexArray
from zgauge.impedance.measuring.waveform import demodulate, measure_scale
from zgauge.simulator.analogue import build_front_end


@dataclass(frozen=True)
class Case:
    """`detuning` holds for the resistor and the cell alike; `shift` comes between them."""

    frequency_hz: float = 1000.0
    duration_s: float = 0.1
    tolerance: float = 0.0
    quality: float = 5.0
    detuning: float = 0.0
    shift: float = 0.0
    calibrated: bool = True
    drift: float = 0.0
    """How far the cell's voltage falls during the measurement, in amplitudes of its ripple."""
    relaxation_s: float = 1e9
    """The time constant with which that fall slows down."""


CASES = {
    "1 kHz, exact parts": Case(),
    "3 % off": Case(detuning=0.03),
    "1 % parts": Case(tolerance=0.01),
    "3 % off, 1 % parts": Case(tolerance=0.01, detuning=0.03),
    "1 % parts, tone moves 0.1 % after calibration": Case(tolerance=0.01, shift=0.001),
    "1 % parts, tone moves 3 % after calibration": Case(tolerance=0.01, shift=0.03),
    "the same with Q = 1": Case(tolerance=0.01, shift=0.03, quality=1),
    "exact parts, tone moves 3 % after calibration": Case(shift=0.03),
    "1 % parts, no calibration": Case(tolerance=0.01, calibrated=False),
    "1.45 Hz for 8.3 s, 3 % off, steady drift": Case(1.45, 8.3, detuning=0.03, drift=2),
    "0.32 Hz for 25 s, 3 % off, steady drift": Case(0.32, 25, detuning=0.03, drift=2),
    "0.32 Hz for 25 s, 3 % off, relaxing (30 s)": Case(
        0.32, 25, detuning=0.03, drift=2, relaxation_s=30
    ),
    "0.05 Hz for 80 s, 3 % off, steady drift": Case(0.05, 80, detuning=0.03, drift=2),
}


def trial(case: Case, cell_ohm: float, sign: int, rng: np.random.Generator) -> complex:
    """Build a front end, calibrate it, measure a cell, and return measured over true."""
    parts = {"tolerance": case.tolerance, "quality": case.quality, "swing": 0.6 / (1 + case.drift)}
    chain = build_front_end(case.frequency_hz, cell_ohm, rng, **parts).detuned(sign * case.detuning)
    if case.frequency_hz < 5:
        chain = replace(chain, adc=replace(chain.adc, sample_rate_hz=100))
    scale_ohm = None
    if case.calibrated:
        resistor = chain.record(cell_ohm, case.duration_s, rng)
        scale_ohm = measure_scale(resistor, case.frequency_hz, cell_ohm)
    true_ohm = cell_ohm * np.exp(1j * rng.uniform(-0.6, 0.2))

    def level_v(time_s: Array) -> Array:
        fall = -np.expm1(-time_s / case.relaxation_s)
        return 3.7 - case.drift * chain.source.amplitude_a * cell_ohm * fall / fall[-1]

    chain = chain.detuned(sign * (case.detuning + case.shift))
    cell = chain.record(true_ohm, case.duration_s, rng, cell_voltage_v=level_v)
    return complex(demodulate(cell, case.frequency_hz, scale_ohm).impedance_ohm / true_ohm)


def errors(case: Case, trials: int) -> tuple[Array, Array]:
    """Return the errors of magnitude in percent and of phase in degrees, for 1 to 200 mΩ."""
    rng = np.random.default_rng(0)
    cells_ohm = np.geomspace(1e-3, 0.2, trials)
    ratios: ComplexArray = np.array(
        [trial(case, cell_ohm, (-1) ** k, rng) for k, cell_ohm in enumerate(cells_ohm)]
    )
    return np.abs(100 * (np.abs(ratios) - 1)), np.abs(np.angle(ratios, deg=True))


def main() -> None:
    print(f"{'200 builds each':<48}{'|Z| / %':>16}{'phase / deg':>18}")
    print(f"{'':<48}{'RMS':>8}{'worst':>8}{'RMS':>10}{'worst':>8}")
    for name, case in CASES.items():
        columns = [f"{np.sqrt(np.mean(e**2)):8.3f}{e.max():8.3f}" for e in errors(case, 200)]
        print(f"{name:<48}{'  '.join(columns)}")


if __name__ == "__main__":
    main()
