"""One time axis that never falls, from total time, step time or dates."""

import re

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.readers.physics.missing_values import fill_missing, thinned
from zgauge.readers.tables.dates import DAY_S
from zgauge.readers.tables.table import Rows, Table
from zgauge.readers.vocabulary.units import SIZES

_STAMPS = (  # the range of a number that stands for a date, and the size of its unit
    (5e17, 5e18, 1e-9),
    (5e14, 5e15, 1e-6),
    (5e11, 5e12, 1e-3),
    (5e8, 1e11, 1.0),
)
_DAY_NUMBERS = ((3e4, 8e4), (7.2e5, 7.7e5), (2.44e6, 2.48e6))  # spreadsheet, MATLAB and Julian
_CALENDAR_NAME = re.compile("dat[eu]|dpt|日期")
_SLOW_PERIODS_MIN = np.array([2, 3, 5, 10, 15, 20, 30, 60, 120, 240])
_QUICK_PERIODS_MS = (0.1, 0.2, 0.25, 0.5, 1, 2, 2.5, 4, 5, 8, 10, 12.5, 20, 25, 40)
_SLOWEST_PERIOD_S = 4000
_STRAY_ROWS = 5
_GAP_FACTOR, _SHORTEST_GAP_S = 10, 30.0


def read_time(table: Table) -> tuple[Array, bool]:
    """The time of each row, and whether its unit is certain."""
    quantity = table.header.log_keys[0]
    time, certain = _seconds(table, quantity)
    fill_missing(table, time, quantity)
    clock = _wall_clock(table) if quantity != "date" else None
    if clock is not None and table.series_of("date").times.forms == {"date"}:
        time, clock = _on_their_days(time, clock), None
    if clock is not None and table.series_of(quantity).has_numbers:
        certain = _check_against_clock(table, time, clock, certain)
    if len(time) > _STRAY_ROWS and np.ptp(time[1:]) == 0 and not table.header.spectrum_keys:
        raise InputError(
            f"'{table.header[quantity].label}' never advances, so it may be the interval between "
            "rows; name a column of running time with --column time=NAME"
        )
    falls = np.flatnonzero(time[1:] < time[:-1]) + 1
    steps = _step_starts(table, time, falls, quantity == "step_time")
    if steps is not None:
        _join_steps(time, steps, clock)
        table.notes.append(
            f"'{table.header[quantity].label}' starts again with each step; the steps are joined"
        )
    elif falls.size:
        _refuse_separate_tests(table, falls)
        _mend_falls(table, time, falls, clock)
    return time, certain


def _seconds(table: Table, quantity: str) -> tuple[Array, bool]:
    column = table.header[quantity]
    series, values = table.series[column], table.values(column)
    if series.times.dates:
        if series.has_numbers or series.times.forms - {"date", "date and time"}:
            raise InputError(f"'{column.label}' mixes dates with other values; use one form")
        values, note = series.times.resolve_dates(values, column.unit, quantity)
        table.notes.extend(filter(None, [note]))
        return np.round(values - _first(values), 6), True
    if "two fields" in series.times.forms and "m:s" not in series.times.forms:
        if column.unit not in ("m:s", "h:m"):
            raise InputError(
                f"'{column.label}' could be in minutes:seconds or hours:minutes; "
                f"say which with --unit {quantity}=m:s or --unit {quantity}=h:m"
            )
        values *= 60 if column.unit == "h:m" else 1
    if not series.has_numbers:
        return values, True
    first = _first(values)
    if column.unit is not None and ":" not in column.unit:
        return (np.round(values - first, 6) if quantity == "date" else values), True
    for low, high, size in _STAMPS:
        if low <= first < high:
            seconds = np.round((values - first) * size, 6)
            # Microseconds since power-up soon reach the range of Unix time, but rise far faster.
            return seconds, size != 1 or not np.nanmax(seconds) > _SLOWEST_PERIOD_S * len(seconds)
    if first >= _STAMPS[-1][1]:
        raise InputError(
            f"'{column.label}' starts at {first:.0f}, which is no Unix time; write a date as "
            f"2026-01-31 12:00:00, or give a count's unit with --unit {quantity}=UNIT"
        )
    if _is_day_number(first) and (
        _CALENDAR_NAME.match(column.name) or _unit_by_period(values) == "d"
    ):
        table.notes.append(
            f"'{column.label}' is read as days, as a spreadsheet counts dates "
            f"(--unit {quantity}=s to change)"
        )
        return np.round((values - first) * DAY_S, 3), True
    return values, False


