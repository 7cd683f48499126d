"""Filling the cells that have no value, and sampling long columns."""

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.readers.tables.table import Table

_SAMPLE_ROWS = 500_000


def thinned(values: Array) -> Array:
    """Evenly spaced rows, few enough to check without much memory."""
    return values[:: 1 + len(values) // _SAMPLE_ROWS]


def carried_forward(values: Array, before: float = 0.0) -> Array:
    """Each NaN replaced by the last value above it, or by `before` where there is none."""
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return np.nan_to_num(values[latest], nan=before)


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
