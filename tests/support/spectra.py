"""Sweeps of simulated cells, and hand-made impedance tables."""

from dataclasses import replace
from functools import cache

from bench.lookup_fusion import batch
from zgauge import calibrate_impedance
from zgauge_profile import ImpedanceModel
from zgauge_profile.impedance_model import CubicCurve

__all__ = ["batch", "calibrated", "cubic_model", "scaled", "write_sweeps"]


def scaled(sweeps, factor):
    return [replace(each, impedance_ohm=each.impedance_ohm * factor) for each in sweeps]


@cache
def calibrated(chemistry, temperatures=(25,), factor=1):
    """The calibration of eight cells."""
    return calibrate_impedance(
        scaled(batch(chemistry, range(8), temperatures=temperatures), factor)
    )


def write_sweeps(path, sweeps, labels=True):
    header = "Sweep,Frequency / Hz,Real Impedance / ohm,Imaginary Impedance / ohm"
    lines = [header + ",SOC / %,Surface Temperature / degC" * labels]
    for number, each in enumerate(sweeps):
        for hertz, z in zip(each.frequency_hz, each.impedance_ohm, strict=True):
            label = f",{each.soc_pct},{each.temperature_c}" * labels
            lines.append(f"{number},{hertz},{z.real},{z.imag}{label}")
    path.write_text("\n".join(lines) + "\n")
    return path


def cubic_model(coefficients, soc_range=(0, 1), tolerance=1e-4, quantity="tau"):
    cubic = CubicCurve(
        coefficients=[coefficients],
        soc_range=[soc_range],
        tolerance=[tolerance],
        gap_tolerance=[0],
        frequency_hz=[1.45, 0.32],
        quantity=quantity,
    )
    return ImpedanceModel(temperature_c=[25], cubic=cubic)


def aged_batch(healths, first_cell=0, socs=range(10, 101, 10), **conditions):
    """Sweeps of one NMC cell for each health."""
    return [
        sweep
        for cell, soh_pct in enumerate(healths, first_cell)
        for sweep in batch("nmc", [cell], socs, soh_pct=soh_pct, **conditions)
    ]


@cache
def aged_calibration():
    """Three cells at each of three healths, at two temperatures."""
    return calibrate_impedance(aged_batch([100, 85, 70] * 3, temperatures=(20, 30)))
