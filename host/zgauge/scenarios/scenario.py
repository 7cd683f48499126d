"""Scenario files: what to simulate, what to break, and what counts as a pass."""

# ruff: noqa: RUF009 (the calls in defaults declare fields)

from dataclasses import dataclass, field, fields, make_dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zgauge.files.toml_reading import document_names, find_document, load_document
from zgauge.simulator.chemistry import CHEMISTRIES
from zgauge.simulator.sensor import CHOICES
from zgauge_profile.board import BoardSettings
from zgauge_profile.product import Product
from zgauge_profile.schema import Array, ProfileError, Section, number, section, text

FORMAT_VERSION = 2
_BUNDLED = Path(__file__).parent / "bundled"
_YEARS_S = 1e9
BOARD_FAULTS = ("power_cuts_s", "unplugged_monitor_s", "unplugged_thermometer_s")
_SPANS = ("dropouts_s", *BOARD_FAULTS)
_PHYSICAL = ("chemistry", "capacity_ah", "spread_seed", "impedance_ageing")
_LATE_ERRORS = ("current_offset_a", "current_gain", "voltage_offset_v", "voltage_gain")


def _spans(name: str, doc: str) -> Any:
    """Declare pairs of a start and an end."""
    return number(doc, 0, _YEARS_S, shape=(name, 2), default=None)


def _overrides(kind: type[Section]) -> Any:
    """Declare a section with the fields of `kind`, each None unless the file gives it."""
    optional = [(f.name, Any, field(default=None, metadata=f.metadata)) for f in fields(kind)]
    partial = make_dataclass(kind.__name__, optional, bases=(Section,), frozen=True, eq=False)
    return section("Settings that override the profile's.", partial, optional=True)


def _whole(table: Section, *names: str) -> None:
    for name in names:
        if (getattr(table, name) or 0) % 1:
            raise ProfileError(f"{name} must be a whole number")


