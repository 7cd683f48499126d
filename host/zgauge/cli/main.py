"""The `zgauge` command: finds subcommands lazily and turns errors into messages."""

import importlib
import sys
from typing import Any

import click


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
        return command


COMMANDS = (
    "demo",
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


def main(args: list[str] | None = None) -> None:
    """Run the command line. Exits 0 for success, 1 for a failed check, 2 for bad input."""
    try:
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
