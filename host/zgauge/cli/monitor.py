"""`zgauge monitor`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from zgauge.cli.console import print_notes
from zgauge.cli.options.board import board_options, notify
from zgauge.cli.options.numbers import Between
from zgauge.errors import InputError
from zgauge.files.writing import check_outputs, is_forced
from zgauge_hil.boards import BOARDS

if TYPE_CHECKING:
    from zgauge_hil.session import Session

_EMULATED_CELL = "panasonic-18650pf"


def _check(board: str, output: Path | None) -> None:
    if not BOARDS[board].stand_alone:
        able = " or ".join(name for name, row in BOARDS.items() if row.stand_alone)
        raise InputError(f"a {board} board reads no sensors of its own; use a {able}")
    if output and output.is_file() and output.stat().st_size and not is_forced():
        raise InputError(
            f"{output} exists, and a recording cannot be made again; choose another name, or "
            "pass --force"
        )
    if output and output.suffix.lower() == ".gz":
        raise InputError(f"{output}: a log is written row by row, so name a plain .csv")
    check_outputs([output], [])


def _give_profile(session: "Session") -> None:
    from zgauge.profiles.packed import pack_profile
    from zgauge.profiles.store import load_profile
    from zgauge_hil.device import Device

    notify(f"its sensors are on a {_EMULATED_CELL} that rests at 3.7 V")
    profile = load_profile(_EMULATED_CELL).with_settings(monitor="ina226")
    Device(session).store_profile(pack_profile(profile))


@click.command("monitor")
@board_options
@click.option("-o", "--output", type=Path, metavar="FILE", help="Log every sample to this CSV.")
@click.option(
    "--duration-s",
    type=Between(0),
    metavar="SECONDS",
    help="Stop after this long. Default: run until Ctrl-C.",
)
def command(board: str, port: str | None, output: Path | None, duration_s: float | None) -> None:
    """Show the live values of a board that gauges a battery by itself.

    The last two numbers are the current limits. The log is one that `calibrate` and `estimate`
    read. Watching changes nothing on the board.
    """
    from zgauge.cli import monitor_lines
    from zgauge_hil.session import open_session
    from zgauge_hil.watcher import watch

    _check(board, output)
    with ExitStack() as stack:
        session = stack.enter_context(open_session(board, port, notify=notify))
        if session.emulated:
            _give_profile(session)
        session.enter("application")
        print_notes(session.status().notes())
        recorder, before = None, None
        for readings, live in watch(session, notify):
            if before is None:
                if output:  # only now, so that a board that cannot be watched costs no file
                    file = stack.enter_context(output.open("w", encoding="utf-8", newline=""))
                    recorder = monitor_lines.Recorder(file)
                click.echo(monitor_lines.HEADING)
            if recorder:
                for reading in readings:
                    recorder.add(reading)
            click.echo(monitor_lines.describe(live))
            known = before.faults if before else ()
            print_notes(monitor_lines.FAULT_ADVICE[f] for f in live.faults if f not in known)
            if live.impedance and live.impedance != (before and before.impedance):
                notify(monitor_lines.describe_impedance(live.impedance))
            if duration_s is not None and readings[-1].time_s >= duration_s:
                return
            before = live
