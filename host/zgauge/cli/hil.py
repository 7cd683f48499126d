"""`zgauge hil`."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click
import numpy as np

from zgauge.cli.console import print_notes, progress_bar
from zgauge.cli.options.board import board_options, notify
from zgauge.cli.options.numbers import Between
from zgauge.cli.options.plotting import plot_option
from zgauge.cli.options.reading import reading_options
from zgauge.cli.options.settings import Settings, set_option
from zgauge.errors import InputError
from zgauge.files.csv_table import write_table
from zgauge.files.writing import check_outputs
from zgauge.profiles.store import load_profile
from zgauge.readers import ReadOptions, read_log
from zgauge.scenarios.prepare import Target, log_run, scenario_run
from zgauge.scenarios.runner import Run, SimulatedRun
from zgauge.scenarios.scenario import bundled_scenarios, find_profile, find_scenario, load_scenario
from zgauge.scenarios.verdict import Measure, judge
from zgauge.simulator.steps import replayed_file
from zgauge_profile.schema import ProfileError

_STATUS = (
    "{time_s:7.0f} s  {voltage_v:6.3f} V  {current_a:+7.2f} A  "
    "true {true_soc_pct:5.1f} %  board {soc_pct:5.1f} ± {soc_bound_pct:4.1f} %"
)


def _list(context: click.Context, option: click.Parameter, wanted: bool) -> None:
    if wanted:
        for name in bundled_scenarios():
            click.echo(f"{name:15} {load_scenario(find_scenario(name)).description}")
        context.exit()


@click.command("hil")
@click.argument("source", metavar="[SCENARIO]", required=False)
@click.option("--log", "file", type=Path, metavar="LOG", help="Replay this in place of a scenario.")
@board_options
@click.option("--profile", metavar="P", help="For --log, or instead of the scenario's.")
@set_option
@click.option(
    "--own-sensors",
    is_flag=True,
    help="Feed the emulated pico's sensors, and let it gauge by itself.",
)
@click.option(
    "--soc0",
    type=Between(0, 100),
    metavar="PCT",
    help="The SOC at which the log starts, which the gauge is told. Default: the gauge finds it, "
    "and the log's charge counter is taken to start from full.",
)
@click.option(
    "--speed",
    type=float,
    help="Simulated seconds in a second; 1 is real time. Default: as fast as the link goes.",
)
@click.option("-o", "--output", type=Path, metavar="FILE", help="Write every row as CSV.")
@plot_option("Draw the run")
@click.option(
    "--list",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list,
    help="List the bundled scenarios and exit.",
)
@reading_options
def command(
    source: str | None,
    file: Path | None,
    board: str,
    port: str | None,
    profile: str | None,
    settings: Settings,
    own_sensors: bool,
    soc0: float | None,
    speed: float | None,
    output: Path | None,
    plot: Path | None,
    reading: ReadOptions,
) -> None:
    """Test a board in the loop with a simulated cell, or with a recorded log.

    SCENARIO is a TOML file or a bundled name. Exits 1 if one of its limits is broken.
    """
    if speed is not None and not speed >= 1e-3:
        raise InputError(f"--speed is {speed:g}; it must be 0.001 or more")
    target = Target(board, port, own_sensors, settings)
    if source is not None and file is None:
        if soc0 is not None or reading != ReadOptions():
            raise click.UsageError("--soc0 and the options for reading a file need --log.")
        run, name = _from_scenario(source, profile, target, [output, plot]), Path(source).stem
    elif source is None and file is not None:
        if profile is None:
            raise click.UsageError("--log needs --profile.")
        check_outputs([output, plot], [file, profile])
        run, name = _from_log(file, reading, profile, target, soc0), file.name
    else:
        raise click.UsageError("Give either a SCENARIO (see --list) or --log.")

    try:
        with _live_status(run) as show:
            run.execute(speed, show, notify)
    except BaseException:
        if len(run):
            _save(run, f"{name} on {board}, cut short", output, plot)
            kept = f", which are in {output}" if output else ""
            click.echo(f"stopped after {len(run):,} rows{kept}", err=True)
        raise
    _save(run, f"{name} on {board}", output, plot)
    measures = judge(run.columns(), run.scenario.limits)
    click.echo("\n".join(_report(run, measures)))
    failures = any(run.feed.events[failure] for failure in run.feed.failures)
    if failures or not all(measure.passed for measure in measures):
        click.echo("FAIL")
        sys.exit(1)
    if source is not None:
        judged = any(measure.limit is not None for measure in measures)
        click.echo("PASS" if judged else "The scenario sets no limits, so nothing was judged.")


def _from_scenario(
    source: str, profile: str | None, target: Target, outputs: list[Path | None]
) -> Run:
    path = find_scenario(source)
    scenario, folder = load_scenario(path), path.parent
    profile = profile or find_profile(scenario.profile, folder)
    cell_profile = scenario.cell.profile
    named = filter(None, [cell_profile, *map(replayed_file, scenario.steps.splitlines())])
    check_outputs(outputs, [path, profile, *(folder / name for name in named)])
    try:
        run = scenario_run(scenario, folder, load_profile(profile), target)
    except (InputError, ProfileError) as error:
        raise InputError(f"{source}: {error}") from None
    if cell_profile:
        notify("a cell that is a profile shares the gauge's model, and so flatters the gauge")
    return run


def _from_log(
    file: Path, reading: ReadOptions, source: str, target: Target, soc0: float | None
) -> Run:
    profile = load_profile(source)
    with progress_bar("reading") as progress:
        log = read_log(file, reading, progress)
    print_notes(log.notes, file.name)
    run, notes = log_run(log, profile, target, soc0)
    print_notes(notes)
    return run


@contextmanager
def _live_status(run: Run) -> Iterator[Callable[[], None]]:
    """One line that a terminal redraws; into a file, a new line every few seconds."""
    terminal = sys.stderr.isatty()
    period_s = 0.2 if terminal else 5.0
    due = time.monotonic() + period_s

    def show() -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + period_s
            line = _STATUS.format(**run.latest()).replace("nan", "  -")
            click.echo(f"\r{line}" if terminal else line, nl=not terminal, err=True)

    try:
        yield show
    finally:
        if terminal:
            click.echo("\r" + " " * 79 + "\r", nl=False, err=True)


def _save(run: Run, title: str, output: Path | None, plot: Path | None) -> None:
    if output:
        write_table(output, run.columns())
    if plot:
        from zgauge.plots.scenario import plot_run

        plot_run(run.columns(), run.scenario, title, plot)


def _report(run: Run, measures: list[Measure]) -> Iterator[str]:
    events = "".join(f"; {name}: {count:,}" for name, count in run.feed.events.items() if count)
    yield f"{len(run):,} rows over {np.ptp(run.columns()['time_s']) / 3600:.2f} h{events}"
    for charges in run.plant.charges if isinstance(run, SimulatedRun) else ():
        yield f"  {'':22}" + "".join(f"{name:>15}" for name in charges)
        for field in vars(next(iter(charges.values()))):
            values = (getattr(charge, field) for charge in charges.values())
            yield f"  {field:22}" + "".join(f"{v:15.4g}".replace("nan", "  -") for v in values)
        yield ""
    for measure in measures:
        line = f"  {measure.name:24}{measure.value:7.3f}"
        if measure.limit is not None:
            wanted = f"at {'least' if measure.is_floor else 'most'} {measure.limit:g}"
            line += f"   {wanted:16}{'ok' if measure.passed else 'FAILED'}"
        yield line
