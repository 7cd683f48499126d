"""A string of cells in series, with a gauge each."""

from collections.abc import Sequence
from dataclasses import dataclass

from zgauge_model.gauge import spkf
from zgauge_model.gauge.flags import Flag
from zgauge_model.gauge.gauge import Gauge
from zgauge_model.outputs import reach
from zgauge_model.outputs.limits import read_limits


@dataclass(frozen=True)
class Series:
    """Cells are numbered by their place in the list, from 0."""

    charge_limit_a: float
    discharge_limit_a: float
    usable_ah: float  # before the first cell reaches its cut-off
    usable_soc_pct: float
    imbalance_pct: float  # the highest SOC less the lowest
    weakest: int  # the cell that will be empty first
    fullest: int  # the cell that will be full first


def _charges_ah(gauge: Gauge) -> tuple[float, float]:
    if Flag.STARTING in gauge.flags:
        return 0.0, 0.0
    forecast = reach.start_forecast(gauge)
    capacity_ah = gauge.cell.model.capacity_ah / forecast.inverse_capacity
    usable = reach.present_discharge(forecast).usable()
    return usable * capacity_ah, reach.missing(forecast) * capacity_ah


def read_series(
    gauges: Sequence[Gauge], horizon_s: float, polarization_v: float | None = None
) -> Series:
    usable_ah, missing_ah = zip(*map(_charges_ah, gauges), strict=True)
    limits = [read_limits(gauge, horizon_s, polarization_v) for gauge in gauges]
    socs = [float(gauge.filter.mean[spkf.SOC]) for gauge in gauges]
    return Series(
        charge_limit_a=min(cell.charge_limit_a for cell in limits),
        discharge_limit_a=min(cell.discharge_limit_a for cell in limits),
        usable_ah=min(usable_ah),
        usable_soc_pct=100 * reach.usable_share(min(usable_ah), min(missing_ah)),
        imbalance_pct=100 * (max(socs) - min(socs)),
        weakest=usable_ah.index(min(usable_ah)),
        fullest=missing_ah.index(min(missing_ah)),
    )
