"""`zgauge convert`"""

from pathlib import Path

import click

from zgauge.cli.console import print_notes, progress_bar
from zgauge.cli.options.reading import reading_options
from zgauge.data import Log, Spectrum
from zgauge.files.writing import check_outputs
from zgauge.readers import (
    ReadOptions,
    read_either,
    read_log,
    read_spectra,
    write_log,
    write_spectra,
)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    help="The CSV file to write; gzipped if its name ends in .gz.",
)
@click.option(
    "--as",
    "kind",
    type=click.Choice(["log", "spectra"]),
    help="What to take from a file that holds both.",
)
@reading_options
def command(file: Path, output: Path, kind: str | None, reading: ReadOptions) -> None:
    """Convert a cycler log or impedance spectra to Battery Data Format CSV."""
    check_outputs([output], [file])
    with progress_bar("reading") as progress:
        if kind == "spectra":
            content: Log | list[Spectrum] = read_spectra(file, reading)
        else:
            content = (read_log if kind else read_either)(file, reading, progress)
    if isinstance(content, Log):
        print_notes(content.notes, file.name)
        with progress_bar("writing") as progress:
            write_log(content, output, progress)
        click.echo(f"{output}: {_describe_log(content)}", err=True)
    else:
        print_notes(content[0].notes, file.name)
        write_spectra(content, output)
        click.echo(f"{output}: {_describe_spectra(content)}", err=True)


def _describe_log(log: Log) -> str:
    current = log.current_a
    amperes = (
        "no current" if current is None else f"{current.min() + 0:.4g} to {current.max() + 0:.4g} A"
    )
    return (
        f"{len(log):,} rows over {log.time_s[-1] - log.time_s[0]:,.1f} s, "
        f"{log.voltage_v.min():.4g} to {log.voltage_v.max():.4g} V, {amperes}"
    )


def _describe_spectra(spectra: list[Spectrum]) -> str:
    hertz = [value for spectrum in spectra for value in spectrum.frequency_hz]
    sweeps = "1 sweep" if len(spectra) == 1 else f"{len(spectra):,} sweeps"
    return f"{sweeps}, {len(hertz):,} points, {min(hertz):.4g} to {max(hertz):.6g} Hz"
