"""What commands print for a person: figures, notes and progress."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

import click
import numpy as np

from zgauge.data import Progress

_STEPS = 1000
_DELAY_S = 0.5


def figure(value: float, digits: int) -> str:
    """Round to so many significant digits, and write no exponent."""
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def print_notes(notes: Iterable[str], source: str = "") -> None:
    """Tell the user what was assumed, concluded or repaired."""
    for note in notes:
        click.echo(f"note: {source}: {note}" if source else f"note: {note}", err=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Yield a progress callback whose bar appears once the work has taken a while."""
    start = time.monotonic()
    bar = click.progressbar(length=_STEPS, label=label, file=sys.stderr)
    with ExitStack() as stack:

        def advance(share: float) -> None:
            if not bar.entered and share < 1 and time.monotonic() - start >= _DELAY_S:
                stack.enter_context(bar)
            if bar.entered:
                bar.update(round(share * _STEPS) - bar.pos)

        yield advance
        advance(1.0)
