"""The `zgauge` command: finds subcommands lazily and turns errors into messages."""

import importlib
import io
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from zgauge.files.ownership import OWN_OUTPUTS
from zgauge.files.writing import replacing_only_own


def _guard_outputs(command: click.Command, name: str) -> None:
    """Let the command replace only its own outputs, and give it --force to lift that."""
    run = command.callback
    if run is None or any(option.name == "force" for option in command.params):
        return

    def guarded(force: bool, **options: Any) -> None:
        with replacing_only_own(name, force):
            run(**options)

    meaning = "Replace a file even if this command did not write it."
    command.params.append(click.Option(["--force"], is_flag=True, help=meaning))
    command.callback = guarded


class LazyGroup(click.Group):
    """Takes each subcommand from `command` in the module PREFIX + its name, when it is called."""

    def __init__(self, *args: Any, prefix: str, names: tuple[str, ...], **options: Any) -> None:
        super().__init__(*args, **options)
        self.prefix = prefix
        self.names = names

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.names:
            return None
        command: click.Command = importlib.import_module(self.prefix + cmd_name).command
        name = (self.prefix + cmd_name).removeprefix("zgauge.cli.").replace(".", " ")
        if name in OWN_OUTPUTS:
            _guard_outputs(command, name)
        return command


COMMANDS = (
    "demo",
    "new",
    "calibrate",
    "estimate",
    "export",
    "profiles",
    "convert",
    "simulate",
    "eis",
    "frontend",
    "boards",
    "firmware",
    "flash",
    "verify",
    "hil",
    "monitor",
    "reproduce",
)


@click.group(
    cls=LazyGroup,
    prefix="zgauge.cli.",
    names=COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="zgauge")
def cli() -> None:
    """An open battery fuel gauge: from cycler logs to a verified board."""


@contextmanager
def _exit_on_signals() -> Iterator[None]:
    """Unwind on Ctrl-C, a CI job's time limit or a closed terminal, and exit as a shell would."""
    numbers = [getattr(signal, name, signal.SIGINT) for name in ("SIGINT", "SIGTERM", "SIGHUP")]
    before = {number: signal.getsignal(number) for number in numbers}
    for number, handler in before.items():
        if handler != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda caught, _: sys.exit(128 + caught))
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def main(args: list[str] | None = None) -> None:
    """Run the command line. Exits 0 for success, 1 for a failed check, 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack Greek, or a cell's name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _exit_on_signals():
            cli(args, prog_name="zgauge")
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        click.echo(f"error: {where}{error.strerror or error}", err=True)
        sys.exit(getattr(error, "exit_code", 2))
    except Exception as error:
        if not hasattr(error, "exit_code"):
            raise
        click.echo(f"error: {error}", err=True)
        sys.exit(error.exit_code)
