"""`zgauge flash`."""

from pathlib import Path

import click

from zgauge.cli.console import print_notes, progress_bar
from zgauge.cli.options.board import board_options, notify
from zgauge.cli.options.settings import Settings, optional_profile, set_option


@click.command("flash")
@click.argument("image", type=Path, required=False)
@board_options
@click.option("--profile", metavar="PROFILE", help="Store this profile: a file or a bundled name.")
@set_option
def command(
    image: Path | None, board: str, port: str | None, profile: str | None, settings: Settings
) -> None:
    """Install firmware or a profile over the serial port, and read it back.

    IMAGE is a .zgfw from `zgauge firmware build`. With neither IMAGE nor --profile, this zgauge's
    own firmware is built and installed.
    """
    from zgauge.profiles.packed import pack_profile
    from zgauge_hil import flasher
    from zgauge_hil.boards import find_board
    from zgauge_hil.device import Device
    from zgauge_hil.session import open_session

    chosen = optional_profile(profile, settings)
    packed = pack_profile(chosen) if chosen else None
    firmware = flasher.load_image(find_board(board), image) if image or not packed else None
    with open_session(board, port, notify=notify) as session:
        if firmware:
            with progress_bar("Flashing") as progress:
                flasher.flash_firmware(session, firmware, progress)
            click.echo(f"firmware: {len(firmware):,} bytes written, read back equal, and running")
        if packed:
            flasher.flash_profile(Device(session), packed)
            click.echo(f"profile: {len(packed):,} bytes written and read back equal")
        print_notes(session.status().notes())
        if session.emulated:
            notify("the emulator has stopped, and what it held is gone; give --port to keep it")
