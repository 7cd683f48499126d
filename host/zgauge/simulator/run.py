"""Running a simulated cell through a list of loads, into a log."""

import dataclasses
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from zgauge.data import Array, Log, Progress
from zgauge.errors import InputError
from zgauge.simulator.cell import Reading, SimulatedCell, require
from zgauge.simulator.loads import Load
from zgauge.simulator.sensor import Sensor, typical_sensor
from zgauge.simulator.steps import parse_step

MOST_ROWS = 20_000_000


@dataclass(frozen=True, eq=False)
class Simulation:
    """`log` is what the sensors read, with an exact charge counter; `truth` is free of error."""

    log: Log
    truth: Log
    soc_pct: Array


def simulate(
    cell: SimulatedCell,
    steps: str | Iterable[str | Load],
    *,
    period_s: float = 1.0,
    sensor: Sensor | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Simulation:
    """Take `cell` through steps such as "drive 1C", "rest 1h" and "charge C/2".

    The first row is the cell before the first step, and the cell is left as the last step leaves
    it. The default sensor has the noise and quantisation of a battery monitor.
    """
    require("period_s", period_s, 1e-3, 1e8)
    listed = [steps] if isinstance(steps, str) else steps
    loads = [parse_step(step, cell) if isinstance(step, str) else step for step in listed]
    load_rng, sensor_rng = np.random.default_rng(seed).spawn(2)
    flat = array("d")
    for row, reading in enumerate(_readings(cell, loads, period_s, load_rng, progress)):
        if row == MOST_ROWS:
            raise InputError(f"the steps need over {MOST_ROWS:,} rows; choose a longer period")
        flat.extend(reading)
    table = np.frombuffer(flat).reshape(-1, len(Reading._fields))
    return _measure(table, sensor or typical_sensor(cell), sensor_rng, cell.chemistry)


def first_reading(cell: SimulatedCell) -> Reading:
    """The row that starts a log."""
    return Reading(0.0, cell.voltage_v, 0.0, cell.temperature_c, cell.soc_pct)


def _readings(
    cell: SimulatedCell,
    loads: Sequence[Load],
    period_s: float,
    rng: np.random.Generator,
    progress: Progress | None,
) -> Iterator[Reading]:
    yield first_reading(cell)
    for done, load in enumerate(loads):
        start_pct, elapsed_s = cell.soc_pct, 0.0
        for row, reading in enumerate(load.run(cell, period_s, rng)):
            yield reading
            elapsed_s += reading.elapsed_s
            if progress and row % 4096 == 0:
                by_time = elapsed_s / getattr(load, "duration_s", np.inf)
                share = max(by_time, abs(cell.soc_pct - start_pct) / 100)
                progress((done + min(share, 0.99)) / len(loads))


def _measure(table: Array, sensor: Sensor, rng: np.random.Generator, name: str) -> Simulation:
    elapsed_s, voltage_v, current_a, temperature_c, soc_pct = table.T.copy()
    truth = Log(
        time_s=np.cumsum(np.rint(elapsed_s * 1e6)) / 1e6,
        voltage_v=voltage_v,
        current_a=current_a,
        temperature_c=temperature_c,
        charge_ah=np.cumsum(current_a * elapsed_s) / 3600,
        name=f"simulated {name.upper()}",
    )
    log = dataclasses.replace(
        truth,
        voltage_v=sensor.voltage.read(voltage_v, rng),
        current_a=sensor.current.read(current_a, rng),
        temperature_c=sensor.temperature.read(temperature_c, rng),
    )
    return Simulation(log, truth, soc_pct)
