"""Telling the records under a header from the other lines among them."""

import math
import re
from dataclasses import replace

from zgauge.readers.columns.header import Header, filled_width
from zgauge.readers.columns.labels import Column
from zgauge.readers.messages import place
from zgauge.readers.tables.delimiters import (
    DELIMITERS,
    SPACES,
    numeric_block,
    split_block,
    split_line,
    split_spaced_record,
)
from zgauge.readers.tables.numbers import STARTS_AS_NUMBER
from zgauge.readers.tables.table import FIRST_ROWS, Table, direction_of

Row = str | list[str]
"""A line of text, or the cells of a sheet's row."""

_WORD = re.compile(r"\s*(?!(?:nan?|n/a|null|none|inf(?:inity)?|err(?:or)?)\s*$)[^\W\d]\D*", re.I)
_LINE_WITHOUT_NUMBER = re.compile(r"\n(?![ \t]*[-+:]?[.,]?\d)")
_STEP, _STATE = -2, -1


def with_outer_rows(header: Header) -> Header:
    """Add the step and state that a nested export gives in rows of their own."""
    extra = {
        "step": [Column("step", "step rows", index=_STEP)],
        "state": [Column("state", "step rows", index=_STATE)],
    }
    return replace(header, candidates=extra | header.candidates)


class Layout:
    """How the lines under one header are cut, and which of them are records.

    `delimiter` is the one between the labels, or None if the file has no labels.
    """

    def __init__(self, header: Header, delimiter: str | None) -> None:
        self.header = header
        self.delimiter = delimiter or ","
        self.keys = [header[key].index for key in header.keys]
        self._padding = [""] * len(header.labels)
        self._labels_delimiter = delimiter

    def cells(self, row: Row) -> list[str]:
        if not isinstance(row, str):
            return row
        if self.delimiter == SPACES:
            return split_spaced_record(row, len(self.header.labels))
        return split_line(row, self.delimiter)

    def padded(self, cells: list[str]) -> list[str]:
        return cells + self._padding[len(cells) :]

    def has_values(self, cells: list[str]) -> bool:
        """Whether two of the main cells are numbers, and the first is no word such as Total."""
        cells = self.padded(cells)
        if self.delimiter == SPACES and not STARTS_AS_NUMBER.match(cells[0]):
            return False  # a line of settings, such as "limit  120  4.2"
        numbers = sum(STARTS_AS_NUMBER.match(cells[key]) is not None for key in self.keys)
        return numbers >= 2 and not _WORD.fullmatch(cells[self.keys[0]])

    def fit_delimiter(self, row: Row) -> None:
        """ZView and others set their labels apart with spaces, and their numbers with commas."""
        if isinstance(row, str):
            usual, known = self.delimiter, self._labels_delimiter
            for delimiter in DELIMITERS if known in (SPACES, None) else (usual, *DELIMITERS):
                self.delimiter = delimiter
                cells = self.cells(row)
                fits = known in (delimiter, None) or filled_width(cells) == len(self.header.labels)
                if fits and self.has_values(cells):
                    return
            self.delimiter = usual

    def misalignment(self, cells: list[str]) -> str:
        """Why the cells of a record cannot be matched with the labels, if they cannot."""
        width, labels = filled_width(cells), len(self.header.labels)
        counts = f"has {width} cells under {labels} column names"
        if self.delimiter == SPACES and width != labels:
            return f"{counts}; with spaces between cells, export the file with commas or tabs"
        if width <= labels or self.header.device:  # Blackbox Explorer adds cells without names
            return ""
        if self.delimiter == "," and cells[self.keys[1]].strip(" -").isdigit():
            return f"{counts}; if commas are also decimal marks, export it with semicolons"
        last_used = max(c.index for c in self.header.columns if c.dimension != "label")
        shifted = last_used == labels - 1 and STARTS_AS_NUMBER.match(cells[labels])
        return f"{counts}; give every column a name" if shifted else ""


