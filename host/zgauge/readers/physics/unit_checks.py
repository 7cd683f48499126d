"""Settling units by physics, where a header gives none or a wrong one."""

import re

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.readers.physics.missing_values import thinned
from zgauge.readers.physics.time_axis import check_not_days
from zgauge.readers.physics.voltage_response import weigh
from zgauge.readers.tables.dates import DAY_S
from zgauge.readers.tables.table import Table

_HIGHEST_PACK_V, _SURELY_MV = 1100.0, 1600.0
_HIGHEST_CELL_V, _LIKELY_CELL_A = 6.0, 300.0
_LARGEST_CELL_AH, _LARGEST_PACK_AH = 1000.0, 5000.0
_SHORTEST_CYCLE_S = 100.0
_SLOW_PERIODS_S = (900, 1200, 1800, 3600, 7200, 21600, DAY_S)
_QUICK_PERIODS_MS, _USUAL_PERIOD_MS = (50, 100, 200, 250, 500), 1000
_LIKELY_C = (-100.0, 200.0)
_LIKELY_K = (200.0, 400.0)


def settle_voltage(table: Table, voltage: Array) -> bool:
    """Convert millivolts in place. Returns whether they were found in a column without a unit."""
    column, level = table.header["voltage"], float(np.median(np.abs(thinned(voltage))))
    if column.is_given or level <= (_SURELY_MV if column.unit else _HIGHEST_PACK_V):
        return False
    if column.unit is None and level > _SURELY_MV:
        voltage /= 1000
        table.notes.append(f"'{column.label}' is about {level:,.0f}, so it is read as mV")
        return True
    doubt = f"'{column.label}' is about {level:,.0f} V; if it is in mV, give --unit voltage=mV"
    if not column.is_bdf:
        raise InputError(f"{doubt} (and if not, --unit voltage=V)")
    table.notes.append(doubt)
    return False


def read_temperature(table: Table) -> Array | None:
    """The best thermometer that was connected, in °C; NaN where it has no likely value."""
    unused = []
    for column in table.header.alternatives("temperature"):
        values = table.values(column)
        sample = thinned(values)[~np.isnan(thinned(values))]
        if not sample.size:
            continue
        if column.unit is None and _LIKELY_K[0] < np.median(sample) < _LIKELY_K[1]:
            if np.all(sample == np.round(sample)) and np.ptp(sample) > 0:
                unused.append(f"'{column.label}' could be in kelvin or in tenths of a degree")
                continue
            table.notes.append(f"'{column.label}' is read as kelvin")
            values -= 273.15
        values[(values < _LIKELY_C[0]) | (values > _LIKELY_C[1])] = np.nan
        if np.isnan(thinned(values)).sum() - (len(thinned(values)) - sample.size) > sample.size / 2:
            unused.append(f"'{column.label}' holds no likely temperature")
        elif not sample.any() and re.search(r"\d|aux", column.name):
            unused.append(f"'{column.label}' is always 0, like an input without a sensor")
        else:
            if not sample.any() and not column.is_bdf:
                table.notes.append(
                    f"'{column.label}' is always 0; if there was no sensor, "
                    "give --column temperature=none"
                )
            return values
    if unused:
        table.notes.append(f"{unused[0]}, so no temperature is read")
    return None


def _period_like_milliseconds(time: Array) -> float | None:
    """The usual step of the time, if loggers count so in milliseconds rather than in seconds."""
    steps = thinned(np.diff(time))
    period = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    if np.isclose(period, _SLOW_PERIODS_S, rtol=0.02).any():
        return None
    is_quick = np.isclose(period, _QUICK_PERIODS_MS, rtol=0.1).any() and np.ptp(time) > DAY_S
    return period if is_quick or period > 0.9 * _USUAL_PERIOD_MS else None


def check_assumed_units(
    table: Table, time: Array, voltage: Array, current: Array | None, doubts: set[str], milli: bool
) -> None:
    """Take seconds and amperes where no unit is known, unless the log then makes no sense."""
    if not doubts:
        return
    if "time" in doubts and (period := _period_like_milliseconds(time)):
        raise InputError(
            f"the time has no unit and rises by about {period:,.6g} a row, so it may not be in "
            "seconds; give --unit time=s, --unit time=ms or --unit time=us"
        )
    if "time" in doubts:
        check_not_days(table, time)
    time, voltage = thinned(time), thinned(voltage)
    current = np.zeros_like(time) if current is None else thinned(current)
    level, peak = np.median(np.abs(voltage)), np.abs(current).max()
    swing_ah = np.ptp(np.append(0.0, np.cumsum(current[1:] * np.diff(time)))) / 3600
    too_large = swing_ah > (_LARGEST_CELL_AH if level < _HIGHEST_CELL_V else _LARGEST_PACK_AH)
    too_strong = level < _HIGHEST_CELL_V and peak > _LIKELY_CELL_A
    fall = np.ptp(voltage[[0, -1]]) / level if level and table.header.voltage_only else 0.0
    drift = max(fall, weigh(voltage, current).drift_for)
    too_quick = np.ptp(time) < _SHORTEST_CYCLE_S and drift > 0.08
    if "current" in doubts and peak and (milli or too_strong or too_large):
        raise InputError(
            f"the current has no unit and reaches {peak:,.4g}; "
            "give --unit current=A or --unit current=mA"
        )
    if "time" in doubts and (too_quick or too_large):
        raise InputError(
            f"the time has no unit and spans {np.ptp(time):,.4g}, which is unlikely in seconds; "
            "give --unit time=UNIT (s, ms, us, min, h or d)"
        )
    assumed = {"time": "time in seconds", "current": "current in amperes"}
    listed = " and ".join(text for key, text in assumed.items() if key in doubts)
    table.notes.append(f"no unit in the header; assumed {listed} (--unit to change)")
