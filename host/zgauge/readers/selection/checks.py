"""An option that names a column, a unit or a sign is obeyed, or else refused here."""

from collections.abc import Collection

from zgauge.errors import InputError
from zgauge.readers.columns.header import TIMES, unit_targets
from zgauge.readers.messages import listed
from zgauge.readers.options import NO_COLUMN, ReadOptions
from zgauge.readers.tables.table import Table
from zgauge.readers.vocabulary.units import DATE_ORDERS


def check_obeyed(table: Table, options: ReadOptions, relevant: Collection[str]) -> None:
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
