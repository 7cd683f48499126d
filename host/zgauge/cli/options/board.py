"""The options of every command that talks to a board."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from zgauge.cli.console import print_notes
from zgauge_hil.boards import BOARDS

Command = TypeVar("Command", bound=Callable[..., Any])


def board_option(command: Command) -> Command:
    """Add --board."""
    choice = click.Choice(list(BOARDS), case_sensitive=False)
    return click.option("--board", type=choice, required=True, help="The type of board.")(command)


def board_options(command: Command) -> Command:
    """Add --board and --port, to hand on as `connect(board, port, notify=notify)`."""
    port = click.option(
        "--port",
        metavar="URL",
        help="A serial port such as /dev/ttyACM0 or COM3, or a pyserial URL. "
        "Default: start the board's emulator.",
    )
    return board_option(port(command))


def notify(note: str) -> None:
    """Pass on what a connection has to say."""
    print_notes([note])
