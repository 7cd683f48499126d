"""`zgauge export`."""

from pathlib import Path

import click

from zgauge.cli.options.settings import Settings, set_option
from zgauge.files.writing import atomic_path, check_outputs
from zgauge.profiles.firmware_tree import export
from zgauge.profiles.packed import pack_profile
from zgauge.profiles.platforms import PLATFORMS, SET_BY_THE_PROGRAM, export_for
from zgauge.profiles.store import load_profile
from zgauge_profile import Profile


def _export_c(profile: Profile, output: Path, name: str | None) -> None:
    paths = export(profile, output, name=name)
    header = next(path.name for path in paths if path.name.endswith("_profile.h"))
    click.echo(f'Wrote {len(paths)} files to {output}. In your code: #include "{header}"')
    click.echo(f"With CMake: add_subdirectory({output.as_posix()}), then link to zgauge.")
    click.echo("Otherwise, compile its *.c and src/*.c with it and include/ on the include path.")


def _export_for(platform: str, profile: Profile, output: Path) -> None:
    click.echo(f"Wrote {len(export_for(platform, profile, output))} files to {output}.")
    if platform == "arduino":
        click.echo("It belongs in your sketchbook's libraries/, or PlatformIO's lib/.")
        click.echo("In your sketch: #include <ZGauge.h>. Its examples/ show the rest.")
    else:
        click.echo("Give that folder as the `source` of `external_components` in your YAML.")
        click.echo("Then add a sensor with `platform: zgauge` and `voltage: ID_OF_YOUR_SENSOR`.")
    if (tolerance_pct := profile.product.voltage_tolerance_pct) < 2:
        click.echo(
            f"The gauge trusts your voltage reading to {tolerance_pct:g} %. "
            "An uncalibrated ADC needs --set voltage_tolerance_pct=2 or more."
        )


@click.command("export")
@click.option("--profile", "source", required=True, help="A profile's path or bundled name.")
@set_option
@click.option("-o", "--output", type=Path, metavar="DIR", help="The folder for the sources.")
@click.option(
    "--for",
    "platform",
    type=click.Choice(list(PLATFORMS)),
    help="Write an Arduino library or an ESPHome component. [default: plain C]",
)
@click.option("--name", help="Start the C names with this. [default: from the cell's name]")
@click.option("--packed", type=Path, metavar="FILE", help="Write the form for zg_unpack_profile.")
def command(
    source: str,
    settings: Settings,
    output: Path | None,
    platform: str | None,
    name: str | None,
    packed: Path | None,
) -> None:
    """Write the core and a profile as sources for your firmware."""
    if platform and output is None:
        raise click.UsageError(f"--for {platform} needs -o DIR.")
    if output is None and packed is None:
        raise click.UsageError("Give -o DIR for the C sources, or --packed FILE.")
    if platform and name:
        raise click.UsageError(f"--name is for plain C; leave it out with --for {platform}.")
    if platform and (keys := [key for key in SET_BY_THE_PROGRAM if key in settings]):
        where = "ZGauge's constructor" if platform == "arduino" else "the YAML"
        raise click.UsageError(f"With --for {platform}, {where} sets {keys[0]}, not --set.")
    check_outputs([packed], [source])
    profile = load_profile(source).with_settings(**settings)
    if output and platform:
        _export_for(platform, profile, output)
    elif output:
        _export_c(profile, output, name)
    if packed:
        content = pack_profile(profile)
        with atomic_path(packed) as scratch:
            scratch.write_bytes(content)
        click.echo(f"Wrote {len(content)} bytes to {packed}.")
