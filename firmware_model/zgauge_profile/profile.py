"""A profile: all that the gauge knows about one type of cell, in SI units."""

import difflib
import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from zgauge_profile.board import BoardSettings
from zgauge_profile.cell_model import CellModel
from zgauge_profile.impedance_model import ImpedanceModel
from zgauge_profile.pack import scale_cell, scale_impedance
from zgauge_profile.product import MONITOR_OFFSET, ORDINARY_OFFSET, Product
from zgauge_profile.schema import ProfileError, Section, number, section, text, whole

# The sections of a profile whose keys are settings. No key may be in two of them.
SETTINGS_SECTIONS: dict[str, type[Section]] = {"product": Product, "board": BoardSettings}


@dataclass(frozen=True, eq=False, kw_only=True)
class Predecessor(Section):
    """A saved state of version 1 names its profile by an id, and says nothing of the cell."""

    id: int = whole("That profile's id.", 0, 2**32 - 1)
    capacity_ah: float = number("That profile's capacity.", 1e-3, 4000)


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile(Section):
    """A cell model for the gauge, impedance tables for the lookups, or both; and settings."""

    name: str = text("The cell's name.")
    credit: str = text("Who measured the data behind this profile.", default="")
    product: Product = section(
        "The product around the cell. Volts, amperes and ohms are those at the pack's terminals. "
        "Calibration keeps this section, and `--set KEY=VALUE` overrides a key for one command.",
        Product,
        default=Product(),
    )
    board: BoardSettings | None = section(
        "What is wired to a board. With this section, a Pico gauges by itself.",
        BoardSettings,
        optional=True,
    )
    predecessor: Predecessor | None = section(
        "An earlier profile of the same cell, whose saved states of version 1 still restore.",
        Predecessor,
        optional=True,
    )
    cell: CellModel | None = section("The gauge's model of the cell.", CellModel, optional=True)
    impedance: ImpedanceModel | None = section(
        "The tables of the impedance lookups.", ImpedanceModel, optional=True
    )

    def check(self) -> None:
        if pack := self.pack.cell:
            self.product.check_against(pack)

    @property
    def pack(self) -> "Profile":
        """This profile with the whole pack as its one cell: what the sensors and the gauge see."""
        return self if self.product.series == self.product.parallel == 1 else self._scaled

    @cached_property
    def _scaled(self) -> "Profile":
        counts = self.product.series, self.product.parallel
        try:
            cell = self.cell and scale_cell(self.cell, *counts)
            impedance = self.impedance and scale_impedance(self.impedance, *counts)
        except ProfileError as error:
            raise ProfileError(
                f"product.series is {counts[0]} and parallel is {counts[1]}, so the pack's {error}"
            ) from None
        if cell:  # while the settings still tell the number of cells, for the advice
            self.product.check_against(cell)
        product = replace(self.product, series=1, parallel=1)
        return replace(self, product=product, cell=cell, impedance=impedance)

    @property
    def offset_sigma_a(self) -> float:
        """The deviation of the current sensor's offset: as set, as edited in [cell], or usual."""
        pack = self.pack.require_cell()
        if self.product.offset_sigma_a is not None:
            return self.product.offset_sigma_a
        if not math.isclose(pack.offset_sigma_a, ORDINARY_OFFSET * pack.capacity_ah, rel_tol=0.01):
            return pack.offset_sigma_a
        if self.board and (of_board := self.board.offset_sigma_a):
            return min(of_board, pack.capacity_ah / 4)
        amperes, c_rate = MONITOR_OFFSET
        return min(pack.offset_sigma_a, amperes + c_rate * pack.capacity_ah)

    def with_settings(self, /, **settings: Any) -> "Profile":
        """Return a copy with these settings changed, as `--set` does. None unsets one."""
        homes = {
            field.name: name for name, kind in SETTINGS_SECTIONS.items() for field in fields(kind)
        }
        changed: dict[str, Any] = {}
        try:
            for key in settings:
                if key not in homes:
                    close = difflib.get_close_matches(key.lower(), homes, 1)
                    hint = f" (did you mean {close[0]}?)" if close else ""
                    raise ProfileError(f"{key} is not a setting{hint}")
            for name, kind in SETTINGS_SECTIONS.items():
                if own := {key: value for key, value in settings.items() if homes[key] == name}:
                    changed[name] = replace(getattr(self, name) or kind(), **own)
            return replace(self, **changed)
        except ProfileError as error:
            raise ProfileError(f"{error}. The settings are {', '.join(homes)}") from None

    def require_cell(self) -> CellModel:
        """Return the model of one cell, or say how to get one."""
        if self.cell is None:
            raise ProfileError(
                f"cell is missing from profile {self.name!r}, so it cannot run a gauge; "
                "make one with `zgauge new`, or from logs with `zgauge calibrate`"
            )
        return self.cell
