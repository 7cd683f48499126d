"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import IO

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from zgauge.data import Progress
from zgauge.errors import InputError
from zgauge.readers.limits import MAX_LOADED_BYTES, MAX_SHEET_CELLS, check_size, check_unpacked
from zgauge.readers.tables.records import Row
from zgauge.readers.tables.scanner import Scanner

_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError)
_BATCH_ROWS = 4096
_DAY_ZERO = datetime(1899, 12, 31)
_COLUMN = re.compile(rb""" r=["']([A-Z]+)\d""")
_ROW = re.compile(rb""" r=["'][A-Z]*(\d+)""")


def scan_workbook(file: IO[bytes], size: int, scanner: Scanner, progress: Progress) -> None:
    check_size(size, MAX_LOADED_BYTES, "a workbook")
    try:
        if file.read(2) == b"PK":
            _check_archive(file, size)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        for done, name in enumerate(names):
            scanner.read_sheet(name, _batches(book, name))
            progress((done + 1) / len(names))
    except BaseException as error:  # a panic in calamine is no Exception, and has no public class
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"cannot open the workbook ({reason}); save it again, or as CSV"
        ) from error


def _check_archive(file: IO[bytes], size: int) -> None:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        check_unpacked(sum(member.file_size for member in members), size, MAX_LOADED_BYTES)
        for member in members:  # reading to the end also proves the sizes that were declared
            with archive.open(member) as content:
                _check_extent(content)


def _check_extent(content: IO[bytes]) -> None:
    """A sheet is loaded as a full rectangle, so one far cell could take all the memory."""
    rows = columns = 0
    tail = b""
    while block := content.read(1 << 20):
        block, tail = tail + block, block[-32:]
        for letters in set(_COLUMN.findall(block)):
            number = sum((code - 64) * 26**power for power, code in enumerate(letters[:8][::-1]))
            columns = max(columns, number)
        rows = max([rows, *(int(digits[:12]) for digits in set(_ROW.findall(block)))])
        if rows * columns > MAX_SHEET_CELLS:
            raise InputError(f"a sheet spans over the limit of {MAX_SHEET_CELLS:,} cells; use CSV")


def _batches(book: CalamineWorkbook, name: str) -> Iterator[list[Row]]:
    sheet: CalamineSheet = book.get_sheet_by_name(name)
    if sheet.start is not None:
        rows = sheet.iter_rows()
        while batch := list(map(_row, islice(rows, _BATCH_ROWS))):
            yield batch


def _row(values: Sequence[object]) -> Row:
    """A row with one cell may be a whole line of a text file that was opened in a spreadsheet."""
    cells = list(map(_text, values))
    return cells if any(cells[1:]) else "".join(cells)


def _text(value: object) -> str:
    """A cell as text that the other readers understand."""
    if isinstance(value, float):
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # never like 1.234
    if isinstance(value, date) and value.year <= 1900:  # a duration past 24 h, shown as a date
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        value = moment - _DAY_ZERO
    if isinstance(value, timedelta):
        return f"0:0:{value.total_seconds():.6f}"
    return str(value).replace("\n", " ")
