"""`zgauge estimate`."""

from dataclasses import fields
from pathlib import Path
from typing import Literal

import click

from zgauge.cli.console import figure, print_notes, progress_bar
from zgauge.cli.options.plotting import plot_option
from zgauge.cli.options.reading import reading_options
from zgauge.cli.options.settings import Settings, set_option
from zgauge.errors import InputError, require
from zgauge.files.csv_table import table_file
from zgauge.files.writing import atomic_path, check_outputs
from zgauge.gauging.digest import Digest
from zgauge.gauging.estimation import Replay
from zgauge.gauging.gauge import Gauge, Report
from zgauge.profiles.store import load_profile
from zgauge.readers import ReadOptions, read_log
from zgauge_core.errors import CoreError
from zgauge_model.gauge.flags import Flag
from zgauge_model.outputs.health import Health

_COLUMNS = ("time_s", *(field.name for field in fields(Report)))
_MOST_STATE_BYTES = 1 << 16
_MOST_IMPLAUSIBLE = 0.02  # of the rows; sensors rarely glitch more often
_HEALTH_PCT = (45, 210)  # a capacity beyond these is another cell's
_WARNINGS = {
    Flag.STARTING: "no usable sample yet",
    Flag.UNCALIBRATED: "SOC, temperature or capacity is outside the calibration",
    Flag.IMPLAUSIBLE: "an implausible reading was left out",
    Flag.STUCK_VOLTAGE: "the voltage seems stuck",
    Flag.STUCK_CURRENT: "the current seems stuck",
    Flag.WRONG_SIGN: "the current's sign seems wrong (see --current-sign)",
    Flag.VOLTAGE_FAULT: "the voltage sensor has failed, so the limits are zero",
    Flag.CURRENT_FAULT: "the current sensor has failed, so the limits are zero",
    Flag.TEMPERATURE_FAULT: "the thermometer has failed, so the limits are zero",
    Flag.CLIPPED: "the current was beyond the sensor's range, and was inferred",
}


@click.command("estimate")
@click.argument("file", metavar="LOG", type=Path)
@click.option("--profile", "source", required=True, metavar="P", help="A file or a bundled name.")
@set_option
@click.option("--soc0", type=float, metavar="PCT", help="SOC at the start. Default: find it.")
@click.option(
    "--engine",
    type=click.Choice(["c", "float"], case_sensitive=False),
    default="c",
    show_default=True,
    help="The fixed-point core, or the float model.",
)
@click.option("-o", "--output", type=Path, metavar="FILE", help="CSV. Default: standard output.")
@plot_option("Draw the estimate")
@click.option("--outputs", is_flag=True, help="Add health, energy, times, limits and display SOC.")
@click.option("--temperature-c", type=float, help="For a log that has none. Default: unknown.")
@click.option("--state-in", type=Path, metavar="FILE", help="Carry on from a saved gauge state.")
@click.option("--state-out", type=Path, metavar="FILE", help="Save the gauge's state at the end.")
@reading_options
def command(
    file: Path,
    source: str,
    settings: Settings,
    soc0: float | None,
    engine: Literal["c", "float"],
    output: Path | None,
    plot: Path | None,
    outputs: bool,
    temperature_c: float | None,
    state_in: Path | None,
    state_out: Path | None,
    reading: ReadOptions,
) -> None:
    """Run the gauge over a log, and write its SOC for every row."""
    check_outputs([output, plot, state_out], [file, source, state_in])
    if soc0 is not None:
        require("--soc0", soc0, 0, 100)
    if engine != "c" and (state_in or state_out):
        raise InputError("a saved state belongs to the C core; leave out --engine float")
    profile = load_profile(source).with_settings(**settings)
    capacity_ah = profile.pack.require_cell().capacity_ah
    with progress_bar("reading") as progress:
        log = read_log(file, reading, progress)
    print_notes(log.notes, file.name)
    if settings.get("current_sensor") == "shunt":
        log.require_current("current_sensor=shunt")
    replay = Replay(log, profile, engine, temperature_c, outputs or bool(plot))  # for the display
    if state_in:
        _restore(replay.gauge, state_in)
    if soc0 is not None:
        replay.gauge.set_soc(soc0)

    digest = Digest(len(log))
    with progress_bar("estimating") as progress, table_file(output) as append:
        for chunk in replay:
            append(chunk if outputs else {name: chunk[name] for name in _COLUMNS})
            digest.add(chunk)
            progress(digest.seen / len(log))
    if state_out:
        with atomic_path(state_out) as scratch:
            scratch.write_bytes(replay.gauge.save())
    if plot:
        from zgauge.plots.estimate import plot_estimate

        plot_estimate(log, digest, digest.reference_soc(log, capacity_ah, soc0), plot)
    print_notes([*replay.notes, *_warnings(digest, replay.gauge.health())])
    summary = _summary(digest, replay.gauge.health())
    click.echo(summary, err=output is None or not output.is_file())


def _restore(gauge: Gauge, path: Path) -> None:
    try:
        with path.open("rb") as file:
            gauge.restore(file.read(_MOST_STATE_BYTES))
    except CoreError as error:
        raise InputError(f"{path}: {error}") from None


def _warnings(digest: Digest, health: Health) -> list[str]:
    first_s = digest.first_s
    warnings = [
        f"{meaning} in {digest.flagged[flag]:,} of {digest.seen:,} rows, "
        f"first at {first_s[flag]:.0f} s"
        for flag, meaning in _WARNINGS.items()
        if flag in first_s
    ]
    if (restart_s := first_s.get(Flag.RESTARTED)) is not None:
        warnings.append(f"at {restart_s:.0f} s the voltage overruled the SOC; the gauge restarted")
    often_implausible = digest.flagged[Flag.IMPLAUSIBLE] > max(20, _MOST_IMPLAUSIBLE * digest.seen)
    if often_implausible or not _HEALTH_PCT[0] < health.health_pct < _HEALTH_PCT[1]:
        warnings.append("the model often misses this log; check that it is this cell's profile")
    return warnings


def _summary(digest: Digest, health: Health) -> str:
    time_s, soc, bound = (digest.columns[name] for name in ("time_s", "soc_pct", "soc_bound_pct"))
    return (
        f"{digest.seen:,} rows over {(time_s[-1] - time_s[0]) / 3600:,.2f} h\n"
        f"SOC       {soc[0]:.1f} ± {bound[0]:.1f} % at the start, "
        f"{soc[-1]:.1f} ± {bound[-1]:.1f} % at the end\n"
        f"capacity  {figure(health.capacity_ah, 4)} ± {figure(health.capacity_bound_ah, 2)} Ah, "
        f"{health.health_pct:.0f} % of new\n"
        f"ageing    resistance {health.resistance_growth_pct:+z.0f} %, {health.cycles:,.1f} cycles"
    )