def _is_day_number(value: float) -> bool:
    return any(low <= value < high for low, high in _DAY_NUMBERS)


def _unit_by_period(time: Array) -> str | None:
    """Whether loggers keep this period in seconds ("s") or in days ("d"); None if in doubt."""
    steps = thinned(np.diff(time))
    if not (steps > 0).any() or not (time % 1 > 0).any():
        return "s"
    # The mean evens out rounding, and gaps are left out of it.
    period = steps[(steps >= 0) & (steps < 3 * np.median(steps[steps > 0]))].mean()
    if np.isclose(period * 1e3, _QUICK_PERIODS_MS, rtol=0.01).any():
        return "s"
    if period < 1e-3 or (np.abs(period * DAY_S - 60 * _SLOW_PERIODS_MIN) < 1).any():
        return "d"
    return "s" if period > 0.045 else None


def check_not_days(table: Table, time: Array) -> None:
    """Stop if a time without a unit may be in days: a date, a time of day or a duration."""
    column, unit = table.header[table.header.log_keys[0]], _unit_by_period(time)
    if unit != "s" and (_is_day_number(time[0]) or time[-1] < 1 or np.ptp(time) < 1e-3 * len(time)):
        raise InputError(
            f"'{column.label}' has no unit and spans {np.ptp(time):.4g}, so it may be in days; "
            "give --unit time=d, --unit time=h or --unit time=s"
        )
    if _is_day_number(time[0]):
        table.notes.append(f"'{column.label}' starts like a date in days, but rises like seconds")


def _first(values: Array) -> float:
    return float(values[np.argmin(np.isnan(values))])


def _wall_clock(table: Table) -> Array | None:
    """The dates beside the time, if they can be read beyond doubt."""
    if not table.has("date"):
        return None
    notes = len(table.notes)
    try:
        clock, certain = _seconds(table, "date")
    except InputError:
        return None
    del table.notes[notes:]
    return clock if certain and not np.isnan(clock).all() else None


def _on_their_days(time: Array, days: Array) -> Array:
    """Add the date to a time of day. Any other time is left alone."""
    changes, falls = np.diff(days) > 0, np.diff(time) < 0
    is_time_of_day = time.max() < DAY_S and falls.any() and changes[falls].all()
    return time + days if is_time_of_day and not np.isnan(days).any() else time


def _check_against_clock(table: Table, time: Array, clock: Array, certain: bool) -> bool:
    """Let the dates settle the unit of the time column, which some exports label wrongly."""
    marks = np.linspace(0, len(time) - 1, 12).astype(np.intp)
    ticks, seconds = np.diff(time[marks]), np.diff(clock[marks])
    usable = (ticks > 0) & (seconds > 0)
    too_coarse = usable.sum() <= 0.7 * (ticks > 0).sum() or seconds[usable].sum() < 10
    if too_coarse or (np.diff(thinned(time)) < 0).sum() > 3:
        return certain
    ratio = float(np.median(seconds[usable] / ticks[usable]))
    column = table.header[table.header.log_keys[0]]
    for unit in ("milliseconds", "minutes", "hours", "days"):
        if abs(ratio / (size := SIZES["time"][unit]) - 1) < 0.1:
            if column.is_bdf or column.is_given or column.unit not in (None, "s", "h:m:s"):
                table.notes.append(f"'{column.label}' does not keep pace with the dates beside it")
                return certain
            table.notes.append(f"'{column.label}' is read as {unit}, as the dates beside it show")
            time *= size
            return True
    return certain or abs(ratio - 1) < 0.1


def _step_starts(table: Table, time: Array, falls: Rows, is_step_time: bool) -> Rows | None:
    """The rows where a step's own time starts again, or None if the time is the whole test's."""
    if not table.has("step") or not (falls.size or is_step_time):
        return falls if is_step_time and falls.size else None
    changes = np.flatnonzero(np.abs(np.diff(table.values("step"))) > 0) + 1
    if not is_step_time:
        restarts = np.isin(falls, changes).all() and len(falls) * 2 > len(changes)
        if not restarts or any(_recovery(time, row) for row in falls[-3:] if time[row - 1] > 60):
            return None
        if table.header[table.header.log_keys[0]].name not in ("time", "时间", "zeit", "t"):
            return None
    starts = np.union1d(falls, changes)
    return starts if starts.size else None


