"""A battery that behaves as a profile says.

It runs the gauge's own cell model, so the gauge meets no model error here, and is flattered.
"""

import copy
from typing import Any

from zgauge.simulator.battery import Battery
from zgauge_model.gauge.cell import BRANCHES, Cell, Conditions, Memory, Point, drive
from zgauge_profile.cell_model import CellModel
from zgauge_profile.schema import Array

# Past empty and full the voltage runs away by its whole range within this much SOC, so that a load
# ends even if the profile's OCV stops short of the limits.
_WALL_SOC = 0.04


class ProfileCell(Battery):
    """Starts rested, as if discharged from full, and stays at the ambient temperature.

    `state` holds Battery's other arguments.
    """

    def __init__(self, model: CellModel, **state: Any) -> None:
        super().__init__((model.v_min, model.v_max), capacity_ah=model.capacity_ah, **state)
        self._model = Cell(model)
        hysteresis = max(1 - 2 * (1 - self._soc) / model.hysteresis_width, -1)
        self._memory = Memory(hysteresis_low=hysteresis, hysteresis_high=hysteresis)
        self._begin_piece()
        self.voltage_v = self._terminal_v(0.0, self._memory.branch, hysteresis, self._soc)

    @property
    def slow_polarization_v(self) -> float:
        memory = self._memory
        table = self._evaluate(0.0, memory.branch, memory.hysteresis, self._soc).table
        return float(table[BRANCHES] @ memory.branch) * self._resistance_scale * self.v_max

    @property
    def _resistance_scale(self) -> float:
        return 1 + self.resistance_growth_pct / 100

    def _begin_piece(self) -> None:
        self.temperature_c = self.ambient_c
        self._tables = self._model.slice(self.temperature_c)

    def _voltage_after_v(self, current_a: float, seconds: float) -> float:
        memory = copy.copy(self._memory)
        soc, _ = self._pass(memory, current_a, seconds)
        return self._terminal_v(current_a, memory.branch, memory.hysteresis, soc)

    def _advance(self, current_a: float, seconds: float) -> tuple[float, float]:
        memory = self._memory
        soc, mean_branch = self._pass(memory, current_a, seconds)
        mean_v = self._terminal_v(current_a, mean_branch, memory.hysteresis, (self._soc + soc) / 2)
        self.voltage_v = self._terminal_v(current_a, memory.branch, memory.hysteresis, soc)
        self._soc = soc
        return mean_v, self.temperature_c

    def _pass(self, memory: Memory, current_a: float, seconds: float) -> tuple[float, Array]:
        """Advance `memory`, and return the SOC at the end and the branches' mean currents."""
        soc, rate_c = self._soc_after(current_a, seconds), current_a / self.capacity_ah
        return soc, self._model.advance(memory, rate_c, soc - self._soc, seconds)

    def _evaluate(self, current_a: float, branch: Array, hysteresis: float, soc: float) -> Point:
        currents = drive(current_a / self.capacity_ah, branch)
        conditions = Conditions(self._tables, currents, hysteresis, self._resistance_scale)
        return self._model.evaluate(conditions, soc)

    def _terminal_v(self, current_a: float, branch: Array, hysteresis: float, soc: float) -> float:
        share = self._evaluate(current_a, branch, hysteresis, soc).voltage
        beyond = soc - min(max(soc, 0.0), 1.0)
        wall_v = beyond / _WALL_SOC * (self.v_max - self.v_min)
        return max(share * self.v_max + wall_v + self.wiring_ohm * current_a, 0.0)
