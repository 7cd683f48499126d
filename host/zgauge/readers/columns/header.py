"""Choosing, from a row of labels, the column for each quantity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from zgauge.readers.columns.devices import Device, recognise
from zgauge.readers.columns.labels import Column, as_quantity, is_called, meanings
from zgauge.readers.options import NO_COLUMN, ReadOptions
from zgauge.readers.vocabulary.names import QUANTITIES
from zgauge.readers.vocabulary.units import find_unit, spelling

TIMES = ("time", "step_time", "date")
LOG = ("time", "voltage", "current")
SPECTRUM = ("frequency", "real", "imaginary")
_SPLIT_CURRENT = ("charge_current", "discharge_current")
_POLAR = ("magnitude", "phase")
_STAND_INS = {"time": TIMES, "current": _SPLIT_CURRENT, "charge": ("charge_in", "charge_out")}
_MEASURED = (*TIMES, *LOG, *SPECTRUM, *_SPLIT_CURRENT, *_POLAR)


@dataclass(frozen=True)
class Header:
    labels: tuple[str, ...]
    candidates: dict[str, list[Column]]
    """For each quantity that is named at all, its columns, best first."""
    voltage_only: bool = False
    """Time and voltage are enough to make a log."""
    device: Device | None = None

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.candidates

    def __getitem__(self, quantity: str) -> Column:
        return self.candidates[quantity][0]

    def alternatives(self, quantity: str) -> list[Column]:
        return self.candidates.get(quantity, [])[: QUANTITIES[quantity].alternatives]

    @property
    def log_keys(self) -> tuple[str, ...]:
        """The quantities that make this the header of a log; none if it is not."""
        signed_or_split = ("current",) if "current" in self else _SPLIT_CURRENT
        current = () if self.voltage_only else signed_or_split
        keys = (next((time for time in TIMES if time in self), "time"), "voltage", *current)
        return keys if all(key in self for key in keys) else ()

    @property
    def spectrum_keys(self) -> tuple[str, ...]:
        """The quantities that make this the header of a spectrum; none if it is not."""
        complete = [
            ("frequency", *pair)
            for pair in (SPECTRUM[1:], _POLAR)
            if all(key in self for key in ("frequency", *pair))
        ]
        if len(complete) == 2 and (self["imaginary"].name, self["imaginary"].unit) == ("x", None):
            return complete[1]  # in BioLogic's files, x is the lithium content
        return complete[0] if complete else ()

    @property
    def keys(self) -> tuple[str, ...]:
        return self.log_keys + self.spectrum_keys

    @property
    def columns(self) -> list[Column]:
        """The columns to read."""
        unused = set(SPECTRUM + _POLAR + _SPLIT_CURRENT) - set(self.keys)
        if "time" in self:
            unused.add("step_time")
        if self.log_keys:
            unused |= set() if self.spectrum_keys else {"soc", "soh", "sweep"}
        else:
            unused |= set(QUANTITIES) - {*self.keys, "soc", "soh", "sweep", "temperature"}
        used = [quantity for quantity in self.candidates if quantity not in unused]
        return [column for quantity in used for column in self.alternatives(quantity)]

    @property
    def indent(self) -> int:
        return next((index for index, label in enumerate(self.labels) if label), 0)

    def lacks(self, wanted: Sequence[str]) -> list[str]:
        excused = {"time": any(time in self for time in TIMES), "current": self.voltage_only}
        return [key for key in wanted if key not in self and not excused.get(key)]


def filled_width(cells: Sequence[str]) -> int:
    return next((width for width in range(len(cells), 0, -1) if cells[width - 1].strip()), 0)


def _chosen_by_user(
    labels: Sequence[str], known: list[Column], quantity: str, wanted: str
) -> list[Column]:
    found = [index for index, label in enumerate(labels) if label == wanted]
    found = found or [index for index, label in enumerate(labels) if is_called(label, wanted)]
    if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(labels):
        found = [int(wanted) - 1]
    same = [
        column for column in known if (column.quantity, [column.index]) == (quantity, found[:1])
    ]
    return same[:1] or [replace(as_quantity(labels[i], quantity), index=i) for i in found[:1]]


def unit_targets(quantity: str, candidates: Mapping[str, list[Column]]) -> list[str]:
    """The quantities that a given unit is for: its own, or those that stand in for it."""
    if candidates.get(quantity):
        return [quantity]
    found = [key for key in _STAND_INS.get(quantity, ()) if candidates.get(key)]
    return found[:1] if quantity == "time" else found


def _preference(column: Column) -> tuple[bool, int, bool, int]:
    capital_t = column.quantity == "time" and column.label == "T"  # beside t, it is a temperature
    return bool(column.foreign_unit), column.rank, capital_t, column.index


def match_header(cells: Sequence[str], options: ReadOptions) -> Header:
    """Give each column to at most one quantity."""
    labels = [cell.strip() for cell in cells[: filled_width(cells)]]
    if device := recognise(labels):
        known = device.columns(labels)
    else:
        known = [
            replace(column, index=index)
            for index, label in enumerate(labels)
            for column in meanings(label).values()
        ]
    candidates = {
        quantity: _chosen_by_user(labels, known, quantity, str(wanted))
        for quantity, wanted in options.columns.items()
        if wanted != NO_COLUMN
    }
    named = [column for column in known if column.quantity not in options.columns]
    lettered = {label[:-1].lower() for label in labels if label.endswith(("b", "B"))}
    named = [  # beside cell_b, the A of cell_a and the C of cell_c are no units
        c for c in named if c.unit not in ("a", "c") or c.label[:-1].lower() not in lettered
    ]
    if any(column.quantity == "frequency" for column in named):  # then Im is no current
        named = [c for c in named if (c.quantity, c.name, c.unit) != ("current", "im", None)]
    if {"step_time", "date"} & set(options.columns) and "time" not in options.columns:
        told = any(candidates.get(time) for time in TIMES)
        named = [column for column in named if not (told and column.quantity == "time")]
    taken = {column.index for columns in candidates.values() for column in columns}
    for quantity in QUANTITIES:
        found = [c for c in named if c.quantity == quantity and c.index not in taken]
        found = [c for c in found if not c.foreign_unit or _can_ask(c, options)]
        candidates.setdefault(quantity, sorted(found, key=_preference))
        taken.update(column.index for column in candidates[quantity][:1])
    for quantity, written in options.units.items():
        unit = find_unit(written, QUANTITIES[quantity].dimension)
        for key in unit_targets(quantity, candidates):
            candidates[key] = [
                replace(column, unit=unit, foreign_unit="", is_given=True)
                for column in candidates[key]
            ]
    found_columns = {key: columns for key, columns in candidates.items() if columns}
    is_split = all(key in found_columns for key in _SPLIT_CURRENT)
    voltage_only = options.is_voltage_only and not is_split
    return Header(tuple(labels), found_columns, voltage_only, device)


def _can_ask(column: Column, options: ReadOptions) -> bool:
    """Whether a column with a foreign unit is worth keeping, if only to ask for its unit."""
    if column.quantity == "temperature":  # its values can be judged without a unit
        return "/" not in column.foreign_unit
    return column.quantity in _MEASURED or column.quantity in options.units


def with_units(header: Header, cells: Sequence[str], options: ReadOptions) -> Header | None:
    """The header joined with a row of units, or None if the row is not one."""
    units = [cell.strip() for cell in cells]
    known = sum(
        column.index < len(units) and find_unit(units[column.index], column.dimension) is not None
        for column in header.columns
        if column.dimension != "label"
    )
    if not known:
        return None
    bare = {c.index: meanings(c.label).get(c.quantity) for c in header.columns}
    told = {index for index, c in bare.items() if c and c.unit and not c.label.isalnum()}
    labels = [
        f"{label} [{unit.strip('()[]')}]" if label and spelling(unit) and i not in told else label
        for i, (label, unit) in enumerate(zip_longest(header.labels, units, fillvalue=""))
    ]
    joined = match_header(labels, options)
    return joined if joined.keys else None
