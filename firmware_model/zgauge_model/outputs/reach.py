"""How far a steady current can move the SOC before the voltage reaches its limit."""

import math

from zgauge_model.gauge import tuning
from zgauge_model.gauge.cell import clamp
from zgauge_model.gauge.flags import Flag
from zgauge_model.gauge.gauge import Gauge
from zgauge_model.math.search import search
from zgauge_model.outputs.forecast import Forecast, charge_voltage

LEAST_LOAD = 2**-16  # a smaller current counts as rest
_PULSE_S = 10  # how long the product's peak load must be served
_TOLERANCE = 1 / 1024
_LEAST_MISSING = 2**-12
_KNEE = 1 / 8  # the search begins this far from the end,
_KNEE_SLOPE = 2.0  # where the voltage moves about this fast with SOC
_LONGEST_S = 2**31 / 1e3  # for a whole discharge: the most that the core counts


def start_forecast(gauge: Gauge) -> Forecast:
    """Start from the last accepted voltage."""
    voltage = gauge.sensors.voltage
    if not gauge.last_step_accepted:
        voltage += gauge.residuals.previous - gauge.residuals.latest
    return Forecast(gauge, gauge.sensors.temperature_c, clamp(voltage, 0, 2))


class Steady:
    """A current that is never zero. It may end in a peak for an instant, after a longer pulse."""

    def __init__(
        self, forecast: Forecast, current: float, peak: float | None = None, pulse: float = 0
    ) -> None:
        self.forecast, self.current = forecast, current
        self._last_instant, self._pulse = current if peak is None else peak, pulse

    def voltage(self, distance: float) -> float:
        """The voltage once the current has moved the SOC by this much."""
        forecast, current = self.forecast, self.current
        seconds = distance * min(3600 / (abs(current) * forecast.inverse_capacity), _LONGEST_S)
        branch = forecast.branches(current, forecast.settled(seconds))
        if self._pulse:
            branch += (self._pulse - branch) * forecast.settled(_PULSE_S)
        return forecast.after(self._last_instant, branch, math.copysign(distance, current)).voltage

    def reach(self) -> float:
        """How far the SOC can move before the voltage reaches its limit, or the SOC its end."""
        soc = self.forecast.soc
        most = min(1 + tuning.SOC_MARGIN - soc, 1) if self.current > 0 else soc
        return search(self._excess, (0, most), max(most - _KNEE, most / 2), _KNEE_SLOPE, _TOLERANCE)

    def usable(self) -> float:
        """The SOC that a discharge can use: its reach less the reserve, and 0 once empty."""
        gauge = self.forecast.gauge
        return 0.0 if Flag.EMPTY in gauge.flags else max(self.reach() - gauge.product.reserve, 0.0)

    def usable_between(self, least: float, most: float) -> float:
        """The same, held between `least` and about `most`. This is quicker where they are close."""
        gauge = self.forecast.gauge
        reserve = gauge.product.reserve
        # In a bracket finer than its own steps, the search would answer `least` untried.
        most = max(most, least + _TOLERANCE)
        low, high = least + reserve, min(most + reserve, self.forecast.soc)
        if Flag.EMPTY in gauge.flags or low >= high:
            return least
        return search(self._excess, (low, high), 0, 0, 4 * _TOLERANCE) - reserve

    def _excess(self, distance: float) -> float:
        gauge, voltage = self.forecast.gauge, self.voltage(distance)
        return voltage - charge_voltage(gauge) if self.current > 0 else gauge.cell.v_min - voltage


def present_discharge(forecast: Forecast) -> Steady:
    """The mean of the last minutes, ending in the heaviest recent peak and the product's own."""
    memory, declared = forecast.gauge.memory, -forecast.gauge.product.peak_load
    current = min(float(memory.mean), -LEAST_LOAD)
    peak = min(current, float(memory.peak), declared)
    return Steady(forecast, current, peak, declared if declared < current else 0)


def missing(forecast: Forecast) -> float:
    """The SOC that the cell lacks of where this product's charger ends."""
    gauge = forecast.gauge
    full = gauge.full_soc
    # Until a charger has ended below 100 %, the product's v_full is all there is to go by.
    if full == 1 and charge_voltage(gauge) < 1:
        full = gauge.cell.soc_at_rest(gauge.product.v_full)
    return max(full - forecast.soc, 0)


def usable_share(usable: float, lacking: float) -> float:
    return usable / (usable + lacking) if usable > 0 else 0.0


def _usable_for(share: float, lacking: float) -> float:
    """The usable SOC, at most 1, that would be this share of itself plus `lacking`."""
    return min(share * lacking / (1 + 2**-24 - share), 1)


def usable_share_between(gauge: Gauge, least: float, most: float) -> float:
    """That share for the present discharge, held between two. It is quicker if they are close."""
    discharge = present_discharge(start_forecast(gauge))
    lacking = max(missing(discharge.forecast), _LEAST_MISSING)
    if most - least > 0.5:
        usable = discharge.usable()
    else:
        usable = discharge.usable_between(_usable_for(least, lacking), _usable_for(most, lacking))
    return clamp(usable_share(usable, lacking), least, most)