class Records:
    """Passes the records under one header to its table, a batch at a time."""

    def __init__(self, table: Table, layout: Layout, sheet: str, nested: bool) -> None:
        self.table = table
        self.layout = layout
        self.sheet = sheet
        self.indent = layout.header.indent if nested else 0
        self.first: list[str] = []
        self.last: list[str] = []
        self._rows: list[list[str]] = []
        self._lines: list[int] = []
        self._outer = ["0", ""]
        table.parts.append((table.rows, sheet))

    def is_outer(self, cells: list[str]) -> bool:
        """Whether this is a cycle or step row of a nested export."""
        return any(cell.strip() for cell in cells[: self.indent])

    def enter_step(self, cells: list[str], line: int) -> None:
        states = (cell for cell in cells if not math.isnan(direction_of(cell)))
        self._outer = [str(line), next(states, "")]

    def accepts(self, cells: list[str]) -> bool:
        """Whether a row has values, and words only where the first record has them."""
        if (self.indent and self.is_outer(cells)) or not self.layout.has_values(cells):
            return False
        compared = 1 if len(cells) == len(self.first) else len(cells)
        return not any(
            _WORD.fullmatch(cell) and STARTS_AS_NUMBER.match(model)
            for cell, model in zip(cells[:compared], self.first, strict=False)
        )

    def follows_on(self, cells: list[str]) -> bool:
        """Whether a row's values are those of a next record, and not of some other table."""
        try:
            (lead, level), (last_lead, last_level) = (
                [float(row[key].replace(",", ".")) for key in self.layout.keys[:2]]
                for row in (cells, self.last)
            )
        except (ValueError, IndexError):
            return ":" in self.layout.padded(cells)[self.layout.keys[0]]
        in_order = lead >= last_lead or not self.layout.header.log_keys
        return in_order and abs(level - last_level) <= 0.25 * abs(last_level)

    def add(self, cells: list[str], line: int) -> None:
        may_be_off = len(cells) > len(self.layout.header.labels) or self.layout.delimiter == SPACES
        if may_be_off and not self.table.fault and (fault := self.layout.misalignment(cells)):
            self.table.fault = f"{place(self.sheet, line)} {fault}"
        if len(cells) < min(len(self.first), len(self.layout.header.labels)):
            self.table.short.add(self.sheet, line)
        if len(self.table.first_rows) < FIRST_ROWS:
            self.table.first_rows.append(cells)
        self.first = self.first or cells
        self.last = cells
        self._rows.append(self.layout.padded(cells) + self._outer)
        self._lines.append(line)

    def flush(self) -> None:
        if self._rows:
            indices = (column.index for column in self.table.series)
            self.table.extend({i: [row[i] for row in self._rows] for i in indices}, self._lines)
            self._rows, self._lines = [], []

    def add_block(self, text: str, first_line: int) -> bool:
        """Take many lines at once if all are shaped like the last record, and say if they were."""
        width, labels = len(self.last), len(self.layout.header.labels)
        if self.indent or width < min(len(self.first), labels):
            return False
        if width <= max(column.index for column in self.table.series):
            return False
        lines = range(first_line, first_line + text.count("\n"))
        is_plain = width <= labels and self.table.mark is None
        if is_plain and (rows := numeric_block(text, self.layout.delimiter, width)) is not None:
            self.table.extend(dict(enumerate(rows.T)), lines)
            return True
        if (cells := split_block(text, self.layout.delimiter, width)) is None:
            return False
        if any("".join(cells[index :: width + 1]).strip() for index in range(labels, width)):
            return False
        numeric = {self.layout.keys[0], *([0] if STARTS_AS_NUMBER.match(self.first[0]) else [])}
        if any(
            _LINE_WITHOUT_NUMBER.search("\n" + "\n".join(cells[i :: width + 1])) for i in numeric
        ):
            return False
        block = {column.index: cells[column.index :: width + 1] for column in self.table.series}
        self.table.extend(block, lines)
        return True
