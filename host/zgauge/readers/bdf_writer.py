"""Writing Battery Data Format CSV."""

from collections.abc import Mapping, Sequence

import numpy as np

from zgauge.data import Array, Log, Progress, Spectrum
from zgauge.files.csv_table import CHUNK_ROWS, table_file
from zgauge.files.writing import PathLike
from zgauge.readers.vocabulary.names import BDF_LABELS

_DIGITS = 15


def write_log(log: Log, path: PathLike, progress: Progress | None = None) -> None:
    """Write a log as Battery Data Format CSV, gzipped if the name ends in .gz."""
    columns = {
        "time": log.time_s,
        "voltage": log.voltage_v,
        "current": log.current_a,
        "temperature": log.temperature_c,
        "charge": log.charge_ah,
        "charger": log.charger,
    }
    if (impedance := log.impedance_ohm) is not None:
        imaginary = np.where(np.isnan(impedance), np.nan, impedance.imag)
        columns |= {"frequency": log.frequency_hz, "real": impedance.real, "imaginary": imaginary}
    _write({key: values for key, values in columns.items() if values is not None}, path, progress)


def write_spectra(spectra: Sequence[Spectrum], path: PathLike) -> None:
    """Write sweeps as one table, with a Sweep column if there are several."""
    lengths = [len(spectrum.frequency_hz) for spectrum in spectra]
    impedance = np.concatenate([spectrum.impedance_ohm for spectrum in spectra])
    labels = {
        "sweep": list(range(1, len(spectra) + 1)) if len(spectra) > 1 else [None],
        "soc": [spectrum.soc_pct for spectrum in spectra],
        "temperature": [spectrum.temperature_c for spectrum in spectra],
        "soh": [spectrum.soh_pct for spectrum in spectra],
    }
    columns = {
        key: np.repeat(np.array(values, np.float64), lengths)
        for key, values in labels.items()
        if any(value is not None for value in values)
    }
    columns["frequency"] = np.concatenate([spectrum.frequency_hz for spectrum in spectra])
    _write(columns | {"real": impedance.real, "imaginary": impedance.imag}, path, None)


def _write(columns: Mapping[str, Array], path: PathLike, progress: Progress | None) -> None:
    labelled = {BDF_LABELS[key][0]: values for key, values in columns.items()}
    rows = len(next(iter(columns.values())))
    decimals = {label: _decimals(values) for label, values in labelled.items()}
    with table_file(path, decimals) as append:
        for start in range(0, rows, CHUNK_ROWS):
            append({label: v[start : start + CHUNK_ROWS] for label, v in labelled.items()})
            if progress:
                progress(min(1.0, (start + CHUNK_ROWS) / rows))


def _decimals(values: Array) -> int:
    """As many as a float holds exactly for the column's largest value."""
    largest = max(np.nanmax(values, initial=0), -np.nanmin(values, initial=0))
    return max(0, _DIGITS - len(f"{largest:.0f}"))
