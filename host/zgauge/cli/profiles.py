"""`zgauge profiles`."""

from pathlib import Path

import click

from zgauge.cli.options.settings import Settings, set_option
from zgauge.files.writing import check_outputs
from zgauge.profiles.packed import pack_profile
from zgauge.profiles.store import bundled_profiles, load_profile, save_profile
from zgauge_profile import Profile


def _summary(profile: Profile) -> str:
    parts = []
    if profile.pack is not profile:
        parts.append(f"{profile.product.series}s{profile.product.parallel}p")
    if cell := profile.pack.cell:
        low, high = cell.temperature_range_c
        parts.append(
            f"gauge: {cell.capacity_ah:g} Ah, {cell.v_min:g} to {cell.v_max:g} V, "
            f"{low:.0f} to {high:.0f} °C"
        )
    if tables := profile.impedance:
        methods = ("linear", "cubic", "tones", "thermometer")
        parts.append("impedance: " + ", ".join(name for name in methods if getattr(tables, name)))
    return "; ".join(parts)


@click.command("profiles")
@click.argument("source", metavar="[PROFILE]", required=False)
@click.option("-o", "--output", type=Path, metavar="FILE", help="Write a copy of PROFILE to edit.")
@set_option
def command(source: str | None, settings: Settings, output: Path | None) -> None:
    """List the bundled profiles, or check and describe one."""
    if source is None:
        if output or settings:
            raise click.UsageError("Name the profile to copy.")
        for name in bundled_profiles():
            click.echo(f"{name:19}{_summary(load_profile(name))}")
        return
    check_outputs([output], [source])
    profile = load_profile(source).with_settings(**settings)
    size = len(pack_profile(profile))
    lines = (profile.name, _summary(profile), f"{size} bytes packed", profile.credit)
    click.echo("\n".join(filter(None, lines)))
    if output:
        save_profile(profile, output)
