"""Settling units by physics, where a header gives none or a wrong one."""

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.readers.physics.charge_counter import Counter, compare_counters, net_charge
from zgauge.readers.physics.missing_values import thinned
from zgauge.readers.physics.voltage_response import weigh
from zgauge.readers.tables.dates import DAY_S
from zgauge.readers.tables.table import Table
from zgauge.readers.vocabulary.units import SIZES

_HIGHEST_PACK_V, _SURELY_MV = 1100.0, 1600.0
_HIGHEST_CELL_V, _LIKELY_CELL_A = 6.0, 300.0
_LARGEST_CELL_AH, _LARGEST_PACK_AH = 1000.0, 5000.0
_SHORTEST_CYCLE_S = 100.0
_SLOW_PERIODS_S = (900, 1200, 1800, 3600, 7200, 21600, DAY_S)
_QUICK_PERIODS_MS, _USUAL_PERIOD_MS = (50, 100, 200, 250, 500), 1000
_SLIPS = (  # counted charge over integrated current, if this quantity is really in this unit
    (1e3, "charge", "mAh"),
    (1e-3, "current", "mA"),
    (1e-6, "current", "uA"),
    (1e-3, "time", "ms"),
    (60.0, "time", "min"),
    (3600.0, "time", "h"),
)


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


def settle_counter(
    table: Table, time: Array, current: Array, doubts: set[str], rests: bool
) -> Array | None:
    """The net counter, if it agrees with the current.

    `doubts` holds "time" and "current" if their units are unknown. A counter with a unit settles
    them: they are converted in place and taken out. In a log that only `rests`, the current is
    noise, and cannot check the counter.
    """
    if not (comparison := compare_counters(table, time, current)):
        return None
    counter, ratio, size = comparison.counter, comparison.ratio, 1.0
    has_unit = counter.columns[0].unit is not None
    if ratio is None or rests:
        return net_charge(table, counter, time, current, size) if has_unit else None
    if slip := _unit_slip(table, counter, ratio, doubts):
        factor, quantity, unit = slip
        if quantity == "charge":
            size = 1 / factor
        else:
            values = time if quantity == "time" else current
            values *= factor
        table.notes.append(
            f"the {quantity} is read as {unit}, which makes {counter.label} match the current"
        )
        ratio /= factor
    follows = 0.5 < ratio < 2 and comparison.scatter < 0.3
    if not follows and not (counter.columns[0].is_bdf and ratio):
        table.notes.append(f"{counter.label} does not follow the current, and is not used")
        return None
    if abs(ratio - 1) > 0.1:
        table.notes.append(_mismatch(counter, ratio))
    elif has_unit:
        doubts.clear()
    return net_charge(table, counter, time, current, size)


def _mismatch(counter: Counter, ratio: float) -> str:
    return f"{counter.label} moves {ratio:.3g} times as fast as the current's integral"


def _unit_slip(
    table: Table, counter: Counter, ratio: float, doubts: set[str]
) -> tuple[float, str, str] | None:
    """The one unit that explains a counter's mismatch. Stops if there could be several."""
    slips = [slip for slip in _SLIPS if abs(ratio / slip[0] - 1) < 0.15]
    suspects = doubts | ({"charge"} if counter.columns[0].unit is None else set())
    is_settled = table.header["voltage"].is_bdf or any(c.is_given for c in table.series)
    if not suspects and not is_settled and _may_be_milliamps(table, counter):
        suspects = {"current"}
    likely = [slip for slip in slips if slip[1] in suspects]
    if len(likely) == 1:
        return likely[0]
    if slips and not is_settled:
        fixes = " or ".join(f"--unit {quantity}={unit}" for _, quantity, unit in likely or slips)
        raise InputError(
            f"{_mismatch(counter, ratio)}, so a unit is wrong; "
            f"give the right one, such as {fixes}, or --column charge=none"
        )
    return None


def _may_be_milliamps(table: Table, counter: Counter) -> bool:
    """Maccor can write mA under the heading Amps. Its dates vouch for the time."""
    columns = table.header[table.header.log_keys[-1]], counter.columns[0]
    return table.has("date") and all(SIZES[c.dimension][c.unit or ""] == 1 for c in columns)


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
            "give --unit time=UNIT (s, ms, us, min or h)"
        )
    assumed = {"time": "time in seconds", "current": "current in amperes"}
    listed = " and ".join(text for key, text in assumed.items() if key in doubts)
    table.notes.append(f"no unit in the header; assumed {listed} (--unit to change)")
