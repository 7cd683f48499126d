"""`zgauge boards`."""

import click

from zgauge_hil.boards import BOARDS


def _print_table(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


@click.command("boards")
def command() -> None:
    """List the board types and this computer's serial ports."""
    from zgauge_hil.ports import list_ports

    boards = [
        (b.name, b.description, "serial" if b.serial_update else "probe", b.emulator or "none")
        for b in BOARDS.values()
    ]
    _print_table([("BOARD", "WHAT IT IS", "UPDATE", "EMULATOR"), *boards])
    click.echo()
    if ports := list_ports():
        _print_table([("PORT", "DESCRIPTION"), *ports])
    else:
        click.echo("No serial ports were found. Without --port, a command starts the emulator.")
