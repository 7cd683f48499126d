"""`zgauge demo`."""

from pathlib import Path

import click

from zgauge.cli.options.plotting import plot_option
from zgauge.files.writing import check_outputs
from zgauge.scenarios import demo


@click.command("demo", context_settings={"show_default": True})
@click.option("--seed", default=0, type=click.IntRange(0), help="Of the cell, drive and noise.")
@plot_option("Draw the run", default="demo.png")
def command(seed: int, plot: Path) -> None:
    """Watch the gauge recover from a wrong start. Needs no files."""
    from zgauge.plots.demo import plot_demo

    check_outputs([plot], [])
    click.echo(
        f"A simulated NMC cell at {demo.AMBIENT_C:g} °C is driven and recharged.\n"
        f"It starts at {demo.TRUE_SOC_PCT:g} %, but the gauge is told {demo.TOLD_SOC_PCT:g} %. "
        f"The current sensor is off by {1e3 * demo.OFFSET_A:g} mA "
        f"and {100 * abs(1 - demo.GAIN):g} %.\n"
    )
    run = demo.demonstrate(seed)
    click.echo(f"{f'SOC error after {demo.SETTLE_S:g} s, in points':40}  mean  worst")
    for label, soc_pct in {
        "C core, fixed point": run.core["soc_pct"],
        "float model": run.model["soc_pct"],
        "counting charge, from the true start": run.counted_pct,
    }.items():
        error = run.settled_error(soc_pct)
        click.echo(f"  {label:38} {error.mean():5.2f}  {error.max():5.2f}")
    click.echo(
        f"\nThe truth is inside the gauge's bound in {run.inside_bound_pct:.0f} % of those rows.\n"
        f"C and float agree within {run.disagreement_pct:.4f} points "
        f"in all {len(run.counted_pct):,} rows."
    )
    plot_demo(run, plot)
    click.echo(f"Saved {plot}.")
