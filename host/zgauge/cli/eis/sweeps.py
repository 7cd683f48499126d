"""What `eis calibrate` and `eis soc` share: lists of numbers, and labelling the sweeps of files."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from zgauge.cli.console import print_notes
from zgauge.data import Spectrum
from zgauge.errors import InputError
from zgauge.readers import ReadOptions, read_spectra

Numbers = tuple[float, ...]


def numbers_option(*names: str, metavar: str, help: str) -> Callable[[Any], Any]:
    """An option that takes numbers with commas between them, and may be repeated."""
    return click.option(*names, multiple=True, metavar=metavar, help=help, callback=_numbers)


def _numbers(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> Numbers:
    try:
        values = tuple(float(word) for text in texts for word in text.split(","))
    except ValueError:
        values = (math.nan,)
    if not all(map(math.isfinite, values)):
        raise click.BadParameter(f"{','.join(texts)!r} is not a list of numbers such as 10,20,30")
    return values


def read_sweeps(
    paths: Sequence[Path],
    reading: ReadOptions,
    temperature_c: Numbers,
    soc_pct: Numbers = (),
    soh_pct: Numbers = (),
) -> list[Spectrum]:
    """Read the files, name each sweep after its file, and apply the labels that were given."""
    sweeps = []
    for path in paths:
        found = read_spectra(path, reading)
        print_notes(dict.fromkeys(note for sweep in found for note in sweep.notes), path.name)
        sweeps.append([replace(sweep, name=str(path)) for sweep in found])
    counts = [len(found) for found in sweeps]
    return [
        replace(
            sweep,
            soc_pct=sweep.soc_pct if soc is None else soc,
            temperature_c=sweep.temperature_c if temperature is None else temperature,
            soh_pct=sweep.soh_pct if soh is None else soh,
        )
        for sweep, soc, temperature, soh in zip(
            (sweep for found in sweeps for sweep in found),
            _for_each_sweep("--soc", soc_pct, counts),
            _for_each_sweep("--temperature-c", temperature_c, counts),
            _for_each_sweep("--soh", soh_pct, counts),
            strict=True,
        )
    ]


def _for_each_sweep(option: str, values: Numbers, counts: list[int]) -> Sequence[float | None]:
    if len(values) <= 1:
        return [values[0] if values else None] * sum(counts)
    if len(values) == len(counts):
        return [value for value, count in zip(values, counts, strict=True) for _ in range(count)]
    if len(values) != sum(counts):
        raise InputError(
            f"{option} has {len(values)} values for {len(counts)} files with {sum(counts)} sweeps; "
            "give one for each file or for each sweep"
        )
    return values
