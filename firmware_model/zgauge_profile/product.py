"""What the engineer knows of the product around the cell: its pack, sensors, charger and load."""

from dataclasses import dataclass

from zgauge_profile.cell_model import CellModel
from zgauge_profile.schema import ProfileError, Section, choice, number, whole

ORDINARY_OFFSET = 0.025  # in C, of a small battery's sensor
MONITOR_OFFSET = 0.2, 0.001  # amperes plus C: a large battery's monitor, on a shunt to suit it
ORDINARY_DEAD_BAND = 0.02  # in C
ORDINARY_WIRING = 0.04  # the share of v_max that is lost at 1 C
ORDINARY_WIRING_WITHOUT_SHUNT = 0.01

_MOST_CURRENT = 60.0  # in C: the gauge counts no further
_LEAST_CURRENT = 0.01
_HIGHEST_FULL = 1.03  # of v_max: a charger has its tolerance too


@dataclass(frozen=True)
class NormalisedProduct:
    """The settings as the gauge uses them, like zg_product: shares of v_max, and C-rates.

    All zero describes a cycler: exact sensors, no wiring, and the cell's own end of charge.
    """

    voltage_tolerance: float = 0.0  # a share of the reading
    current_tolerance: float = 0.0  # a share of the reading
    current_range: float = 0.0  # 0: the sensor never clips
    dead_band: float = 0.0
    wiring: float = 0.0
    v_full: float = 0.0  # 0: the cell's
    peak_load: float = 0.0  # a magnitude; 0: none
    reserve: float = 0.0  # a share of the capacity
    fade: float = 0.0  # a share of the capacity
    instant: bool = False
    no_current_sensor: bool = False
    no_thermometer: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Product(Section):
    """Volts, amperes and ohms are those at the pack's terminals."""

    series: int = whole("Cells in series. The rest of this profile describes one.", 1, 1000, 1)
    parallel: int = whole("Cells in parallel.", 1, 1000, 1)
    voltage_tolerance_pct: float = number(
        "The voltage reading may be off by up to this share, steadily.", 0, 10, default=0.2
    )
    current_tolerance_pct: float = number(
        "The current reading may be off by up to this share, steadily.", 0, 25, default=1.5
    )
    current_range_a: float | None = number(
        "The current sensor clips here, in either direction. Unset: it never clips.",
        0,
        default=None,
    )
    offset_sigma_a: float | None = number(
        "Standard deviation of what the current sensor reads with no current. Unset: that of the "
        "board's monitor and shunt, or else 0.025 C, but at most 0.2 A + 0.001 C.",
        0,
        default=None,
    )
    dead_band_a: float | None = number(
        "The largest current that may read as exactly zero. Unset: 0.02 C.", 0, default=None
    )
    wiring_ohm: float | None = number(
        "The most series resistance that the cell's model lacks: wires, contacts, protection. "
        "Unset: what drops 4 % of v_max at 1 C, or 1 % without a current sensor.",
        0,
        default=None,
    )
    readings: str = choice(
        "Whether a sample is the mean over its interval, or a glance at its end.", "mean", "instant"
    )
    current_sensor: str = choice(
        "Any sensor of current counts as a shunt. With none, the gauge works from voltage alone.",
        "shunt",
        "none",
    )
    thermometer: str = choice("Whether the cell's temperature is measured.", "cell", "none")
    v_full: float | None = number(
        "This product's charger stops here: 100 % on the display, not as SOC. Unset: the cell's.",
        0,
        default=None,
    )
    peak_load_a: float | None = number(
        "The discharge current that must still be served at 0 % on the display. Unset: none.",
        0,
        default=None,
    )
    reserve_pct: float = number(
        "The share of the capacity that is still left at 0 % on the display.", 0, 50, default=0.0
    )
    most_fade_pct: float = number(
        "The most capacity that the cell may have lost before the gauge first sees it.",
        0,
        50,
        default=20.0,
    )

    def check_against(self, pack: CellModel) -> None:
        """Refuse a setting that cannot be true of this pack."""
        one_c = pack.capacity_ah
        ranges = {
            "current_range_a": (_LEAST_CURRENT * one_c, float("inf")),
            "offset_sigma_a": (0, one_c / 4),
            "dead_band_a": (0, min(one_c, self.current_range_a or one_c)),
            "wiring_ohm": (0, pack.v_max / one_c),
            "v_full": ((pack.v_min + pack.v_max) / 2, _HIGHEST_FULL * pack.v_max),
            "peak_load_a": (0, _MOST_CURRENT * one_c),
        }
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                wanted = f"at least {low:.4g}" if value < low else f"at most {high:.4g}"
                raise ProfileError(
                    f"product.{name} is {value:g}; for a battery of {one_c:.4g} Ah and "
                    f"{pack.v_min:.4g} to {pack.v_max:.4g} V it must be {wanted}"
                    + (self._cells_meant(value, pack) if name == "v_full" else "")
                )

    def _cells_meant(self, v_full: float, pack: CellModel) -> str:
        """Advice, if the voltage would suit another number of cells."""
        cells = round(v_full * self.series / pack.v_max)
        if cells == 1 < self.series:
            return f". It is the whole pack's voltage, so give {v_full * self.series:.4g}"
        if self.series < cells < 500:
            return f". If that is a pack's voltage, set series={cells}"
        return ""

    def normalised(self, pack: CellModel) -> NormalisedProduct:
        """Convert to the gauge's units, with the ordinary value for what is unset."""
        volt, ampere = pack.v_max, pack.capacity_ah
        current_range = (self.current_range_a or 0) / ampere
        dead_band_a, wiring_ohm = self.dead_band_a, self.wiring_ohm
        no_shunt = self.current_sensor == "none"
        ordinary_wiring = ORDINARY_WIRING_WITHOUT_SHUNT if no_shunt else ORDINARY_WIRING
        return NormalisedProduct(
            voltage_tolerance=self.voltage_tolerance_pct / 100,
            current_tolerance=self.current_tolerance_pct / 100,
            current_range=current_range if current_range <= _MOST_CURRENT else 0.0,
            dead_band=ORDINARY_DEAD_BAND if dead_band_a is None else dead_band_a / ampere,
            wiring=ordinary_wiring if wiring_ohm is None else wiring_ohm * ampere / volt,
            v_full=(self.v_full or 0) / volt,
            peak_load=(self.peak_load_a or 0) / ampere,
            reserve=self.reserve_pct / 100,
            fade=self.most_fade_pct / 100,
            instant=self.readings == "instant",
            no_current_sensor=no_shunt,
            no_thermometer=self.thermometer == "none",
        )
