"""Opening a file by what it holds, within the limits on size."""

import gzip
import io
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import IO, Literal

from zgauge.data import Progress
from zgauge.errors import InputError
from zgauge.files.text import LEGACY_FALLBACK, MAX_TEXT_BYTES, detect_encoding
from zgauge.readers.formats.binary import FORMATS, scan_binary
from zgauge.readers.formats.sensor_history import scan_history
from zgauge.readers.limits import ANY_RATIO_BYTES, MAX_FILE_BYTES, check_size, check_unpacked
from zgauge.readers.messages import listed
from zgauge.readers.tables.scanner import Scanner

_HEAD_BYTES = 1 << 16
_BLOCK_CHARS = 1 << 17
_NO_MEASUREMENT = re.compile(
    r"__MACOSX/.*|(.*/)?(\.[^/]*|(readme|licen[cs]e)[^/]*)|.*(/|\.(md|pdf|png|jpe?g|json|html?))",
    re.IGNORECASE,
)

_PACKED = "an archive; unpack it first (only gzip and zip are read as they are)"
_BY_SIGNATURE = {
    b"H Product:Blackbox": "a raw Blackbox log; export it as CSV from Blackbox Explorer",
    b"\x89HDF": "an HDF5 file; save the table as CSV",
    b"SQLite format 3": "a database; export the records as CSV",
    b"MATLAB 7.3": "a MATLAB 7.3 file; save it again with save(..., '-v7')",
    b"%PDF": "a PDF; export the records as CSV",
    b"BZh9": _PACKED,
    b"\xfd7zXZ": _PACKED,
    b"7z\xbc\xaf": _PACKED,
}
_BY_SUFFIX = {
    **{end: f"not {f.kind} of a known layout; {f.way_out}" for end, f in FORMATS.items()},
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
    size, head = file.seek(0, io.SEEK_END), _head(file)
    for signature, kind in _BY_SIGNATURE.items():
        if head.startswith(signature):
            raise InputError(f"this is {kind}")
    zipped = _zip_kind(file, size) if head.startswith(b"PK\3\4") else None
    file.seek(0)
    if zipped == "workbook" or head.startswith(b"\xd0\xcf\x11\xe0"):
        from zgauge.readers.formats.workbook import scan_workbook

        scan_workbook(file, size, scanner, progress)
    elif zipped == "archive":
        if unpacked or path.suffix.lower() in (".xlsb", ".ndax"):
            raise _binary(path if path.suffix.lower() in _BY_SUFFIX else Path("file.zip"))
        with _only_member(file, size) as (member, name):
            scanner.notes.append(f"read '{name}' from the archive")
            scan_file(member, name, scanner, progress, unpacked=True)
    elif forms := [form for form in FORMATS.values() if head.startswith(form.signature)]:
        scan_binary(file, size, forms[0], scanner)
    elif head.startswith(b"MATLAB 5"):
        from zgauge.readers.formats.matlab import scan_matlab

        scan_matlab(file, size, scanner)
    else:
        try:
            _scan_text(file, size, path, scanner, progress)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"the gzip file is damaged or cut short ({error})") from error


def _zip_kind(file: IO[bytes], size: int) -> Literal["neware", "workbook", "archive"]:
    """What a zip file is, by its members. A damaged one is most often a workbook."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        return "workbook"
    if any(member.filename.endswith(".ndc") for member in members):
        check_unpacked(sum(member.file_size for member in members), size, MAX_FILE_BYTES)
        return "neware"
    is_workbook = any(m.filename.endswith(("workbook.xml", "content.xml")) for m in members)
    return "workbook" if is_workbook else "archive"


@contextmanager
def _only_member(file: IO[bytes], size: int) -> Iterator[tuple[IO[bytes], Path]]:
    """The one file of measurements in an archive, unpacked, and its name."""
    with zipfile.ZipFile(file) as archive, tempfile.TemporaryFile() as copy:
        members = [m for m in archive.infolist() if not _NO_MEASUREMENT.fullmatch(m.filename)]
        if not members:
            raise InputError("this archive holds no file of measurements")
        if len(members) > 1:
            names = listed([member.filename for member in members])
            raise InputError(f"this archive holds several files ({names}); unpack the one to read")
        check_unpacked(members[0].file_size, size, MAX_FILE_BYTES)
        if members[0].flag_bits & 1:
            raise InputError("this archive needs a password; unpack it first")
        try:
            with archive.open(members[0]) as content:
                shutil.copyfileobj(content, copy)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
            raise InputError(f"cannot unpack the archive ({error})") from error
        yield copy, Path(members[0].filename)


def _open_gzip(file: IO[bytes], size: int) -> gzip.GzipFile:
    """Unpacking alone is quick, so a file past a limit is refused before any of it is parsed."""
    stream = gzip.GzipFile(fileobj=file, mode="rb")
    while stream.read(1 << 20):
        check_unpacked(stream.tell(), file.tell(), MAX_FILE_BYTES)
        if stream.tell() > ANY_RATIO_BYTES:  # a file that is on course for twice the limit
            check_size(stream.tell() * size // file.tell() // 2, MAX_FILE_BYTES, "unpacked data")
    return stream


def _head(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    stream.seek(0)
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    return head


def _scan_text(
    file: IO[bytes], size: int, path: Path, scanner: Scanner, progress: Progress
) -> None:
    stream = _open_gzip(file, size) if _head(file).startswith(b"\x1f\x8b") else file
    encoding = detect_encoding(head := _head(stream))
    sample = head.decode(encoding, LEGACY_FALLBACK).rstrip("\0")
    controls = sum(sample.count(chr(code)) for code in (*range(9), *range(14, 26)))
    if head and (not sample or controls > 8 + len(sample) / 100):
        raise _binary(path)
    text = io.TextIOWrapper(stream, encoding, LEGACY_FALLBACK)
    try:
        blocks = _blocks(text, lambda: progress(min(file.tell() / size, 1.0)))
        if (first := next(blocks, "")) and not scan_history(first, blocks, scanner):
            scanner.read_text(chain([first], blocks))
    finally:
        text.detach()  # the file may be scanned again


def _blocks(text: IO[str], report: Callable[[], object]) -> Iterator[str]:
    """Blocks of whole lines, then the last line if it has no line end."""
    while block := text.read(_BLOCK_CHARS):
        rest = text.readline(MAX_TEXT_BYTES)
        check_size(len(rest) + 1, MAX_TEXT_BYTES, "a line")
        block = (block + rest).replace("\0", "").replace("\ufeff", "").replace("\x1a", "")
        cut = block.rfind("\n") + 1
        yield from filter(None, (block[:cut], block[cut:]))
        report()
