"""Impedance sweeps from a table."""

from dataclasses import replace

import numpy as np

from zgauge.data import Array, Spectrum
from zgauge.errors import InputError
from zgauge.readers.options import ReadOptions
from zgauge.readers.physics.impedance import read_impedance
from zgauge.readers.physics.missing_values import carried_forward
from zgauge.readers.physics.unit_checks import read_temperature
from zgauge.readers.selection.choice import check_columns, spectrum_tables
from zgauge.readers.tables.table import Rows, Table


def build_spectra(tables: list[Table], options: ReadOptions, name: str) -> list[Spectrum]:
    """Every sweep in a file's tables. The first carries the notes for all of them."""
    tables = spectrum_tables(tables, options)
    spectra = [spectrum for table in tables for spectrum in _spectra(table, options, name)]
    notes = tuple(dict.fromkeys(note for table in tables for note in table.notes))
    if not spectra:
        raise InputError("no row has both a frequency and an impedance")
    return [replace(spectra[0], notes=notes), *spectra[1:]]


def _spectra(table: Table, options: ReadOptions, name: str) -> list[Spectrum]:
    check_columns(table, table.header.spectrum_keys)
    rows, impedance = read_impedance(table, options)
    frequency, first, _ = (table.values(key) for key in table.header.spectrum_keys)
    is_blank = np.isnan(frequency) & (np.nan_to_num(first) == 0)
    if (idle := np.flatnonzero((frequency <= 0) | is_blank)).size:
        table.notes.append(f"no frequency at {table.where(idle)}; left out")
    soc, soh = _percent(table, "soc", "state of charge"), _percent(table, "soh", "state of health")
    temperature_c = read_temperature(table)
    return [
        Spectrum(
            frequency[rows[sweep]],
            impedance[sweep],
            _typical(soc, rows[sweep]),
            _typical(temperature_c, rows[sweep]),
            name,
            soh_pct=_typical(soh, rows[sweep]),
        )
        for sweep in _sweeps(table, rows, soc)
    ]


def _typical(values: Array | None, rows: Rows) -> float | None:
    if values is None or np.isnan(values[rows]).all():
        return None
    return float(np.nanmedian(values[rows]))


def _percent(table: Table, quantity: str, meaning: str) -> Array | None:
    if not table.has(quantity) or np.isnan(values := table.values(quantity)).all():
        return None
    column = table.header[quantity]
    table.check_readable(column, meaning)
    if column.unit is None and 0 < np.nanmax(values) <= (1 if quantity == "soc" else 1.5):
        table.notes.append(
            f"'{column.label}' is read as a fraction (--unit {quantity}=% to change)"
        )
        return values * 100
    return values


def _sweeps(table: Table, rows: Rows, soc: Array | None) -> list[Rows]:
    """Positions in `rows` of each sweep: by header, then by label, then by frequency."""
    frequency = table.values("frequency")[rows]
    part = np.searchsorted([start for start, _ in table.parts], rows, "right")
    label = np.zeros(len(rows))
    are_mixed = np.count_nonzero(np.diff(frequency)) < len(rows) / 2  # sorted by frequency
    if table.has("sweep"):
        label = carried_forward(table.values("sweep")[rows], -1)
    elif soc is not None and are_mixed:
        label = np.nan_to_num(soc[rows], nan=-1)
    if not are_mixed:  # a label that comes back begins a new sweep
        label = np.cumsum(np.diff(label, prepend=label[:1]) != 0).astype(np.float64)
    groups: dict[tuple[int, float], list[int]] = {}
    for position, key in enumerate(zip(part.tolist(), label.tolist(), strict=True)):
        groups.setdefault(key, []).append(position)
    is_defined = table.has("sweep") and table.header["sweep"].is_bdf
    sweeps: list[Rows] = []
    for group in map(np.array, groups.values()):
        one_soc = soc is None or np.ptp(np.nan_to_num(soc[rows[group]])) < 2
        sweeps += [group] if is_defined and one_soc else np.split(group, _cuts(frequency[group]))
    return sweeps


def _cuts(frequency: Array) -> list[int]:
    """Where a new sweep begins: the frequency turns back, or in an unsorted list, recurs."""
    levels = np.log(frequency).tolist()
    cuts = _turns(levels)
    if len(levels) >= 4 * (len(cuts) + 1):
        return cuts
    cuts, seen = [], set[float]()
    for index, level in enumerate(levels):
        if level in seen and level != levels[index - 1]:
            cuts.append(index)
            seen.clear()
        seen.add(level)
    return cuts


def _turns(levels: list[float]) -> list[int]:
    cuts = [0]
    for index in range(2, len(levels)):
        covered = levels[index - 1] - levels[cuts[-1]]
        step = levels[index] - levels[index - 1]
        following = levels[index + 1] - levels[index] if index + 1 < len(levels) else 0.0
        if step * covered >= 0:
            continue
        if abs(step) > abs(covered) / 2:
            cuts.append(index)
        elif following * covered < 0:  # it sweeps back, perhaps from a repeat of the last point
            cuts.append(index - (levels[index - 1] == levels[index - 2]))
    return cuts[1:]
