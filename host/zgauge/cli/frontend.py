"""`zgauge frontend`."""

from pathlib import Path

import click

from zgauge.cli.options.numbers import Between
from zgauge.cli.options.plotting import plot_option
from zgauge.files.writing import atomic_path, check_outputs
from zgauge.simulator.analogue_netlist import netlist, parts_list
from zgauge.simulator.analogue_parts import (
    DEFAULT_GBW_HZ,
    SERIES,
    design_band_pass,
    design_wien_bridge,
)


@click.command("frontend", context_settings={"show_default": True})
@click.option("--frequency-hz", default=1000.0, type=Between(1e-3, 1e6), help="Of the tone.")
@click.option(
    "--bandwidth-hz",
    type=Between(1e-4, 1e6),
    show_default="a fifth of the frequency",
    help="Of the band-pass.",
)
@click.option("--gain", default=1.0, type=Between(0.01, 1e3), help="Of the band-pass.")
@click.option(
    "--series", default="E96", type=click.Choice(list(SERIES), False), help="Of the resistors."
)
@click.option(
    "--gbw-hz",
    default=DEFAULT_GBW_HZ,
    type=Between(1e3, 1e10),
    help="The op-amp's gain-bandwidth product.",
)
@click.option("-o", "--output", type=Path, metavar="FILE", help="Write a SPICE netlist.")
@plot_option("Draw the band-pass and its spread with 1 % parts")
def command(
    frequency_hz: float,
    bandwidth_hz: float | None,
    gain: float,
    series: str,
    gbw_hz: float,
    output: Path | None,
    plot: Path | None,
) -> None:
    """Choose standard parts for the oscillator and band-pass."""
    check_outputs([output, plot], [])
    bandwidth_hz = bandwidth_hz or frequency_hz / 5
    band_pass = design_band_pass(frequency_hz, bandwidth_hz, gain, series, gbw_hz)
    bridge = design_wien_bridge(frequency_hz, series)
    if output:
        with atomic_path(output) as scratch:
            scratch.write_text(netlist(bridge, band_pass), encoding="ascii")
    if plot:
        from zgauge.plots.frontend import plot_band_pass

        plot_band_pass(band_pass, bridge.frequency_hz, plot)
    for name, value, place in parts_list(bridge, band_pass):
        click.echo(f"{name:<7}{value:<9}{place}")
    click.echo(f"\n{'':<16}{'asked':>10}{'achieved':>10}")
    for label, asked, achieved in zip(
        ("tone / Hz", "centre / Hz", "bandwidth / Hz", "gain"),
        (frequency_hz, frequency_hz, bandwidth_hz, gain),
        (bridge.frequency_hz, *band_pass.figures()),
        strict=True,
    ):
        click.echo(f"{label:<16}{asked:>10.5g}{achieved:>10.5g}{achieved / asked - 1:>+9.2%}")
