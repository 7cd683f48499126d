"""Running a simulated cell through a list of loads, into a log."""

import dataclasses
import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from zgauge.data import Array, Log, Progress
from zgauge.errors import InputError, require
from zgauge.files.csv_table import write_table
from zgauge.files.writing import PathLike
from zgauge.simulator.battery import Battery, Reading
from zgauge.simulator.cell import SimulatedCell
from zgauge.simulator.loads import Charge, Load, for_instant_readings, instant_values, least_rows
from zgauge.simulator.sensor import Sensor, typical_sensor
from zgauge.simulator.steps import parse_step

MOST_ROWS = 10_000_000


@dataclass(frozen=True, eq=False)
class Simulation:
    """`log` is what the sensors read, with an exact charge counter if they measure current.

    `truth` is free of error.
    """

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
    check_size(least_rows(loads, period_s))
    load_rng, sensor_rng = np.random.default_rng(seed).spawn(2)
    sensor = sensor or typical_sensor(cell)
    flat, instants, plugged = (
        array("d", first_reading(cell)),
        array("d", instant_values(cell)),
        [False],
    )
    notes = []
    for done, load in enumerate(loads):
        start_pct, elapsed_s = cell.soc_pct, 0.0
        followed = for_instant_readings(load) if sensor.instant else load
        for row, reading in enumerate(followed.run(cell, period_s, load_rng)):
            flat.extend(reading)
            plugged.append(isinstance(load, Charge))
            if sensor.instant:
                instants.extend(instant_values(cell))
            elapsed_s += reading.elapsed_s
            if row % 4096 == 0:
                check_size(len(flat) / len(reading))
                if progress:
                    share = max(elapsed_s / load.duration_s, abs(cell.soc_pct - start_pct) / 100)
                    progress((done + min(share, 0.99)) / len(loads))
        if elapsed_s < 0.9999 * load.duration_s < math.inf and cell.voltage_v <= cell.v_min:
            notes.append(f"step {done + 1} ended at the cut-off voltage after {elapsed_s:.0f} s")
    table = np.frombuffer(flat).reshape(-1, len(Reading._fields))
    charger = np.array(plugged, np.float64) if sensor.charger_input else None
    truth = _true_log(table, charger, f"simulated {cell.chemistry.upper()}", notes)
    seen = np.frombuffer(instants).reshape(-1, 3) if sensor.instant else table[:, 1:4]
    return Simulation(_measure(truth, seen, sensor, sensor_rng), truth, table[:, -1].copy())


def first_reading(cell: Battery) -> Reading:
    """The row that starts a log."""
    return Reading(0.0, cell.voltage_v, 0.0, cell.temperature_c, cell.soc_pct)


def check_size(rows: float) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"the steps need over {MOST_ROWS:,} rows; choose a longer period")


def _true_log(table: Array, charger: Array | None, name: str, notes: list[str]) -> Log:
    elapsed_s, voltage_v, current_a, temperature_c, _ = table.T.copy()
    return Log(
        time_s=np.cumsum(np.rint(elapsed_s * 1e6)) / 1e6,
        voltage_v=voltage_v,
        current_a=current_a,
        temperature_c=temperature_c,
        charge_ah=np.cumsum(current_a * elapsed_s) / 3600,
        charger=charger,
        name=name,
        notes=tuple(notes),
    )


def _measure(truth: Log, seen: Array, sensor: Sensor, rng: np.random.Generator) -> Log:
    """`seen` has the voltage, current and temperature that reach the sensors, as columns."""
    return dataclasses.replace(
        truth,
        voltage_v=sensor.voltage.read(seen[:, 0], rng),
        current_a=sensor.current.read(seen[:, 1], rng) if sensor.current else None,
        temperature_c=sensor.temperature.read(seen[:, 2], rng) if sensor.temperature else None,
        charge_ah=truth.charge_ah if sensor.current else None,
    )


def write_simulation(run: Simulation, path: PathLike | None) -> None:
    """Write the measured log in Battery Data Format, with the true SOC as a last column."""
    log = run.log
    columns = {
        "Test Time / s": log.time_s,
        "Voltage / V": log.voltage_v,
        "Current / A": log.current_a,
        "Surface Temperature / degC": log.temperature_c,
        "Net Capacity / Ah": log.charge_ah,
        "Charger Present / 1": log.charger,
        "True SOC / %": run.soc_pct,
    }
    measured = {label: values for label, values in columns.items() if values is not None}
    write_table(path, measured, {"Current / A": 9, "Net Capacity / Ah": 9, "True SOC / %": 4})
