"""`zgauge firmware`."""

from pathlib import Path

import click

from zgauge.cli.console import print_notes
from zgauge.cli.options.board import board_option
from zgauge.errors import InputError
from zgauge.files.writing import atomic_path, check_outputs
from zgauge_hil.boards import Board, find_board


@click.group("firmware")
def command() -> None:
    """Build the firmware that runs the core on a board."""


def _describe(program: str, flash: int, ram: int | None, board: Board) -> str:
    if ram is None:
        return f"{program:<10} {flash:>7,} bytes, as a program for this computer"
    room = board.layout.boot_size if program == "bootloader" else board.layout.application_room
    return (
        f"{program:<10} {flash:>7,} of {room:>7,} bytes of flash, "
        f"{ram:>6,} of {board.layout.ram_size:,} bytes of RAM before the stack"
    )


@command.command("build")
@board_option
@click.option("-o", "--output", type=Path, metavar="DIR", required=True, help="Made if need be.")
@click.option(
    "--uart",
    type=int,
    metavar="N",
    help="On stm32f405, the USART for the host: 1 (PA9, PA10; the default), 2 (PA2, PA3) or "
    "3 (PB10, PB11).",
)
def build_command(board: str, output: Path, uart: int | None) -> None:
    """Write the .elf and .hex for a first install, and the .zgfw for `zgauge flash`."""
    from zgauge_hil.builder import build

    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file; name a folder for the firmware")
    found = find_board(board)
    firmware = build(found if uart is None else found.on_uart(uart))
    click.echo(firmware.warnings, err=True, nl=False)
    files = {output / name: content for name, content in firmware.files().items()}
    output.mkdir(parents=True, exist_ok=True)
    check_outputs(files, [])
    for path, content in files.items():
        with atomic_path(path) as scratch:
            scratch.write_bytes(content)
        click.echo(path)
    for program, size in firmware.sizes().items():
        click.echo(_describe(program, size.flash, size.ram, firmware.board))
    if not firmware.board.serial_update:
        print_notes([f"{board} has no serial update, and so no .zgfw: install it with a probe"])
