"""How far the cell has aged."""

from dataclasses import dataclass

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf
from zgauge_model.gauge.flags import Flag
from zgauge_model.gauge.gauge import Gauge
from zgauge_model.outputs.forecast import Forecast


@dataclass(frozen=True)
class Health:
    """The bound is three standard deviations."""

    capacity_ah: float
    capacity_bound_ah: float
    health_pct: float  # the capacity over the profile's
    resistance_growth_pct: float
    cycles: float  # all discharge so far, in capacities of the time


def _resistance_growth(gauge: Gauge) -> float:
    """Age raises the series resistance most, and the filter puts some of that down to wiring.

    So count the wiring too, up to as much as all resistances have grown.
    """
    scale, wiring = (float(gauge.filter.mean[state]) for state in (spkf.RESISTANCE, spkf.WIRING))
    if scale <= 0 or Flag.STARTING in gauge.flags:
        return scale
    point = Forecast(gauge, gauge.sensors.temperature_c, 0).now(0).point
    return scale + c.clamp(wiring / (float(point.table[c.R0 : c.R3].sum()) + 2**-24), 0, scale)


def read_health(gauge: Gauge) -> Health:
    new_ah = gauge.cell.model.capacity_ah
    share = 1 / (1 + float(gauge.filter.mean[spkf.INVERSE_CAPACITY]))
    return Health(
        capacity_ah=new_ah * share,
        capacity_bound_ah=new_ah * share**2 * 3 * gauge.filter.sigma(spkf.INVERSE_CAPACITY),
        health_pct=100 * share,
        resistance_growth_pct=100 * _resistance_growth(gauge),
        cycles=float(gauge.cycles),
    )
