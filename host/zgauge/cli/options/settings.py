"""`--set KEY=VALUE`, which every command that takes a profile shares."""

from contextlib import suppress
from typing import TYPE_CHECKING

import click

from zgauge.cli.options.numbers import in_unit_of

if TYPE_CHECKING:
    from zgauge_profile import Profile

Settings = dict[str, int | float | str | None]


def _value(key: str, text: str) -> int | float | str | None:
    if (converted := in_unit_of(key, text)) is not None:
        return converted
    for kind in (lambda digits: int(digits, 0), float):
        with suppress(ValueError):
            number: int | float = kind(text)
            return number
    return text.lower() or None


def _parse(_: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Settings:
    settings = {}
    for key, mark, value in (text.partition("=") for text in texts):
        if not (mark and key.strip()):
            raise click.BadParameter(f"write {option.metavar}, not {key + mark + value!r}")
        name = key.strip().lower()
        settings[name] = _value(name, value.strip().strip("\"'"))
    return settings


# Passes `settings` to the command, for Profile.with_settings.
set_option = click.option(
    "--set",
    "settings",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_parse,
    help="Override one of the profile's product settings, such as series=4. KEY= unsets it.",
)


def optional_profile(source: str | None, settings: Settings) -> "Profile | None":
    """Load the profile with its overrides, for a command that can do without --profile."""
    from zgauge.profiles.store import load_profile

    if source is None and settings:
        raise click.UsageError("--set needs --profile.")
    return None if source is None else load_profile(source).with_settings(**settings)
