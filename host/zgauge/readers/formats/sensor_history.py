"""Histories with one reading on each row, as Home Assistant exports them.

Each sensor reports at its own times, and only when its value changes.
"""

import math
import re
import unicodedata
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.readers.columns.labels import name_key
from zgauge.readers.limits import MAX_ROWS
from zgauge.readers.messages import Places, listed
from zgauge.readers.options import NO_COLUMN, ReadOptions
from zgauge.readers.tables.dates import TimeParser
from zgauge.readers.tables.delimiters import DELIMITERS, split_line
from zgauge.readers.tables.scanner import Scanner
from zgauge.readers.vocabulary.names import SWITCH_WORDS

_ROLES = ("entityid|field|sensor", "state|value", "lastchanged|lastupdated|time|timestamp")
_SENSOR_NAMES = {
    "voltage": r"volt|vbat|spannung|[._]v$",
    "current": r"curr|[._]amp|strom|[._]m?a$",
    "temperature": r"temp",
    "charger": r"plugged|charger_(?:present|connected)|[._]charging$",
}
_LINES_BEFORE_HEADER = 10


@dataclass(frozen=True)
class HistoryLayout:
    line: int
    delimiter: str
    indices: tuple[int, ...]
    """The columns of the sensor's name, its value and the time."""


@dataclass
class _Sensor:
    times: "array[float]" = field(default_factory=lambda: array("d"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    silent: Places = field(default_factory=Places)
    """The lines without a value, such as "unavailable"."""


def history_layout(text: str) -> HistoryLayout | None:
    """The layout, if the text begins with the header of a history."""
    for number, line in enumerate(text.split("\n", _LINES_BEFORE_HEADER)[:_LINES_BEFORE_HEADER], 1):
        for delimiter in DELIMITERS[:-1]:
            keys = [name_key(cell) for cell in split_line(line[:1000], delimiter)]
            found = [[i for i, key in enumerate(keys) if re.fullmatch(r, key)] for r in _ROLES]
            if all(found) and not {"voltage", "current"} & set(keys):
                return HistoryLayout(number, delimiter, tuple(indices[0] for indices in found))
    return None


def scan_history(blocks: Iterable[str], layout: HistoryLayout, scanner: Scanner) -> None:
    """Give the scanner one table, with a column for each sensor."""
    lines = (line for block in blocks for line in block.splitlines())
    time_label, readings, silences = _read(lines, layout, scanner.options)
    chosen = _choose(list(readings), scanner.options)
    paced = [readings[chosen[key]][0] for key in ("voltage", "current") if key in chosen]
    time = np.unique(np.concatenate(paced))
    time = time[time >= max(times[0] for times in paced)]
    columns = {name: _held(*reading, time) for name, reading in readings.items()}
    if "current" in chosen:  # the old current flowed until each change, and gets a row there
        changes = np.flatnonzero(np.diff(columns[chosen["current"]])) + 1
        time = np.insert(time, changes, time[changes])
        columns = {name: np.insert(v, changes, v[changes - 1]) for name, v in columns.items()}
    for quantity, name in chosen.items():
        scanner.notes.append(f"the {quantity} is '{name}', held until its next change")
        if silences[name]:
            scanner.notes.append(f"no {quantity} at {silences[name]}; the last value is held")
    if "temperature" in chosen and "temperature" not in scanner.options.units:
        scanner.notes.append("the temperature is taken to be in °C (--unit temperature= to change)")
    options = replace(scanner.options, columns={**scanner.options.columns, **chosen})
    scanner.read_struct("history", {time_label: time, **columns}, options)


def _read(
    lines: Iterable[str], layout: HistoryLayout, options: ReadOptions
) -> tuple[str, dict[str, tuple[Array, Array]], dict[str, Places]]:
    """The time's label, each sensor's times and values in order, and its lines without a value."""
    sensors: dict[str, _Sensor] = {}
    parser = TimeParser()
    for number, line in enumerate(lines, 1):
        cells = split_line(line, layout.delimiter)
        if number <= layout.line or len(cells) <= max(layout.indices):
            continue
        if number > MAX_ROWS:
            raise InputError(f"over the limit of {MAX_ROWS:,} rows; split the file")
        name, text, when = (cells[index].strip() for index in layout.indices)
        sensor = sensors.setdefault(name, _Sensor())
        value = _number(text)
        if math.isnan(value) and _is_charger(name, options):
            value = SWITCH_WORDS.get(text.lower(), math.nan)
        if math.isnan(value):
            sensor.silent.add("", number)
            continue
        try:
            seconds = parser.parse(when)
            sensor.times.append(float(when) if seconds is None else seconds)
        except ValueError:
            raise InputError(f"line {number}: {when[:40]!r} is not a time") from None
        sensor.values.append(value)
    readings = {}
    for name, sensor in sensors.items():
        if sensor.values:
            time = np.array(sensor.times)
            if parser.has_dates:
                order_of_fields = options.units.get("date") or options.units.get("time")
                time = np.round(parser.resolve_dates(time, order_of_fields, "time")[0], 6)
            order = np.argsort(time, kind="stable")
            readings[name] = time[order], np.array(sensor.values)[order]
    label = "Unix Time / s" if parser.forms else "Timestamp"
    return label, readings, {name: sensor.silent for name, sensor in sensors.items()}


def _number(text: str) -> float:
    try:
        return float(unicodedata.normalize("NFKC", text).replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


def _is_charger(sensor: str, options: ReadOptions) -> bool:
    wanted = options.columns.get("charger")
    return sensor.endswith(wanted) if wanted else _is_named(sensor, "charger")


def _choose(sensors: list[str], options: ReadOptions) -> dict[str, str]:
    """The sensor for each quantity: the user's choice, or the only one whose name says so."""
    chosen: dict[str, str] = {}
    for quantity in _SENSOR_NAMES:
        if (wanted := options.columns.get(quantity)) == NO_COLUMN and quantity != "voltage":
            continue
        if wanted:
            found = [name for name in sensors if wanted in (name, name.partition(".")[2])]
        else:
            found = [name for name in sensors if _is_named(name, quantity)]
            of_battery = [name for name in found if "batt" in name.lower()]
            found = of_battery or found
        if len(found) == 1:
            chosen[quantity] = found[0]
        elif wanted or quantity == "voltage" or (found and quantity == "current"):
            raise InputError(
                f"cannot tell which sensor is the {quantity}, among: {listed(found or sensors)}\n"
                f"say which it is with --column {quantity}=NAME"
            )
    return chosen


def _is_named(sensor: str, quantity: str) -> bool:
    """Whether the last quantity in a name is this one, as in voltmeter_current."""
    matches = re.findall("|".join(_SENSOR_NAMES.values()), sensor.lower())
    return bool(matches and re.fullmatch(_SENSOR_NAMES[quantity], matches[-1]))


def _held(times: Array, values: Array, at: Array) -> Array:
    held: Array = values[(np.searchsorted(times, at, "right") - 1).clip(0)]
    return held
