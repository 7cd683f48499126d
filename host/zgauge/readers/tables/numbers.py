"""Numbers as instruments, spreadsheets and people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from zgauge.data import Array
from zgauge.readers.columns.labels import Column
from zgauge.readers.vocabulary.units import SIZES, ZEROS, find_unit

OVERLOAD = 1e20
"""Meters write a huge number, such as 9.9e37, for a reading that failed."""

STARTS_AS_NUMBER = re.compile(r"[\s'(+−–-]*[.,]?\d")
_NO_VALUE = re.compile(r"[^\d]*|.*#.*", re.DOTALL)  # n/a, or #DIV/0! and 1.#INF
_NUMBER_AND_UNIT = re.compile(r"([+-]?[\d.,' ]*\d[.,]?(?:[eEdD][+-]?\d+)?) ?(\D*)")
_DECIMAL_MARKS = {  # each finds its mark where that cannot separate thousands
    mark: re.compile(rf"[{mark}](?:(?!\d{{3}}(?![\deE]))|(?<=\d{{4}}.)|(?<=(?<![\d.,])0.))")
    for mark in ",."
}


class UnreadableCell(ValueError):
    """A cell holds digits, but no value."""


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells prove, or both if they prove both."""
    text = "\n".join(filter(STARTS_AS_NUMBER.match, cells))
    return "".join(mark for mark, pattern in _DECIMAL_MARKS.items() if pattern.search(text)) or None


def plain_numbers(cells: Sequence[str], mark: str) -> Array | None:
    """The usual case, quickly: every cell is a number and nothing else."""
    if mark == ",":
        text = "\n".join(cells)
        if "." in text:
            return None
        cells = text.replace(",", ".").split("\n")
    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None


def parse_number(cell: str, mark: str, column: Column) -> float:
    """One cell, in its column's unit; NaN if it holds no value."""
    if _NO_VALUE.fullmatch(cell):
        return math.nan
    text = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell)).strip().lstrip("'")
    if not (match := _NUMBER_AND_UNIT.fullmatch(text)):
        raise UnreadableCell(cell)
    digits, written = match.groups()
    mark = max(mark, key=digits.rfind)  # of two, the one that comes last in this cell
    other = "," if mark == "." else "."
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{other}' ]\d{{3}})+([{mark}]\d*)?", digits):
        digits = re.sub(f"[{other}' ]", "", digits)
    try:
        value = float(re.sub("[dD]", "e", digits.replace(",", ".")))
    except ValueError:
        raise UnreadableCell(cell) from None
    if not written:
        return value
    unit = find_unit(written, column.dimension)  # typed beside the number
    if unit is None or (unit != column.unit and (column.dimension, unit) in ZEROS):
        raise UnreadableCell(cell)
    sizes = SIZES[column.dimension]
    return value * (sizes[unit] / sizes.get(column.unit or "", 1.0))
