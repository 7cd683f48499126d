"""`zgauge new`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from zgauge.cli.console import print_notes
from zgauge.cli.options.numbers import Between, Number
from zgauge.cli.options.plotting import plot_option
from zgauge.cli.options.settings import Settings, set_option
from zgauge.errors import InputError
from zgauge.files.writing import check_outputs, is_forced
from zgauge.profiles.store import profile_to_update, save_profile

if TYPE_CHECKING:
    from zgauge.calibration.run import Calibration
    from zgauge_profile import Profile

_AXES = ("mAh", "Ah", "percent", "s", "min", "h")
# Mean errors in points, by (is LFP, has a current sensor): at first from a label and from curves,
# as in docs/calibration.md, and over many cycles, as in docs/accuracy.md.
_EXPECTED = {
    (False, True): ("4 to 6", "about 2", "1 to 5"),
    (False, False): ("5 to 6", "about 3", "2 to 12"),
    (True, True): ("5 to 10", "3 to 7", "1 to 5"),
    (True, False): ("about 11", "4 to 11", "4 to 11"),
}
_NEXT = {  # with curves or without
    False: "add the datasheet's discharge curves with --curve, or log one discharge and run\n"
    "            `zgauge calibrate`; either about halves the error",
    True: "log a slow cycle and your own load, warm and cold, and run `zgauge calibrate`",
}


def _for_each(option: str, texts: tuple[str, ...], count: int) -> list[str]:
    words = [word.strip() for text in texts for word in text.split(",")]
    if len(words) not in (1, count):
        raise InputError(
            f"{option} has {len(words)} values for {count} curves; give one, or one each"
        )
    return words * (count // len(words))


def _amperes(word: str, capacity_ah: float) -> float:
    number = r"(\d+\.?\d*|\.\d+)"
    units = {"c": capacity_ah, "a": 1, "ma": 1e-3}
    amperes = 0.0
    if found := re.fullmatch(rf"-?{number} ?(c|a|ma)", word.lower()):
        amperes = float(found[1]) * units[found[2]]
    elif (found := re.fullmatch(f"c/{number}", word.lower())) and float(found[1]):
        amperes = capacity_ah / float(found[1])
    if not 0.005 <= amperes / capacity_ah <= 50:
        raise InputError(
            f"--current is {word!r}; write it as 0.5C, C/5, 2A or 500mA, from C/200 to 50C"
        )
    return amperes


def _refined(
    label: "Profile",
    files: tuple[Path, ...],
    currents: tuple[str, ...],
    temperatures: tuple[str, ...],
    axis: str | None,
) -> "Calibration":
    from zgauge.calibration.curves import read_curve, refine

    if not currents:
        raise click.UsageError("Give the curves' --current, such as --current 0.2C,1C.")
    if not temperatures:
        print_notes(["the curves are taken to be at 25 °C; --temperature-c says otherwise"])
    cell = label.require_cell()
    conditions = zip(
        [_amperes(word, cell.capacity_ah) for word in _for_each("--current", currents, len(files))],
        [
            Between(-40, 80).convert(word, None, None)
            for word in _for_each("--temperature-c", temperatures or ("25",), len(files))
        ],
        strict=True,
    )
    curves = [read_curve(file, cell, axis, *at) for file, at in zip(files, conditions, strict=True)]
    return refine(label, curves)


def _earlier(output: Path) -> "Profile | None":
    from zgauge.calibration.label import is_generic

    earlier = profile_to_update(output)
    if earlier and earlier.cell and not is_generic(earlier) and not is_forced():
        raise InputError(
            f"{output} is a calibrated profile, which is better than a label's; "
            "choose another name, or pass --force"
        )
    return earlier


def _describe(profile: "Profile") -> str:
    cell, pack, product = profile.require_cell(), profile.pack.require_cell(), profile.product
    rating = "{0.capacity_ah:g} Ah, {0.v_min:g} to {0.v_max:g} V".format
    in_pack = f"; as {product.series}s{product.parallel}p, {rating(pack)}" * (pack is not cell)
    return f"Cell:       {rating(cell)}{in_pack}"


def _outlook(profile: "Profile", lfp: bool, curve: bool) -> str:
    shunt = profile.product.current_sensor != "none"
    from_label, from_curves, in_use = _EXPECTED[lfp, shunt]
    return (
        f"Expect:     a mean error of {from_curves if curve else from_label} points at first, "
        f"{'with' if shunt else 'without'} a shunt; more in the cold\n"
        f"            {in_use} points over many full cycles, if you named the chemistry\n"
        f"Next:       {_NEXT[curve]}"
    )


@click.command("new")
@click.option(
    "--chemistry",
    required=True,
    metavar="NAME",
    help="nca, nmc, lco, lfp, lmo or sodium-ion; or as on the label, such as LiPo or LiFePO4.",
)
@click.option(
    "--capacity-ah", required=True, type=Between(1e-3, 4000), help="Of one cell: 2, or 2000mAh."
)
@click.option("--v-min", type=Number(), help="One cell's cut-off. [default: by chemistry]")
@click.option("--v-max", type=Number(), help="One cell's charge voltage. [default: by chemistry]")
@click.option("-o", "--output", required=True, type=Path, metavar="PROFILE.toml")
@click.option("--series", type=click.IntRange(1, 1000), help="Cells in series. [default: 1]")
@click.option("--parallel", type=click.IntRange(1, 1000), help="Cells in parallel. [default: 1]")
@click.option("--resistance-mohm", type=Between(1e-3), help="Internal resistance at 1 kHz (AC).")
@click.option("--dc-resistance-mohm", type=Between(1e-3), help="The same over a pulse (DC).")
@click.option(
    "--kind",
    type=click.Choice(["energy", "power"], case_sensitive=False),
    help="What the cell is built for, if you have no resistance.",
)
@click.option("--curve", is_flag=True, help="Refine the profile with the discharge curves in FILE.")
@click.argument("files", metavar="[--curve FILE...]", nargs=-1, type=Path)
@click.option(
    "--current", multiple=True, metavar="I,...", help="Of all curves or of each: 0.2C, C/5 or 3A."
)
@click.option("--temperature-c", multiple=True, metavar="C,...", help="The same. [default: 25]")
@click.option(
    "--axis",
    type=click.Choice(_AXES, case_sensitive=False),
    help="What the voltage is drawn against. [default: from the header, or the size]",
)
@click.option("--name", help="The cell's name. [default: from the output's name]")
@set_option
@plot_option("Plot the profile, and its fit to the curves")
def command(
    output: Path,
    series: int | None,
    parallel: int | None,
    resistance_mohm: float | None,
    dc_resistance_mohm: float | None,
    curve: bool,
    files: tuple[Path, ...],
    current: tuple[str, ...],
    temperature_c: tuple[str, ...],
    axis: str | None,
    name: str | None,
    settings: Settings,
    plot: Path | None,
    chemistry: str,
    capacity_ah: float,
    v_min: float | None,
    v_max: float | None,
    kind: str | None,
) -> None:
    """Make a profile from a cell's label, and from its datasheet's curves if you have them.

    Give the figures of one cell. The gauge adjusts capacity and resistance in use.
    """
    from zgauge.calibration.chemistry import find_chemistry
    from zgauge.calibration.label import label_notes, new_profile
    from zgauge.calibration.recalibration import carry_over
    from zgauge.calibration.run import Calibration

    if curve != bool(files) or (not curve and (current or temperature_c or axis)):
        raise click.UsageError("--curve FILE... goes with --current, --temperature-c and --axis.")
    check_outputs([output, plot], files)
    earlier = _earlier(output)
    label = new_profile(
        chemistry,
        capacity_ah,
        v_min=v_min,
        v_max=v_max,
        kind=kind,
        resistance_ohm=resistance_mohm and resistance_mohm / 1e3,
        dc_resistance_ohm=dc_resistance_mohm and dc_resistance_mohm / 1e3,
        name=name or (earlier.name if earlier else output.stem),
    )
    counts = {key: n for key, n in (("series", series), ("parallel", parallel)) if n}
    made = Calibration(label, (), ())
    if curve:
        made = _refined(label, files, current, temperature_c, axis)
    profile, kept = carry_over(made.profile, earlier) if earlier else (made.profile, [])
    profile = profile.with_settings(**settings | counts)
    print_notes(label_notes(chemistry, label.require_cell(), v_min, v_max, profile.product.series))
    save_profile(profile, output)
    print_notes(made.notes)
    print_notes(kept, str(output))
    if plot:
        from zgauge.plots.calibration import plot_calibration

        plot_calibration(made, plot)
    for log in made.logs:
        click.echo(
            f"Curve:      {log.name} is met within {log.mean_error_v * 1e3:.0f} mV on average"
        )
    outlook = _outlook(profile, find_chemistry(chemistry).name == "lfp", curve)
    click.echo(f"{_describe(profile)}\n{outlook}\nWrote {output}.")
