"""What a device's format means by values that cannot be taken as written."""

import re

import numpy as np

from zgauge.errors import InputError
from zgauge.readers.columns.devices import BLACKBOX, PX4, VESC
from zgauge.readers.tables.dates import DAY_S
from zgauge.readers.tables.table import Table

_PX4_UNKNOWN_A = -1.0


def correct_device_values(table: Table) -> None:
    """Change the values of a known device's table, in place."""
    device = table.header.device
    for known, correct in ((PX4, _px4), (VESC, _vesc), (BLACKBOX, _blackbox)):
        if device is known:
            correct(table)
    if device and table.has("current") and not table.values("current").any():
        table.notes.append("the current is always 0; without a sensor, give --column current=none")


def _px4(table: Table) -> None:
    """A current of -1 and a temperature that is always 0 stand for no reading."""
    if table.has("current"):
        current = table.values("current")
        current[current == _PX4_UNKNOWN_A] = np.nan
    if table.has("temperature") and not table.values("temperature").any():
        table.values("temperature")[:] = np.nan


def _vesc(table: Table) -> None:
    """The time starts again at midnight, and `current_in` is that of one controller."""
    if table.has("time"):
        time = table.values("time")
        time[1:] += DAY_S * np.cumsum(np.diff(time) < -DAY_S / 2)
    labels = table.header.labels
    if "num_vescs" in labels and table.has("current"):
        index = labels.index("num_vescs")
        counts = {row[index] for row in table.first_rows if index < len(row)}
        if counts - {"", "0", "1"} and table.header["current"].name == "currentin":
            table.notes.append(
                "the battery feeds several controllers, and 'current_in' is one's current; "
                "for their sum, give --column current=current_in_setup"
            )


def _blackbox(table: Table) -> None:
    """The voltage is in 10 mV from Betaflight 4, in 100 mV from 3.1, and in ADC counts before."""
    column = table.header["voltage"]
    if column.is_given or column.unit != "10mv":
        return
    settings = "\n".join(table.preamble).replace('"', "")
    limit = re.search(r"^vbatmaxcellvoltage[,;\t](\d+)", settings, re.MULTILINE)
    revision = re.search(r"^Firmware revision[,;\t](\w+) (\d+)\.(\d+)", settings, re.MULTILINE)
    maker = revision[1] if revision else ""
    version = (int(revision[2]), int(revision[3])) if revision else (0, 0)
    if (limit and int(limit[1]) > 100) or (maker == "Betaflight" and version >= (4, 0)):
        return
    if version >= {"Betaflight": (3, 1), "Cleanflight": (2, 0)}.get(maker, (999, 0)):
        table.values(column)[:] *= 10
        return
    raise InputError(
        f"the unit of '{column.label}' depends on the firmware, and this file does not settle it; "
        "give --unit voltage=10mV or --unit voltage=100mV, or export volts with blackbox_decode"
    )
