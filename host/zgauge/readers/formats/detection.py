"""Opening a file by what it holds, within the limits on size."""

import gzip
import io
import os
import tempfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import IO

from zgauge.data import Progress
from zgauge.errors import InputError
from zgauge.files.text import LEGACY_FALLBACK, detect_encoding
from zgauge.readers.formats.archive import is_neware, only_member
from zgauge.readers.formats.binary import FORMATS, NDAX, scan_binary
from zgauge.readers.formats.sensor_history import history_layout, scan_history
from zgauge.readers.limits import (
    ANY_RATIO_BYTES,
    MAX_FILE_BYTES,
    MAX_LINE_CHARS,
    check_size,
    check_unpacked,
)
from zgauge.readers.tables.scanner import Scanner

_HEAD_BYTES = 1 << 16
_BLOCK_CHARS = 1 << 17

_HDF5 = "an HDF5 file; save the table as CSV"
_PACKED = "an archive; unpack it first (only gzip and zip are read as they are)"
_BY_SIGNATURE = {
    b"H Product:Blackbox": "a raw Blackbox log; export it as CSV from Blackbox Explorer",
    b"\x89HDF": _HDF5,
    b"SQLite format 3": "a database; export the records as CSV",
    b"MATLAB 7.3": "a MATLAB 7.3 file; save it again with save(..., '-v7')",
    b"%PDF": "a PDF; export the records as CSV",
    b"BZh9": _PACKED,
    b"\xfd7zXZ": _PACKED,
    b"7z\xbc\xaf": _PACKED,
}
_BY_SUFFIX = {
    **{
        form.suffix: f"not {form.kind} of a known layout; {form.way_out}"
        for form in (*FORMATS, NDAX)
    },
    ".cex": "a binary Landt file; export its records as CSV or Excel from LANDdt",
    ".ccs": "a binary Landt file; export its records as CSV or Excel from the Landt software",
    ".nox": "a binary Autolab file; export the data as ASCII from NOVA",
    ".bin": "a binary file; export it as text (in CH Instruments' software, Convert to Text)",
    ".xlsb": "a binary workbook; save it as .xlsx",
    ".zip": "an archive within an archive; unpack it first",
}


def _binary(path: Path) -> InputError:
    maccor = "a binary file; if Maccor's, export it as ASCII text with the MIMS export tool"
    other = "not a text file; export the records as CSV or text from the instrument's software"
    kind = _BY_SUFFIX.get(path.suffix.lower(), maccor if path.suffix[1:].isdigit() else other)
    return InputError(f"this is {kind}")


@contextmanager
def open_input(path: Path) -> Iterator[IO[bytes]]:
    """Open a file so that it can be read twice; a pipe is copied first."""
    with path.open("rb") as file:
        if path.is_file():
            check_size(os.fstat(file.fileno()).st_size, MAX_FILE_BYTES, "a file")
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            while block := file.read(_HEAD_BYTES):
                if not block.strip(b"\0") and not copy.tell():
                    raise _binary(path)
                copy.write(block)
                check_size(copy.tell(), MAX_FILE_BYTES, "a file")
            yield copy


def scan_file(
    file: IO[bytes], path: Path, scanner: Scanner, progress: Progress, unpacked: bool = False
) -> None:
    """Show the scanner every sheet or line of a file."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    for signature, kind in _BY_SIGNATURE.items():
        if head.startswith(signature):
            raise InputError(f"this is {kind}")
    if form := next((form for form in FORMATS if head.startswith(form.signature)), None):
        scan_binary(file, size, form, scanner)
    elif head.startswith(NDAX.signature) and is_neware(file, size):
        scan_binary(file, size, NDAX, scanner)
    elif head.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        from zgauge.readers.formats.workbook import scan_workbook

        if scan_workbook(file, size, scanner, progress):
            return
        if unpacked or path.suffix.lower() in (".xlsb", NDAX.suffix):
            raise _binary(path if path.suffix.lower() in _BY_SUFFIX else Path("file.zip"))
        with only_member(file, size) as (member, name):
            scanner.notes.append(f"read '{name}' from the archive")
            scan_file(member, name, scanner, progress, unpacked=True)
    elif head.startswith(b"MATLAB 5"):
        from zgauge.readers.formats.matlab import scan_matlab

        scan_matlab(file, size, scanner)
    else:
        try:
            with closing(_text_blocks(file, size, head, path, progress)) as blocks:
                first = next(blocks, "")
                if layout := history_layout(first):
                    scan_history(chain([first], blocks), layout, scanner)
                else:
                    scanner.read_text(chain(filter(None, [first]), blocks))
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"the gzip file is damaged or cut short ({error})") from error


def _check_packing(stream: gzip.GzipFile, file: IO[bytes], size: int) -> None:
    """Unpacking alone is quick, so a file past a limit is refused before any of it is parsed."""
    while stream.read(1 << 20):
        check_unpacked(stream.tell(), file.tell(), MAX_FILE_BYTES)
        if stream.tell() > ANY_RATIO_BYTES:  # a file that is on course for twice the limit
            check_size(stream.tell() * size // file.tell() // 2, MAX_FILE_BYTES, "unpacked data")
    stream.seek(0)


def _text_blocks(
    file: IO[bytes], size: int, head: bytes, path: Path, progress: Progress
) -> Generator[str, None, None]:
    """Blocks of whole lines, then the last line if it has no line end."""
    stream: IO[bytes] | gzip.GzipFile = file
    if head.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=file, mode="rb")
        _check_packing(stream, file, size)
        head = stream.read(_HEAD_BYTES)
        stream.seek(0)
    encoding = detect_encoding(head)
    sample = head.decode(encoding, LEGACY_FALLBACK).rstrip("\0")
    controls = sum(sample.count(chr(code)) for code in (*range(9), *range(14, 26)))
    if head and (not sample or controls > 8 + len(sample) / 100):
        raise _binary(path)
    text = io.TextIOWrapper(stream, encoding, LEGACY_FALLBACK)
    try:
        while block := text.read(_BLOCK_CHARS):
            rest = text.readline(MAX_LINE_CHARS)
            check_size(len(rest) + 1, MAX_LINE_CHARS, "a line")
            block = (block + rest).replace("\0", "").replace("\ufeff", "").replace("\x1a", "")
            cut = block.rfind("\n") + 1
            yield from filter(None, (block[:cut], block[cut:]))
            progress(min(file.tell() / size, 1.0))
    finally:
        text.detach()
