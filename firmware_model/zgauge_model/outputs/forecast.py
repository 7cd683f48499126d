"""The cell's voltage under a steady current, starting from the last measured voltage.

Currents are as the sensor reads them, offset and all.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf
from zgauge_model.gauge.gauge import Gauge
from zgauge_profile.schema import Array

_SETTLED_SPANS = 8  # time constants, after which 0.03 % is left


class Outcome(NamedTuple):
    """The cell at one instant."""

    voltage: float
    polarization: float  # the voltage less the open-circuit voltage and the ohmic drop
    point: c.Point


class Forecast:
    """It starts from the estimated SOC, with this voltage at the last measured current."""

    def __init__(self, gauge: Gauge, temperature_c: float, voltage: float) -> None:
        self.gauge = gauge
        self.soc = float(gauge.filter.mean[spkf.SOC])
        self.inverse_capacity = 1 + float(gauge.filter.mean[spkf.INVERSE_CAPACITY])
        self.at = gauge.cell.slice(temperature_c)
        self._extra_scale = self._extra_wiring = 0.0  # added to what the gauge has learned
        self.misfit = 0.0  # the measured less the modelled voltage
        self.misfit = voltage - self.now(gauge.sensors.current).voltage

    def temper_resistance(self) -> float:
        """Leave out learned resistance below the profile's, and the first eighth above it.

        The present voltage stays as it is. Returns the resistance that this adds.
        """
        mean, current = self.gauge.filter.mean, self.gauge.sensors.current
        before = self.now(current)
        fast = before.point.fast_resistance
        # Scale and wiring trade against each other, so it is their sum that is judged.
        added = -min(float(fast * mean[spkf.RESISTANCE] + mean[spkf.WIRING]), fast / 8)
        self._extra_scale = -min(float(mean[spkf.RESISTANCE]), 1 / 8)
        self._extra_wiring = added - fast * self._extra_scale
        self.misfit += before.voltage - self.now(current).voltage
        return added

    def now(self, current: float) -> Outcome:
        return self.after(current, self.gauge.memory.branch, 0)

    def settled(self, seconds: float) -> Array:
        """How far each branch settles in this time."""
        spans = seconds / self.gauge.cell.model.tau_s
        return np.where(spans < _SETTLED_SPANS, -np.expm1(-spans), 1.0)

    def branches(self, current: float, settled: Array) -> Array:
        """Their currents, once they have settled by so much towards this one."""
        branch = self.gauge.memory.branch
        return branch + (current - branch) * settled

    def after(self, current: float, branch: Array, moved: float) -> Outcome:
        """The cell with these currents, once SOC has moved."""
        cell, memory = self.gauge.cell, self.gauge.memory
        hysteresis = c.clamp(memory.hysteresis + 2 * moved / cell.model.hysteresis_width, -1, 1)
        conditions = self.gauge.conditions(self.at, current, branch)
        conditions = replace(
            conditions,
            hysteresis=hysteresis,
            resistance_scale=conditions.resistance_scale + self._extra_scale,
            terminal_drop=conditions.terminal_drop + self._extra_wiring * current,
        )
        point = cell.evaluate(conditions, self.soc + moved)
        polarization = cell.polarization(conditions, self.soc + moved, point)
        return Outcome(point.voltage + self.misfit, polarization, point)


def charge_voltage(gauge: Gauge) -> float:
    """The voltage at which this product's charger holds the cell.

    It lies as far above the product's v_full as v_max lies above the cell's.
    """
    v_full = gauge.product.v_full
    return 1 + min(v_full - gauge.cell.v_full, 0) if v_full else 1.0
