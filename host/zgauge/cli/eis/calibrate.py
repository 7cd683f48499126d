"""`zgauge eis calibrate`."""

from dataclasses import replace
from pathlib import Path

import click

from zgauge.cli.console import print_notes
from zgauge.cli.eis.sweeps import Numbers, numbers_option, read_sweeps
from zgauge.cli.options.plotting import plot_option
from zgauge.cli.options.reading import reading_options
from zgauge.cli.options.settings import Settings, set_option
from zgauge.files.writing import check_outputs
from zgauge.impedance.calibration.run import calibrate_impedance
from zgauge.profiles.store import load_profile, profile_to_update, save_profile
from zgauge.readers import ReadOptions
from zgauge_profile import Profile


@click.command("calibrate")
@click.argument("spectra", nargs=-1, required=True, type=Path)
@click.option("-o", "--output", required=True, type=Path, metavar="PROFILE.toml", help="To write.")
@click.option("--profile", "base", metavar="P", help="Add the tables to a copy of this profile.")
@set_option
@numbers_option("--soc", metavar="PCT,...", help="SOC of each file or sweep, if it has no column.")
@numbers_option("--soh", metavar="PCT,...", help="Health of all, or of each file or sweep.")
@numbers_option("--temperature-c", metavar="C,...", help="Of all, or of each file or sweep.")
@numbers_option("--tones-hz", metavar="HZ,...", help="Up to 8. Default: 0.05 Hz to 1 kHz.")
@numbers_option("--cubic-hz", metavar="HZ,HZ", help="The circle's two. Default: 1.45,0.32.")
@click.option(
    "--cubic-quantity",
    type=click.Choice(["tau", "rct"]),
    default="tau",
    show_default=True,
    help="Fit the cubic to the circle's time constant or to its diameter.",
)
@click.option("--name", help="The cell's name. Default: that of P, or of the output file.")
@click.option("--credit", help="Who measured the data.")
@plot_option("Draw each method's answers on held-out sweeps")
@reading_options
def command(
    spectra: tuple[Path, ...],
    output: Path,
    base: str | None,
    settings: Settings,
    soc: Numbers,
    soh: Numbers,
    temperature_c: Numbers,
    tones_hz: Numbers,
    cubic_hz: Numbers,
    cubic_quantity: str,
    name: str | None,
    credit: str | None,
    plot: Path | None,
    reading: ReadOptions,
) -> None:
    """Fit the SOC lookups to sweeps of known SOC, and say how good each is.

    Give one file for each cell, with all its sweeps: the bounds then come from holding out whole
    cells. Files of one sweep each are taken as a single cell. Sweeps at several temperatures also
    calibrate the thermometer. Sweeps of cells at several healths (capacity in percent of a new
    cell's) make an ageing table, with which tones also tells the health.
    If the output is a profile already, its cell model is kept.
    """
    check_outputs([output, plot], [*spectra, base])
    earlier = profile_to_update(output)
    profile = load_profile(base) if base else earlier or Profile(name=output.stem)
    if earlier and earlier.cell and not profile.cell:
        profile = replace(profile, cell=earlier.cell)
    profile = profile.with_settings(**settings)
    calibration = calibrate_impedance(
        read_sweeps(spectra, reading, temperature_c, soc, soh),
        replace(profile, name=name or profile.name, credit=credit or profile.credit),
        tones_hz=tones_hz or None,
        cubic_hz=cubic_hz or None,
        cubic_quantity=cubic_quantity,
    )
    save_profile(calibration.profile, output)
    print_notes(calibration.notes)
    if earlier and earlier.cell and profile.cell is earlier.cell:
        print_notes([f"the cell model in {output} is kept"])
    if profile.product.series * profile.product.parallel > 1:
        print_notes(["the sweeps are taken to be of single cells; the lookups scale to the pack"])
    click.echo(calibration)
    if plot:
        from zgauge.plots.lookups import plot_calibration

        plot_calibration(calibration, plot)
