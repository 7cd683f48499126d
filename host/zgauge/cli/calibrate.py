"""`zgauge calibrate`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np

from zgauge.cli.console import print_notes, progress_bar
from zgauge.cli.options.numbers import Between
from zgauge.cli.options.plotting import plot_option
from zgauge.cli.options.reading import reading_options
from zgauge.data import Log, Progress
from zgauge.errors import InputError
from zgauge.files.writing import check_outputs
from zgauge.profiles.store import load_profile, profile_to_update, save_profile
from zgauge.readers import read_log
from zgauge.readers.options import ReadOptions
from zgauge_profile import CellModel, Profile

if TYPE_CHECKING:
    from zgauge.calibration.run import Calibration

_READING = 0.15  # of the progress bar
_NOT_LOGS = (".toml", ".json", ".md", ".py", ".png", ".svg", ".pdf", ".jpg", ".jpeg")


def _files(path: Path) -> list[Path]:
    """Return the file, or those in the folder that may be logs."""
    if not path.is_dir():
        return [path]
    return sorted(
        file
        for file in path.iterdir()
        if file.is_file() and not file.name.startswith(".") and file.suffix.lower() not in _NOT_LOGS
    )


def _read_logs(
    paths: tuple[Path, ...], reading: ReadOptions, progress: Progress
) -> list[tuple[Path, Log]]:
    """A file that was named must be a log; one in a folder is left out if it is none."""
    files, logs = [file for path in paths for file in _files(path)], []
    for done, file in enumerate(files, 1):
        try:
            log = read_log(file, reading)
            log.require_current("calibration")
        except InputError as error:
            if file in paths:
                raise
            print_notes([f"left out: {error}"])
        else:
            print_notes(log.notes, log.name)
            logs.append((file, log))
        progress(_READING * done / len(files))
    if not logs:
        raise InputError(f"there is no log in {', '.join(map(str, paths))}")
    return logs


def _for_logs(
    option: str, texts: tuple[str, ...], paths: list[Path], allowed: Between
) -> dict[int, float]:
    """Return the value of a [LOG=]NUMBER option for each log that it concerns."""
    values: dict[int, float] = {}
    for text in sorted(texts, key=lambda text: "=" in text):
        name, _, number = text.rpartition("=")
        chosen = [
            n for n, path in enumerate(paths) if not name or name == path.name or Path(name) == path
        ]
        if not chosen:
            raise InputError(f"{option} names {name}, which is not among the logs")
        values |= dict.fromkeys(chosen, allowed.convert(number, None, None))
    return values


def _at_temperature(log: Log, celsius: float | None) -> Log:
    if celsius is None:
        return log
    if log.temperature_c is not None:
        print_notes([f"it has its own temperature, so {celsius:g} °C is unused"], log.name)
        return log
    return replace(log, temperature_c=np.full(len(log), celsius))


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


def _check_pack_limits(cell: CellModel, series: int, *limits: float | None) -> None:
    """Unlike those of `zgauge new`, these limits are of whatever was logged."""
    for option, volts, usual_v in zip(
        ("--v-min", "--v-max"), limits, (cell.v_min, cell.v_max), strict=True
    ):
        if volts and volts < usual_v * series**0.5 and series > 1:
            raise InputError(
                f"{option} is {volts:g} V, which looks like one cell's; with logs of the whole "
                f"pack give the pack's, such as {series * volts:g}"
            )


@click.command("calibrate")
@click.argument("paths", metavar="LOG_OR_FOLDER...", nargs=-1, required=True, type=Path)
@click.option("-o", "--output", required=True, type=Path, metavar="PROFILE.toml")
@click.option("--capacity-ah", type=Between(1e-3, 4000), help="The low-rate capacity: 100 %.")
@click.option("--v-min", type=Between(0.1, 1400), help="The cut-off voltage of what was logged.")
@click.option("--v-max", type=Between(0.5, 1400), help="Its voltage at the end of charge.")
@click.option(
    "--soc0",
    metavar="[LOG=]PCT",
    multiple=True,
    help="The SOC at which one log, or every log, starts. [default: from a full charge, or 100]",
)
@click.option(
    "--temperature-c",
    metavar="[LOG=]C",
    multiple=True,
    help="The temperature of one log, or of every log, that has none. [default: 25]",
)
@click.option(
    "--chemistry",
    metavar="NAME",
    help="Start from its generic profile; `other` starts from nothing. [default: recognise it]",
)
@click.option("--profile", "source", metavar="P", help="Start from this profile instead.")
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
    temperature_c: tuple[str, ...],
    chemistry: str | None,
    source: str | None,
    name: str | None,
    credit: str,
    plot: Path | None,
    reading: ReadOptions,
) -> None:
    """Fit a cell profile to logs from a cycler or from your product.

    Any mix of slow tests, pulses, drives and plain cycles will do, at one temperature or many.
    The capacity and the voltage limits are taken from the logs unless you give them. If the
    output is a profile already, its settings, your edits and its impedance tables are kept.
    """
    from zgauge.calibration import recalibration
    from zgauge.calibration.label import is_generic
    from zgauge.calibration.run import calibrate

    if chemistry and source:
        raise click.UsageError("Give --chemistry or --profile, not both.")
    check_outputs([output, plot], [file for path in paths for file in _files(path)])
    given = load_profile(source) if source else None
    earlier = profile_to_update(output) or (
        given and replace(given, name=output.stem, impedance=None)
    )
    with progress_bar("Calibrating") as progress:
        files, logs = map(list, zip(*_read_logs(paths, reading, progress), strict=True))
        celsius = _for_logs("--temperature-c", temperature_c, files, Between(-60, 125))
        logs = [_at_temperature(log, celsius.get(n)) for n, log in enumerate(logs)]
        series, parallel = recalibration.logged_cells(logs, earlier) if earlier else (1, 1)
        if earlier and series * parallel > 1:
            print_notes([f"the logs are taken to be of the whole {series}s{parallel}p pack"])
            _check_pack_limits(earlier.require_cell(), series, v_min, v_max)
            logs = [recalibration.as_one_cell(log, series, parallel) for log in logs]
        kept_min = kept_max = None
        if earlier and earlier.cell and not chemistry:
            kept_min, kept_max = recalibration.kept_limits(logs, earlier.cell)
            if not given and is_generic(earlier) and recalibration.could_be_of(logs, earlier.cell):
                given = earlier
                print_notes([f"{output} is from a label, and fills in where the logs are silent"])
        calibration = calibrate(
            logs,
            capacity_ah=capacity_ah and capacity_ah / parallel,
            v_min=v_min / series if v_min else kept_min,
            v_max=v_max / series if v_max else kept_max,
            soc0_pct=_for_logs("--soc0", soc0, files, Between(0, 100)),
            start=Profile(name=given.name, cell=given.cell) if given else chemistry,
            name=name or (earlier.name if earlier else output.stem),
            credit=credit or (earlier.credit if earlier and not is_generic(earlier) else ""),
            progress=lambda share: progress(_READING + (1 - _READING) * share),
        )
    profile, kept = calibration.profile, list[str]()
    if earlier:
        profile, kept = recalibration.carry_over(profile, earlier)
    save_profile(profile, output)
    _print_table(calibration)
    print_notes(calibration.notes)
    print_notes(kept, str(output))
    if plot:
        from zgauge.plots.calibration import plot_calibration

        plot_calibration(calibration, plot)
    click.echo(f"{calibration.verdict}\nWrote {output}.")
