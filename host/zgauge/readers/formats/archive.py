"""Zip archives: telling them from the formats that are zipped, and unpacking a single log."""

import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from zgauge.errors import InputError
from zgauge.readers.limits import MAX_FILE_BYTES, check_unpacked
from zgauge.readers.messages import listed

_NO_MEASUREMENT = re.compile(
    r"__MACOSX/.*|(.*/)?(\.[^/]*|(readme|licen[cs]e)[^/]*)|.*(/|\.(md|pdf|png|jpe?g|json|html?))",
    re.IGNORECASE,
)


def is_neware(file: IO[bytes], size: int) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        return False
    finally:
        file.seek(0)
    if not any(member.filename.endswith(".ndc") for member in members):
        return False
    check_unpacked(sum(member.file_size for member in members), size, MAX_FILE_BYTES)
    return True


@contextmanager
def only_member(file: IO[bytes], size: int) -> Iterator[tuple[IO[bytes], Path]]:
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
