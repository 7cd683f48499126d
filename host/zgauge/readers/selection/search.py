"""Searching a file for tables: with a whole header, without a current, then without a header."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from zgauge.data import Progress
from zgauge.errors import InputError
from zgauge.readers.columns.header import LOG, SPECTRUM
from zgauge.readers.columns.labels import meanings, name_key, written_dimension
from zgauge.readers.formats.opening import open_input, scan_file
from zgauge.readers.messages import listed
from zgauge.readers.options import NO_COLUMN, ReadOptions
from zgauge.readers.selection.choice import longest
from zgauge.readers.tables.numbers import STARTS_AS_NUMBER, plain_numbers
from zgauge.readers.tables.scanner import Scanner
from zgauge.readers.tables.table import Table

_BARE_SPECTRUM = ("Frequency", "Real", "Imaginary")
_HINT = re.compile(r"curr|amp(?!l|hour)(?<!stamp)|shunt|strom|courant|corriente|电流|電流")
_OTHER = re.compile(
    r".*(soc|percent|pct|level|humidity|pressure|rssi|temp(erature)?|volt(s|age)?|time|cycle"
    r"|power|energy)\d*"
    r"|(sample|row|record|entry)?(index|id|no|number|count)?(?<=.)|lat(itude)?|lon(gitude)?"
)
_TOO_VAGUE = {"frequency", "real", "imaginary", "magnitude", "phase"}  # such as f, r, x and z


def find_tables(path: Path, options: ReadOptions, progress: Progress | None = None) -> list[Table]:
    """The tables of logs and spectra in a file: at least one."""
    with open_input(path) as file:

        def scan(*labels: str, reading: ReadOptions = options) -> Scanner:
            scanner = Scanner(reading, labels)
            scan_file(file, path, scanner, progress or (lambda share: None))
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
    near = first.nearest[0] if first.nearest else None
    if not labels and not (near and near.lacks(LOG) == ["current"] and "frequency" not in near):
        return []
    reading = replace(options, columns={**options.columns, "current": NO_COLUMN})
    second = scan(*labels, reading=reading)
    if not (tables := second.tables) and not labels:
        raise InputError(_no_table(second))
    if tables and (suspects := _possible_currents(best := longest(tables))):
        raise InputError(
            f"found no current column at {best.header_place}, but it could be "
            f"{'one of: ' * (len(suspects) > 1)}{listed(suspects)}\n"
            "say which it is with --column current=NAME, or give --column current=none "
            "to read the voltage alone"
        )
    for table in tables:
        table.notes.append("there is no current column, so this is read as a voltage-only log")
    return tables


def _possible_currents(table: Table) -> list[str]:
    """The columns that are not read, and that neither their name nor their values rule out."""
    if table.header.device:  # the format has no other name for the battery's current
        return []
    used = {column.index for column in table.series}
    labels = table.header.labels
    found = []
    for index in range(max(len(labels), *map(len, table.first_rows))):
        label = labels[index] if index < len(labels) else ""
        cells = [row[index].strip() for row in table.first_rows if index < len(row)]
        cells = [cell for cell in cells if cell]
        if index not in used and (label or cells) and _could_be_current(label, cells):
            found.append(label or f"column {index + 1}")
    return found


def _could_be_current(label: str, cells: Sequence[str]) -> bool:
    key, known = name_key(label), meanings(label)
    dimension = written_dimension(label)
    if dimension == "current" or any(column.dimension == "current" for column in known.values()):
        return True
    if _HINT.search(key):
        return True
    if dimension or set(known) - _TOO_VAGUE or _OTHER.fullmatch(key):
        return False
    numbers = plain_numbers(cells, ".")
    counts_rows = numbers is not None and len(cells) > 2 and (np.diff(numbers) == 1).all()
    return not counts_rows and (not cells or any(map(STARTS_AS_NUMBER.match, cells)))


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
    is_whole = (frequency > 0).all() and not np.isnan(real + imaginary).any()
    if table.fault or table.rows < 5 or not is_whole:
        return False
    decades = np.log10(frequency)
    steps = np.abs(np.diff(decades))
    is_swept = np.ptp(decades) >= 2 and np.percentile(steps, 85) < 2.5 * np.median(steps)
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
