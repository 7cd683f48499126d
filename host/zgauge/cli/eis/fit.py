"""`zgauge eis fit`."""

import math
import sys
from pathlib import Path

import click

from zgauge.cli.console import print_notes, progress_bar
from zgauge.cli.options.numbers import Between
from zgauge.cli.options.plotting import plot_option
from zgauge.cli.options.reading import reading_options
from zgauge.files.writing import check_outputs, spare_measurements
from zgauge.impedance.circuit_report import (
    describe,
    gather_notes,
    summarise,
    sweep_names,
    write_fits,
)
from zgauge.impedance.circuits import CIRCUITS, fit_circuit
from zgauge.readers import ReadOptions, read_spectra


@click.command("fit")
@click.argument("files", nargs=-1, required=True, type=Path, metavar="SPECTRA...")
@click.option("--circuit", default="zarc-rc", show_default=True, type=click.Choice(list(CIRCUITS)))
@click.option("--min-hz", default=0.0, type=Between(0), help="Leave out lower frequencies.")
@click.option("--max-hz", default=math.inf, type=Between(0), help="Leave out higher frequencies.")
@click.option("-o", "--output", type=Path, metavar="FILE", help="Write the parameters as CSV.")
@plot_option("Draw a Nyquist plot and the residuals")
@reading_options
def command(
    files: tuple[Path, ...],
    circuit: str,
    min_hz: float,
    max_hz: float,
    output: Path | None,
    plot: Path | None,
    reading: ReadOptions,
) -> None:
    """Fit an equivalent circuit to each sweep, with no initial guess.

    \b
      zarc-rc    L + R + ZARC + Rct||Cdl + Warburg
      two-zarc   L + R + ZARC + ZARC + Warburg
      zarc       R + ZARC, for one arc: choose it with --min-hz and --max-hz
    """
    check_outputs([output, plot], files)
    spare_measurements(output, lambda path: read_spectra(path, reading))
    spectra = [spectrum for file in files for spectrum in read_spectra(file, reading)]
    fits = []
    with progress_bar("Fitting") as progress:
        for spectrum in spectra:
            fits.append(fit_circuit(spectrum, circuit, min_hz=min_hz, max_hz=max_hz))
            progress(len(fits) / len(spectra))
    names = sweep_names(fits)
    if output:
        write_fits(fits, names, output)
    if plot:
        from zgauge.plots.circuits import plot_fits

        plot_fits(fits, names, plot)
    if not output:
        click.echo("\n".join(map(describe, fits, names)))
    print_notes(gather_notes(fits, names))
    converged = all(fit.converged for fit in fits)
    if output or len(fits) > 1 or not converged:
        click.echo(summarise(fits, names))
    if not converged:
        sys.exit(1)
