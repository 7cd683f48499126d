"""Option types for numbers, which may be typed with a unit, as in `--capacity-ah 2000mAh`."""

import re
from typing import Any

import click

# The unit in the name of an option or a setting, with its dimension.
_DIMENSIONS = {
    "ah": "charge",
    "a": "current",
    "v": "voltage",
    "ohm": "impedance",
    "mohm": "impedance",
    "hz": "frequency",
    "s": "time",
    "pct": "share",
}
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?([^\d\s.,+-]+)", re.I)


def in_unit_of(name: str, text: str) -> float | None:
    """Convert a number with a unit to the unit that `name` has. None if either lacks one."""
    own = "v" if name.startswith("v_") else name.rpartition("_")[2]
    if own not in _DIMENSIONS or not (found := _NUMBER_AND_UNIT.fullmatch(text.strip())):
        return None
    from zgauge.readers.vocabulary.units import EXAMPLES, SIZES, find_unit

    dimension = _DIMENSIONS[own]
    unit = find_unit(found[2], dimension)
    if unit is None or unit == "c":  # whoever types C means a rate, and not coulombs
        raise click.BadParameter(f"{name} is {text!r}; give it in {EXAMPLES[dimension]}")
    return float(f"{float(found[1]) * SIZES[dimension][unit] / SIZES[dimension][own]:.12g}")


def _without_unit(value: Any, param: click.Parameter | None) -> Any:
    number = in_unit_of(param.name or "", str(value)) if param else None
    return value if number is None else number


class Between(click.FloatRange):
    """A number in a closed range. Unlike click's own, it refuses nan."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(_without_unit(value, param), param, ctx)
        if number != number:
            self.fail(f"{value} is not a number.", param, ctx)
        return number


class Number(click.types.FloatParamType):
    """A number whose range is checked where it is used."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return super().convert(_without_unit(value, param), param, ctx)
