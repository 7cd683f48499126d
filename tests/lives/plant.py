"""The battery with its load and charger, and the truth about it."""

import math
from bisect import bisect
from functools import cache
from typing import NamedTuple

import zgauge
from lives.product import BURST, DAILY_SWING_C, DAY, HOUR, LIMITS_V

# A charge is over, for a person, once the voltage is this near the charger's and the current low.
_NEAR_TOP, _TAPERED_C = 0.99, 0.25
# A label gives no resistance, so its gauge may expect this much more of a drop than there is.
_LABEL_DROP = 1.5
_CURVE_STEP_PCT = 0.25


class Reading(NamedTuple):
    """Volts of one cell, C and °C. None is a reading that failed."""

    voltage: float | None
    current: float | None
    temperature: float | None


class Truth(NamedTuple):
    """The usable charge depends on the load to come and on what counts as full, so it is a range.

    `least_pct` is for the heaviest load in the coldest hour, of a cell filled to the charger's
    voltage. `most_pct` is for no load, of a cell filled as far as the last charge filled it.
    """

    soc_pct: float
    least_pct: float
    most_pct: float
    usable_per_soc: float  # points of usable charge in a point of SOC
    voltage_v: float
    drop_v: float  # how far the voltage, as it was sampled, lay from the open-circuit voltage
    charging: bool  # a charger had something to give at some time since the last sample


@cache
def open_circuit_curve(chemistry):
    socs = (step * _CURVE_STEP_PCT for step in range(round(100 / _CURVE_STEP_PCT) + 1))
    return [zgauge.SimulatedCell(chemistry, soc_pct=soc).ocv_v for soc in socs]


def soc_at(chemistry, ocv_v):
    return min(bisect(open_circuit_curve(chemistry), ocv_v) * _CURVE_STEP_PCT, 100.0)


def ocv_at(chemistry, soc_pct):
    return open_circuit_curve(chemistry)[round(min(max(soc_pct, 0), 100) / _CURVE_STEP_PCT)]


class Plant:
    def __init__(self, product, battery):
        self.product, self.time_s = product, 0.0
        self.full_pct = self.topped_pct = soc_at(product.chemistry, product.charger.voltage_v)
        self.plug(None)
        self.fit(battery)
        self.begin_interval()

    def fit(self, battery):
        product = self.product
        self.cell = self._new_cell(battery, battery.soc_pct, product.ambient_c)
        heaviest_c = max(BURST * product.load_c, product.awake_c)
        heaviest_c *= _LABEL_DROP if product.label else 1
        probe = self._new_cell(battery, 60, product.ambient_c - DAILY_SWING_C)
        probe.step(-heaviest_c * product.capacity_ah, HOUR / heaviest_c, cut_off=True)
        self.stranded_pct = max(probe.soc_pct, 0)

    def _new_cell(self, battery, soc_pct, ambient_c):
        product = self.product
        return zgauge.SimulatedCell(
            product.chemistry,
            capacity_ah=product.capacity_ah,
            series=product.series,
            soc_pct=soc_pct,
            ambient_c=ambient_c,
            fade_pct=battery.fade_pct,
            impedance_ageing=1,
            spread_seed=battery.spread_seed,
            wiring_ohm=product.wiring_ohm,
        )

    def plug(self, charger, seconds=DAY):
        """Connect a charger for about this long, or none. The load is switched on again."""
        self.charger, self.plugged_at_s = charger, self.time_s
        self.finished = self.cut_off = False
        self.daylight_s = min(seconds, DAY / 2)

    def offered_c(self):
        """What the charger could give now. The sun rises as a panel is plugged in."""
        if self.charger is None:
            return 0.0
        if self.charger.kind != "solar":
            return self.charger.rate_c
        height = (self.time_s - self.plugged_at_s) % DAY / self.daylight_s
        return self.charger.rate_c * math.sin(math.pi * height) if height < 1 else 0.0

    def begin_interval(self):
        self.seconds = self.volt_s = self.amp_s = self.degree_s = 0.0
        self.charging = False

    def run(self, seconds, load_c, most_charge_c):
        """The load stops at the cut-off voltage. The standby load goes on until nothing is left."""
        product, cell, end_s = self.product, self.cell, self.time_s + seconds
        while (left_s := end_s - self.time_s) > 1e-5:
            warmth_c = DAILY_SWING_C * math.sin(math.tau * self.time_s / DAY)
            cell.ambient_c = product.ambient_c + warmth_c
            alive = cell.soc_pct > 0
            cell.self_discharge_pct_per_month = product.self_discharge_pct_per_month * alive
            offered_c = self.offered_c()
            self.charging |= offered_c > 0
            net_c = offered_c * (not self.finished)
            net_c -= (load_c * (not self.cut_off) + product.standby_c) * alive
            net_a = min(net_c, most_charge_c) * product.capacity_ah
            piece_s = min(left_s, self._longest_piece_s())
            if net_a > 0:
                self._add(cell.charge(net_a, piece_s, self.charger.voltage_v * product.series))
                self._watch_charge()
            else:
                self._add(cell.step(net_a, piece_s, cut_off=True))
                self.cut_off |= cell.voltage_v <= cell.v_min

    def force(self, seconds, load_c):
        """A current that nothing limits: an inrush, or none at all through an open switch."""
        self._add(self.cell.step(-load_c * self.product.capacity_ah, seconds))

    def _longest_piece_s(self):
        """Short enough to follow the sun, and to notice the end of a charge."""
        if self.charger and self.charger.kind == "solar":
            return self.daylight_s / 6
        if self.charger and self.charger.taper_c and not self.finished:
            return 0.03 * HOUR / self.charger.rate_c
        return math.inf

    def _watch_charge(self):
        voltage_v, current_c, _ = self.now()
        if voltage_v >= _NEAR_TOP * self.charger.voltage_v and current_c < _TAPERED_C:
            self.topped_pct = min(self.cell.soc_pct, self.full_pct)
            self.finished = current_c < self.charger.taper_c

    def _add(self, piece):
        self.time_s += piece.elapsed_s
        self.seconds += piece.elapsed_s
        self.volt_s += piece.voltage_v * piece.elapsed_s
        self.amp_s += piece.current_a * piece.elapsed_s
        self.degree_s += piece.temperature_c * piece.elapsed_s

    def now(self):
        cell = self.cell
        current_c = cell.current_a / cell.capacity_ah
        return Reading(cell.voltage_v / cell.series, current_c, cell.temperature_c)

    def mean(self):
        cell, seconds = self.cell, self.seconds
        current_c = self.amp_s / seconds / cell.capacity_ah
        return Reading(self.volt_s / seconds / cell.series, current_c, self.degree_s / seconds)

    def truth(self, sampled_v):
        cell, soc_pct = self.cell, self.cell.soc_pct
        usable_per_soc = 100 / (self.full_pct - self.stranded_pct)
        return Truth(
            soc_pct,
            min(max((soc_pct - self.stranded_pct) * usable_per_soc, 0), 100),
            min(max(100 * soc_pct / self.topped_pct, 0), 100),
            usable_per_soc,
            sampled_v,
            abs(sampled_v - cell.ocv_v / cell.series),
            self.charging,
        )

    def is_above_cut_off(self):
        return self.now().voltage > 1.1 * LIMITS_V[self.product.chemistry][0]
