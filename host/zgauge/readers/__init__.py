"""Reading logs and spectra as instruments write them."""

import gzip
from pathlib import Path

import numpy as np

from zgauge.data import Array, Log, Progress, Spectrum
from zgauge.errors import InputError
from zgauge.output import PathLike, atomic_path
from zgauge.readers.options import ReadOptions

__all__ = ["ReadOptions", "read_log", "read_spectra", "write_log"]

_LOG = ("Test Time / s", "Voltage / V", "Current / A")
_SPECTRUM = ("Frequency / Hz", "Real Impedance / ohm", "Imaginary Impedance / ohm")
_TEMPERATURE, _COUNTER = "Surface Temperature / degC", "Net Capacity / Ah"


def _columns(path: PathLike, needed: tuple[str, ...]) -> dict[str, Array]:
    with (gzip.open if str(path).endswith(".gz") else open)(path, "rt") as file:
        names = file.readline().strip().split(",")
        if not set(needed) <= set(names):
            raise InputError(f"{path} needs the columns {', '.join(needed)}")
        sparse = {i: lambda s: float(s or "nan") for i, n in enumerate(names) if n in _SPECTRUM}
        rows = np.loadtxt(file, delimiter=",", ndmin=2, converters=sparse)
    return dict(zip(names, rows.T.copy(), strict=True))


def read_log(
    path: PathLike, options: ReadOptions | None = None, progress: Progress | None = None
) -> Log:
    """Read a cycler log."""
    got = _columns(path, _LOG)
    frequency, real, imaginary = (got.get(name) for name in _SPECTRUM)
    impedance = None if real is None or imaginary is None else real + 1j * imaginary
    time, voltage, current = (got[name] for name in _LOG)
    extra = got.get(_TEMPERATURE), got.get(_COUNTER), frequency, impedance
    return Log(time, voltage, current, *extra, name=Path(path).name)


def read_spectra(path: PathLike, options: ReadOptions | None = None) -> list[Spectrum]:
    """Read every impedance sweep in a file."""
    got = _columns(path, _SPECTRUM)
    frequency, real, imaginary = (got[name] for name in _SPECTRUM)
    cuts = np.flatnonzero(np.diff(got["Sweep"])) + 1 if "Sweep" in got else []
    return [
        Spectrum(
            frequency[rows],
            real[rows] + 1j * imaginary[rows],
            float(np.median(got["SOC / %"][rows])) if "SOC / %" in got else None,
            float(np.median(got[_TEMPERATURE][rows])) if _TEMPERATURE in got else None,
            Path(path).name,
        )
        for rows in np.split(np.arange(len(frequency)), cuts)
    ]


def write_log(log: Log, path: PathLike) -> None:
    """Write a log as Battery Data Format CSV."""
    z = log.impedance_ohm
    values = [log.time_s, log.voltage_v, log.current_a, log.temperature_c, log.charge_ah]
    if z is not None:
        values += [log.frequency_hz, z.real, z.imag]
    names = (*_LOG, _TEMPERATURE, _COUNTER, *_SPECTRUM)
    kept = {name: v for name, v in zip(names, values, strict=False) if v is not None}
    with atomic_path(path) as scratch:
        table = np.column_stack(list(kept.values()))
        np.savetxt(scratch, table, "%.12g", ",", header=",".join(kept), comments="")
