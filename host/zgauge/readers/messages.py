"""Line numbers and lists of names, for messages."""

from collections.abc import Iterable
from itertools import groupby

_MOST_RANGES = 6
_MOST_NAMES, _LONGEST_NAME = 1000, 120  # more than any logger writes


class Places:
    """Collects lines of a text file, or rows of named sheets, and lists the first few ranges."""

    def __init__(self) -> None:
        self._ranges: list[tuple[str, int, int]] = []
        self.unlisted = 0

    def __bool__(self) -> bool:
        return bool(self._ranges)

    def add(self, sheet: str, line: int) -> None:
        if self._ranges and self._ranges[-1][::2] == (sheet, line - 1):
            self._ranges[-1] = (sheet, self._ranges[-1][1], line)
        elif len(self._ranges) < _MOST_RANGES:
            self._ranges.append((sheet, line, line))
        else:
            self.unlisted += 1

    def __str__(self) -> str:
        texts = []
        for sheet, group in groupby(self._ranges, lambda entry: entry[0]):
            spans = [str(a) if a == b else f"{a}-{b}" for _, a, b in group]
            plural = "s" if len(spans) > 1 or "-" in spans[0] else ""
            listed = f"{plural} {', '.join(spans)}"
            texts.append(f"row{listed} of '{sheet}'" if sheet else f"line{listed}")
        return ", ".join(texts) + (f" and {self.unlisted:,} more" if self.unlisted else "")


def listed(names: Iterable[str]) -> str:
    shown = [repr(name[:_LONGEST_NAME]) for name in names if name]
    more = f", and {len(shown) - _MOST_NAMES:,} more" if len(shown) > _MOST_NAMES else ""
    return ", ".join(shown[:_MOST_NAMES]) + more


def place(sheet: str, line: int) -> str:
    return f"row {line} of '{sheet}'" if sheet else f"line {line}"
