"""The values of one table, and the lines that they came from."""

import math
import re
from array import array
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.readers.columns.header import Header
from zgauge.readers.columns.labels import Column, name_key
from zgauge.readers.limits import check_rows
from zgauge.readers.messages import Places, place
from zgauge.readers.tables.dates import TimeParser
from zgauge.readers.tables.numbers import (
    OVERLOAD,
    UnreadableCell,
    decimal_mark,
    parse_number,
    plain_numbers,
)
from zgauge.readers.vocabulary.names import DIRECTIONS, SWITCH_WORDS
from zgauge.readers.vocabulary.units import SIZES, ZEROS

Cells = Sequence[str] | Array
Rows = NDArray[np.intp]
FIRST_ROWS = 50
FIRST_CODE = 1000
"""Added to a number in a state column, to keep it apart from the directions."""


@lru_cache(maxsize=256)
def direction_of(word: str) -> float:
    """1 for a word that means charging, -1 for discharging, 0 for rest, and otherwise NaN."""
    key = name_key(word)
    return next((sign for sign, words in DIRECTIONS.items() if re.fullmatch(words, key)), math.nan)


@lru_cache(maxsize=256)
def _direction_or_code(cell: str) -> float:
    code = re.fullmatch(r"\s*(\d{1,8})(?:[.,]0*)?\s*", cell)  # a workbook has 7.0 for 7
    return FIRST_CODE + int(code[1]) if code else direction_of(cell)


class Series:
    """One column, converted as its cells arrive. Missing values are NaN."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.times = TimeParser()
        self.has_numbers = False
        self.mark: str | None = None
        self.unreadable: tuple[int, str] | None = None
        """The row and text of the first cell that has digits but is no value."""
        self._codes: dict[str, int] = {}
        self._buffer = array("d")

    @cached_property
    def values(self) -> Array:
        """The whole column, once it is read. It shares its memory with the buffer."""
        values, self._buffer = np.frombuffer(self._buffer, np.float64), array("d")
        return values

    def extend(self, cells: Cells, mark: str) -> None:
        if isinstance(cells, np.ndarray):
            is_state = self.column.quantity == "state"
            values = FIRST_CODE + np.abs(cells) if is_state else self._scaled(cells)
        elif self.column.quantity == "state":
            values = np.fromiter(map(_direction_or_code, cells), np.float64, len(cells))
        elif self.column.dimension in ("label", "switch"):
            codes = {cell: self._code(cell.strip()) for cell in dict.fromkeys(cells)}
            values = np.fromiter(map(codes.__getitem__, cells), np.float64, len(cells))
        else:
            values = self._numbers(cells, self.mark or mark)
        values = np.where(np.abs(values) < OVERLOAD, values, math.nan)
        self._buffer.frombytes(values.tobytes())

    def _code(self, label: str) -> float:
        """A label's own number, or for a word, a number that no label is likely to have."""
        if self.column.dimension == "switch" and label.lower() in SWITCH_WORDS:
            return SWITCH_WORDS[label.lower()]
        try:
            return float(label or "nan")
        except ValueError:
            return self._codes.setdefault(label, 10**15 + len(self._codes))

    def _scaled(self, values: Array) -> Array:
        self.has_numbers = self.has_numbers or not np.isnan(values).all()
        dimension, unit = self.column.dimension, self.column.unit or ""
        size = SIZES[dimension].get(unit, 1.0) * (-1 if self.column.negated else 1)
        zero = ZEROS.get((dimension, unit), 0.0)
        return np.asarray((values.clip(-1e99, 1e99) - zero) * size)

    def _numbers(self, cells: Sequence[str], mark: str) -> Array:
        if (values := plain_numbers(cells, mark)) is not None:
            return self._scaled(values)
        values, seconds = np.full((2, len(cells)), math.nan)
        is_time = self.column.dimension == "time"
        for row, cell in enumerate(cells):
            try:
                if is_time and (time := self.times.parse(cell)) is not None:
                    seconds[row] = time
                elif cell:
                    values[row] = self._number(cell, mark)
            except (UnreadableCell, OverflowError):
                self.unreadable = self.unreadable or (len(self._buffer) + row, cell.strip())
        return np.where(np.isnan(seconds), self._scaled(values), seconds)

    def _number(self, cell: str, mark: str) -> float:
        if mark == ".":
            try:
                return float(cell)
            except ValueError:
                pass
        return parse_number(cell, mark, self.column)


