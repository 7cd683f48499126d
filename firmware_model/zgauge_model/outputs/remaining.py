"""What is left, and how long it lasts or takes to refill."""

import math
from dataclasses import dataclass

import numpy as np

from zgauge_model.gauge import tuning
from zgauge_model.gauge.cell import clamp
from zgauge_model.gauge.flags import Flag
from zgauge_model.gauge.gauge import Gauge
from zgauge_model.outputs import reach
from zgauge_model.outputs.forecast import Forecast

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)  # from -1 to 1


@dataclass(frozen=True)
class Remaining:
    """At the present load and temperature. A time is NaN if the current does not lead there."""

    usable_ah: float = 0.0
    usable_wh: float = 0.0
    usable_soc_pct: float = 0.0
    to_empty_s: float = math.nan
    to_full_s: float = math.nan
    polarization_v: float = 0.0


def _seconds(forecast: Forecast, soc: float, current: float) -> float:
    return 3600 * soc / forecast.inverse_capacity / current


def _time_to_full(forecast: Forecast) -> float:
    """At the present current up to the charger's voltage, then at one that falls exponentially."""
    gauge = forecast.gauge
    current = max(float(gauge.memory.branch[0]), gauge.sensors.current)
    taper = max(gauge.cell.taper, reach.LEAST_LOAD)
    if Flag.FULL in gauge.flags:
        return 0.0
    # A burst of regeneration within a discharge leads nowhere.
    if current <= tuning.QUIET_CURRENT or gauge.memory.branch[0] < -tuning.QUIET_CURRENT:
        return math.nan
    constant = reach.Steady(forecast, current).reach()
    falling = max(reach.Steady(forecast, taper).reach() - constant, 0)
    # A charger that ends early cuts the fall short. The current falls in step with the SOC.
    missing, last = reach.missing(forecast), taper
    if gauge.full_soc < 1 and missing < constant + falling:
        kept = max(missing - constant, 0)
        last = current + (taper - current) * kept / (falling + 2**-24)
        constant, falling = missing - kept, kept
    # The logarithmic mean is close to a third of the arithmetic plus two of the geometric.
    mean = (current + last + 4 * math.sqrt(current * last)) / 6
    return _seconds(forecast, constant, current) + _seconds(forecast, falling, mean)


def _mean_voltage(discharge: reach.Steady, usable: float) -> float:
    """Over a discharge of the usable SOC.

    This is Gauss-Legendre quadrature in the root of what is left, which draws the nodes towards
    the knee.
    """
    # Peaks decide the cut-off, but not the mean voltage.
    smooth, roots = reach.Steady(discharge.forecast, discharge.current), (1 + _NODES) / 2
    voltages = [clamp(smooth.voltage(usable * (1 - root**2)), 0, 2) for root in roots]
    return float((_WEIGHTS * roots) @ voltages)


def read_remaining(gauge: Gauge) -> Remaining:
    if Flag.STARTING in gauge.flags:
        return Remaining()
    model, forecast = gauge.cell.model, reach.start_forecast(gauge)
    discharge = reach.present_discharge(forecast)
    usable, load = discharge.usable(), -discharge.current
    usable_ah = usable / forecast.inverse_capacity * model.capacity_ah
    leads_there = load > reach.LEAST_LOAD or usable == 0
    return Remaining(
        usable_ah=usable_ah,
        usable_wh=usable_ah * _mean_voltage(discharge, usable) * model.v_max,
        usable_soc_pct=100 * reach.usable_share(usable, reach.missing(forecast)),
        to_empty_s=_seconds(forecast, usable, load) if leads_there else math.nan,
        to_full_s=_time_to_full(forecast),
        polarization_v=forecast.now(gauge.sensors.current).polarization * model.v_max,
    )
