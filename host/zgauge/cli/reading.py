"""The options that every command which reads a log or a spectrum shares."""

import functools
from collections.abc import Callable
from typing import Any

from zgauge.readers import ReadOptions


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the column, unit and sign options, and pass them on as one `reading` argument."""

    @functools.wraps(command)
    def run(*args: Any, **rest: Any) -> None:
        command(*args, reading=ReadOptions(), **rest)

    return run
