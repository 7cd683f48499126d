"""Profile sections: frozen dataclasses whose fields declare their meaning, shape and range."""

import dataclasses
import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class ProfileError(ValueError):
    """A profile is invalid. The message starts with the field's name."""

    exit_code = 2


def number(
    doc: str,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    shape: tuple[str | int, ...] = (),
    rising: bool = False,
    default: Any = dataclasses.MISSING,
) -> Any:
    """Declare a number, or an array of them.

    Each entry of `shape` is a length, or the name of a one-dimensional field whose length
    it must equal; a field that names itself may have any length from one up.
    """
    limits = {"doc": doc, "low": low, "high": high, "shape": shape, "rising": rising}
    return dataclasses.field(default=default, metadata=limits)


def whole(doc: str, low: int, high: int, default: Any = dataclasses.MISSING) -> Any:
    """Declare a whole number."""
    return dataclasses.field(default=default, metadata={"doc": doc, "whole": (low, high)})


def choice(doc: str, *words: str) -> Any:
    """Declare one of a few words. The first is the default."""
    listed = " or ".join(f'"{word}"' for word in words)
    metadata = {"doc": f"{doc} Give {listed}.", "choices": words}
    return dataclasses.field(default=words[0], metadata=metadata)


def section(
    doc: str, kind: type["Section"], *, optional: bool = False, default: Any = dataclasses.MISSING
) -> Any:
    """Declare a nested section."""
    default = None if optional else default
    return dataclasses.field(default=default, metadata={"doc": doc, "section": kind})


def text(doc: str, default: Any = dataclasses.MISSING) -> Any:
    """Declare a string."""
    return dataclasses.field(default=default, metadata={"doc": doc, "text": True})


def _checked_whole(field: "dataclasses.Field[Any]", value: Any) -> int:
    low, high = field.metadata["whole"]
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and value == int(value)):
        raise ProfileError(
            f"{field.name} is {value!r}; it must be a whole number from {low} to {high}"
        )
    return int(value)


def _check_choice(field: "dataclasses.Field[Any]", value: Any) -> None:
    words = field.metadata["choices"]
    if not isinstance(value, str) or value not in words:
        raise ProfileError(f"{field.name} is {value!r}; it must be {' or '.join(words)}")


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Section:
    """Validates itself when made. Arrays become read-only float64, and numbers become floats."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is None and field.default is None:
                continue
            if "shape" in field.metadata:
                object.__setattr__(self, field.name, self._checked(field, value))
            elif "whole" in field.metadata:
                object.__setattr__(self, field.name, _checked_whole(field, value))
            elif "choices" in field.metadata:
                _check_choice(field, value)
            elif not isinstance(value, field.metadata.get("section", str)):
                wanted = "a table" if "section" in field.metadata else "text"
                raise ProfileError(f"{field.name} must be {wanted}")
        self.check()

    def check(self) -> None:
        """Raise ProfileError where fields that are each valid contradict one another."""

    def _checked(self, field: "dataclasses.Field[Any]", value: Any) -> float | Array:
        name, spec = field.name, field.metadata
        kinds = ("a number", "a list of numbers", "rows of numbers, all of one length")
        wrong_kind = ProfileError(f"{name} must be {kinds[min(len(spec['shape']), 2)]}")
        try:
            array = np.array(value)
        except ValueError:
            raise wrong_kind from None
        if array.dtype.kind not in "iuf" or array.ndim != len(spec["shape"]) or not array.size:
            raise wrong_kind
        array = array.astype(np.float64)
        for length, axis in zip(array.shape, spec["shape"], strict=True):
            wanted = axis if isinstance(axis, int) else len(getattr(self, axis))
            if length != wanted:
                reason = "" if isinstance(axis, int) else f", one for each of {axis}"
                raise ProfileError(f"{name} has {length} entries where it needs {wanted}{reason}")
        outside = ~(np.isfinite(array) & (array >= spec["low"]) & (array <= spec["high"]))
        if outside.any():
            index = tuple(np.argwhere(outside)[0])
            upper = "up" if spec["high"] == math.inf else f"to {spec['high']:g}"
            raise ProfileError(
                f"{name}{''.join(f'[{i}]' for i in index)} is {array[index]:g}; "
                f"it must be a finite number from {spec['low']:g} {upper}"
            )
        if spec["rising"] and (np.diff(array) <= 0).any():
            raise ProfileError(f"{name} must rise from each entry to the next")
        array.flags.writeable = False
        return array if array.ndim else float(array)
