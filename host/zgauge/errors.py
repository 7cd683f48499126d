"""Errors that a user can put right.

The command line prints any exception with an `exit_code` as one message, without a traceback.
"""


class InputError(ValueError):
    """A file or an option cannot be used. The message says what, where and what to do."""

    exit_code = 2


def require(name: str, value: float, low: float, high: float) -> float:
    """Return a value that is in range, and refuse any other, NaN included."""
    if not low <= value <= high:
        raise InputError(f"{name} is {value:g}; it must be from {low:g} to {high:g}")
    return value
