"""Turns tables into a cell model in SI units, with its defaults."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zgauge.calibration.anchoring import Rating
from zgauge.calibration.cell_tables import CellTables
from zgauge.calibration.rows import HYSTERESIS_WIDTHS, TAU_S, Rows
from zgauge.calibration.uncertainty import Uncertainty
from zgauge.data import Array
from zgauge.profiles.quantise_cell import RESISTANCES, table_steps
from zgauge_model.gauge.cell import R3
from zgauge_profile import CellModel
from zgauge_profile.cell_model import TABLE_SOC
from zgauge_profile.product import ORDINARY_OFFSET

_FULL_VOLTAGE = 0.997  # of v_max
_TAPER_C = 0.06
_VOLTAGE_SIGMA = 6e-4  # of v_max
_HEAVY_START = 1.25  # a start under load falls more often in heavy use


@dataclass(frozen=True, eq=False)
class Coverage:
    """The conditions for which a profile speaks. Currents are C-rates."""

    soc: Array
    temperature_c: Array
    sustained: Array  # for each of TABLE_SOC
    typical_load: float

    @classmethod
    def of(cls, rows: Rows) -> "Coverage":
        slowest = abs(rows.drive[:, R3])
        nearest = np.rint(np.clip(rows.soc, 0, 1) / TABLE_SOC[1]).astype(int)
        sustained = np.zeros(len(TABLE_SOC))
        np.maximum.at(sustained, nearest, slowest)
        # Sustained loads count for more than pulses.
        load = np.sqrt(np.average(slowest**2, weights=rows.weight * (slowest + 1e-9)))
        low, high = np.floor(rows.soc.min() * 100 - 0.5), np.ceil(rows.soc.max() * 100 + 0.5)
        return cls(
            np.clip([low, high], 0, 100) / 100,
            np.round(np.percentile(rows.temperature_c, [0.1, 99.9]), 1),
            sustained,
            float(np.clip(_HEAVY_START * load, 0.02, 8)),
        )


def _digits(values: ArrayLike, digits: int) -> Array:
    """Round to significant digits, so that the TOML stays readable."""
    rounded: Array = np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values)
    return rounded


def default_fields(rating: Rating) -> dict[str, float]:
    """Return the fields of CellModel that no log can tell, which are the user's to edit."""
    volt, ampere = rating.v_max, rating.capacity_ah
    return {
        "v_full": float(_digits(max(_FULL_VOLTAGE * volt, (rating.v_min + volt) / 2), 5)),
        "taper_a": float(_digits(_TAPER_C * ampere, 3)),
        "offset_sigma_a": float(_digits(ORDINARY_OFFSET * ampere, 3)),
        "voltage_sigma_v": float(_digits(_VOLTAGE_SIGMA * volt, 3)),
    }


def assemble(
    found: CellTables, rating: Rating, coverage: Coverage, uncertainty: Uncertainty
) -> CellModel:
    volt, ampere = rating.v_max, rating.capacity_ah
    ohm = volt / ampere
    # Only extrapolation reaches these limits, which are those of the core's formats.
    fields: dict[str, Any] = dict(
        zip(RESISTANCES, np.minimum(found.resistance, 0.99) * ohm, strict=True)
    )
    fields |= default_fields(rating)
    cell = CellModel(
        capacity_ah=ampere,
        v_min=rating.v_min,
        v_max=volt,
        typical_load_a=float(_digits(coverage.typical_load * ampere, 3)),
        capacity_sigma=rating.capacity_sigma,
        resistance_sigma=round(uncertainty.resistance_sigma, 2),
        lasting_share=round(uncertainty.lasting_share, 2),
        soc_range=coverage.soc,
        temperature_range_c=coverage.temperature_c,
        tau_s=np.array(TAU_S),
        hysteresis_width=HYSTERESIS_WIDTHS[found.width],
        temperature_c=found.knots_c,
        ocv_v=_digits(np.maximum.accumulate(np.minimum(found.ocv, 1.24)) * volt, 7),
        hysteresis_v=np.minimum(found.hysteresis, 0.24) * volt,
        ocv_shift_v=np.clip(found.shift, -0.12, 0.12) * volt,
        diffusion_s=np.round(np.minimum(found.diffusion, 0.5) * 3600, 1),
        error_v=np.minimum(found.error[0], 0.24) * volt,
        error_ohm=np.minimum(found.error[1], 0.24) * ohm,
        sustained_a=coverage.sustained * ampere,
        **fields,
    )
    return on_core_steps(cell)


def on_core_steps(cell: CellModel) -> CellModel:
    """Round to what the core can hold, so that the float model runs on the very same tables."""
    rounded: dict[str, Any] = {
        name: _digits(np.rint(getattr(cell, name) / step) * step + 0.0, 5)
        for name, step in table_steps(cell).items()
    }
    return replace(cell, **rounded)
