"""Deciding that a log has no current, rather than one under a name that is not known."""

import re
from collections.abc import Sequence

import numpy as np

from zgauge.readers.columns.labels import meanings, name_key, written_dimension
from zgauge.readers.tables.numbers import STARTS_AS_NUMBER
from zgauge.readers.tables.table import Table

_HINT = re.compile(r"curr|amp(?!l|hour)(?<!stamp)|shunt|strom|courant|corriente|电流|電流")
_OTHER = re.compile(
    r".*(soc|percent|pct|level|humidity|pressure|rssi|temp(erature)?|volt(s|age)?|time|cycle"
    r"|power|energy)\d*"
    r"|(sample|row|record|entry)?(index|id|no|number|count)?(?<=.)|lat(itude)?|lon(gitude)?"
)
_TOO_VAGUE = {"frequency", "real", "imaginary", "magnitude", "phase"}  # such as f, r, x and z


def possible_currents(table: Table) -> list[str]:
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
    has_numbers = not cells or any(STARTS_AS_NUMBER.match(cell) for cell in cells)
    return has_numbers and not _counts_rows(cells)


def _counts_rows(cells: Sequence[str]) -> bool:
    try:
        return len(cells) > 2 and bool((np.diff([float(cell) for cell in cells]) == 1).all())
    except ValueError:
        return False
