"""Binary formats, each read by an optional library."""

import importlib.util
import io
import logging
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from zgauge.errors import InputError
from zgauge.readers.columns.labels import meanings
from zgauge.readers.limits import MAX_LOADED_BYTES, check_rows, check_size
from zgauge.readers.tables.scanner import Scanner
from zgauge.readers.tables.table import Cells

Structs = Iterator[tuple[str, dict[str, Cells]]]
"""Named tables, each as columns of one length."""
Reader = Callable[[Path, Scanner], Structs]

_MOST_WARNINGS = 3
_BTSDA = "export its records as CSV or Excel from BTSDA"
_EC_LAB = "export it as text (.mpt) from EC-Lab or BT-Lab"
_MITS = "export it as CSV or Excel from MITS Pro or Data Watcher"


@dataclass
class BinaryFormat:
    """Decorates the function that reads a format, and so enters the format in FORMATS."""

    kind: str
    signature: bytes
    suffix: str
    module: str
    """The library that reads it, which pip knows by the same name."""
    way_out: str

    def __call__(self, reader: Reader) -> Reader:
        self.read = reader
        FORMATS[self.suffix] = self
        return reader


FORMATS: dict[str, BinaryFormat] = {}


def scan_binary(file: IO[bytes], size: int, form: BinaryFormat, scanner: Scanner) -> None:
    if importlib.util.find_spec(form.module) is None:
        raise InputError(
            f"this is {form.kind}, and reading it needs {form.module}; "
            f"run pip install {form.module}, or {form.way_out}"
        )
    check_size(size, MAX_LOADED_BYTES, form.kind)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "input").with_suffix(form.suffix)  # the libraries go by name
        with copy.open("wb") as target:
            shutil.copyfileobj(file, target)
        try:
            with _warnings_as_notes(form.module, scanner.notes):
                tables = list(form.read(copy, scanner))
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged file can raise almost anything
            reason = str(error).partition("\n")[0][:200] or type(error).__name__
            raise InputError(
                f"this is {form.kind} that {form.module} cannot read ({reason}); {form.way_out}"
            ) from error
    for name, columns in tables:
        scanner.read_struct(name, columns)


@contextmanager
def _warnings_as_notes(module: str, notes: list[str]) -> Iterator[None]:
    """Keep what a library logs or prints out of the command's own output."""
    said = io.StringIO()
    handler = logging.StreamHandler(said)
    handler.setLevel(logging.WARNING)
    logging.getLogger().addHandler(handler)
    try:
        with redirect_stdout(said), warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.getLogger().removeHandler(handler)
    lines = list(dict.fromkeys(filter(None, said.getvalue().splitlines())))
    notes += [f"{module} says: {line[:200]}" for line in lines[:_MOST_WARNINGS]]


def _floats(values: Any) -> Any:
    return np.array(values, np.float64)


@BinaryFormat("a PX4 log", b"ULog\x01\x12\x35", ".ulg", "pyulog", "export battery_status as CSV")
def _px4(path: Path, scanner: Scanner) -> Structs:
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


@BinaryFormat("a Neware file", b"NEWARE", ".nda", "NewareNDA", _BTSDA)
@BinaryFormat("a Neware file", b"PK\3\4", ".ndax", "NewareNDA", _BTSDA)
def _neware(path: Path, scanner: Scanner) -> Structs:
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
    for label in filter(re.compile(r"T-*\d+").fullmatch, records):
        columns[f"{label} / degC"] = _floats(records[label])
    yield "records", columns


@BinaryFormat("a BioLogic file", b"BIO-LOGIC MODULAR FILE", ".mpr", "galvani", _EC_LAB)
def _biologic(path: Path, scanner: Scanner) -> Structs:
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


@BinaryFormat("an Arbin database", b"\0\1\0\0Standard ", ".res", "access_parser", _MITS)
def _arbin(path: Path, scanner: Scanner) -> Structs:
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


@BinaryFormat("a Parquet file", b"PAR1", ".parquet", "pyarrow", "save the table as CSV")
def _parquet(path: Path, scanner: Scanner) -> Structs:
    import pyarrow
    from pyarrow import parquet, types

    with parquet.ParquetFile(path) as file:
        check_rows(file.metadata.num_rows)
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
