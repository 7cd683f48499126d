"""The columns of each binary format, from the library that reads it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from zgauge.errors import InputError
from zgauge.readers.columns.labels import meanings
from zgauge.readers.limits import MAX_LOADED_BYTES, MAX_ROWS, check_size
from zgauge.readers.tables.scanner import Scanner
from zgauge.readers.tables.table import Cells

Structs = Iterator[tuple[str, dict[str, Cells]]]
"""Named tables, each as columns of one length."""


def _floats(values: Any) -> Any:
    return np.array(values, np.float64)


def ulog_tables(path: Path, scanner: Scanner) -> Structs:
    """PX4 logs each power input as a battery, whether or not one is connected to it."""
    from pyulog import ULog

    log = ULog(str(path), ["battery_status"])
    batteries = {f"{topic.name}_{topic.multi_id}": topic.data for topic in log.data_list}
    if not batteries:
        raise InputError("this PX4 log has no battery_status messages")
    if log.file_corruption:
        scanner.notes.append("the log is damaged in places; what could be read is kept")
    names = sorted(batteries)
    if not scanner.options.table:
        first, *others = [name for name in names if batteries[name]["voltage_v"].any()] or names
        scanner.notes += [f"read '{first}', not '{name}' (--table to change)" for name in others]
        names = [first]
    for name in names:
        yield name, {field: _floats(values) for field, values in batteries[name].items()}


def neware_tables(path: Path, scanner: Scanner) -> Structs:
    import NewareNDA

    records = NewareNDA.read(str(path), log_level="WARNING")
    time = _floats(records["Time"])
    new_step = np.diff(_floats(records["Step"])) != 0
    is_step_time = (np.diff(time)[new_step] < 0).sum() > new_step.sum() / 4  # by the file's version
    columns = {
        "Step Time / s" if is_step_time else "Test Time / s": time,
        "Voltage / V": _floats(records["Voltage"]),
        "Current / A": _floats(records["Current(mA)"]) / 1000,
    }
    for label in ("Step", "Charge_Capacity(mAh)", "Discharge_Capacity(mAh)"):
        columns[label] = _floats(records[label])
    thermometers = [
        label for label in records if label[0] == "T" and label[1:].lstrip("-").isdigit()
    ]
    yield (
        "records",
        columns | {f"{label} / degC": _floats(records[label]) for label in thermometers},
    )


def biologic_tables(path: Path, scanner: Scanner) -> Structs:
    from galvani.BioLogic import MPRfile

    with path.open("rb") as file:
        records = MPRfile(file).data
    labels = records.dtype.names
    columns = {label: _floats(records[label]) for label in labels if meanings(label)}
    moved = next((label for label in labels if label.lower() == "dq/ma.h"), None)
    if moved and not any("current" in meanings(label) for label in labels):
        hours = np.diff(columns["time/s"], prepend=np.nan) / 3600
        charge = _floats(records[moved])
        columns["<I>/mA"] = np.divide(charge, hours, out=np.zeros_like(hours), where=hours > 0)
        scanner.notes.append(f"the file has no current; it is worked out from '{moved}'")
    yield "records", columns


def arbin_tables(path: Path, scanner: Scanner) -> Structs:
    """One table for each test in the database. Its rows are not stored in order."""
    from access_parser import AccessParser

    database = AccessParser(str(path))

    def table(name: str) -> dict[str, Any]:
        found = database.parse_table(name) if name in database.catalog else {}
        return {field: np.array(cells) for field, cells in found.items() if len(cells)}

    if not (records := table("Channel_Normal_Table")):
        raise InputError("this database has no Arbin records (Channel_Normal_Table)")
    labels = {
        "Test_Time": "Test Time / s",
        "Voltage": "Voltage / V",
        "Current": "Current / A",
        "Step_Index": "Step Index",
        "Charge_Capacity": "Charge Capacity / Ah",
        "Discharge_Capacity": "Discharge Capacity / Ah",
    }
    inputs, readings = table("Aux_Global_Data_Table"), table("Auxiliary_Table")
    for test in np.unique(records["Test_ID"]):
        rows = np.flatnonzero(records["Test_ID"] == test)
        points, first = np.unique(records["Data_Point"][rows], return_index=True)
        columns = {label: _floats(records[field][rows[first]]) for field, label in labels.items()}
        if inputs and readings:
            columns |= _arbin_temperatures(inputs, readings, test, points)
        yield f"test{test}", columns


def _arbin_temperatures(
    inputs: dict[str, Any], readings: dict[str, Any], test: int, points: Any
) -> dict[str, Any]:
    """The auxiliary inputs whose unit is °C, at the records' data points."""
    columns = {}
    described = zip(inputs["Auxiliary_Index"], inputs["Data_Type"], inputs["Unit"], strict=True)
    for index, kind, unit in described:
        rows = (readings["Auxiliary_Index"] == index) & (readings["Data_Type"] == kind)
        rows &= readings["Test_ID"] == test
        if str(unit).strip("°º ") == "C" and rows.any():
            order = np.argsort(readings["Data_Point"][rows])
            at, celsius = readings["Data_Point"][rows][order], _floats(readings["X"][rows])[order]
            columns[f"Aux_Temperature_{index + 1} / degC"] = np.interp(points, at, celsius)
    return columns


def parquet_tables(path: Path, scanner: Scanner) -> Structs:
    import pyarrow
    from pyarrow import parquet, types

    with parquet.ParquetFile(path) as file:
        if file.metadata.num_rows > MAX_ROWS:
            raise InputError(f"over the limit of {MAX_ROWS:,} rows; split the file")
        cells = file.metadata.num_rows * file.metadata.num_columns
        check_size(8 * cells, MAX_LOADED_BYTES, "unpacked data")
        table = file.read()
    columns: dict[str, Cells] = {}
    for label, column in zip(table.column_names, table.columns, strict=True):
        kind = column.type
        if types.is_timestamp(kind) or types.is_duration(kind):
            ticks = column.cast(pyarrow.int64()).to_numpy()
            columns[f"{label} / {kind.unit}"] = _floats(ticks - ticks[:1])
        elif types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
            columns[label] = _floats(column.cast(pyarrow.float64(), safe=False).to_numpy())
        elif not types.is_nested(kind):
            columns[label] = ["" if cell is None else str(cell) for cell in column.to_pylist()]
    yield "records", columns
