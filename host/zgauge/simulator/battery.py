"""What every simulated battery shares: its terminals, its charge, and stepping through time."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from zgauge.errors import require

_SOC_RANGE = (-0.05, 1.05)  # charge beyond this feeds side reactions and is not stored
_MONTH_S = 30 * 86400


class Reading(NamedTuple):
    """What ideal sensors see: means over `elapsed_s`, and the true SOC at its end."""

    elapsed_s: float
    voltage_v: float
    current_a: float
    temperature_c: float
    soc_pct: float


class _Source(NamedTuple):
    """A charger or a resistor, as its Thévenin equivalent."""

    voltage_v: float
    ohm: float


class Battery(ABC):
    """Positive current charges it. A subclass says how the voltage answers.

    `limits_v` are the cut-off and the charging voltage of one of the `series` cells.
    """

    voltage_v: float
    """The terminal voltage at this instant."""

    def __init__(
        self,
        limits_v: tuple[float, float],
        *,
        capacity_ah: float,
        series: int,
        soc_pct: float,
        ambient_c: float,
        fade_pct: float,
        resistance_growth_pct: float,
        self_discharge_pct_per_month: float,
        wiring_ohm: float,
    ) -> None:
        self.capacity_ah = require("capacity_ah", capacity_ah, 1e-4, 1e5)
        self.series = require("series", series, 1, 1000)
        self.ambient_c = self.temperature_c = require("ambient_c", ambient_c, -40, 80)
        self.fade_pct = require("fade_pct", fade_pct, 0, 90)
        self.resistance_growth_pct = require("resistance_growth_pct", resistance_growth_pct, 0, 1e3)
        self.self_discharge_pct_per_month = require(
            "self_discharge_pct_per_month", self_discharge_pct_per_month, 0, 100
        )
        self.wiring_ohm = require("wiring_ohm", wiring_ohm, 0, 1e3)
        self.v_min, self.v_max = (series * limit_v for limit_v in limits_v)
        self.current_a = 0.0
        """The current at this instant."""
        self._highest_v = max(6 * series, 1.4 * self.v_max)  # no cell gets there
        self._soc = require("soc_pct", soc_pct, 0, 100) / 100

    @property
    def soc_pct(self) -> float:
        """The true state of charge. It passes 0 and 100 if the cell is pushed beyond its limits."""
        return 100 * self._soc

    @property
    def present_capacity_ah(self) -> float:
        """The low-rate capacity after fade."""
        return self.capacity_ah * (1 - self.fade_pct / 100)

    @property
    @abstractmethod
    def slow_polarization_v(self) -> float:
        """What the voltage lacks of the OCV, leaving out all that settles within a second."""

    @abstractmethod
    def _begin_piece(self) -> None:
        """Work out the coefficients that hold for the next piece of a step."""

    @abstractmethod
    def _voltage_after_v(self, current_a: float, seconds: float) -> float:
        """The terminal voltage that a piece would end on, without taking it."""

    @abstractmethod
    def _advance(self, current_a: float, seconds: float) -> tuple[float, float]:
        """Take one piece, and return its mean voltage and temperature."""

    def step(self, current_a: float, seconds: float, *, cut_off: bool = False) -> Reading:
        """Force a current. With `cut_off`, a discharge ends early on reaching `v_min`."""
        return self._run(current_a, seconds, None, cut_off)

    def charge(self, current_a: float, seconds: float, voltage_v: float | None = None) -> Reading:
        """Connect a charger that gives at most `current_a` and `voltage_v` (default `v_max`)."""
        limit_v = self.v_max if voltage_v is None else require("voltage_v", voltage_v, 0, 1e4)
        most_a = require("current_a", current_a, 0, 1e9)
        return self._run(most_a, seconds, _Source(limit_v, 0.0), False)

    def drain(self, resistance_ohm: float, seconds: float, *, cut_off: bool = False) -> Reading:
        """Connect a resistor. With `cut_off`, the step ends early on reaching `v_min`."""
        most_a = self._highest_v / require("resistance_ohm", resistance_ohm, 1e-6, 1e12)
        return self._run(-most_a, seconds, _Source(0.0, resistance_ohm), cut_off)

    def _run(self, most_a: float, seconds: float, source: _Source | None, cut_off: bool) -> Reading:
        """Cut a step into pieces over which SOC, and so every coefficient, barely moves."""
        require("current_a", most_a, -1e10, 1e10)
        left_s = require("seconds", seconds, 1e-6, 1e10)
        volt_s = amp_s = degree_s = 0.0
        while left_s > 1e-9:
            self._begin_piece()
            piece_s, current_a = self._next_piece(most_a, left_s, source)
            before_v = self.voltage_v
            at_cut_off = cut_off and current_a < 0 and before_v <= self.v_min
            if at_cut_off and self._voltage_after_v(current_a, 1e-3) <= self.v_min:
                piece_s = min(piece_s, 1e-3)  # the step before has ended at the cut-off
            voltage_v, temperature_c = self._advance(current_a, piece_s)
            self.current_a = current_a
            if source and source.ohm:
                voltage_v = source.voltage_v - source.ohm * current_a
            elif source and current_a and before_v > source.voltage_v * (1 - 1e-6):
                voltage_v = source.voltage_v  # held there throughout
            volt_s += voltage_v * piece_s
            amp_s += current_a * piece_s
            degree_s += temperature_c * piece_s
            left_s -= piece_s
            if cut_off and current_a < 0 and self.voltage_v <= self.v_min:
                break
        done_s = seconds - left_s if left_s > 1e-9 else seconds
        return Reading(done_s, volt_s / done_s, amp_s / done_s, degree_s / done_s, self.soc_pct)

    def _next_piece(
        self, most_a: float, left_s: float, source: _Source | None
    ) -> tuple[float, float]:
        allowed = 0.005 if 0.1 < self._soc < 0.9 else 0.001
        piece_s = left_s
        while True:
            current_a = most_a if source is None else self._settle(most_a, piece_s, *source)
            moved = abs(self._soc_after(current_a, piece_s) - self._soc)
            if moved <= 1.5 * allowed or piece_s <= 0.001:
                return piece_s, current_a
            piece_s = max(math.floor(1000 * piece_s * allowed / moved), 1) / 1000

    def _settle(self, most_a: float, seconds: float, source_v: float, ohm: float) -> float:
        """The current from 0 to `most_a` that ends on the source's line: implicit, so stable."""

        def excess_v(current_a: float) -> float:
            return self._voltage_after_v(current_a, seconds) - (source_v - ohm * current_a)

        if excess_v(most_a) * most_a <= 0:
            return most_a
        if excess_v(0.0) * most_a >= 0:
            return 0.0
        from scipy.optimize import brentq

        return float(brentq(excess_v, 0.0, most_a, xtol=1e-10 * self.capacity_ah))

    def _soc_after(self, current_a: float, seconds: float) -> float:
        leak = self.self_discharge_pct_per_month / 100 * seconds / _MONTH_S
        soc = self._soc + current_a * seconds / (3600 * self.present_capacity_ah) - leak
        return min(max(soc, _SOC_RANGE[0]), _SOC_RANGE[1])
