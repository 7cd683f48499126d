"""Durations and dates as text."""

import re
from datetime import date
from itertools import pairwise

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.readers.tables.numbers import UnreadableCell
from zgauge.readers.vocabulary.units import DATE_ORDERS

DAY_S = 86400
_SLOT_S = 4 * DAY_S  # room for a day and any time zone on either side of it
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?: ?d(?:ays?)?,? *|[-. ](?=\d+:\d+:)))?:?"
    r"(?P<fields>\d+(?:: ?\d+){1,3})(?P<fraction>[.,]\d*(?:e-\d+)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:z|utc|gmt)?(?P<zone>[+-]\d\d:?(?:\d\d)?)?"
)
_DATE = re.compile(
    r"(?:[a-z]+day,? |(?:mon|tue|wed|thu|fri|sat|sun),? )?"
    r"(\d{1,4}([-/.])(?:\d\d?|[a-z]{3,9})\2\d{1,4}|\d\d? [a-z]{3,9}\.?,? \d{4}"
    r"|[a-z]{3,9}\.? \d\d?,? \d{4})(?:(?:[t_]|,? +)(.+))?"
)


class TimeParser:
    """Reads the cells of one column, and remembers which forms they had.

    Whether 01/02/2024 is in January shows only once the whole column is known. So a date is first
    given the next free slot on a scale of its own, and `resolve_dates` moves the slots into place.
    """

    def __init__(self) -> None:
        self.forms: set[str] = set()
        self.dates: dict[str, int] = {}
        """The slot of each date as it is written."""

    def parse(self, cell: str) -> float | None:
        """Seconds, or None if the cell is neither a date nor a time with colons."""
        text = cell.strip().lower()
        if match := _DATE.fullmatch(text):
            self.forms.add("date and time" if match[3] else "date")
            slot = self.dates.setdefault(match[1], len(self.dates))
            return slot * _SLOT_S + DAY_S + (self._clock(match[3], True) if match[3] else 0.0)
        return self._clock(text, False) if ":" in text else None

    def _clock(self, text: str, of_day: bool) -> float:
        if not (match := _CLOCK.fullmatch(text)):
            raise UnreadableCell(text)
        days, digits, fraction, half, zone = match.groups()
        fields = digits.split(":")
        if len(fields) == 4 and len(fields[3]) == 3:  # h:m:s:ms
            fraction = "." + fields.pop()
        if len(fields) == 2 and (of_day or half):
            fields.append("0")
        if not of_day:
            self.forms.add("h:m:s" if len(fields) > 2 else "m:s" if fraction else "two fields")
        more_days, hours, minutes, seconds = [0] * (4 - len(fields)) + list(map(int, fields))
        if half:
            hours = hours % 12 + (12 if half == "p" else 0)
        if zone:
            offset = int(zone[1:3]) * 60 + int(zone[3:].lstrip(":") or 0)
            minutes -= offset if zone[0] == "+" else -offset
        whole = (int(days or 0) + more_days) * DAY_S + hours * 3600 + minutes * 60 + seconds
        if of_day and not -DAY_S < whole < 2 * DAY_S:
            raise UnreadableCell(text)
        return whole + (float("0." + fraction[1:]) if fraction else 0.0)

    def resolve_dates(self, values: Array, order: str | None, quantity: str) -> tuple[Array, str]:
        """Seconds since the first day's midnight, and a note if the fields' order was in doubt."""
        readings: dict[tuple[int, ...], str] = {}
        for candidate in [order] if order in DATE_ORDERS else DATE_ORDERS:
            days = [_ordinal(text, str(candidate)) for text in self.dates]
            if all(days):
                readings.setdefault(tuple(day - days[0] for day in days), str(candidate))
        texts = list(self.dates)
        if not readings:
            raise InputError(f"the dates from {texts[0]} to {texts[-1]} are not all real dates")
        note = ""
        if len(readings) > 1:
            readings = {
                days: name
                for days, name in readings.items()
                if all(later - day == 1 for day, later in pairwise(days))
                or (name == "dmy" and "." in texts[0])
            }
            if len(readings) != 1:
                raise InputError(
                    f"dates such as {texts[1]} could have the day or the month first; "
                    f"say which with --unit {quantity}=dmy or --unit {quantity}=mdy"
                )
            note = f"dates such as {texts[1]} are read as {next(iter(readings.values()))}"
        slots = np.nan_to_num(values // _SLOT_S).astype(np.intp).clip(0, len(texts) - 1)
        shifts = np.array(next(iter(readings))) * DAY_S - np.arange(len(texts)) * _SLOT_S - DAY_S
        return values + shifts[slots], note


def _ordinal(text: str, order: str) -> int:
    """A date's number in the calendar, or 0 if there is no such date in this order."""
    fields = re.findall(r"\d+|[a-z]+", text)
    if len(fields[0]) == 4 and fields[0].isdigit():
        order = "ymd"
    elif fields[0].isalpha() or fields[1].isalpha():
        order = "mdy" if fields[0].isalpha() else "dmy"
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    try:
        number = _MONTHS.split().index(month[:3]) + 1 if month.isalpha() else int(month)
        return date(int(year) + (2000 if len(year) <= 2 else 0), number, int(day)).toordinal()
    except ValueError:
        return 0
