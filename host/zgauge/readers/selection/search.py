"""Which of a file's tables to read, and what to say when none will do."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from zgauge.data import Progress
from zgauge.errors import InputError
from zgauge.readers.columns.header import LOG, SPECTRUM, Header
from zgauge.readers.formats.detection import open_input, scan_file
from zgauge.readers.messages import listed
from zgauge.readers.options import NO_COLUMN, ReadOptions
from zgauge.readers.selection.checks import check_obeyed
from zgauge.readers.selection.voltage_only import possible_currents
from zgauge.readers.tables.scanner import Scanner
from zgauge.readers.tables.table import Table
from zgauge.readers.vocabulary.names import QUANTITIES

_BARE_SPECTRUM = ("Frequency", "Real", "Imaginary")
_SPECTRUM_ONLY = {*SPECTRUM, "magnitude", "phase", "soc", "soh", "sweep"}


def find_tables(path: Path, options: ReadOptions, progress: Progress) -> list[Table]:
    """The tables of logs and spectra in a file: at least one."""
    with open_input(path) as file:

        def scan(*labels: str, reading: ReadOptions = options) -> Scanner:
            scanner = Scanner(reading, labels)
            scan_file(file, path, scanner, progress)
            scanner.finish()
            return scanner

        scanner = scan()
        tables = scanner.tables or _without_current(scanner, scan) or _without_header(scanner, scan)
    if options.table and not scanner.sheets:
        lines = ", ".join(table.name for table in tables)
        tables = [table for table in tables if table.name == options.table]
        if not tables:
            raise InputError(f"no table has its header at line {options.table}; try {lines}")
    for table in tables:
        if table.skipped:
            table.notes.append(f"no record at {table.skipped}; passed over")
        if table.short:
            table.notes.append(f"too few cells at {table.short}; taken as the first columns")
    return tables


def _without_current(first: Scanner, scan: Callable[..., Scanner], *labels: str) -> list[Table]:
    """Voltage-only logs, sought last because a summary beside the records can look like one."""
    options = first.options
    if "current" in options.columns:
        return []
    if not labels and not (first.nearest and _lacks_only_current(first.nearest[0])):
        return []
    reading = replace(options, columns={**options.columns, "current": NO_COLUMN})
    second = scan(*labels, reading=reading)
    if not (tables := second.tables) and not labels:
        raise InputError(_no_table(second))
    if tables and (suspects := possible_currents(best := max(tables, key=_weight))):
        raise InputError(
            f"found no current column at {best.header_place}, but it could be "
            f"{'one of: ' * (len(suspects) > 1)}{listed(suspects)}\n"
            "say which it is with --column current=NAME, or give --column current=none "
            "to read the voltage alone"
        )
    for table in tables:
        table.notes.append("there is no current column, so this is read as a voltage-only log")
    return tables


def _lacks_only_current(header: Header) -> bool:
    return header.lacks(LOG) == ["current"] and "frequency" not in header


def _without_header(first: Scanner, scan: Callable[..., Scanner]) -> list[Table]:
    """Bare numbers are read by the positions that the user gives, or as a spectrum."""
    options = first.options
    numbers = [int(text) for text in map(str, options.columns.values()) if text.isdecimal()]
    has_names = first.nearest is not None and bool(first.nearest[0].candidates)
    if len(numbers) >= 2:
        labels = [f"column {n}" for n in range(1, min(max(numbers), 999) + 1)]
        if tables := scan(*labels).tables or _without_current(first, scan, *labels):
            for table in tables:
                table.fault = ""  # further columns have no names either
            return tables
    elif first.has_content and not has_names and not options.columns:
        tables = scan(*_BARE_SPECTRUM).tables
        if tables and _looks_like_spectrum(tables[0]):
            tables[0].notes.append("no header; read as frequency, real part and imaginary part")
            return tables
    raise InputError(_no_table(first))


def _looks_like_spectrum(table: Table) -> bool:
    """Three columns: evenly spaced decades, and two parts that could not be ohms and degrees."""
    frequency, real, imaginary = (table.values(key) for key in SPECTRUM)
    if (
        table.fault
        or table.rows < 5
        or not (frequency > 0).all()
        or np.isnan(real + imaginary).any()
    ):
        return False
    steps = np.abs(np.diff(np.log10(frequency)))
    is_swept = np.ptp(np.log10(frequency)) >= 2 and np.percentile(steps, 85) < 2.5 * np.median(
        steps
    )
    could_be_polar = 5 * np.abs(real).max() < np.abs(imaginary).max() <= 90
    return bool(is_swept and np.median(steps) > 0.02 and np.median(real) > 0 and not could_be_polar)


def _no_table(scanner: Scanner) -> str:
    wanted = scanner.options.table
    if wanted and scanner.sheets and wanted.casefold() not in map(str.casefold, scanner.sheets):
        return f"there is no '{wanted}'; --table takes one of: {listed(scanner.sheets)}"
    if not scanner.has_content:
        return "the file is empty"
    if not scanner.nearest or not (scanner.nearest[0].candidates or scanner.options.columns):
        found = f" in: {listed(scanner.nearest[0].labels)}" if scanner.nearest else ""
        return (
            f"found no header with time, voltage and current, or frequency and impedance{found}\n"
            "name the columns, such as --column time=1 --column voltage=2 --column current=3"
        )
    header, where = scanner.nearest
    if header.keys:
        return f"there are no rows of numbers under the header at {where}"
    lacking = min(header.lacks(LOG), header.lacks(SPECTRUM), key=len)
    fixes = " ".join(f"--column {quantity}=NAME" for quantity in lacking)
    return (
        f"found no {' or '.join(lacking)} column at {where}, among: {listed(header.labels)}\n"
        f"say which it is with {fixes}"
    )


def _count_readings(table: Table) -> int:
    return int((table.values("frequency") > 0).sum()) if table.header.spectrum_keys else 0


def _weight(table: Table) -> float:
    """A table with step time alone is more often the test plan than the records."""
    return table.rows if table.has("time") or table.has("date") else table.rows / 10


def log_table(tables: list[Table], options: ReadOptions) -> Table:
    """The records, rather than the summaries of steps and cycles that may stand beside them."""
    logs = [table for table in tables if table.header.log_keys]
    if not logs:
        lacking = " or ".join(tables[0].header.lacks(LOG))
        raise InputError(f"this is an impedance spectrum, not a log: it has no {lacking} column")
    best = max(logs, key=_weight)
    check_obeyed(best, options, set(QUANTITIES) - _SPECTRUM_ONLY)
    best.notes += [
        f"read {best.title}, not {other.title} with {other.rows:,} rows (--table to change)"
        for other in logs
        if other is not best
    ]
    if spectra := [table.title for table in tables if table not in logs and table.is_struct]:
        best.notes.append(f"the spectra in {', '.join(spectra)} are not read")
    return best


def spectrum_tables(tables: list[Table], options: ReadOptions) -> list[Table]:
    spectra = [table for table in tables if _count_readings(table)]
    if not spectra:
        kind = "a log" if any(table.header.log_keys for table in tables) else "a table"
        raise InputError(f"this is {kind} without impedance readings: no row has a frequency")
    for table in spectra:
        check_obeyed(table, options, _SPECTRUM_ONLY | {"temperature"})
    spectra[0].notes += [
        f"{table.title} is a log, and is not read (`convert --as log` reads it)"
        for table in tables
        if table not in spectra and table.header.log_keys and table.is_struct
    ]
    return spectra


def is_mainly_log(tables: list[Table]) -> bool:
    """Whether a file is a log, perhaps with some impedance readings, rather than spectra."""
    for table in tables:
        if readings := _count_readings(table):
            header = table.header
            is_bdf_log = bool(header.log_keys) and header[header.log_keys[0]].is_bdf
            from_cycler = table.has("charge") or table.has("charge_in")
            return is_bdf_log or (from_cycler and readings < table.rows / 2)
    return any(table.header.log_keys for table in tables)
