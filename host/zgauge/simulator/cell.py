"""A simulated cell, or a string of equal cells, that is stepped through time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from zgauge.data import ComplexArray
from zgauge.errors import InputError, require
from zgauge.simulator import physics
from zgauge.simulator.chemistry import CHEMISTRIES

_SOC_RANGE = (-0.05, 1.05)  # charge beyond this feeds side reactions and is not stored
_BACKLASH = (0.01, 0.04, 0.12)  # half the SOC over which each share of the hysteresis turns round
_HEAT_J_PER_K_AH, _COOLING_S = 15.0, 500.0
_SPREAD = (0.04, 0.05, 0.05, 0.04, 0.06)  # standard deviation of the log of each factor
_MONTH_S = 30 * 86400


class Reading(NamedTuple):
    """What ideal sensors see: means over `elapsed_s`, and the true SOC at its end."""

    elapsed_s: float
    voltage_v: float
    current_a: float
    temperature_c: float
    soc_pct: float


class SimulatedCell:
    """A single-particle cell with hysteresis and self-heating. Positive current charges it.

    It starts rested, as if discharged from full to `soc_pct`. `capacity_ah` is the capacity when
    new; the true SOC is a share of what `fade_pct` leaves of it. `spread_seed` picks one cell of
    a production batch, and None the batch's nominal cell. `ambient_c`, `fade_pct`,
    `resistance_growth_pct` and `self_discharge_pct_per_month` may be changed between steps.
    """

    def __init__(
        self,
        chemistry: str = "nmc",
        *,
        capacity_ah: float = 3.0,
        series: int = 1,
        soc_pct: float = 100.0,
        ambient_c: float = 25.0,
        fade_pct: float = 0.0,
        resistance_growth_pct: float = 0.0,
        self_discharge_pct_per_month: float = 0.0,
        spread_seed: int | None = None,
    ) -> None:
        if chemistry not in CHEMISTRIES:
            raise InputError(f"chemistry is {chemistry!r}; choose {' or '.join(CHEMISTRIES)}")
        self.chemistry = chemistry
        self._type = CHEMISTRIES[chemistry]
        self.capacity_ah = require("capacity_ah", capacity_ah, 1e-4, 1e5)
        self.series = require("series", series, 1, 1000)
        self.ambient_c = self.temperature_c = require("ambient_c", ambient_c, -40, 80)
        self.fade_pct = require("fade_pct", fade_pct, 0, 90)
        self.resistance_growth_pct = require("resistance_growth_pct", resistance_growth_pct, 0, 1e3)
        self.self_discharge_pct_per_month = require(
            "self_discharge_pct_per_month", self_discharge_pct_per_month, 0, 100
        )
        self.v_min, self.v_max = series * self._type.v_min, series * self._type.v_max
        self._spread = physics.Spread()
        if spread_seed is not None:
            factors = np.random.default_rng(spread_seed).lognormal(0, _SPREAD)
            self._spread = physics.Spread(*factors.tolist())
        self._soc = require("soc_pct", soc_pct, 0, 100) / 100
        self._lags: tuple[float, ...] = physics.RELAXED
        self._slack = [max(width - (1 - self._soc), -width) for width in _BACKLASH]
        self.voltage_v = self.ocv_v
        """The terminal voltage at this instant."""

    @property
    def soc_pct(self) -> float:
        """The true state of charge. It passes 0 and 100 if the cell is pushed beyond its limits."""
        return 100 * self._soc

    @property
    def present_capacity_ah(self) -> float:
        """The low-rate capacity after fade."""
        return self.capacity_ah * (1 - self.fade_pct / 100)

    @property
    def ocv_v(self) -> float:
        """The voltage that a long rest would end at, hysteresis included."""
        return self.series * (physics.potential_v(self._type, self._soc) + self._hysteresis_v(0))

    @property
    def polarization_v(self) -> float:
        """The terminal voltage at this instant, less the OCV and the ohmic drop."""
        at_no_current_v = self._voltage_v(self._rates(), self._lags, self._soc, 0.0)
        return at_no_current_v - self.ocv_v

    @property
    def slow_polarization_v(self) -> float:
        """The same without film and charge transfer, which settle within a second."""
        return self.polarization_v - self.series * (self._lags[0] + self._lags[1])

    def impedance_ohm(self, frequency_hz: ArrayLike) -> ComplexArray:
        """The small-signal impedance at the present SOC, temperature and age; no hysteresis."""
        hertz = np.asarray(frequency_hz, dtype=np.float64)
        if not (np.isfinite(hertz) & (hertz > 0)).all():
            raise InputError("every frequency must be above 0 Hz")
        per_ah = physics.impedance_ohm_ah(self._type, self._rates(), self._soc, hertz)
        return per_ah * self.series / self.present_capacity_ah

    def step(self, current_a: float, seconds: float, *, cut_off: bool = False) -> Reading:
        """Force a current. With `cut_off`, a discharge ends early on reaching `v_min`."""
        return self._run(current_a, seconds, None, cut_off)

    def charge(self, current_a: float, seconds: float, voltage_v: float | None = None) -> Reading:
        """Connect a charger that gives at most `current_a` and `voltage_v` (default `v_max`)."""
        limit_v = self.v_max if voltage_v is None else require("voltage_v", voltage_v, 0, 1e4)
        return self._run(require("current_a", current_a, 0, 1e9), seconds, (limit_v, 0.0), False)

    def drain(self, resistance_ohm: float, seconds: float, *, cut_off: bool = False) -> Reading:
        """Connect a resistor. With `cut_off`, the step ends early on reaching `v_min`."""
        most_a = 6 * self.series / require("resistance_ohm", resistance_ohm, 1e-6, 1e12)
        return self._run(-most_a, seconds, (0.0, resistance_ohm), cut_off)

    def _run(
        self, most_a: float, seconds: float, source: tuple[float, float] | None, cut_off: bool
    ) -> Reading:
        """Cut a step into pieces over which SOC, and so every coefficient, barely moves."""
        require("current_a", most_a, -1e10, 1e10)
        left_s = require("seconds", seconds, 1e-6, 1e10)
        volt_s = amp_s = degree_s = 0.0
        while left_s > 1e-9:
            rates = self._rates()
            piece_s, current_a = self._next_piece(rates, most_a, left_s, source)
            before_v = self.voltage_v
            voltage_v, temperature_c = self._advance(rates, current_a, piece_s)
            if source is not None and source[1]:
                voltage_v = source[0] - source[1] * current_a
            elif source is not None and current_a and before_v > source[0] * (1 - 1e-6):
                voltage_v = source[0]  # held there throughout
            volt_s += voltage_v * piece_s
            amp_s += current_a * piece_s
            degree_s += temperature_c * piece_s
            left_s -= piece_s
            if cut_off and current_a < 0 and self.voltage_v <= self.v_min:
                break
        done_s = seconds - left_s if left_s > 1e-9 else seconds
        return Reading(done_s, volt_s / done_s, amp_s / done_s, degree_s / done_s, self.soc_pct)

    def _next_piece(
        self, rates: physics.Rates, most_a: float, left_s: float, source: tuple[float, float] | None
    ) -> tuple[float, float]:
        allowed = 0.005 if 0.1 < self._soc < 0.9 else 0.001
        piece_s = left_s
        while True:
            current_a = most_a if source is None else self._settle(rates, most_a, piece_s, *source)
            moved = abs(self._soc_after(current_a, piece_s) - self._soc)
            if moved <= 1.5 * allowed or piece_s <= 0.001:
                return piece_s, current_a
            piece_s = max(math.floor(1000 * piece_s * allowed / moved), 1) / 1000

    def _settle(
        self, rates: physics.Rates, most_a: float, seconds: float, source_v: float, ohm: float
    ) -> float:
        """The current from 0 to `most_a` that ends on the source's line: implicit, so stable."""

        def excess_v(current_a: float) -> float:
            rate_c = current_a / self.present_capacity_ah
            lags, _ = physics.relax(rates, self._lags, rate_c, seconds)
            cell_v = self._voltage_v(rates, lags, self._soc_after(current_a, seconds), rate_c)
            return cell_v - (source_v - ohm * current_a)

        if excess_v(most_a) * most_a <= 0:
            return most_a
        if excess_v(0.0) * most_a >= 0:
            return 0.0
        from scipy.optimize import brentq

        return float(brentq(excess_v, 0.0, most_a, xtol=1e-10 * self.capacity_ah))

    def _advance(
        self, rates: physics.Rates, current_a: float, seconds: float
    ) -> tuple[float, float]:
        """Take one piece, and return its mean voltage and temperature."""
        rate_c = current_a / self.present_capacity_ah
        soc = self._soc_after(current_a, seconds)
        middle = (self._soc + soc) / 2
        self._lags, mean_lags = physics.relax(rates, self._lags, rate_c, seconds)
        mean_v = self._voltage_v(rates, mean_lags, middle, rate_c)
        self.voltage_v = self._voltage_v(rates, self._lags, soc, rate_c)
        self._slack = self._slack_after(soc - self._soc)
        self._soc = soc

        lost_v = mean_v / self.series - physics.potential_v(self._type, middle)
        heat_w_per_ah = max(lost_v * current_a / self.capacity_ah, 0.0)
        gap_c = self.ambient_c + heat_w_per_ah * _COOLING_S / _HEAT_J_PER_K_AH - self.temperature_c
        closed = -math.expm1(-seconds / _COOLING_S)
        mean_c = self.temperature_c + gap_c * (1 - closed * _COOLING_S / seconds)
        self.temperature_c += gap_c * closed
        return mean_v, mean_c

    def _rates(self) -> physics.Rates:
        # Fade alone leaves the resistance in ohms as it was, though a C is then fewer amperes.
        growth = (1 + self.resistance_growth_pct / 100) * (1 - self.fade_pct / 100)
        return physics.rates_at(self._type, self._spread, self._soc, self.temperature_c, growth)

    def _soc_after(self, current_a: float, seconds: float) -> float:
        leak = self.self_discharge_pct_per_month / 100 * seconds / _MONTH_S
        soc = self._soc + current_a * seconds / (3600 * self.present_capacity_ah) - leak
        return min(max(soc, _SOC_RANGE[0]), _SOC_RANGE[1])

    def _voltage_v(
        self, rates: physics.Rates, lags: tuple[float, ...], soc: float, rate_c: float
    ) -> float:
        cell_v = physics.terminal_v(self._type, rates, lags, soc, rate_c)
        return self.series * max(cell_v + self._hysteresis_v(soc - self._soc), 0.0)

    def _slack_after(self, moved: float) -> list[float]:
        pairs = zip(self._slack, _BACKLASH, strict=True)
        return [min(max(slack + moved, -width), width) for slack, width in pairs]

    def _hysteresis_v(self, moved: float) -> float:
        """Prandtl-Ishlinskii hysteresis: the mean of a few backlash elements driven by SOC."""
        first, second, third = self._slack_after(moved)
        share = first / _BACKLASH[0] + second / _BACKLASH[1] + third / _BACKLASH[2]
        return self._type.hysteresis_v * share / 3
