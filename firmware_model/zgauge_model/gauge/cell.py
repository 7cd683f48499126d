"""The cell's voltage and its memory of past load.

Voltages are shares of v_max and currents are C-rates, so that one set of constants serves every
size of cell.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from zgauge_model.gauge import tuning
from zgauge_profile.cell_model import OCV_SOC, TABLE_SOC, CellModel
from zgauge_profile.schema import Array

R0, KINETIC, R1, R2, R3, OCV_SHIFT, ERROR_REST, ERROR_LOAD, HYSTERESIS, SUSTAINED = range(10)
BRANCHES = slice(R1, R3 + 1)
_OCV_SOC = np.r_[-tuning.SOC_MARGIN, OCV_SOC, 1 + tuning.SOC_MARGIN]


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def charge(current: float, elapsed_ms: int) -> float:
    """The share of the calibrated capacity that a current moves."""
    return current * elapsed_ms / 3.6e6


def steady_current(moved: float, elapsed_ms: int) -> float:
    """The current that moves such a share in this time."""
    return clamp(moved * 3.6e6 / elapsed_ms, -32, 32)


@dataclass
class Memory:
    """What the cell remembers of its load, and how little of that is known after a start."""

    branch: Array = field(default_factory=lambda: np.zeros(3))  # current in each RC resistor
    branch_sigma: Array = field(default_factory=lambda: np.zeros(3))  # its deviation
    hysteresis_low: float = -1.0  # -1 is the discharge curve, 1 the charge curve
    hysteresis_high: float = 1.0
    load: float = 0.0  # the recent magnitude of the current
    mean: float = 0.0  # the mean current of the last few minutes
    peak: float = 0.0  # the heaviest recent discharge, fading

    @property
    def hysteresis(self) -> float:
        return (self.hysteresis_low + self.hysteresis_high) / 2


@dataclass(frozen=True)
class Slice:
    """The tables at one temperature."""

    tables: Array  # a row for each of TABLE_SOC
    diffusion: float  # SOC for each C in the middle branch
    beyond_k: float  # how far outside the calibrated temperatures


@dataclass(frozen=True)
class Conditions:
    """All that the voltage depends on, apart from SOC."""

    at: Slice
    drive: Array  # the currents through R0, KINETIC, R1, R2 and R3
    hysteresis: float
    resistance_scale: float
    terminal_drop: float = 0.0  # what the wiring and the sensor's error add to the reading


@dataclass(frozen=True)
class Point:
    """The model at one SOC."""

    voltage: float
    polarization: float  # across all resistances of a new cell
    table: Array
    open_circuit: float  # the table's own, at the electrode's surface

    @property
    def fast_resistance(self) -> float:
        """The resistance that a change in the load meets within a minute. It is never zero."""
        return float(self.table[R0:R2].sum()) + 2**-16


class Cell:
    """A cell model in the gauge's own units."""

    def __init__(self, model: CellModel) -> None:
        self.model = model
        per_v, per_a = 1 / model.v_max, 1 / model.capacity_ah
        per_ohm = per_v / per_a
        columns = (
            model.r0_ohm * per_ohm,
            model.r_kinetic_ohm * per_ohm,
            model.r1_ohm * per_ohm,
            model.r2_ohm * per_ohm,
            model.r3_ohm * per_ohm,
            model.ocv_shift_v * per_v,
            model.error_v * per_v,
            model.error_ohm * per_ohm,
            model.hysteresis_v * per_v,
            model.sustained_a * per_a,
        )
        self.tables = np.stack(np.broadcast_arrays(*columns), axis=-1)
        self.ocv = model.ocv_v * per_v
        reach = tuning.SOC_MARGIN / OCV_SOC[1]
        below, above = self.ocv[1] - self.ocv[0], self.ocv[-1] - self.ocv[-2]
        self._ocv = np.r_[self.ocv[0] - reach * below, self.ocv, self.ocv[-1] + reach * above]
        self.v_min, self.v_full = model.v_min * per_v, model.v_full * per_v
        self.voltage_sigma = model.voltage_sigma_v * per_v
        self.taper = model.taper_a * per_a
        self.typical_load = model.typical_load_a * per_a
        self.offset_sigma = model.offset_sigma_a * per_a

    def slice(self, temperature_c: float) -> Slice:
        """Interpolate the tables; outside their temperatures the nearest row holds."""
        knots = self.model.temperature_c
        place = float(np.interp(temperature_c, knots, np.arange(len(knots))))
        cool, warm = self.tables[math.floor(place)], self.tables[math.ceil(place)]
        low, high = self.model.temperature_range_c
        beyond = max(low - temperature_c, temperature_c - high) - tuning.UNCALIBRATED_MDEGC / 1e3
        return Slice(
            tables=cool + (warm - cool) * (place % 1),
            diffusion=float(np.interp(temperature_c, knots, self.model.diffusion_s)) / 3600,
            beyond_k=max(0.0, beyond),
        )

    def open_circuit(self, soc: float) -> float:
        """The curve's end segments carry on outwards, as far as SOC_MARGIN."""
        return float(np.interp(soc, _OCV_SOC, self._ocv))

    def soc_at_rest(self, voltage: float) -> float:
        """The SOC, from 0 to 1, at which the open-circuit curve has this voltage."""
        point = int(np.searchsorted(self.ocv[1:-1], voltage, side="right"))
        rise = max(self.ocv[point + 1] - self.ocv[point], 2**-24)
        share = clamp((voltage - self.ocv[point]) / rise, 0, 1)
        return float(OCV_SOC[point] + (OCV_SOC[point + 1] - OCV_SOC[point]) * share)

    def soc_sigma_at(self, voltage: float, error: float, soc: float) -> float:
        """The deviation of `soc`, if the open-circuit voltage has this error.

        It is half of the way to the further SOC that two such errors reach, so a plateau counts.
        """
        above, below = (self.soc_at_rest(voltage + side * 2 * error) for side in (1, -1))
        return clamp(max(above - soc, soc - below), 0, 0.5) / 2

    def evaluate(self, conditions: Conditions, soc: float) -> Point:
        """Return the terminal voltage, with the tables behind it."""
        surface = soc + conditions.at.diffusion * conditions.drive[R2]
        place = clamp(surface, 0, 1) / TABLE_SOC[1]
        lower, upper = (
            conditions.at.tables[math.floor(place)],
            conditions.at.tables[math.ceil(place)],
        )
        table = lower + (upper - lower) * (place % 1)
        polarization = float(table[:OCV_SHIFT] @ conditions.drive)
        open_circuit = self.open_circuit(surface)
        rest = open_circuit + table[OCV_SHIFT] + table[HYSTERESIS] * conditions.hysteresis
        voltage = float(
            rest + polarization * conditions.resistance_scale + conditions.terminal_drop
        )
        return Point(voltage, polarization, table, open_circuit)

    def polarization(self, conditions: Conditions, soc: float, point: Point) -> float:
        """Return the voltage less the open-circuit voltage and the ohmic drop."""
        ohmic = point.table[R0] * conditions.drive[R0]
        diffusion = point.open_circuit - self.open_circuit(soc)
        return float(diffusion + (point.polarization - ohmic) * conditions.resistance_scale)

    def advance(self, memory: Memory, current: float, moved: float, seconds: float) -> Array:
        """Pass a steady current, and return each branch's mean current over that time."""
        spans = np.clip(seconds / self.model.tau_s, 1e-12, 128)  # the most that the core counts
        settled = -np.expm1(-spans)
        gap = current - memory.branch
        mean: Array = current - gap * settled / spans
        memory.branch = memory.branch + gap * settled
        memory.branch_sigma = memory.branch_sigma * (1 - settled)
        memory.load += (abs(current) - memory.load) * settled[0]
        memory.mean += (current - memory.mean) * settled[1]
        # A peak grows by at most half of itself and C/2 in a step: one inrush makes little of it.
        faded = memory.peak + (current - memory.peak) * settled[2]
        memory.peak = max(min(current, faded), 1.5 * min(memory.peak, 0) - 0.5)
        self.shift_hysteresis(memory, moved)
        return mean

    def shift_hysteresis(self, memory: Memory, moved: float) -> None:
        """Backlash: a small cycle returns to where it began, however often it repeats."""
        travel = 2 * moved / self.model.hysteresis_width
        memory.hysteresis_low = clamp(memory.hysteresis_low + travel, -1, 1)
        memory.hysteresis_high = clamp(memory.hysteresis_high + travel, -1, 1)


def drive(current: float, branch: Array) -> Array:
    """Return the currents through the five resistances."""
    return np.array([current, current / (1 + tuning.KINETIC_FADE * abs(current)), *branch])