class Table:
    """The records under one header, however often that header is repeated."""

    def __init__(self, header: Header, sheet: str, line: int) -> None:
        self.header = header
        self.name = sheet or str(line)
        """What the `table` option calls it."""
        self.title = f"'{sheet}'" if sheet else f"the table at line {line}"
        self.is_struct = not line
        """The table came as ready columns, and not as lines."""
        self.header_place = self.title if self.is_struct else place(sheet, line)
        self.preamble: list[str] = []
        """The first lines of the file, above any records."""
        self.series = {column: Series(column) for column in header.columns}
        self.rows = 0
        self.first_rows: list[list[str]] = []
        """Every cell of the first few records, to judge the columns that are not read."""
        self.parts: list[tuple[int, str]] = []
        """The first row and the sheet under each repeat of the header."""
        self.skipped, self.short = Places(), Places()
        self.notes: list[str] = []
        self.fault = ""
        """Why the table cannot be trusted. It matters only if this table is the one wanted."""
        self.mark: str | None = None
        """The decimal mark. It is None until a comma is seen in a number."""
        self._run_rows, self._run_lines = array("q"), array("q")
        self._dropped: Rows = np.empty(0, np.intp)

    def extend(self, cells: Mapping[int, Cells], lines: Sequence[int]) -> None:
        """Add records, given as the cells of each column by its position."""
        check_rows(self.rows + len(lines))
        self._find_marks(cells)
        for column, series in self.series.items():
            series.extend(cells[column.index], self.mark or ".")
        is_unbroken = lines[-1] - lines[0] == len(lines) - 1
        for row in [0] if is_unbroken else np.flatnonzero(np.diff(lines, prepend=-1) != 1).tolist():
            self._run_rows.append(self.rows + row)
            self._run_lines.append(lines[row])
        self.rows += len(lines)

    def _find_marks(self, cells: Mapping[int, Cells]) -> None:
        """Settle the decimal mark by each column's own cells, or else by its neighbours'."""
        texts = {
            series: block
            for column, series in self.series.items()
            if column.dimension != "label" and column.quantity != "date"
            if not isinstance(block := cells[column.index], np.ndarray)
        }
        if self.mark is None and not any("," in "".join(block) for block in texts.values()):
            return
        for series, block in texts.items():
            series.mark = series.mark or decimal_mark(cell for cell in block if ":" not in cell)
        marks = {series.mark for series in texts} - {None}
        if not marks and self.mark is None:
            self.notes.append("a comma in a number is read as the decimal mark")
        self.mark = "." if "." in marks else ","

    def series_of(self, column: Column | str) -> Series:
        return self.series[self.header[column] if isinstance(column, str) else column]

    def values(self, column: Column | str) -> Array:
        """A column in the units of `zgauge.data`, if its header has a unit."""
        return self.series_of(column).values

    def has(self, quantity: str) -> bool:
        return quantity in self.header and self.header[quantity] in self.series

    def check_readable(self, column: Column, kind: str) -> None:
        if unreadable := self.series[column].unreadable:
            row, text = unreadable
            raise InputError(
                f"{self.where([row])}: {text[:40]!r} under '{column.label}' is not a {kind}; "
                "correct the cell or empty it"
            )

    def drop(self, rows: Rows) -> None:
        """Leave rows out. This can be done once."""
        self._dropped = rows
        self.rows -= len(rows)
        self.parts = [(row - int(np.searchsorted(rows, row)), name) for row, name in self.parts]
        for series in self.series.values():
            series.values = np.delete(series.values, rows)

    def where(self, rows: Sequence[int] | Rows) -> str:
        """Name the lines of some rows, such as "lines 4-6, 9"."""
        places = Places()
        before = self._dropped - np.arange(len(self._dropped))
        starts = [row for row, _ in self.parts]
        for count, row in enumerate(rows):
            if places.unlisted:
                places.unlisted += len(rows) - count
                break
            stored = row + int(np.searchsorted(before, row, "right"))
            run = bisect_right(self._run_rows, stored) - 1
            sheet = self.parts[bisect_right(starts, row) - 1][1]
            places.add(sheet, self._run_lines[run] + stored - self._run_rows[run])
        return str(places)
