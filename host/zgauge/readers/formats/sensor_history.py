"""Histories with one reading on each row, as Home Assistant exports them.

Each sensor reports at its own times, and only when its value changes.
"""

import math
import re
import unicodedata
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.readers.columns.labels import name_key
from zgauge.readers.limits import check_rows
from zgauge.readers.messages import Places, listed
from zgauge.readers.options import NO_COLUMN, ReadOptions
from zgauge.readers.tables.dates import TimeParser
from zgauge.readers.tables.delimiters import DELIMITERS, split_line
from zgauge.readers.tables.scanner import Scanner
from zgauge.readers.vocabulary.names import SWITCH_WORDS

_ROLES = ("entityid|field|sensor", "state|value", "lastchanged|lastupdated|time|timestamp")
_SENSOR_NAMES = {
    "voltage": r"volt|vbat|spannung|[._]m?v$",
    "current": r"curr|[._]amp|ibat|strom|[._]m?a$",
    "temperature": r"temp",
    "charger": r"plugged|charger_(?:present|connected)|[._]charging$",
}
_LINES_BEFORE_HEADER = 10


@dataclass
class _Sensor:
    times: "array[float]" = field(default_factory=lambda: array("d"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    silent: Places = field(default_factory=Places)
    """The lines without a value, such as "unavailable"."""

    def held(self, at: Array) -> Array:
        """The latest reading at each of these times."""
        order = np.argsort(self.times, kind="stable")
        latest = np.searchsorted(np.array(self.times)[order], at, "right") - 1
        return np.asarray(np.take(self.values, order[latest.clip(0)]))


def scan_history(first: str, blocks: Iterable[str], scanner: Scanner) -> bool:
    """Read the text if its first block has the header of a history, and say if it had."""
    lines = enumerate((line for block in chain([first], blocks) for line in block.splitlines()), 1)
    for _, line in islice(lines, min(_LINES_BEFORE_HEADER, first.count("\n"))):
        for delimiter in DELIMITERS[:-1]:
            keys = [name_key(cell) for cell in split_line(line[:1000], delimiter)]
            found = [[i for i, key in enumerate(keys) if re.fullmatch(r, key)] for r in _ROLES]
            if all(found) and not {"voltage", "current"} & set(keys):
                roles = [indices[0] for indices in found]
                _join(*_read(lines, delimiter, roles, scanner.options), scanner)
                return True
    return False


def _join(time_label: str, sensors: dict[str, _Sensor], scanner: Scanner) -> None:
    """Give the scanner one table, with a column for each sensor."""
    chosen = _choose(list(sensors), scanner.options)
    paced = [sensors[chosen[key]].times for key in ("voltage", "current") if key in chosen]
    time = np.unique(np.concatenate(paced))
    time = time[time >= max(map(min, paced))]
    columns = {name: sensor.held(time) for name, sensor in sensors.items()}
    if "current" in chosen:  # the old current flowed until each change, and gets a row there
        changes = np.flatnonzero(np.diff(columns[chosen["current"]])) + 1
        time = np.insert(time, changes, time[changes])
        columns = {name: np.insert(v, changes, v[changes - 1]) for name, v in columns.items()}
    for quantity, name in chosen.items():
        scanner.notes.append(f"the {quantity} is '{name}', held until its next change")
        if silent := sensors[name].silent:
            scanner.notes.append(f"no {quantity} at {silent}; the last value is held")
    if "temperature" in chosen and "temperature" not in scanner.options.units:
        scanner.notes.append("the temperature is taken to be in °C (--unit temperature= to change)")
    options = replace(scanner.options, columns={**scanner.options.columns, **chosen})
    scanner.read_struct("history", {time_label: time, **columns}, options)


def _read(
    lines: Iterable[tuple[int, str]], delimiter: str, roles: list[int], options: ReadOptions
) -> tuple[str, dict[str, _Sensor]]:
    """The time's label, and the sensors that have any reading."""
    sensors: dict[str, _Sensor] = {}
    parser = TimeParser()
    for number, line in lines:
        cells = split_line(line, delimiter)
        if len(cells) <= max(roles):
            continue
        check_rows(number)
        name, text, when = (cells[index].strip() for index in roles)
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
    sensors = {name: sensor for name, sensor in sensors.items() if sensor.values}
    order = options.units.get("date") or options.units.get("time")
    for sensor in sensors.values() if parser.dates else ():
        resolved, _ = parser.resolve_dates(np.array(sensor.times), order, "time")
        sensor.times = array("d", np.round(resolved, 6))
    return "Unix Time / s" if parser.forms else "Timestamp", sensors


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
