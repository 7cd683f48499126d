"""MATLAB files: any struct of columns, or columns saved as separate variables."""

import struct
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import mat_struct

from zgauge.errors import InputError
from zgauge.readers.columns.labels import meanings
from zgauge.readers.limits import MAX_LOADED_BYTES, check_size, check_unpacked
from zgauge.readers.messages import listed
from zgauge.readers.tables.scanner import Scanner
from zgauge.readers.tables.table import Cells

_COMPRESSED = 15
_BLOCK_BYTES = 1 << 14


def scan_matlab(file: IO[bytes], size: int, scanner: Scanner) -> None:
    check_size(size, MAX_LOADED_BYTES, "a MATLAB file")
    try:
        _check_packing(file, size)
        file.seek(0)
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(file, simplify_cells=True)
    except InputError:
        raise
    except Exception as error:  # a damaged file can raise almost anything
        raise InputError(f"cannot open the MATLAB file ({error}); save it again") from error
    structs = list(_structs("", {k: v for k, v in variables.items() if not k.startswith("__")}))
    if not structs:
        raise InputError(
            "the MATLAB file has no struct of columns; "
            "save a table as table2struct(T, 'ToScalar', true)"
        )
    for name, columns in structs:
        length = Counter(map(len, columns.values())).most_common(1)[0][0]
        if odd := [key for key, cells in columns.items() if len(cells) != length and meanings(key)]:
            scanner.notes.append(
                f"{listed(odd)} in '{name}' not read: the other columns have {length:,} rows"
            )
        whole = {key: cells for key, cells in columns.items() if len(cells) == length}
        scanner.read_struct(name, whole)


def _check_packing(file: IO[bytes], size: int) -> None:
    """Unpack each compressed variable without keeping it, to learn its size."""
    file.seek(126)
    tag = struct.Struct("<II" if file.read(2) == b"IM" else ">II")
    unpacked = 0
    while len(head := file.read(tag.size)) == tag.size:
        kind, length = tag.unpack(head)
        end = min(file.tell() + length, size)
        unpacker = zlib.decompressobj()
        while kind == _COMPRESSED and file.tell() < end:
            unpacked += len(unpacker.decompress(file.read(min(_BLOCK_BYTES, end - file.tell()))))
            check_unpacked(unpacked, size, MAX_LOADED_BYTES)
        file.seek(end)


def _structs(name: str, value: Any) -> Iterator[tuple[str, dict[str, Cells]]]:
    """Each struct, at any depth, with its columns."""
    if isinstance(value, mat_struct):  # SciPy leaves these in arrays of two or more dimensions
        value = {field: getattr(value, field) for field in value._fieldnames}
    elif isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.ravel(order="F"))
    if isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _structs(f"{name}({number})", item)
    elif isinstance(value, dict):
        columns = dict(pair for field in value.items() for pair in _columns(*field))
        if len(columns) >= 2:
            yield name or "variables", columns
        for key, item in value.items():
            yield from _structs(f"{name}.{key}" if name else key, item)


def _columns(name: str, value: Any) -> Iterator[tuple[str, Cells]]:
    if not isinstance(value, np.ndarray) or value.ndim != 1 or len(value) < 2:
        return
    if value.dtype.kind == "c":
        yield f"{name} real", value.real.astype(np.float64)
        yield f"{name} imag", value.imag.astype(np.float64)
    elif value.dtype.kind in "fiub":
        yield name, value.astype(np.float64)
    elif all(isinstance(item, str) for item in value):
        yield name, list(value)
