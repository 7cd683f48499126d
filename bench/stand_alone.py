"""The stand-alone firmware on the emulated Pico: python -m bench.stand_alone"""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from bench.own_sensors import flash_life_years
from zgauge.profiles.packed import pack_profile
from zgauge.profiles.store import load_profile
from zgauge.simulator import SimulatedCell
from zgauge.simulator.analogue import FrontEnd, Impedance, build_front_end
from zgauge_hil.live import Live
from zgauge_hil.pico.circuit import Capture, Circuit
from zgauge_hil.pico.rig import Rig
from zgauge_profile import Profile
from zgauge_profile.board import FrontEndSettings

PROFILE = "simulated-nmc"
TONE_HZ = 1000.0
_SQUARE_WAVE = (0, -1 / 3, 0, 1 / 5, 0, -1 / 7, 0, 1 / 9)
_DRIVE_S = 600


@dataclass
class SimulatedFrontEnd:
    """The simulated analogue chain on the Pico's pins. It knows nothing of the ADC's order."""

    chain: FrontEnd
    cell_ohm: Impedance
    reference_ohm: float
    from_pwm: bool
    rng: np.random.Generator

    def __call__(self, capture: Capture) -> tuple[list[int], list[int]]:
        oscillator, source = self.chain.oscillator, self.chain.source
        if self.from_pwm and capture.tone_hz:
            oscillator = replace(oscillator, frequency_hz=capture.tone_hz, harmonics=_SQUARE_WAVE)
        if capture.powered_s is None or self.from_pwm != bool(capture.tone_hz):
            source = replace(source, amplitude_a=0.0)
        adc = replace(self.chain.adc, sample_rate_hz=capture.conversion_rate_hz, skew_s=0.0)
        waveform = replace(self.chain, oscillator=oscillator, source=source, adc=adc).record(
            self.reference_ohm if capture.on_reference else self.cell_ohm,
            110 / oscillator.frequency_hz,
            self.rng,
            wait_cycles=(capture.powered_s or 0) * oscillator.frequency_hz,
        )
        return waveform.voltage_codes.tolist(), waveform.current_codes.tolist()


def impedance_rig(
    cell: SimulatedCell,
    *,
    excitation: str = "pwm",
    detuning: float = 0.0,
    has_reference: bool = True,
    seed: int = 0,
    swing: float = 0.6,
    profile: Profile | None = None,
) -> Rig:
    """Return a board on a resting cell, which measures it at its third sample.

    With a reference the front end's parts are within 1 %. Without, they are exact.
    """
    rng = np.random.default_rng(seed)
    ohm = float(abs(cell.impedance_ohm([TONE_HZ])[0]))
    chain = build_front_end(TONE_HZ, ohm, rng, tolerance=0.01 * has_reference, swing=swing)
    reference_ohm = float(f"{ohm:.0e}")
    known = {"reference_ohm": reference_ohm}
    if not has_reference:
        known = {"scale_ohm": chain.source.shunt_ohm * chain.current.gain / chain.voltage.gain}
    settings = FrontEndSettings(excitation=excitation, rest_s=2, **known)
    front_end = SimulatedFrontEnd(
        chain.detuned(detuning), cell.impedance_ohm, reference_ohm, excitation == "pwm", rng
    )
    packed = pack_profile((profile or load_profile(PROFILE)).with_settings(front_end=settings))
    return Rig(packed, Circuit(front_end=front_end), voltage_v=cell.voltage_v)


def impedance_errors(live: Live | None, cell: SimulatedCell) -> tuple[float, float]:
    """Return the error in magnitude, in %, and in phase, in degrees."""
    assert live and live.impedance
    ratio = live.impedance.ohm / complex(cell.impedance_ohm([TONE_HZ])[0])
    return 100 * (abs(ratio) - 1), math.degrees(cmath.phase(ratio))


def _drive(profile: Profile, circuit: Circuit) -> tuple[float, int]:
    """Return the share of time awake, and the saves, under a load that changes every second."""
    cell, rng = SimulatedCell(soc_pct=90), np.random.default_rng(0)
    rig = Rig(pack_profile(profile), circuit, voltage_v=cell.voltage_v)
    for second in range(_DRIVE_S):
        reading = cell.step(rng.uniform(-7, 1), 1.0)
        rig.set(reading.voltage_v, reading.current_a, reading.temperature_c)
        rig.run_until(second + 1)
    share, live = rig.awake_share, rig.live()
    assert live and not live.faults
    return share, live.saves


def main() -> None:
    profile = load_profile(PROFILE)
    print(f"{_DRIVE_S} s at about 1 C        awake/%  s between saves  years of flash")
    for monitor, telemetry in (("ina226", "none"), ("ina228", "none"), ("ina226", "mavlink")):
        settings = profile.with_settings(monitor=monitor, telemetry=telemetry)
        share, saves = _drive(settings, Circuit(monitor=monitor))
        years = flash_life_years(saves / _DRIVE_S)
        name = f"{monitor}, telemetry {telemetry}"
        print(f"{name:<26}{100 * share:7.2f}{_DRIVE_S / saves:17.1f}{years:16.0f}")

    print("\nimpedance, worst of 8           magnitude/%  phase/°")
    for excitation, has_reference in (
        ("pwm", True),
        ("wien", True),
        ("pwm", False),
        ("wien", False),
    ):
        errors = []
        for seed, soc_pct in enumerate(np.linspace(15, 95, 8)):
            cell = SimulatedCell(soc_pct=soc_pct)
            detuning = 0.03 * (-1) ** seed * (excitation == "wien")
            rig = impedance_rig(
                cell,
                excitation=excitation,
                detuning=detuning,
                has_reference=has_reference,
                seed=seed,
            )
            rig.run(4)
            errors.append(impedance_errors(rig.live(), cell))
        magnitude, phase = np.abs(errors).max(axis=0)
        name = f"{excitation}, {'a reference' if has_reference else 'no reference'}"
        print(f"{name:<32}{magnitude:11.2f}{phase:9.2f}")


if __name__ == "__main__":
    main()
