"""Writing numeric CSV: quickly, a chunk at a time, and atomically."""

import gzip
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zgauge.files.writing import PathLike, atomic_path

Columns = Mapping[str, NDArray[Any]]
CHUNK_ROWS = 1 << 16


@contextmanager
def table_file(
    path: PathLike | None, decimals: Mapping[str, int] | None = None
) -> Iterator[Callable[[Columns], None]]:
    """Yield a function that appends rows; the names in its first call make the header.

    A column gets up to six decimals, unless `decimals` names it. NaN is left empty. A path that
    ends in .gz is compressed, and None is standard output.
    """
    places = decimals or {}
    names: list[str] = []
    with _sink(path) as write:

        def append(columns: Columns) -> None:
            if not names:
                names.extend(columns)
                write((",".join(names) + "\n").encode())
            for start in range(0, len(columns[names[0]]), CHUNK_ROWS):
                rows = slice(start, start + CHUNK_ROWS)
                write(_lines([_field(columns[name][rows], places.get(name, 6)) for name in names]))

        yield append


def write_table(
    path: PathLike | None, columns: Columns, decimals: Mapping[str, int] | None = None
) -> None:
    """Write a whole table; see `table_file`."""
    with table_file(path, decimals) as append:
        append(columns)


@contextmanager
def _sink(path: PathLike | None) -> Iterator[Callable[[bytes], object]]:
    if path is None:
        yield lambda text: sys.stdout.write(text.decode())
        return
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        if str(path).lower().endswith(".gz"):
            with gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0) as packed:
                yield packed.write
        else:
            yield file.write


def _field(column: NDArray[Any], decimals: int) -> NDArray[np.uint8]:
    """A column as text, with a row for each character position and zero where there is none."""
    values = np.asarray(column, dtype=np.float64)
    known = np.isfinite(values)
    size = np.where(known, np.abs(values), 0)
    if size.max() >= 1e18 / 10**decimals:  # more digits than an integer holds
        words = np.where(known, values.astype("S32"), b"")
        return words.view(np.uint8).reshape(len(values), -1).T
    whole = size.astype(np.int64)
    left = whole * 10**decimals + np.rint((size - whole) * 10**decimals).astype(np.int64)
    digits = max(len(str(left.max())), decimals + 1)
    text = np.zeros((digits + 2, len(values)), np.uint8)
    text[0] = ((values < 0) & (left > 0)) * ord("-")
    shown = np.zeros(len(values), bool)
    for place in range(digits):
        rest = left // 10
        digit = (left - rest * 10).astype(np.uint8)
        if place < decimals:
            shown |= digit > 0
        elif place == decimals:
            text[-1 - place] = shown * ord(".")
            shown = known
        else:
            shown = left > 0
        text[-1 - place - (place >= decimals)] = (digit + ord("0")) * shown
        left = rest
    return text


def _lines(fields: list[NDArray[np.uint8]]) -> bytes:
    comma = np.full((1, fields[0].shape[1]), ord(","), np.uint8)
    text = np.concatenate([part for field in fields for part in (field, comma)])
    text[-1] = ord("\n")
    return text.T.tobytes().translate(None, b"\0")
