"""Choosing among a file's tables, and refusing an option that the chosen one cannot obey."""

from collections.abc import Collection

from zgauge.errors import InputError
from zgauge.readers.columns.header import LOG, SPECTRUM, TIMES, unit_targets
from zgauge.readers.messages import listed
from zgauge.readers.options import NO_COLUMN, ReadOptions
from zgauge.readers.tables.table import Table
from zgauge.readers.vocabulary.names import QUANTITIES
from zgauge.readers.vocabulary.units import DATE_ORDERS, EXAMPLES, find_unit

_SPECTRUM_ONLY = {*SPECTRUM, "magnitude", "phase", "soc", "soh", "sweep"}


def longest(tables: list[Table]) -> Table:
    """A table with step time alone counts for less, as it is more often the test plan."""
    return max(tables, key=lambda t: t.rows if t.has("time") or t.has("date") else t.rows / 10)


def _count_readings(table: Table) -> int:
    return int((table.values("frequency") > 0).sum()) if table.header.spectrum_keys else 0


def log_table(tables: list[Table], options: ReadOptions) -> Table:
    """The records, rather than the summaries of steps and cycles that may stand beside them."""
    logs = [table for table in tables if table.header.log_keys]
    if not logs:
        lacking = " or ".join(tables[0].header.lacks(LOG))
        raise InputError(f"this is an impedance spectrum, not a log: it has no {lacking} column")
    best = longest(logs)
    _check_options(best, options, set(QUANTITIES) - _SPECTRUM_ONLY)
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
        _check_options(table, options, _SPECTRUM_ONLY | {"temperature"})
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


def _check_options(table: Table, options: ReadOptions, relevant: Collection[str]) -> None:
    """`relevant` are the quantities of this kind of table; a command may read both kinds."""
    header = table.header
    for quantity, wanted in options.columns.items():
        if quantity in relevant and wanted != NO_COLUMN and quantity not in header:
            raise InputError(f"there is no column {wanted!r} among: {listed(header.labels)}")
    for quantity, unit in options.units.items():
        if quantity in relevant:
            _check_unit(table, quantity, unit)
    if options.current_sign and header.voltage_only and "current" in relevant:
        raise InputError("--current-sign is given, but no current is read from this log")


def _check_unit(table: Table, quantity: str, unit: str) -> None:
    targets = [key for key in unit_targets(quantity, table.header.candidates) if table.has(key)]
    if not targets:
        raise InputError(
            f"--unit {quantity}={unit} is given, but no {quantity} column is read from: "
            f"{listed(table.header.labels)}\nname one with --column {quantity}=NAME"
        )
    if quantity in TIMES:
        column = table.header[targets[0]]
        series = table.series[column]
        is_for_text = column.unit in DATE_ORDERS or ":" in str(column.unit)
        if not is_for_text and series.times.forms and not series.has_numbers:
            raise InputError(
                f"--unit {quantity}={unit} is given, but '{column.label}' holds dates or "
                "times with colons, which have no unit"
            )


def check_columns(table: Table, quantities: tuple[str, ...]) -> None:
    """Stop unless these columns are beyond doubt: one of each, with a usable unit, and readable."""
    if table.fault:
        raise InputError(table.fault)
    for quantity in quantities:
        column, *others = table.header.candidates[quantity]
        if column.foreign_unit and table.series[column].has_numbers:
            raise InputError(
                f"'{column.label}' is in {column.foreign_unit}, not in "
                f"{EXAMPLES[column.dimension]}; give --unit {quantity}=UNIT, "
                f"or name another column with --column {quantity}=NAME"
            )
        table.check_readable(column, "time" if column.dimension == "time" else "number")
        rivals = [other for other in others if not other.foreign_unit]
        if table.header.device:  # its format ranks its columns, unless there are two of a kind
            rivals = [other for other in rivals if other.rank == column.rank]
        if rivals and all(find_unit(c.label, c.dimension) for c in (column, rivals[0])):
            raise InputError(
                f"columns {column.index + 1} and {rivals[0].index + 1} could both be the "
                f"{quantity}; choose with --column {quantity}=NUMBER"
            )
        if rivals and (column.dimension != "time" or rivals[0].name == column.name):
            table.notes.append(
                f"the {quantity} is column {column.index + 1}, '{column.label}', not column "
                f"{rivals[0].index + 1}, '{rivals[0].label}' (--column {quantity}= to change)"
            )
