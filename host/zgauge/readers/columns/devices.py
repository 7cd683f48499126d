"""Loggers whose columns are known by their format, where the names alone would mislead.

Such a log has many voltages and currents, of which one pair is the battery's. Its units and its
current's sign are fixed by the format, and often not written.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from zgauge.readers.columns.labels import Column, name_key
from zgauge.readers.vocabulary.names import QUANTITIES
from zgauge.readers.vocabulary.units import find_unit

_UNIT_IN_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^(\[]*)[)\]]")
_VRM_DEVICE = re.compile(r".+ \[\d+\]")


@dataclass(frozen=True)
class Device:
    name: str
    marks: str
    """Patterns of names, all of which a header must have."""
    names: Mapping[str, str]
    """For each quantity, patterns of names as in `names`, best first."""
    discharge_positive: bool = True

    def columns(self, labels: Sequence[str]) -> list[Column]:
        found = []
        for index, label in enumerate(labels):
            key, written = _name_and_unit(label)
            for quantity, entries in self.names.items():
                for rank, entry in enumerate(entries.split()):
                    pattern, _, usual = entry.partition("=")
                    if re.fullmatch(pattern, key):
                        unit = find_unit(written, QUANTITIES[quantity].dimension) or usual or None
                        found.append(Column(quantity, label, key, rank, unit, index=index))
        return found


PX4 = Device(
    "PX4",
    "timestamp voltagev dischargedmah|voltagefilteredv",
    {
        "time": "timestamp=us",
        "voltage": "voltagev=v",
        "current": "currenta=a",
        "temperature": "temperature=c",
    },
)
VESC = Device(
    "VESC Tool",
    "mstoday inputvoltage",
    {"time": "mstoday=ms", "voltage": "inputvoltage=v", "current": "currentin=a currentinsetup=a"},
)
BLACKBOX = Device(
    "Blackbox",
    "loopiteration vbat(latest)?",
    {"time": "time=us", "voltage": "vbat(latest)?=10mv", "current": "amperage(latest)?=10ma"},
)
EDGETX = Device(
    "EdgeTX",
    "date time txbat|lsw",
    {
        "time": "time",
        "date": "date",
        "voltage": "vfas=v vbat=v volt=v escv=v rxbt=v",  # RxBt may be the receiver's own supply
        "current": "curr=a esca=a",
    },
)
_VRM_SOURCES = (r"batterymonitor\d+(battery)?", r"systemoverview\d+(battery)?", r".*\dbattery")
VRM = Device(
    "Victron VRM",
    r"timestamp [a-z]+\d+(battery)?voltage",
    {
        "date": "timestamp",
        "voltage": " ".join(f"{source}voltage=v" for source in _VRM_SOURCES),
        "current": " ".join(f"{source}current=a" for source in _VRM_SOURCES[:2]),
        "temperature": r".*\dbatterytemperature",
    },
    discharge_positive=False,
)


def _name_and_unit(label: str) -> tuple[str, str]:
    match = _UNIT_IN_BRACKETS.fullmatch(label)
    return (name_key(match[1]), match[2]) if match else (name_key(label), "")


def recognise(labels: Sequence[str]) -> Device | None:
    keys = [_name_and_unit(label)[0] for label in labels]
    is_vrm = any(map(_VRM_DEVICE.match, labels))
    for device in (VRM,) if is_vrm else (PX4, VESC, BLACKBOX, EDGETX):
        if all(any(re.fullmatch(mark, key) for key in keys) for mark in device.marks.split()):
            return device
    return None


def vrm_labels(above: Sequence[str], cells: Sequence[str]) -> list[str] | None:
    """VRM names each device in one row, and its readings in the next, after the time zone."""
    devices = [cell.strip() for cell in above[1:]]
    if not any(map(_VRM_DEVICE.fullmatch, devices)):
        return None
    labels, device = ["timestamp"], ""
    for written, reading in zip_longest(devices, cells[1:], fillvalue=""):
        device = written or device  # a workbook merges the cells of one device
        labels.append(f"{device} {reading.strip()}" if reading.strip() else "")
    return labels
