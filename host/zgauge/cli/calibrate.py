"""`zgauge calibrate`."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

import click

from zgauge.cli.console import print_notes, progress_bar
from zgauge.cli.numbers import Between
from zgauge.cli.plotting import plot_option
from zgauge.cli.reading import reading_options
from zgauge.errors import InputError
from zgauge.output import check_outputs
from zgauge.profiles.store import profile_to_update, save_profile
from zgauge.readers import read_log
from zgauge.readers.options import ReadOptions

if TYPE_CHECKING:
    from zgauge.calibration.run import Calibration

_READING = 0.15  # of the progress bar


def _starts(texts: tuple[str, ...], paths: tuple[Path, ...]) -> dict[int, float]:
    starts: dict[int, float] = {}
    for text in sorted(texts, key=lambda text: "=" in text):
        name, _, number = text.rpartition("=")
        chosen = [
            n for n, path in enumerate(paths) if not name or name == path.name or Path(name) == path
        ]
        if not chosen:
            raise InputError(f"--soc0 names {name}, which is not among the logs")
        starts |= dict.fromkeys(chosen, Between(0, 100).convert(number, None, None))
    return starts


def _print_table(calibration: "Calibration") -> None:
    width = max(len(log.name) for log in calibration.logs)
    click.echo(f"{'log':{width}}  {'SOC / %':>10}  {'°C':>10}  mean error / mV  RMS / mV")
    for log in calibration.logs:
        soc, celsius = (
            f"{round(values.min())} to {round(values.max())}"
            for values in (log.soc_pct, log.temperature_c)
        )
        click.echo(
            f"{log.name:{width}}  {soc:>10}  {celsius:>10}  "
            f"{log.mean_error_v * 1e3:15.1f}  {log.rms_error_v * 1e3:8.1f}"
        )


@click.command("calibrate")
@click.argument("paths", metavar="LOG...", nargs=-1, required=True, type=Path)
@click.option("-o", "--output", required=True, type=Path, metavar="PROFILE.toml")
@click.option("--capacity-ah", type=Between(1e-3, 4000), help="The low-rate capacity: 100 %.")
@click.option("--v-min", type=Between(0.1, 1400), help="The cut-off voltage.")
@click.option("--v-max", type=Between(0.5, 1400), help="The voltage at the end of charge.")
@click.option(
    "--soc0",
    metavar="[LOG=]PCT",
    multiple=True,
    help="The SOC at which one log, or every log, starts. [default: from a full charge, or 100]",
)
@click.option("--name", help="The cell's name. [default: from the output's name]")
@click.option("--credit", default="", help="Who measured the data.")
@plot_option("Plot the fit")
@reading_options
def command(
    paths: tuple[Path, ...],
    output: Path,
    capacity_ah: float | None,
    v_min: float | None,
    v_max: float | None,
    soc0: tuple[str, ...],
    name: str | None,
    credit: str,
    plot: Path | None,
    reading: ReadOptions,
) -> None:
    """Fit a cell profile to cycler logs.

    Any mix of slow tests, pulses, drives and plain cycles will do, at one temperature or many.
    The capacity and the voltage limits are taken from the logs unless you give them. If the
    output is a profile already, its impedance tables are kept.
    """
    from zgauge.calibration.run import calibrate

    check_outputs([output, plot], paths)
    starts = _starts(soc0, paths)
    earlier = profile_to_update(output)
    with progress_bar("Calibrating") as progress:
        logs = []
        for path in paths:
            logs.append(read_log(path, reading))
            progress(_READING * len(logs) / len(paths))
        calibration = calibrate(
            logs,
            capacity_ah=capacity_ah,
            v_min=v_min,
            v_max=v_max,
            soc0_pct=starts,
            name=name or (earlier.name if earlier else output.stem),
            credit=credit or (earlier.credit if earlier else ""),
            progress=lambda share: progress(_READING + (1 - _READING) * share),
        )
    for log in logs:
        print_notes(log.notes, log.name)
    profile = calibration.profile
    if earlier and earlier.impedance:
        profile = dataclasses.replace(profile, impedance=earlier.impedance)
        print_notes([f"the impedance tables in {output} are kept"])
    save_profile(profile, output)
    _print_table(calibration)
    print_notes(calibration.notes)
    if plot:
        from zgauge.plots.calibration import plot_calibration

        plot_calibration(calibration, plot)
    click.echo(f"Wrote {output}.")
