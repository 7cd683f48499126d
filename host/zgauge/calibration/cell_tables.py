"""A cell's tables in shares of v_max and C-rates, in which one cell compares with another."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from zgauge.calibration import tables
from zgauge.calibration.rows import HYSTERESIS_WIDTHS, Rows
from zgauge.data import DEFAULT_TEMPERATURE_C, Array
from zgauge.profiles.quantise_cell import RESISTANCES
from zgauge_model.gauge import tuning
from zgauge_model.gauge.cell import R2
from zgauge_profile import CellModel
from zgauge_profile.cell_model import OCV_SOC, TABLE_SOC

LEAST_SLOPE = 1.2e-3  # of the open-circuit voltage against SOC
MIDDLE = slice(5, 13)  # the columns away from both ends
_LEAST_RATIO = 0.5  # to which warmth can lower a resistance


@dataclass(frozen=True, eq=False)
class CellTables:
    """Each table has a row for each of `knots_c` and a column for each of TABLE_SOC."""

    knots_c: Array
    width: int  # an index of HYSTERESIS_WIDTHS
    ocv: Array
    hysteresis: Array
    resistance: Array  # five tables
    shift: Array
    diffusion: Array  # hours
    error: Array  # two tables: at rest, and for each C

    @classmethod
    def of(cls, cell: CellModel) -> "CellTables":
        volt, ohm = cell.v_max, cell.v_max / cell.capacity_ah
        return cls(
            knots_c=cell.temperature_c,
            width=int(abs(np.log(np.array(HYSTERESIS_WIDTHS) / cell.hysteresis_width)).argmin()),
            ocv=cell.ocv_v / volt,
            hysteresis=cell.hysteresis_v / volt,
            resistance=np.array([getattr(cell, name) for name in RESISTANCES]) / ohm,
            shift=cell.ocv_shift_v / volt,
            diffusion=cell.diffusion_s / 3600,
            error=np.array([cell.error_v / volt, cell.error_ohm / ohm]),
        )

    def surface(self, rows: Rows) -> Array:
        lead = np.interp(rows.temperature_c, self.knots_c, self.diffusion) * rows.drive[:, R2]
        return rows.soc + lead

    def voltage_parts(self, rows: Rows, nudge: float = 0) -> tuple[Array, Array]:
        """Return the voltage at rest, and a column of voltage for each resistance."""
        soc = self.surface(rows) + nudge
        basis = tables.table_basis(self.knots_c, rows.temperature_c, soc)
        rest = (
            tables.curve_basis(OCV_SOC, soc, tuning.SOC_MARGIN) @ self.ocv
            + np.interp(soc, TABLE_SOC, self.hysteresis) * rows.hysteresis[:, self.width]
            + basis @ self.shift.ravel()
        )
        return rest, basis @ self.resistance.reshape(len(RESISTANCES), -1).T * rows.drive

    def voltage(self, rows: Rows, nudge: float = 0) -> Array:
        rest, drops = self.voltage_parts(rows, nudge)
        volts: Array = rest + drops.sum(axis=1)
        return volts

    def at(self, knots_c: Array) -> "CellTables":
        """Interpolate in temperature. Beyond the knots the nearest row holds."""
        mix = tables.curve_basis(self.knots_c, knots_c).toarray()
        return replace(
            self,
            knots_c=knots_c,
            resistance=mix @ self.resistance,
            shift=mix @ self.shift,
            diffusion=mix @ self.diffusion,
            error=mix @ self.error,
        )

    def at_room(self) -> "CellTables":
        return self.at(np.array([DEFAULT_TEMPERATURE_C]))

    def total_resistance(self) -> Array:
        """Return the resistance to a steady load at middling SOC, at each temperature."""
        total: Array = self.resistance[:, :, MIDDLE].sum(axis=0).mean(axis=1)
        return total

    def times(self, factor: float) -> "CellTables":
        """Return the tables in another unit of voltage."""
        names = ("ocv", "hysteresis", "resistance", "shift", "error")
        return replace(self, **{name: getattr(self, name) * factor for name in names})

    def scaled(self, fast: float, slow: float) -> "CellTables":
        """Scale the resistances at room temperature: those below R2, and the rest.

        What the cold adds differs less between cells than the series resistance does, which is
        largely that of tabs and contacts. So it is scaled by the root of the factor.
        """
        factors = np.array([fast] * R2 + [slow] * 2)[:, None, None]
        room = np.minimum(self.at_room().resistance, self.resistance)
        resistance = room * factors + (self.resistance - room) * factors**0.5
        ratio = resistance.sum(axis=0) / (self.resistance.sum(axis=0) + 1e-9)
        error = np.array([self.error[0], self.error[1] * ratio])
        return replace(self, resistance=resistance, error=error)

    def extended(self, knots_c: Array, donor: "CellTables") -> "CellTables":
        """Return the tables at other temperatures, where they vary as the donor's do."""
        own, wanted = self.at(knots_c), donor.at(knots_c)
        known = donor.at(self.knots_c).at(knots_c)
        size = np.sqrt(own.total_resistance() / (known.total_resistance() + 1e-9))[:, None]
        resistance = own.resistance + size * (wanted.resistance - known.resistance)
        return replace(
            own,
            resistance=np.maximum(resistance, _LEAST_RATIO * own.resistance),
            shift=own.shift + (wanted.shift - known.shift)[:, MIDDLE].mean(axis=1, keepdims=True),
            diffusion=np.maximum(own.diffusion + wanted.diffusion - known.diffusion, 0),
        )

    def rising(self) -> "CellTables":
        """Move the curve as little as makes it rise at every temperature, charged or discharged."""
        falls = abs(np.diff(self.hysteresis)) - np.diff(self.shift).min(axis=0)
        fallen = np.interp(OCV_SOC, TABLE_SOC, np.r_[0, np.cumsum(np.maximum(falls, 0))])
        least = fallen + LEAST_SLOPE * OCV_SOC
        return replace(self, ocv=optimize.isotonic_regression(self.ocv - least).x + least)

    def slope(self) -> Array:
        """Return the curve's slope around each of TABLE_SOC."""
        slope: Array = np.gradient(np.interp(TABLE_SOC, OCV_SOC, self.ocv), TABLE_SOC)
        return slope
