"""The simulated side of the loop: the cell, its loads and its sensors."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from zgauge.errors import InputError
from zgauge.profiles.store import load_profile
from zgauge.scenarios.profile_cell import ProfileCell
from zgauge.scenarios.scenario import Cell, Scenario, find_profile
from zgauge.simulator import Reading, SimulatedCell, typical_sensor
from zgauge.simulator.battery import Battery
from zgauge.simulator.loads import (
    Charge,
    Load,
    for_instant_readings,
    instant_values,
    least_rows,
    periods,
)
from zgauge.simulator.run import check_size, first_reading
from zgauge.simulator.steps import parse_step
from zgauge_profile.pack import scale_cell

_LIMITED = "limited-"
_LONGEST_CHARGE_S = 48 * 3600.0


class Moment(NamedTuple):
    """One sample period: what was so, and what the sensors made of it; NaN for one not fitted."""

    time_s: float
    true_soc_pct: float
    true_voltage_v: float
    true_polarization_v: float
    voltage_v: float
    current_a: float
    temperature_c: float
    true_current_a: float
    true_capacity_ah: float
    charger: float


@dataclass(frozen=True)
class ChargeSummary:
    """A time is NaN if the charge did not get that far."""

    to_80_pct_min: float
    to_95_pct_min: float
    total_min: float
    final_soc_pct: float
    peak_voltage_v: float
    peak_polarization_v: float
    peak_temperature_c: float


@dataclass(frozen=True)
class LimitedCharge:
    """A charger with no voltage loop of its own, which gives what the board allows."""

    charger: Charge
    allowed_a: Callable[[], float]
    duration_s: float = math.inf

    def run(self, cell: Battery, period_s: float, rng: np.random.Generator) -> Iterator[Reading]:
        taper_a = self.charger.taper_a(cell)
        for seconds in periods(period_s, min(self.duration_s, _LONGEST_CHARGE_S)):
            current_a = min(self.charger.current_a, self.allowed_a())
            yield cell.step(current_a, seconds)
            if math.isinf(self.duration_s) and current_a <= taper_a:
                return


class Plant:
    """Yields the scenario's moments. `charges` compares each limited charge with CC-CV."""

    def __init__(self, scenario: Scenario, folder: Path, allowed_a: Callable[[], float]) -> None:
        self.cell = make_cell(scenario.cell, folder)
        self.charges: list[dict[str, ChargeSummary]] = []
        self._period_s = scenario.period_s
        self._loads = [self._parse(s, folder, allowed_a) for s in scenario.steps.splitlines()]
        check_size(least_rows(self._loads, scenario.period_s))
        sensor = scenario.sensor
        self._errors_from_s = sensor.errors_from_s
        self._sound = typical_sensor(self.cell, **sensor.arguments(early=True))
        self._faulty = typical_sensor(self.cell, **sensor.arguments())
        self._load_rng, self._sensor_rng = np.random.default_rng(int(scenario.seed)).spawn(2)

    def __iter__(self) -> Iterator[Moment]:
        time_s = 0.0
        yield self._measure(time_s, first_reading(self.cell), False)
        for load in self._loads:
            for reading in self._readings(load):
                time_s = round(time_s + reading.elapsed_s, 6)
                yield self._measure(time_s, reading, isinstance(load, Charge | LimitedCharge))

    def _parse(self, step: str, folder: Path, allowed_a: Callable[[], float]) -> Load:
        limited = step.startswith(f"{_LIMITED}charge")
        try:
            load = parse_step(step.removeprefix(_LIMITED) if limited else step, self.cell, folder)
        except InputError as error:
            raise InputError(f"steps: {error}") from None
        if limited and isinstance(load, Charge):
            if load.voltage_v is not None or (load.end_a and math.isfinite(load.duration_s)):
                raise InputError(f'steps: "{step}" takes no "to", and "until" only without a time')
            return LimitedCharge(load, allowed_a, load.duration_s)
        return load

    def _readings(self, load: Load) -> Iterator[Reading]:
        if not isinstance(load, LimitedCharge):
            followed = for_instant_readings(load) if self._faulty.instant else load
            yield from followed.run(self.cell, self._period_s, self._load_rng)
            return
        twin, rows = copy.deepcopy(self.cell), []
        for reading in load.run(self.cell, self._period_s, self._load_rng):
            rows.append(_charge_row(self.cell, reading))
            yield reading
        plain = load.charger.run(twin, self._period_s, self._load_rng)
        plain_rows = [_charge_row(twin, reading) for reading in plain]
        self.charges.append({"board's limit": _summarise(rows), "CC-CV": _summarise(plain_rows)})

    def _measure(self, time_s: float, reading: Reading, plugged: bool) -> Moment:
        sensor = self._faulty if time_s >= self._errors_from_s else self._sound
        seen = instant_values(self.cell) if sensor.instant else reading[1:4]
        channels = sensor.voltage, sensor.current, sensor.temperature
        voltage_v, current_a, temperature_c = (
            float(channel.read(value, self._sensor_rng)) if channel else math.nan
            for channel, value in zip(channels, seen, strict=True)
        )
        return Moment(
            time_s,
            reading.soc_pct,
            reading.voltage_v,
            self.cell.slow_polarization_v,
            voltage_v,
            current_a,
            temperature_c,
            reading.current_a,
            self.cell.present_capacity_ah,
            float(plugged) if sensor.charger_input else math.nan,
        )


def make_cell(cell: Cell, folder: Path) -> Battery:
    if not cell.profile:
        return SimulatedCell(**cell.arguments())
    model = load_profile(find_profile(cell.profile, folder)).pack.require_cell()
    return ProfileCell(scale_cell(model, 1, int(cell.parallel)), **cell.arguments())


def _charge_row(cell: Battery, reading: Reading) -> tuple[float, ...]:
    peaks = cell.voltage_v, cell.slow_polarization_v, cell.temperature_c
    return reading.elapsed_s, cell.soc_pct, *peaks


def _summarise(rows: list[tuple[float, ...]]) -> ChargeSummary:
    elapsed_s, soc_pct, *peaks = np.array(rows).T
    minutes = np.cumsum(elapsed_s) / 60
    to_80, to_95 = (next(iter(minutes[soc_pct >= goal]), math.nan) for goal in (80, 95))
    return ChargeSummary(to_80, to_95, minutes[-1], soc_pct[-1], *(peak.max() for peak in peaks))
