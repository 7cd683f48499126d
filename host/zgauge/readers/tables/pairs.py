"""Tables of two columns of numbers, such as a curve, whose header need not be understood."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, takewhile
from typing import NamedTuple

from zgauge.readers.columns.header import match_header
from zgauge.readers.limits import MAX_PAIRS, check_rows
from zgauge.readers.options import NO_COLUMN, ReadOptions
from zgauge.readers.tables.delimiters import SPACES, split_line
from zgauge.readers.tables.records import Row
from zgauge.readers.tables.scanner import Scanner
from zgauge.readers.tables.table import Cells, Table

_DELIMITERS = (";", "\t", "|", SPACES, ",")  # the comma last, as it may be a decimal mark
_NUMBER = re.compile(r"[-+−]?(?=\.?\d)(\d{1,3}([,.'\s]\d{3})+|\d*)([.,]\d+|\.)?([eE][-+]?\d+)?")
_SPARE_MARKS = re.compile(r"^(?:[\s;]|,(?!\d))+")
_AS_LOG = ReadOptions({"time": "1", "voltage": "2", "current": NO_COLUMN})


class Line(NamedTuple):
    sheet: str
    number: int
    delimiter: str
    cells: list[str]
    numeric: tuple[int, ...]
    """The positions of the cells that are numbers."""


class PairScanner(Scanner):
    """Keeps every line that is not blank, cut at the delimiter that gives it most numbers."""

    def __init__(self) -> None:
        super().__init__(_AS_LOG)
        self.lines: list[Line] = []

    def read_text(self, blocks: Iterable[str]) -> None:
        self.read_sheet("", map(str.splitlines, blocks))

    def read_struct(self, name: str, columns: Mapping[str, Cells], options: object = None) -> None:
        rows = [list(map(str, row)) for row in zip(*columns.values(), strict=True)]
        self.read_sheet(name, [[list(columns), *rows]])

    def read_sheet(self, name: str, batches: Iterable[Sequence[Row]]) -> None:
        for number, row in enumerate(chain.from_iterable(batches), 1):
            check_rows(number, MAX_PAIRS)
            cuts = [Line(name, number, mark, *_cut(row, mark)) for mark in _DELIMITERS]
            if all(cut.cells for cut in cuts):
                self.lines.append(max(cuts, key=lambda cut: len(cut.numeric)))


def _cut(row: Row, delimiter: str) -> tuple[list[str], tuple[int, ...]]:
    ends_at_a_word = delimiter == SPACES and isinstance(row, str)  # as in "0 4.2 at 25 C"
    if isinstance(row, str):
        row = _SPARE_MARKS.sub("", row.rstrip(" \t;,"))
        row = split_line(row.replace('"', "") if delimiter == SPACES else row, delimiter)
    cells = list(filter(None, (cell.strip().strip('"') for cell in row)))
    take = takewhile if ends_at_a_word else filter
    return cells, tuple(take(lambda index: _NUMBER.fullmatch(cells[index]), range(len(cells))))


def pair_table(lines: Sequence[Line]) -> Table:
    """The lines' two numbers, read as a log's are."""
    table = Table(match_header(["first column", "second column"], _AS_LOG), "", 1)
    table.parts.append((0, lines[0].sheet))
    cells = {side: [line.cells[line.numeric[side]] for line in lines] for side in (0, 1)}
    table.extend(cells, [line.number for line in lines])
    for column in table.series:
        table.check_readable(column, "number")
    return table
