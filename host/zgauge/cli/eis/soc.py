"""`zgauge eis soc`."""

from pathlib import Path

import click

from zgauge.cli.console import print_notes
from zgauge.cli.eis.sweeps import Numbers, numbers_option, read_sweeps
from zgauge.cli.options.plotting import plot_option
from zgauge.cli.options.reading import reading_options
from zgauge.cli.options.settings import Settings, set_option
from zgauge.files.writing import check_outputs, spare_measurements
from zgauge.impedance.lookups.engines import METHODS
from zgauge.impedance.lookups.estimates import choose_method, soc_from_impedance
from zgauge.impedance.lookups.results import explain, write_results
from zgauge.profiles.store import load_profile
from zgauge.readers import ReadOptions, read_spectra


@click.command("soc")
@click.argument("spectra", nargs=-1, required=True, type=Path)
@click.option("--profile", "source", required=True, metavar="P", help="A path or a bundled name.")
@set_option
@click.option("--method", type=click.Choice(METHODS), help="Default: the last that P has.")
@click.option("-o", "--output", type=Path, metavar="OUT.csv", help="Default: standard output.")
@numbers_option("--temperature-c", metavar="C,...", help="Of all, or of each file or sweep.")
@click.option("--last-soc", type=float, metavar="PCT", help="Decides between a cubic's two roots.")
@click.option("--moved", type=float, metavar="PCT", help="SOC charged since; negative if drained.")
@click.option("--engine", type=click.Choice(["c", "float"]), default="c", show_default=True)
@plot_option("Draw the answers")
@reading_options
def command(
    spectra: tuple[Path, ...],
    source: str,
    settings: Settings,
    method: str | None,
    output: Path | None,
    temperature_c: Numbers,
    last_soc: float | None,
    moved: float | None,
    engine: str,
    plot: Path | None,
    reading: ReadOptions,
) -> None:
    """Look up the SOC of each sweep, and its health if P has an ageing table.

    Where there is no answer, soc_pct is empty and the outcome says why.
    """
    if moved is not None and last_soc is None:
        raise click.UsageError("--moved needs --last-soc")
    check_outputs([output, plot], [*spectra, source])
    spare_measurements(output, lambda path: read_spectra(path, reading))
    profile = load_profile(source).with_settings(**settings)
    chosen = choose_method(profile, method)
    sweeps = read_sweeps(spectra, reading, temperature_c)
    results = soc_from_impedance(
        sweeps, profile, chosen, last_soc_pct=last_soc, moved_pct=moved or 0, engine=engine
    )
    write_results(sweeps, results, output)
    print_notes(explain(profile, chosen, sweeps, results))
    if plot:
        from zgauge.plots.lookups import plot_results

        plot_results(sweeps, results, f"{profile.name}: {chosen}", plot)
