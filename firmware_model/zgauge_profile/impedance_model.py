"""The calibrated tables of the impedance lookups. SOC and health (SOH) are fractions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zgauge_profile.schema import Array, ProfileError, Section, choice, number, section, text

AXES = 8
SOH_RANGE = 0.2, 1.2
_LOWEST_HZ, _HIGHEST_HZ = 1e-3, 1e6


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve(Section):
    """A reading as a polynomial in SOC, at each calibrated temperature."""

    tolerance: Array = number(
        "Three standard deviations of a reading about the curve, at each temperature.",
        0,
        shape=("tolerance",),
    )
    gap_tolerance: Array = number(
        "What the tolerance gains halfway to the next temperature.", 0, shape=("tolerance",)
    )
    soc_range: Array = number(
        "The lowest and highest calibrated SOC (0 to 1).", 0, 1, shape=("tolerance", 2)
    )
    coefficients: Array = number("Of 1, SOC, SOC^2 and SOC^3.", shape=("tolerance", 4))

    def check(self) -> None:
        if (self.soc_range[:, 0] >= self.soc_range[:, 1]).any():
            raise ProfileError("soc_range must rise within each row")


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearCurve(Curve):
    """The magnitude at one frequency, in ohms."""

    frequency_hz: float = number("Where to measure.", _LOWEST_HZ, _HIGHEST_HZ)


@dataclass(frozen=True, eq=False, kw_only=True)
class CubicCurve(Curve):
    """The time constant or the resistance of the circle through two readings."""

    frequency_hz: Array = number(
        "Where to measure: the higher frequency, then the lower.",
        _LOWEST_HZ,
        _HIGHEST_HZ,
        shape=(2,),
    )
    quantity: str = text('What the cubic gives: "tau" in seconds, or "rct" in ohms.', "tau")

    def check(self) -> None:
        super().check()
        if self.frequency_hz[0] <= self.frequency_hz[1]:
            raise ProfileError("frequency_hz must give the higher frequency first")
        if self.quantity not in ("tau", "rct"):
            raise ProfileError(f'quantity is {self.quantity!r}; it must be "tau" or "rct"')


@dataclass(frozen=True, eq=False, kw_only=True)
class ToneTable(Section):
    """The path that several tones trace over SOC, on axes of unit scatter.

    The ageing table, if there is one, holds the same path at lower healths.
    """

    frequency_hz: Array = number(
        "Where to measure.", _LOWEST_HZ, _HIGHEST_HZ, shape=("frequency_hz",), rising=True
    )
    soc: Array = number("The SOC of each node (0 to 1).", 0, 1, shape=("soc",), rising=True)
    floor: Array = number("The least bound, at each temperature.", 1e-6, 1, shape=("floor",))
    floor_rise_per_k: float = number("What it gains away from the nearest of them.", 0, 1)
    gain: float = number("The bound over the likelihood's standard deviation.", 0, 1000)
    misfit_limit: float = number("A larger mean square misfit, in spreads, is refused.", 0, 1e6)
    knee_ohm: float = number("The feature of x is sign(x) log2(1 + |x| / knee).", 1e-6)
    weights: Array = number(
        "For each axis and tone, the weights of the features of the real and the imaginary part. "
        "Real parts are taken from that of the highest tone.",
        shape=(AXES, "frequency_hz", 2),
    )
    offset: Array = number("Subtracted on each axis.", shape=(AXES,))
    nodes: Array = number(
        "For each temperature and SOC, the place on each axis.", shape=("floor", "soc", AXES)
    )
    spread: Array = number(
        "For each temperature and SOC, the scatter about the node.",
        0.25,
        64,
        shape=("floor", "soc"),
    )
    inductance: str = choice(
        "What becomes of the series inductance that explains the highest tone's imaginary part.",
        "kept",
        "removed",
    )
    temperature_ends: str = choice(
        "What becomes of the nodes beyond the outermost temperatures.", "held", "extrapolated"
    )
    usual_misfit: float | None = number(
        "From this misfit to misfit_limit, the bounds widen to 100 points.", 0.01, 1e6, default=None
    )
    soh: float | None = number(
        "The health of the cells behind nodes: their capacity over a new cell's.",
        *SOH_RANGE,
        default=None,
    )
    aged_soh: Array | None = number(
        "The healths of the ageing table, falling.", *SOH_RANGE, shape=("aged_soh",), default=None
    )
    soh_floor: Array | None = number(
        "The least bound of health, at each temperature.", 1e-6, 1, shape=("floor",), default=None
    )
    soh_gain: float | None = number("As gain, for health.", 0, 1000, default=None)
    aged_nodes: Array | None = number(
        "As nodes, for each of aged_soh.", shape=("aged_soh", "floor", "soc", AXES), default=None
    )
    aged_spread: Array | None = number(
        "As spread, for each of aged_soh.",
        0.25,
        64,
        shape=("aged_soh", "floor", "soc"),
        default=None,
    )

    def __post_init__(self) -> None:
        # Before the fields' own checks, because their shapes refer to aged_soh.
        ageing = ("aged_soh", "soh_floor", "soh_gain", "aged_nodes", "aged_spread")
        if any(getattr(self, name) is not None for name in ageing):
            for name in ("soh", *ageing):
                if getattr(self, name) is None:
                    raise ProfileError(f"{name} is missing from the ageing table")
        super().__post_init__()

    def check(self) -> None:
        if len(self.soc) < 2:
            raise ProfileError("soc needs at least two entries")
        if self.usual_misfit is not None and self.usual_misfit >= self.misfit_limit:
            raise ProfileError("usual_misfit must be below misfit_limit")
        if (np.diff(self.layer_soh) >= 0).any():
            raise ProfileError("aged_soh must start below soh, and fall from entry to entry")

    @property
    def layer_soh(self) -> Array:
        """The health of each layer, newest first; empty if the cells' health is not known."""
        return np.hstack([[], *(part for part in (self.soh, self.aged_soh) if part is not None)])

    @cached_property
    def layers(self) -> Array:
        """For each temperature, layer and SOC, a node's place on each axis and then its spread."""
        nodes, spread = self.nodes[None], self.spread[None]
        if self.aged_nodes is not None and self.aged_spread is not None:
            nodes = np.concatenate([nodes, self.aged_nodes])
            spread = np.concatenate([spread, self.aged_spread])
        return np.concatenate([nodes, spread[..., None]], axis=-1).swapaxes(0, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Thermometer(Section):
    """A mix of the real and imaginary part that follows temperature and little else."""

    mix: Array = number("The weights of the real and the imaginary part.", -1, 1, shape=(2,))
    reading_ohm: Array = number("The mix at each temperature.", shape=("reading_ohm",), rising=True)
    bound_c: Array = number("Three standard deviations.", 1e-3, 1000, shape=("reading_ohm",))


@dataclass(frozen=True, eq=False, kw_only=True)
class ImpedanceModel(Section):
    """Whichever of the lookups have been calibrated for a type of cell."""

    temperature_c: Array = number(
        "The calibrated temperatures.", -100, 200, shape=("temperature_c",), rising=True
    )
    linear: LinearCurve | None = section(
        "SOC from a line in the magnitude, in ohms.", LinearCurve, optional=True
    )
    cubic: CubicCurve | None = section(
        "SOC from the circle through two readings.", CubicCurve, optional=True
    )
    thermometer: Thermometer | None = section(
        "Temperature from a reading at linear's frequency.", Thermometer, optional=True
    )
    tones: ToneTable | None = section(
        "SOC by likelihood from several tones.", ToneTable, optional=True
    )

    def check(self) -> None:
        count = len(self.temperature_c)
        for name in ("linear.tolerance", "cubic.tolerance", "thermometer.bound_c", "tones.floor"):
            method, field = name.split(".")
            values = getattr(getattr(self, method), field, self.temperature_c)
            if len(values) != count:
                raise ProfileError(
                    f"{name} has {len(values)} entries where it needs {count}, "
                    "one for each of temperature_c"
                )
        if self.thermometer and (count < 2 or self.linear is None):
            raise ProfileError("thermometer needs two temperatures, and linear for its frequency")