@dataclass(frozen=True, eq=False, kw_only=True)
class Cell(Section):
    """The arguments of SimulatedCell or, if `profile` is given, of ProfileCell."""

    profile: str = text("Simulate this profile's model, and not a chemistry.", default="")
    chemistry: str = text("nmc or lfp.", default="nmc")
    capacity_ah: float = number("When new.", 1e-3, 1e4, default=3.0)
    series: float = number("Cells in series.", 1, 300, default=1)
    parallel: float = number("Cells in parallel.", 1, 1000, default=1)
    soc_pct: float = number("The true SOC at the start.", 0, 100, default=100.0)
    ambient_c: float = number("Temperature of the air.", -40, 80, default=25.0)
    fade_pct: float = number("Capacity lost to age.", 0, 90, default=0.0)
    resistance_growth_pct: float = number("Resistance gained with age.", 0, 1000, default=0.0)
    self_discharge_pct_per_month: float = number("SOC lost in 30 days.", 0, 100, default=0.0)
    spread_seed: float | None = number("Picks one cell of a batch.", 0, 2**32, default=None)
    impedance_ageing: float = number("How much the fade raises the impedance.", 0, 10, default=0.0)
    wiring_ohm: float = number("Between the cells and the terminals.", 0, 1e3, default=0.0)

    def check(self) -> None:
        for name in _PHYSICAL if self.profile else ():
            if getattr(self, name) != getattr(Cell, name):
                raise ProfileError(f"{name} does not apply to a cell that is a profile")
        if self.chemistry not in CHEMISTRIES:
            raise ProfileError(f"chemistry must be {' or '.join(CHEMISTRIES)}")
        _whole(self, "series", "parallel", "spread_seed")

    def arguments(self) -> dict[str, Any]:
        seed = None if self.spread_seed is None else int(self.spread_seed)
        values = {**vars(self), "series": int(self.series), "spread_seed": seed}
        values["capacity_ah"] *= self.parallel
        unused = ("profile", "parallel", *(_PHYSICAL if self.profile else ()))
        return {name: value for name, value in values.items() if name not in unused}


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensor(Section):
    """The arguments of typical_sensor(), and when its errors set in."""

    noise: float = number("Scales noise and quantisation.", 0, 1000, default=1.0)
    current_offset_a: float = number("Error of the current sensor.", -1e4, 1e4, default=0.0)
    current_gain: float = number("Gain of the current sensor.", -10, 10, default=1.0)
    voltage_offset_v: float = number("Error of the voltage sensor.", -100, 100, default=0.0)
    voltage_gain: float = number("Gain of the voltage sensor.", 0, 10, default=1.0)
    errors_from_s: float = number("Offsets and gains apply from here on.", 0, _YEARS_S, default=0.0)
    dead_band_a: float = number("A smaller current reads as zero.", 0, 1e4, default=0.0)
    current_range_a: float | None = number("A larger one reads as this.", 1e-6, 1e6, default=None)
    readings: str = text("mean, or instant for a glance.", default="mean")
    current_sensor: str = text("shunt or none.", default="shunt")
    thermometer: str = text("cell or none.", default="cell")
    charger_input: str = text("none, or a pin that tells of a charger.", default="none")

    def check(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise ProfileError(f"{name} must be {' or '.join(choices)}")

    def arguments(self, *, early: bool = False) -> dict[str, Any]:
        """`early` is for the time before errors_from_s."""
        unused = ("errors_from_s", *(_LATE_ERRORS if early else ()))
        return {name: value for name, value in vars(self).items() if name not in unused}


@dataclass(frozen=True, eq=False, kw_only=True)
class Faults(Section):
    dropouts_s: Array | None = _spans("dropouts_s", "No sample reaches the board.")
    power_cuts_s: Array | None = _spans("power_cuts_s", "The board is off, without warning.")
    unplugged_monitor_s: Array | None = _spans("unplugged_monitor_s", "No voltage or current.")
    unplugged_thermometer_s: Array | None = _spans("unplugged_thermometer_s", "No temperature.")
    reboots_s: Array | None = number(
        "The board saves and restarts.",
        0,
        _YEARS_S,
        shape=("reboots_s",),
        rising=True,
        default=None,
    )
    damaged_frames_pct: float = number("Frames with a corrupted byte, or lost.", 0, 20, default=0.0)

    def __post_init__(self) -> None:
        for name in (*_SPANS, "reboots_s"):
            if isinstance(getattr(self, name), list) and not getattr(self, name):
                object.__setattr__(self, name, None)
        super().__post_init__()

    def check(self) -> None:
        for name in _SPANS:
            spans_s = getattr(self, name)
            if spans_s is not None and (spans_s[:, 0] >= spans_s[:, 1]).any():
                raise ProfileError(f"{name} must be pairs of a start and a later end")

    def count_after(self, end_s: float) -> int:
        """How many faults would begin after this time."""
        timed = (times for times in vars(self).values() if isinstance(times, np.ndarray))
        return sum(int((times.reshape(len(times), -1)[:, 0] > end_s).sum()) for times in timed)


def within(time_s: Array, spans_s: Array | None) -> NDArray[np.bool_]:
    """Which of the times lie in one of the spans, each a start and an end."""
    inside = np.zeros(len(time_s), bool)
    for start_s, end_s in () if spans_s is None else spans_s:
        inside |= (start_s <= time_s) & (time_s < end_s)
    return inside


@dataclass(frozen=True, eq=False, kw_only=True)
class Impedance(Section):
    method: str = text("linear, cubic or tones.", default="tones")
    every_s: float = number("Time between measurements; the first is at the start.", 1, _YEARS_S)
    detuning_pct: float = number("The oscillator's frequency error.", -10, 10, default=0.0)

    def check(self) -> None:
        if self.method not in ("linear", "cubic", "tones"):
            raise ProfileError("method must be linear, cubic or tones")


@dataclass(frozen=True, eq=False, kw_only=True)
class Charger(Section):
    horizon_s: float = number("Of the limit; at least period_s is used.", 0.001, 3600, default=10.0)
    polarization_v: float | None = number("The limit on polarization.", 1e-3, 1000, default=None)


@dataclass(frozen=True, eq=False, kw_only=True)
class Limits(Section):
    """Each field but the first is a limit on the measure of that name in verdict.py."""

    settle_s: float = number("SOC is judged from here on.", 0, _YEARS_S, default=0.0)
    mean_error_pct: float | None = number("At most.", 0, 100, default=None)
    worst_error_pct: float | None = number("At most.", 0, 100, default=None)
    final_bound_pct: float | None = number("At most.", 0, 100, default=None)
    final_capacity_error_pct: float | None = number("At most.", 0, 1000, default=None)
    jump_pct: float | None = number("At most.", 0, 100, default=None)
    inside_bound_pct: float | None = number("At least.", 0, 100, default=None)
    final_soc_pct: float | None = number("At least.", 0, 100, default=None)
    peak_voltage_v: float | None = number("At most.", 0, 2000, default=None)
    peak_polarization_v: float | None = number("At most.", 0, 2000, default=None)


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario(Section):
    description: str = text("One line, for the list and the plot.", default="")
    profile: str = text("A bundled name, or a path from the scenario's folder.")
    steps: str = text("The loads, as a list or one to a line.")
    period_s: float = number("Time between samples.", 0.001, 86400, default=1.0)
    seed: float = number("Of the drive, the noise and the faults.", 0, 2**32, default=0)
    gauge_soc0_pct: float | None = number("What the gauge is told, if any.", 0, 100, default=None)
    cell: Cell = section("The simulated cell.", Cell, default=Cell())
    sensor: Sensor = section("Its sensors.", Sensor, default=Sensor())
    product: Section | None = _overrides(Product)
    board: Section | None = _overrides(BoardSettings)
    faults: Faults = section("What goes wrong.", Faults, default=Faults())
    impedance: Impedance | None = section("Impedance measurements.", Impedance, optional=True)
    charger: Charger = section("For limited-charge steps.", Charger, default=Charger())
    limits: Limits = section("What counts as a pass.", Limits, default=Limits())

    def __post_init__(self) -> None:
        given: object = self.steps
        lines = given.splitlines() if isinstance(given, str) else given
        if not (isinstance(lines, list) and all(isinstance(line, str) for line in lines)):
            lines = []
        steps = "\n".join(line.strip() for line in lines if line.strip())
        if not steps:
            raise ProfileError('steps must be a list such as ["drive 1C", "rest 1h"]')
        object.__setattr__(self, "steps", steps)
        super().__post_init__()

    def check(self) -> None:
        _whole(self, "seed")

    def settings(self) -> dict[str, Any]:
        """For Profile.with_settings(): only the keys that the scenario gives."""
        given = (vars(table).items() for table in (self.product, self.board) if table)
        return {key: value for items in given for key, value in items if value is not None}


def bundled_scenarios() -> list[str]:
    return document_names(_BUNDLED)


def find_scenario(source: str) -> Path:
    """The file of a scenario that is given by its path or its bundled name."""
    return find_document(source, _BUNDLED, "scenario")


def find_profile(source: str, folder: Path) -> str:
    """A profile as a scenario in `folder` names it: a file from there, or else a bundled name."""
    return str(folder / source) if (folder / source).is_file() else source


def load_scenario(path: Path) -> Scenario:
    return load_document(path, Scenario, FORMAT_VERSION)
