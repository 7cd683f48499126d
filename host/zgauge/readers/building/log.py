"""A checked log from a table."""

import numpy as np

from zgauge.data import Array, ComplexArray, Log
from zgauge.errors import InputError
from zgauge.readers.options import ReadOptions
from zgauge.readers.physics.charge_counter import settle_counter
from zgauge.readers.physics.current_sign import settle_sign
from zgauge.readers.physics.device_values import correct_device_values
from zgauge.readers.physics.impedance import read_impedance
from zgauge.readers.physics.missing_values import carried_forward, fill_missing, thinned
from zgauge.readers.physics.time_axis import note_gaps, read_time
from zgauge.readers.physics.unit_checks import check_assumed_units, read_temperature, settle_voltage
from zgauge.readers.selection.choice import check_columns, log_table
from zgauge.readers.tables.table import Table


def build_log(tables: list[Table], options: ReadOptions, name: str) -> Log:
    table = log_table(tables, options)
    check_columns(table, table.header.log_keys)
    correct_device_values(table)
    _drop_unmeasured_rows(table)
    time, time_is_certain = read_time(table)
    voltage = table.values("voltage")
    fill_missing(table, voltage, "voltage")
    in_millivolts = settle_voltage(table, voltage)

    doubts = set() if time_is_certain else {"time"}
    current, charge = _current(table), None
    if current is not None:
        fill_missing(table, current, "current")
        if table.header[table.header.log_keys[-1]].unit is None:
            doubts.add("current")
        rests = settle_sign(table, voltage, current, options.current_sign)
        charge = settle_counter(table, time, current, doubts, rests)
    check_assumed_units(table, time, voltage, current, doubts, in_millivolts)
    note_gaps(table, time)
    _note_spikes(table, voltage)

    if (temperature_c := read_temperature(table)) is not None:
        fill_missing(table, temperature_c, "temperature")
    readings = _readings(table, options)
    charger = _charger(table, options)
    columns = time, voltage, current, temperature_c, charge, *readings
    return Log(*columns, name, tuple(table.notes), charger, tuple(sorted(doubts)), _true_soc(table))


def _drop_unmeasured_rows(table: Table) -> None:
    empty = np.isnan(table.values("voltage"))
    for key in table.header.log_keys[2:]:
        empty &= np.isnan(table.values(key))
    if empty.all():
        raise InputError("no row has a voltage or a current")
    if empty.any():
        rows = np.flatnonzero(empty)
        table.notes.append(f"neither voltage nor current at {table.where(rows)}; left out")
        table.drop(rows)


def _current(table: Table) -> Array | None:
    if table.header.voltage_only:
        return None
    if table.has("current"):
        if table.header.device and np.isnan(table.values("current")).all():
            table.notes.append("the device measured no current, so this is a voltage-only log")
            return None
        return table.values("current")
    inward, outward = (np.abs(table.values(key)) for key in table.header.log_keys[2:])
    neither = np.isnan(inward) & np.isnan(outward)
    return np.where(neither, np.nan, np.nan_to_num(inward) - np.nan_to_num(outward))


def _charger(table: Table, options: ReadOptions) -> Array | None:
    """1 while a charger is connected. A row without a value repeats the row before."""
    if not table.has("charger"):
        return None
    values = table.values("charger")
    known = values[~np.isnan(values)]
    if known.size and np.isin(known, (0, 1)).all():
        return carried_forward(values, known[0])
    fault = f"'{table.header['charger'].label}' does not hold 0 and 1, or off and on"
    if "charger" in options.columns:
        raise InputError(f"{fault}, so it cannot say when a charger is connected")
    table.notes.append(f"{fault}, and is not used")
    return None


def _true_soc(table: Table) -> Array | None:
    if not table.has("true_soc") or np.isnan(values := table.values("true_soc")).all():
        return None
    is_fraction = table.header["true_soc"].unit is None and np.nanmax(values) <= 1.1
    return 100 * values if is_fraction else values


def _note_spikes(table: Table, voltage: Array) -> None:
    """A cell's voltage does not treble, or fall to a third, for one row."""
    level = float(np.median(thinned(voltage)))
    odd = (voltage > 3 * level) | (voltage < level / 3)
    rows = np.flatnonzero(odd[1:-1] & ~odd[:-2] & ~odd[2:]) + 1
    rows = rows[np.abs(voltage[rows] - voltage[rows - 1]) > level / 2]
    if level > 1 and rows.size:
        table.notes.append(
            f"the voltage leaps to {voltage[rows[0]]:.4g} V at {table.where(rows)}; "
            "kept as written (an empty cell would be interpolated)"
        )


def _readings(table: Table, options: ReadOptions) -> tuple[Array | None, ComplexArray | None]:
    """The impedance readings among the rows, with NaN between them."""
    if not table.header.spectrum_keys or not (table.values("frequency") > 0).any():
        return None, None
    check_columns(table, table.header.spectrum_keys)
    rows, measured = read_impedance(table, options)
    frequency = table.values("frequency")
    impedance = np.full(table.rows, complex(np.nan, np.nan))
    impedance[rows] = measured
    frequency[np.isnan(impedance)] = np.nan
    return frequency, impedance
