"""The largest currents that the cell can take for a given time."""

from dataclasses import dataclass

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import tuning
from zgauge_model.gauge.bias import soc_bound
from zgauge_model.gauge.flags import STOPS_CURRENT, Flag
from zgauge_model.gauge.gauge import Gauge
from zgauge_model.math.search import search
from zgauge_model.outputs.forecast import Forecast, charge_voltage

_MOST_LIMIT = 32.0
_DERATING = 7 / 8
_STRETCH = 1.5  # of the charge moved, for where the curve is steeper than the model has it


@dataclass(frozen=True)
class Limits:
    """Both are magnitudes, so neither is negative."""

    charge_limit_a: float
    discharge_limit_a: float


class _Problem:
    """The search for one limit. `side` is 1 to charge, and -1 to discharge."""

    def __init__(self, gauge: Gauge, side: int, seconds: float, polarization: float | None) -> None:
        sensors, residuals = gauge.sensors, gauge.residuals
        # One wrong reading must not raise a limit, even if it passed for true. So start from the
        # colder of the last two temperatures, from the worse of the last two residuals, and from
        # the current of those two steps that is further away.
        colder = min(sensors.temperature_c, sensors.previous_temperature_c)
        self.forecast = Forecast(gauge, colder, sensors.voltage)
        worse = max((residuals.previous - residuals.latest) * side, 0)
        # The measured voltage is also a mean over its step, and by the model it has moved on since.
        worse += max((residuals.latest - self.forecast.misfit) * side, 0)
        self.forecast.misfit += worse * side
        # One wrong reading also moves the learned resistance. The margin covers an eighth.
        added_resistance = self.forecast.temper_resistance()
        self.voltage_limit = charge_voltage(gauge) if side > 0 else gauge.cell.v_min
        self.headroom = (self.voltage_limit - sensors.voltage) * side - worse
        self.start_current = min(sensors.current * side, residuals.previous_current * side) * side
        # That step's residual knows nothing of the added resistance.
        self.forecast.misfit += added_resistance * (sensors.current - self.start_current)
        self.start_voltage = c.clamp(self.forecast.now(self.start_current).voltage, 0, 2)
        self.charge_inferred = side > 0 and gauge.product.no_current_sensor
        if self.charge_inferred and self.start_current > 0:  # it may be none at all
            self.start_current = 0.0
            self.forecast.misfit += self.start_voltage - self.forecast.now(0).voltage
        self.side, self.most_polarization = side, polarization
        self.settled = self.forecast.settled(seconds)
        self.soc_per_current = _STRETCH * seconds / 3600 * self.forecast.inverse_capacity

    def find_limit(self) -> float:
        """The lesser of the limits for the estimated SOC and for the worst within its bound."""
        forecast = self.forecast
        if self.headroom <= (
            forecast.gauge.cell.voltage_sigma if self.side > 0 else tuning.EMPTY_MARGIN
        ):
            return 0.0
        found = self._largest_current(_MOST_LIMIT, 1.0)
        forecast.soc = self._worst_soc()
        forecast.misfit += self.start_voltage - forecast.now(self.start_current).voltage
        return self._largest_current(found, found)

    def _worst_soc(self) -> float:
        """The SOC within the bound at which the electrode's surface is nearest to the curve's end.

        The curve is steepest there; further out, the model runs flat.
        """
        gauge, soc = self.forecast.gauge, self.forecast.soc
        at_end = (self.side > 0) - self.forecast.at.diffusion * float(gauge.memory.branch[1])
        bound = soc_bound(gauge)
        return c.clamp(c.clamp(at_end, soc - bound, soc + bound), 0, 1)

    def _largest_current(self, most: float, guess: float) -> float:
        soc = self.forecast.soc
        to_end = min(tuning.SOC_MARGIN + (1 - soc if self.side > 0 else soc), 1)
        if most * self.soc_per_current > to_end:
            most = to_end / self.soc_per_current
        slope = self.forecast.now(self.start_current).point.fast_resistance
        return search(self._excess, (0, most), guess, slope)

    def _excess(self, magnitude: float) -> float:
        """How far this current ends beyond a limit, with the safety margin."""
        current = magnitude * self.side
        branch = self.forecast.branches(current, self.settled)
        end = self.forecast.after(current, branch, current * self.soc_per_current)
        # The margin is a quarter of the ohmic change and of the rest, whose errors need not cancel.
        # It shrinks with them, so a charger that obeys the limit still reaches its voltage.
        change = current - self.start_current
        ohmic = end.point.table[c.R0] * change
        margin = 2 * self.forecast.gauge.cell.voltage_sigma
        margin += (abs(ohmic) + abs(end.voltage - self.start_voltage - ohmic)) / 4
        margin += end.point.table[c.ERROR_LOAD] * abs(change)
        voltage = end.voltage
        if self.charge_inferred:  # so is the polarization, which must not be counted on to fade
            voltage = max(voltage, self.start_voltage + 2 * ohmic)
        beyond = float((voltage - self.voltage_limit) * self.side + margin)
        if self.most_polarization is None:
            return beyond
        return max(beyond, end.polarization * self.side - self.most_polarization)


def read_limits(gauge: Gauge, horizon_s: float, polarization_v: float | None = None) -> Limits:
    if gauge.resumed or gauge.flags & STOPS_CURRENT:
        return Limits(0.0, 0.0)
    model = gauge.cell.model
    polarization = None if polarization_v is None else polarization_v / model.v_max
    charge, discharge = (
        _Problem(gauge, side, horizon_s, polarization).find_limit() for side in (1, -1)
    )
    # For margin, the limit is cut by 12.5 %. After a reading that was left out, it is halved too.
    amperes = model.capacity_ah * _DERATING / (2 if Flag.IMPLAUSIBLE in gauge.flags else 1)
    return Limits(0.0 if Flag.FULL in gauge.flags else charge * amperes, discharge * amperes)
