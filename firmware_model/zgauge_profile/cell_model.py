"""The calibrated description of a cell."""

from dataclasses import dataclass

import numpy as np

from zgauge_profile.schema import Array, ProfileError, Section, number

OCV_SOC: Array = np.r_[np.arange(16) / 256, np.arange(4, 60) / 64, np.arange(240, 257) / 256]
"""Where the open-circuit voltage is tabulated: four times finer at the steep ends."""

TABLE_SOC: Array = np.arange(17) / 16
"""Where every other table is tabulated."""

_CURVE = (len(TABLE_SOC),)
_TABLE = ("temperature_c", len(TABLE_SOC))
_HIGHEST_V = 1400


@dataclass(frozen=True, eq=False, kw_only=True)
class CellModel(Section):
    """Tables have a row for each temperature and a column for each sixteenth of SOC."""

    capacity_ah: float = number("Low-rate capacity when new: this defines 100 %.", 1e-3, 4000)
    v_min: float = number("Cut-off voltage.", 0.1, _HIGHEST_V)
    v_max: float = number("Voltage at the end of charge.", 0.5, _HIGHEST_V)
    v_full: float = number(
        "The cell is full at or above this voltage once the current is below taper_a.",
        0.4,
        _HIGHEST_V,
    )
    taper_a: float = number("See v_full.", 0)
    typical_load_a: float = number(
        "The sustained current to assume before a start under load.", 1e-9
    )
    offset_sigma_a: float = number("Standard deviation of the current sensor's offset.", 0)
    voltage_sigma_v: float = number(
        "Standard deviation of the voltage error that calibration cannot see: of the sensor, "
        "and between cells.",
        1e-6,
    )
    capacity_sigma: float = number(
        "Standard deviation of the capacity at the first start, as a share of capacity_ah.", 0, 0.2
    )
    resistance_sigma: float = number(
        "The least standard deviation of the resistances at the first start, as a share of them.",
        0,
        0.5,
        default=0.0,
    )
    lasting_share: float = number(
        "The share of error_v and error_ohm that lasts, which more samples do not average out.",
        0,
        1,
        default=0.0,
    )
    soc_range: Array = number(
        "The SOC, from 0 to 1, that the calibration covered.", 0, 1, shape=(2,), rising=True
    )
    temperature_range_c: Array = number(
        "The temperatures that the calibration covered.", -60, 125, shape=(2,)
    )
    tau_s: Array = number("Time constants of the RC branches.", 2, 1e5, shape=(3,), rising=True)
    hysteresis_width: float = number(
        "The SOC it takes to cross from the discharge to the charge curve.", 0.02, 1
    )
    temperature_c: Array = number(
        "Tables have a row for each of these, and a column for each 1/16 of SOC from 0 to 1.",
        -60,
        125,
        shape=("temperature_c",),
        rising=True,
    )
    ocv_v: Array = number(
        "Open-circuit voltage, midway between charge and discharge. SOC runs from 0 to 1 in "
        "16 steps of 1/256, 56 of 1/64 and 16 of 1/256.",
        0,
        1.5 * _HIGHEST_V,
        shape=(len(OCV_SOC),),
    )
    hysteresis_v: Array = number(
        "Half the gap between the charge and discharge curves, for each 1/16 of SOC.",
        0,
        shape=_CURVE,
    )
    ocv_shift_v: Array = number("Added to ocv_v at each temperature.", shape=_TABLE)
    r0_ohm: Array = number("Series resistance.", 0, shape=_TABLE)
    r_kinetic_ohm: Array = number(
        "Series resistance that fades at high current, to half at 1.43 C.", 0, shape=_TABLE
    )
    r1_ohm: Array = number("Resistance of the fastest RC branch.", 0, shape=_TABLE)
    r2_ohm: Array = number("Resistance of the middle RC branch.", 0, shape=_TABLE)
    r3_ohm: Array = number("Resistance of the slowest RC branch.", 0, shape=_TABLE)
    diffusion_s: Array = number(
        "At each temperature, the tables are read at the SOC that the middle branch's current "
        "would reach in this time: the electrode's surface runs ahead of its bulk.",
        0,
        3500,
        shape=("temperature_c",),
    )
    error_v: Array = number("Standard deviation of the model's error at rest.", 0, shape=_TABLE)
    error_ohm: Array = number("What each ampere of load adds to error_v.", 0, shape=_TABLE)
    sustained_a: Array = number(
        "The largest current in the slowest branch that the calibration saw, for each 1/16 of "
        "SOC. The gauge distrusts its model beyond it.",
        0,
        shape=_CURVE,
    )

    def check(self) -> None:
        if not self.v_min < self.v_full <= self.v_max:
            raise ProfileError("v_full must lie above v_min, and at most at v_max")
        if self.temperature_range_c[0] > self.temperature_range_c[1]:
            raise ProfileError("temperature_range_c must give the lower temperature first")
        for index in np.flatnonzero(np.diff(self.ocv_v) < 0):
            raise ProfileError(f"ocv_v[{index + 1}] is below the entry before it")
