"""What a simulated cell is connected to. Each load yields one reading for each sample period."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from zgauge.data import Array, Log
from zgauge.simulator.battery import Battery, Reading

TAPER_C = 1 / 50
"""A charge is complete when the current at the voltage limit has fallen to this."""


class Load(Protocol):
    @property
    def duration_s(self) -> float:
        """The longest that it lasts; infinite if only the cell's state ends it."""

    def run(
        self, cell: Battery, period_s: float, rng: np.random.Generator
    ) -> Iterator[Reading]: ...


def periods(period_s: float, duration_s: float) -> Iterator[float]:
    """Whole periods, and then what is left of the duration."""
    for done in itertools.count():
        left_s = duration_s - done * period_s
        if left_s < 1e-4:
            return
        yield min(period_s, left_s)


def _to_cut_off(cell: Battery, readings: Iterator[Reading]) -> Iterator[Reading]:
    for reading in readings:
        yield reading
        if reading.current_a < 0 and cell.voltage_v <= cell.v_min:
            return


@dataclass(frozen=True)
class ConstantCurrent:
    """A rest at 0 A, or a discharge at a negative current, which ends at the cut-off voltage."""

    current_a: float
    duration_s: float = math.inf

    def run(self, cell: Battery, period_s: float, rng: np.random.Generator) -> Iterator[Reading]:
        spans_s = periods(period_s, self.duration_s)
        return _to_cut_off(cell, (cell.step(self.current_a, s, cut_off=True) for s in spans_s))


@dataclass(frozen=True)
class Resistor:
    """A discharge into a resistor, which ends at the cut-off voltage."""

    resistance_ohm: float
    duration_s: float = math.inf

    def run(self, cell: Battery, period_s: float, rng: np.random.Generator) -> Iterator[Reading]:
        ohm, spans_s = self.resistance_ohm, periods(period_s, self.duration_s)
        return _to_cut_off(cell, (cell.drain(ohm, s, cut_off=True) for s in spans_s))


@dataclass(frozen=True)
class Charge:
    """CC-CV to `voltage_v` (default: the cell's limit), which ends at the taper current `end_a`.

    With a duration it stays plugged in until then: idle once it has tapered to `end_a`, and
    floating if that is not given.
    """

    current_a: float
    duration_s: float = math.inf
    voltage_v: float | None = None
    end_a: float | None = None

    def taper_a(self, cell: Battery) -> float:
        return self.end_a or min(TAPER_C * cell.capacity_ah, self.current_a / 2)

    def run(self, cell: Battery, period_s: float, rng: np.random.Generator) -> Iterator[Reading]:
        taper_a, current_a = self.taper_a(cell), self.current_a
        for seconds in periods(period_s, self.duration_s):
            yield (reading := cell.charge(current_a, seconds, self.voltage_v))
            if reading.current_a <= taper_a:
                if math.isinf(self.duration_s):
                    return
                if self.end_a:
                    current_a = 0.0


@dataclass(frozen=True)
class Drive:
    """Random traffic that draws `mean_a` in the long run, and ends at the cut-off voltage.

    Braking charges the cell, as far as its voltage limit allows.
    """

    mean_a: float
    duration_s: float = math.inf

    def run(self, cell: Battery, period_s: float, rng: np.random.Generator) -> Iterator[Reading]:
        return _to_cut_off(cell, self._follow(cell, period_s, rng))

    def _follow(
        self, cell: Battery, period_s: float, rng: np.random.Generator
    ) -> Iterator[Reading]:
        demand = itertools.chain.from_iterable(_trip(rng).tolist() for _ in itertools.count())
        level, level_s = 0.0, 0.0
        for seconds in periods(period_s, self.duration_s):
            total, left_s = 0.0, seconds
            while left_s > level_s + 1e-9:
                total, left_s = total + level * level_s, left_s - level_s
                level, level_s = next(demand), 1.0
            level_s -= left_s
            current_a = -self.mean_a * (total + level * left_s) / seconds
            if current_a > 0:
                yield cell.charge(current_a, seconds)
            else:
                yield cell.step(current_a, seconds, cut_off=True)


@dataclass(frozen=True)
class _FineDrive:
    """A drive that the cell follows second by second, however long the period."""

    drive: Drive
    duration_s: float

    def run(self, cell: Battery, period_s: float, rng: np.random.Generator) -> Iterator[Reading]:
        count = math.ceil(period_s)
        readings = self.drive.run(cell, period_s / count, rng)
        while parts := list(itertools.islice(readings, count)):
            spans_s, *values, _ = np.array(parts).T
            means = np.average(values, axis=1, weights=spans_s).tolist()
            yield Reading._make([float(spans_s.sum()), *means, cell.soc_pct])


def for_instant_readings(load: Load) -> Load:
    """The same load, such that a period ends on a true instant and not on the period's mean."""
    return _FineDrive(load, load.duration_s) if isinstance(load, Drive) else load


def instant_values(cell: Battery) -> tuple[float, float, float]:
    """The voltage, current and temperature at this instant."""
    return cell.voltage_v, cell.current_a, cell.temperature_c


def _trip(rng: np.random.Generator) -> Array:
    """Demand in each second of pulling away, cruising, braking and waiting. Its mean is near 1."""
    pace = rng.uniform(0.5, 1.5)
    pull = np.linspace(0.8, 3.2, rng.integers(6, 20)) * pace
    gusts = np.convolve(rng.normal(0, 1, rng.integers(30, 180)), np.full(8, 0.2), "valid")
    cruise = (1.3 + gusts) * pace
    brake = np.linspace(-1.5, -0.2, rng.integers(5, 14)) * pace
    wait = np.full(rng.integers(3, 50), 0.04)
    return np.concatenate([pull, cruise, brake, wait])


@dataclass(frozen=True)
class Recorded:
    """The current of a log, at the log's own times. It ends early at the cut-off voltage."""

    log: Log

    def __post_init__(self) -> None:
        self.log.require_current("a replay")

    @property
    def duration_s(self) -> float:
        return float(self.log.time_s[-1] - self.log.time_s[0])

    def run(self, cell: Battery, period_s: float, rng: np.random.Generator) -> Iterator[Reading]:
        amperes = self.log.require_current()[1:].tolist()
        rows = zip(amperes, np.diff(self.log.time_s).tolist(), strict=True)
        return _to_cut_off(cell, (cell.step(a, s, cut_off=True) for a, s in rows if s >= 1e-6))


def least_rows(loads: Iterable[Load], period_s: float) -> float:
    """The rows of the loads that nothing can end early: rests and timed charges."""
    lasting = (
        load.duration_s
        for load in loads
        if isinstance(load, Charge) or load == ConstantCurrent(0.0, load.duration_s)
    )
    return sum(filter(math.isfinite, lasting)) / period_s
