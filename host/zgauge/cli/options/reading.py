"""The options that every command which reads a log or a spectrum shares."""

import functools
from collections.abc import Callable
from typing import Any

import click

from zgauge.readers.options import CURRENT_SIGNS, IMAGINARY_SIGNS, ReadOptions


def _pairs(_: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts]
    for quantity, _mark, value in pairs:
        if not value.strip():
            raise click.BadParameter(f"write {option.metavar}, not {quantity!r}")
    return {quantity.strip().lower(): value.strip() for quantity, _mark, value in pairs}


_OPTIONS = (
    click.option(
        "--column",
        "columns",
        metavar="QUANTITY=NAME",
        multiple=True,
        callback=_pairs,
        help="The input's column for a quantity, by name or position, such as voltage=U2.",
    ),
    click.option(
        "--unit",
        "units",
        metavar="QUANTITY=UNIT",
        multiple=True,
        callback=_pairs,
        help="The unit of an input column, such as current=mA.",
    ),
    click.option(
        "--current-sign", type=click.Choice(CURRENT_SIGNS), help="How the input signs its current."
    ),
    click.option(
        "--imaginary-sign",
        type=click.Choice(IMAGINARY_SIGNS),
        help="How the input signs its imaginary part or phase.",
    ),
    click.option(
        "--table", metavar="NAME", help="The sheet, MATLAB struct or header line number to read."
    ),
)
_FIELDS = ("columns", "units", "current_sign", "imaginary_sign", "table")


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the column, unit and sign options, and pass them on as one `reading` argument."""

    @functools.wraps(command)
    def run(*args: Any, **rest: Any) -> None:
        reading = ReadOptions(**{name: rest.pop(name) for name in _FIELDS})
        command(*args, reading=reading, **rest)

    for option in reversed(_OPTIONS):
        run = option(run)
    return run
