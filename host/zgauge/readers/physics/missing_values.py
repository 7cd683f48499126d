"""Missing cells and optional columns, in logs and spectra alike."""

import re

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.readers.tables.table import Table
from zgauge.readers.vocabulary.units import EXAMPLES, find_unit

_LIKELY_C = (-100.0, 200.0)
_LIKELY_K = (200.0, 400.0)
_SAMPLE_ROWS = 500_000


def thinned(values: Array) -> Array:
    """Evenly spaced rows, few enough to check without much memory."""
    return values[:: 1 + len(values) // _SAMPLE_ROWS]


def carried_forward(values: Array, before: float = 0.0) -> Array:
    """Each NaN replaced by the last value above it, or by `before` where there is none."""
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return np.nan_to_num(values[latest], nan=before)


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
        if unreadable := table.series[column].unreadable:
            row, text = unreadable
            kind = "time" if column.dimension == "time" else "number"
            raise InputError(
                f"{table.where([row])}: {text[:40]!r} under '{column.label}' is not a {kind}; "
                "correct the cell or empty it"
            )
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


def fill_missing(table: Table, values: Array, what: str) -> None:
    """Interpolate, in place and by row, over the cells that have no value."""
    missing = np.isnan(values)
    if not missing.any():
        return
    if missing.all():
        raise InputError(f"the {what} column has no values; name another with --column {what}=NAME")
    beside = np.zeros_like(missing)
    beside[1:] |= missing[:-1]
    beside[:-1] |= missing[1:]
    rows, known = np.flatnonzero(missing), np.flatnonzero(beside & ~missing)
    values[rows] = np.interp(rows, known, values[known])
    table.notes.append(f"no {what} at {table.where(rows)}; interpolated from the rows around")


def temperature(table: Table) -> Array | None:
    """The best thermometer that was connected, in °C; NaN where it has no likely value."""
    unused = []
    for column in table.header.alternatives("temperature"):
        values = table.values(column)
        sample = thinned(values)[~np.isnan(thinned(values))]
        if not sample.size:
            continue
        if column.unit is None and _LIKELY_K[0] < np.median(sample) < _LIKELY_K[1]:
            if np.all(sample == np.round(sample)) and np.ptp(sample) > 0:
                unused.append(f"'{column.label}' could be in kelvin or in tenths of a degree")
                continue
            table.notes.append(f"'{column.label}' is read as kelvin")
            values -= 273.15
        values[(values < _LIKELY_C[0]) | (values > _LIKELY_C[1])] = np.nan
        if np.isnan(thinned(values)).sum() - (len(thinned(values)) - sample.size) > sample.size / 2:
            unused.append(f"'{column.label}' holds no likely temperature")
        elif not sample.any() and re.search(r"\d|aux", column.name):
            unused.append(f"'{column.label}' is always 0, like an input without a sensor")
        else:
            if not sample.any() and not column.is_bdf:
                table.notes.append(
                    f"'{column.label}' is always 0; if there was no sensor, "
                    "give --column temperature=none"
                )
            return values
    if unused:
        table.notes.append(f"{unused[0]}, so no temperature is read")
    return None