def _join_steps(time: Array, starts: Rows, clock: Array | None) -> None:
    lead = time[starts]
    if clock is not None:  # a pause between steps shows only in the dates, which are coarser
        waited = clock[starts] - clock[starts - 1]
        has_seconds = bool(np.nansum(thinned(clock) % 60))  # a spreadsheet often cuts them off
        lead = np.where((waited > lead + 2) & has_seconds, waited, lead)
    _shift(time, starts, time[starts - 1] + np.maximum(lead, 0) - time[starts])


def _shift(time: Array, starts: Rows, amounts: Array) -> None:
    """Move everything from each start on by its amount."""
    ends = [*starts[1:], len(time)]
    for start, end, total in zip(starts, ends, np.cumsum(amounts), strict=True):
        time[start:end] += total
    np.maximum.accumulate(time, out=time)


def _refuse_separate_tests(table: Table, falls: Rows) -> None:
    firsts = {sheet: row for row, sheet in reversed(table.parts)}
    if np.isin(list(firsts.values()), falls).any():
        sheets = list(dict.fromkeys(sheet for _, sheet in table.parts))
        listed = ", ".join(sheets[:6]) + (", ..." if len(sheets) > 6 else "")
        raise InputError(f"holds several tests ({listed}); choose one with --table NAME")


def _recovery(time: Array, row: int) -> int:
    """After how many rows the time is back where it was before `row`; 0 if not soon."""
    after = time[row : row + _STRAY_ROWS + 1] >= time[row - 1]
    return int(np.argmax(after))


def _mend_falls(table: Table, time: Array, falls: Rows, clock: Array | None) -> None:
    if len(falls) > max(2, len(time) / 2):
        raise InputError(
            f"time runs backwards in most rows, from {table.where(falls[:1])} on; "
            "sort the oldest row first, or name the right column with --column time=NAME"
        )
    intervals = np.diff(time[:100_000])
    usual = float(np.percentile(intervals[intervals >= 0], 99)) if (intervals >= 0).any() else 0.0
    has_colons = not table.series_of(table.header.log_keys[0]).has_numbers
    strays: list[int] = []
    restarts, amounts, wraps = [], [], 0
    for row in falls:
        drop = time[row - 1] - time[row]
        if drop <= 0:
            continue
        if count := _recovery(time, row):
            time[row : row + count] = time[row - 1]
            strays.extend(range(row, row + count))
        elif row > 1 and time[row - 2] <= time[row]:
            time[row - 1] = time[row - 2]
            strays.append(row - 1)
        else:
            periods = [p for p in (3600, DAY_S) if has_colons and 0 <= p - drop <= 2 * usual]
            waited = clock[row] - clock[row - 1] if clock is not None else 0.0
            restarts.append(row)
            amounts.append(periods[0] if periods else drop + (waited if waited > 0 else 0.0))
            wraps += bool(periods)
    if strays:
        table.notes.append(
            f"time is out of order at {table.where(strays)}; given the time of the row before"
        )
    if restarts:
        _shift(time, np.array(restarts), np.array(amounts))
        verb = "the clock wraps around" if wraps == len(restarts) else "time runs backwards"
        table.notes.append(f"{verb} at {table.where(restarts)}; later rows are moved to follow on")
    np.maximum.accumulate(time, out=time)


def note_gaps(table: Table, time: Array) -> None:
    """Report intervals far longer than the usual one and than all those around them."""
    intervals = np.diff(time)
    if len(intervals) < 2:
        return
    floor = max(_SHORTEST_GAP_S, _GAP_FACTOR * float(np.median(thinned(intervals))))
    rows = np.flatnonzero(intervals > floor)
    for offset in (*range(-_STRAY_ROWS, 0), *range(1, _STRAY_ROWS + 1)):
        beside = rows + offset
        inside = (beside >= 0) & (beside < len(intervals))
        rows = rows[~inside | (intervals[rows] > _GAP_FACTOR * intervals[beside * inside])]
    if rows.size:
        table.notes.append(
            f"a gap of {'up to ' if rows.size > 1 else ''}{intervals[rows].max():,.0f} s ends at "
            f"{table.where(rows + 1)}; all rows are kept"
        )
