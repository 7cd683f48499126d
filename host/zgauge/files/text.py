"""Decoding text as any editor or instrument saves it."""

import codecs
import locale
import re
from contextlib import suppress
from pathlib import Path

from zgauge.errors import InputError
from zgauge.files.writing import PathLike

MAX_TEXT_BYTES = 16 << 20

_MARKS = (  # UTF-32 first: its little-endian mark begins like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_VOLTAGE_IN_GB = b"\xb5\xe7\xd1\xb9"  # 电压, as Chinese cycler software writes it
_BEFORE_COMMENT = re.compile(rb"""(?:"[^"]*"|'[^']*'|[^#])*""")
_NOT_WESTERN = re.compile(  # a run of high bytes, Shift JIS pairs, or a symbol inside a word
    rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}|[A-Za-z][\xa3\xa5\xb3\xb9\xbf][a-z]"
)
LEGACY_FALLBACK = "zgauge-legacy"
"""An error handler that reads whatever is not UTF-8 as Windows-1252."""


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(LEGACY_FALLBACK, _as_legacy)


def detect_encoding(head: bytes) -> str:
    """The encoding that the first bytes of a file announce, or else UTF-8."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < max(even, odd) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "gb18030" if _VOLTAGE_IN_GB in head else "utf-8"


def _decode(raw: bytes, path: PathLike) -> str:
    """A file that is not Unicode is most likely in this machine's own code page."""
    announced = detect_encoding(raw[:4096])
    if announced == "utf-8":
        ends_in_backslash = re.search(rb"[\x81-\xfc]\\", raw)  # as many Japanese characters do
        for encoding in ("utf-8", locale.getencoding(), *(["cp932"] if ends_in_backslash else [])):
            with suppress(UnicodeDecodeError):
                return raw.decode(encoding)
        if b"\0" not in raw:
            _check_western(raw, path)
    return raw.decode(announced, LEGACY_FALLBACK)


def _check_western(raw: bytes, path: PathLike) -> None:
    """Refuse text that Windows-1252 would garble. A comment may hold anything."""
    for number, line in enumerate(raw.splitlines(), 1):
        content = _BEFORE_COMMENT.match(line)
        if content and _NOT_WESTERN.search(content[0]) and not _is_utf8(content[0]):
            raise InputError(
                f"{path}, line {number}: the text is neither UTF-8 nor Western European, and its "
                "code page cannot be told; save the file as UTF-8"
            )


def _is_utf8(raw: bytes) -> bool:
    return raw.decode("utf-8", "ignore").encode() == raw


def read_text(path: PathLike) -> str:
    """Read a small text file, whatever its encoding and line ends."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_TEXT_BYTES >> 20} MiB for such a file")
    text = _decode(raw, path)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text
