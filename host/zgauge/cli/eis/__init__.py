"""`zgauge eis`: the impedance commands."""

import click

from zgauge.cli.main import LazyGroup


@click.group(
    "eis", cls=LazyGroup, prefix="zgauge.cli.eis.", names=("calibrate", "soc", "fit", "demod")
)
def command() -> None:
    """Work with impedance: calibrate and run the lookups, fit circuits, demodulate."""
