"""Finding the tables in a text file or a workbook."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest

from zgauge.readers.columns.devices import vrm_labels
from zgauge.readers.columns.header import (
    LOG,
    SPECTRUM,
    Header,
    filled_width,
    match_header,
    with_units,
)
from zgauge.readers.messages import listed, place
from zgauge.readers.options import ReadOptions
from zgauge.readers.tables.delimiters import header_splits
from zgauge.readers.tables.numbers import STARTS_AS_NUMBER
from zgauge.readers.tables.records import Layout, Records, Row, with_outer_rows
from zgauge.readers.tables.table import FIRST_ROWS, Cells, Table

MAX_PREAMBLE_LINES = 100_000
_LONGEST_HEADER = 50_000
_LOOK_AHEAD = 50
_KEPT_PREAMBLE_LINES = 1000
_BEGINS_WITH_NUMBER = re.compile(r'[\s",;|]*[-+]?\.?\d[\d.:/eE+-]*(?:[\s",;|]|$)')


class Scanner:
    """Walks through the lines once. A header opens a table, and its records follow.

    With `labels`, the file is taken to have no header of its own.
    """

    def __init__(self, options: ReadOptions, labels: Sequence[str] = ()) -> None:
        self.options = options
        self.sheets: list[str] = []
        self.nearest: tuple[Header, str] | None = None
        """The row that came nearest to being a header, and where it is."""
        self.has_content = False
        self.notes: list[str] = []
        """About the whole file."""
        self._preamble: list[str] = []
        self._unread: list[str] = []
        self._labels = labels
        self._tables: dict[object, Table] = {}
        self._records: Records | None = None
        self._pending: tuple[Layout, int] | None = None
        self._previous: list[str] = []
        self._foreign_width = 0
        self._sheet = ""
        self._line = 0

    @property
    def tables(self) -> list[Table]:
        return [table for table in self._tables.values() if table.rows]

    def finish(self) -> None:
        """Tell each table what is known of the whole file."""
        if unread := listed(self._unread):
            self.notes.append(f"not read, as neither a whole log nor a spectrum: {unread}")
        for table in self.tables:
            table.preamble = self._preamble
            table.notes[:0] = self.notes
            if table.is_struct and table.header.log_keys and len(table.parts) > 1:
                names = listed(name for _, name in table.parts)
                table.notes.append(f"{names} are joined into one log (--table to choose one)")

    def read_text(self, blocks: Iterable[str]) -> None:
        """Scan blocks of whole lines. Only the last may lack its line end."""
        self._begin("")
        for text in blocks:
            records = None if self._pending or self._foreign_width else self._records
            if not text.endswith("\n"):
                self._read_last_line(text)
            elif text.isspace() or (records and records.add_block(text, self._line + 1)):
                self._line += text.count("\n")
            else:
                self._read_rows(text.split("\n")[:-1])
            if self._line > MAX_PREAMBLE_LINES and not self._tables:
                return

    def read_sheet(self, name: str, batches: Iterable[Sequence[Row]]) -> None:
        if self._is_wanted(name):
            self._begin(name)
            for rows in batches:
                self._read_rows(rows)
                if self._line > MAX_PREAMBLE_LINES and not self._records:
                    return

    def read_struct(
        self, name: str, columns: Mapping[str, Cells], options: ReadOptions | None = None
    ) -> None:
        """Take columns that are already apart, all of one length."""
        if self._is_wanted(name) and any(map(len, columns.values())):
            self.has_content = True
            header = match_header(list(columns), options or self.options)
            self._remember(header, f"'{name}'")
            if header.keys:
                cells = dict(enumerate(columns.values()))
                table = self._table(header, name, 0)
                table.parts.append((table.rows, name))
                starts = [map(str, column[:FIRST_ROWS]) for column in cells.values()]
                table.first_rows = list(map(list, zip(*starts, strict=True)))
                table.extend(cells, range(1, len(cells[0]) + 1))
            else:
                self._unread.append(name)

    def _is_wanted(self, sheet: str) -> bool:
        self.sheets.append(sheet)
        return (self.options.table or sheet).casefold() == sheet.casefold()

    def _begin(self, sheet: str) -> None:
        self._sheet, self._line, self._previous, self._foreign_width = sheet, 0, [], 0
        self._pending = None
        if self._labels:
            self._pending = Layout(match_header(self._labels, self.options), None), 1

    def _read_last_line(self, line: str) -> None:
        records = self._records
        if records and not self._pending:
            cells = records.layout.cells(line)
            if STARTS_AS_NUMBER.match(line) and len(cells) < filled_width(records.last):
                records.table.notes.append(f"line {self._line + 1} is cut short, and is left out")
                return
        self._read_rows([line])

    def _read_rows(self, rows: Sequence[Row]) -> None:
        for index, row in enumerate(rows):
            self._line += 1
            if not self._pending and self._take_record(row):
                continue
            if not "".join(row).strip(' \t,;"'):
                continue
            self.has_content = True
            if not self._tables and len(self._preamble) < _KEPT_PREAMBLE_LINES:
                self._preamble.append((row if isinstance(row, str) else ",".join(row))[:200])
            if not self._pending or not self._open_table(row, rows[index : index + _LOOK_AHEAD]):
                self._read_other(row)
        if self._records:
            self._records.flush()

    def _take_record(self, row: Row) -> bool:
        if not (records := self._records):
            return False
        cells = records.layout.cells(row)
        if records.sheet != self._sheet or self._foreign_width:
            width = filled_width(cells)
            if width != filled_width(records.last) or not records.accepts(cells):
                return False
            if width == self._foreign_width and not records.follows_on(cells):
                return False
            if records.sheet != self._sheet:
                if self._line > 1:
                    return False
                records.sheet = self._sheet  # a long export runs on without a new header
                records.table.parts.append((records.table.rows, self._sheet))
            self._foreign_width = 0
        elif not records.accepts(cells):
            return False
        records.add(cells, self._line)
        return True

    def _open_table(self, row: Row, ahead: Sequence[Row]) -> bool:
        """Under a new header, take a row of units or the first row with numbers."""
        assert self._pending
        layout, line = self._pending
        layout.fit_delimiter(row)
        cells = layout.cells(row)
        indent = layout.header.indent
        nested = indent > 0 and any(
            not "".join(other[:indent]).strip() and layout.has_values(other)
            for other in map(layout.cells, ahead)
        )
        is_outer = nested and "".join(cells[:indent]).strip() and _count_numbers(cells)
        if not is_outer and not layout.has_values(cells):
            if self._labels or _count_numbers(cells) > 1:
                return False
            if joined := with_units(layout.header, cells, self.options):
                self._pending = Layout(joined, layout.delimiter), line
            return joined is not None
        header = with_outer_rows(layout.header) if nested and layout.header.log_keys else None
        if self._records:
            self._records.flush()
        table = self._table(header or layout.header, self._sheet, line)
        self._records = Records(table, layout, self._sheet, nested)
        self._pending, self._foreign_width = None, 0
        return self._take_record(row)

    def _table(self, header: Header, sheet: str, line: int) -> Table:
        is_picked = not sheet and self.options.table == str(line)
        key = (tuple(header.columns), is_picked)
        if key not in self._tables:
            self._tables[key] = Table(header, sheet, line)
        return self._tables[key]

    def _read_other(self, row: Row) -> None:
        """A row that is no record: a header, a step row, or something to pass over."""
        if not self._labels and (layout := self._as_header(row)):
            self._pending, self._previous = (layout, self._line), []
            return
        records = self._records
        if not records or records.sheet != self._sheet:
            return
        cells = records.layout.cells(row)
        if records.is_outer(cells) and not self._pending:
            records.enter_step(cells, self._line)
        elif sum(bool(re.search(r"[^\W\d]", cell)) for cell in cells) >= 3:
            names_only = not _count_numbers(cells) and len(set(cells)) > 2
            if names_only and not self._foreign_width:
                self._foreign_width = filled_width(cells)  # another table may begin here
        records.table.skipped.add(self._sheet, self._line)

    def _as_header(self, row: Row) -> Layout | None:
        line = row if isinstance(row, str) else ",".join(row)
        if len(line) > _LONGEST_HEADER or _BEGINS_WITH_NUMBER.match(line):
            return None
        splits = list(header_splits(row)) if isinstance(row, str) else [(",", row)]
        above, self._previous = self._previous, splits[0][1] if splits else []
        best: Layout | None = None
        for delimiter, cells in splits:
            if len(cells) < 2 or _count_numbers(cells) * 2 > len(cells):
                continue
            header = self._match(cells, above)
            self._remember(header, place(self._sheet, self._line))
            if header.keys and (not best or len(header.candidates) > len(best.header.candidates)):
                best = Layout(header, delimiter)
                if len(header.keys) * 2 > len(cells) or delimiter != " ":
                    break
        return best

    def _match(self, cells: list[str], above: list[str]) -> Header:
        """Match a row of labels, with the row above if that holds their units or first words."""
        header = match_header(vrm_labels(above, cells) or cells, self.options)
        if len(above) < 3 or _count_numbers(above) or header.device:
            return header
        if header.lacks(LOG) == ["time"]:  # its label may stand higher than the others
            header = max(header, match_header([above[0], *cells[1:]], self.options), key=_nearness)
        if header.keys and not any(header[key].is_bare_unit for key in header.keys[1:]):
            unitless = all(header[key].unit is None for key in header.keys)
            return (unitless and with_units(header, above, self.options)) or header
        words = [f"{a.strip()} {b.strip()}" for a, b in zip_longest(above, cells, fillvalue="")]
        joined = match_header(words, self.options)
        return joined if joined.keys and any(cell.strip() for cell in cells[1:]) else header

    def _remember(self, header: Header, where: str) -> None:
        if not self.nearest or _nearness(header) > _nearness(self.nearest[0]):
            self.nearest = header, where


def _nearness(header: Header) -> tuple[int, int]:
    return -min(len(header.lacks(LOG)), len(header.lacks(SPECTRUM))), len(header.candidates)


def _count_numbers(cells: Sequence[str]) -> int:
    return sum(STARTS_AS_NUMBER.match(cell) is not None for cell in cells)
