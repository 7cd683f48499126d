"""`zgauge simulate`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from zgauge.cli.console import print_notes, progress_bar
from zgauge.cli.options.numbers import Number
from zgauge.cli.options.plotting import plot_option
from zgauge.files.writing import check_outputs
from zgauge.simulator import SimulatedCell, simulate, typical_sensor
from zgauge.simulator.chemistry import CHEMISTRIES
from zgauge.simulator.run import write_simulation
from zgauge.simulator.sensor import CHOICES
from zgauge.simulator.steps import replayed_file


def _choice(name: str, text: str) -> Callable[[Any], Any]:
    flag, choices = "--" + name.replace("_", "-"), CHOICES[name]
    return click.option(flag, default=choices[0], type=click.Choice(choices, False), help=text)


@click.command("simulate", context_settings={"show_default": True})
@click.argument("steps", nargs=-1, metavar="[STEP]...")
@click.option(
    "-o", "--output", type=Path, metavar="FILE", help="The log, as CSV. Default: standard output."
)
@plot_option("Draw the log")
@click.option("--period-s", default=1.0, type=Number(), help="Time between rows.")
@click.option("--seed", default=0, type=click.IntRange(0), help="Of the drive and the noise.")
@click.option("--chemistry", default="nmc", type=click.Choice(list(CHEMISTRIES), False))
@click.option("--capacity-ah", default=3.0, type=Number(), help="When new.")
@click.option("--series", default=1, help="Cells in series.")
@click.option(
    "--soc0",
    "soc_pct",
    default=100.0,
    type=click.FloatRange(0, 100),
    help="SOC at the start, in percent.",
)
@click.option("--ambient-c", default=25.0, help="Temperature of the air.")
@click.option("--fade-pct", default=0.0, type=Number(), help="Capacity lost to age.")
@click.option(
    "--impedance-ageing",
    default=0.0,
    help="How much the fade raises the impedance; 1 is a typical cycled cell.",
)
@click.option(
    "--resistance-growth-pct", default=0.0, type=Number(), help="Resistance gained with age."
)
@click.option("--self-discharge-pct-per-month", default=0.0, help="SOC lost in 30 days.")
@click.option(
    "--wiring-ohm", default=0.0, type=Number(), help="Between the cells and the terminals."
)
@click.option("--noise", default=1.0, help="Scales sensor noise and quantisation; 0 for none.")
@click.option("--current-offset-a", default=0.0, type=Number(), help="Error of the current sensor.")
@click.option("--current-gain", default=1.0, help="Gain of the current sensor.")
@click.option("--voltage-offset-v", default=0.0, type=Number(), help="Error of the voltage sensor.")
@click.option("--voltage-gain", default=1.0, help="Gain of the voltage sensor.")
@click.option("--dead-band-a", default=0.0, type=Number(), help="A smaller current reads as zero.")
@click.option("--current-range-a", type=Number(), help="A larger current reads as this.")
@_choice("readings", "A row is the mean over its interval, or a glance at its end.")
@_choice("current_sensor", "With none, the log has no current and no charge counter.")
@_choice("thermometer", "With none, the log has no temperature.")
@_choice("charger_input", "With pin, the log says when a charger is plugged in.")
def command(
    steps: tuple[str, ...],
    output: Path | None,
    plot: Path | None,
    period_s: float,
    seed: int,
    **options: Any,
) -> None:
    """Write the log of a simulated cell, with its true SOC.

    Each STEP is one of these, in quotes; the default is "drive 1C".

    \b
      "discharge C/2 [TIME]"   constant current, down to the cut-off voltage
      "resistor 10ohm [TIME]"  a resistor, down to the cut-off voltage
      "drive 2A [TIME]"        random traffic with this mean current
      "charge 1C [TIME]"       CC-CV, until the current has tapered to C/50; add
                               "to 4.1V" or "until C/5" for another charger
      "rest TIME"              90s, 30min, 2h, 7d
      "replay FILE"            the current of a recorded log
    """
    check_outputs([output, plot], map(replayed_file, steps))
    names = inspect.getfullargspec(typical_sensor).kwonlyargs
    errors = {name: options.pop(name) for name in names}
    cell = SimulatedCell(**options)
    sensor = typical_sensor(cell, **errors)
    with progress_bar("Simulating") as progress:
        run = simulate(
            cell,
            steps or "drive 1C",
            period_s=period_s,
            sensor=sensor,
            seed=seed,
            progress=progress,
        )
    write_simulation(run, output)
    if plot:
        from zgauge.plots.simulation import plot_simulation

        plot_simulation(run, plot)
    print_notes(run.log.notes)
    click.echo(
        f"{len(run.log):,} rows over {run.log.time_s[-1] / 3600:.2f} h; "
        f"true SOC {run.soc_pct[0]:.1f} % to {run.soc_pct[-1]:z.1f} %",
        err=output is None,
    )
