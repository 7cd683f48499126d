"""The core's structs as dictionaries and as little-endian bytes, laid out by the headers."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from zgauge_core._native import ffi
from zgauge_core.errors import CoreError

Fields = dict[str, Any]


def dtype_of(ctype: Any) -> np.dtype[Any]:
    """Describe a C type of fixed-width integers, given by name or as a cffi type, to NumPy."""
    if isinstance(ctype, str):
        ctype = ffi.typeof(ctype)
    if ctype.kind == "array":
        item = dtype_of(ctype.item)
        return np.dtype((item.base, (ctype.length, *item.shape)))
    if ctype.kind == "struct":
        return np.dtype(
            {
                "names": [name for name, _ in ctype.fields],
                "formats": [dtype_of(field.type) for _, field in ctype.fields],
                "offsets": [field.offset for _, field in ctype.fields],
                "itemsize": ffi.sizeof(ctype),
            }
        )
    return np.dtype(f"<{'u' if ctype.cname.startswith('u') else 'i'}{ffi.sizeof(ctype)}")


def _fill(target: Any, values: Any, where: str) -> None:
    if target.dtype.names:
        for name, value in values.items():
            _fill(target[name], value, f"{where}.{name}")
        return
    numbers = np.rint(np.asarray(values, dtype=np.float64))
    limits = np.iinfo(target.dtype)
    fits = (numbers >= limits.min) & (numbers < limits.max + 1)
    if not fits.all():
        index = tuple(np.argwhere(~fits)[0])
        raise CoreError(
            f"{where}{''.join(f'[{i}]' for i in index)} comes to {numbers[index]:.0f}, outside "
            f"the core's range of {limits.min} to {limits.max}"
        )
    if numbers.ndim != target.ndim or np.greater(numbers.shape, target.shape).any():
        raise CoreError(f"{where} has shape {numbers.shape}; the core holds {target.shape}")
    target[(*(slice(size) for size in numbers.shape), ...)] = numbers


def encode(struct: str, fields: Mapping[str, Any]) -> bytes:
    """Round the fields into a struct's bytes. Whatever is not given is zero; nothing is clipped."""
    record = np.zeros((), dtype_of(struct))
    _fill(record, fields, struct)
    return record.tobytes()


def _plain(record: Any) -> Any:
    if record.dtype.names:
        if record.ndim:
            return [_plain(item) for item in record]
        return {name: _plain(record[name]) for name in record.dtype.names}
    return record.tolist()


def decode(struct: str, data: bytes) -> Fields:
    """Return a struct's fields as integers, lists and dictionaries."""
    fields: Fields = _plain(np.frombuffer(data, dtype_of(struct), 1)[0])
    return fields


def fields_of(value: Any) -> Fields:
    """Return the fields of a cffi struct, such as one that a function returned."""
    return decode(ffi.typeof(value).cname, bytes(ffi.buffer(ffi.addressof(value))))


def flatten(fields: Any, name: str = "") -> Iterator[tuple[str, int]]:
    """Yield every integer of decoded fields with its C designator, such as `filter.x[2]`."""
    if isinstance(fields, dict):
        for key, value in fields.items():
            yield from flatten(value, f"{name}.{key}" if name else key)
    elif isinstance(fields, list):
        for index, value in enumerate(fields):
            yield from flatten(value, f"{name}[{index}]")
    else:
        yield name, fields
