"""The gauge's modes, and the events that move it between them. docs/algorithms.md draws them."""

import enum
from typing import NamedTuple

from zgauge_model.gauge.flags import Flag


class Mode(enum.IntEnum):
    """The zg_mode values of the core, whose supervisor.h explains them and the events."""

    STARTING = 0
    PRESET = 1
    SETTLING = 2
    TRACKING = 3
    UNVERIFIED = 4
    DETACHED = 5


class Event(enum.Enum):
    SOC_GIVEN = enum.auto()
    SOC_FOUND = enum.auto()
    SOC_GUESSED = enum.auto()
    SOC_CONFIRMED = enum.auto()
    SOC_LOST = enum.auto()
    CHARGE_UNSEEN = enum.auto()
    BATTERY_GONE = enum.auto()
    COUNT_STALE = enum.auto()
    OTHER_BATTERY = enum.auto()
    CELL_FULL = enum.auto()
    CHARGE_ENDED = enum.auto()
    CHARGE_TAKEN = enum.auto()
    CUT_OFF = enum.auto()
    CHARGE_MOVED = enum.auto()


class Transition(NamedTuple):
    """A mode that `moves` does not name stays as it is."""

    moves: dict[Mode, Mode]
    sets: Flag = Flag(0)
    clears: Flag = Flag(0)


_SEARCHING = Mode.STARTING, Mode.PRESET, Mode.DETACHED
_COUNTING = Mode.SETTLING, Mode.TRACKING, Mode.UNVERIFIED
_CONFIRM = dict.fromkeys(_COUNTING, Mode.TRACKING)
_ENDS = Flag.FULL | Flag.EMPTY

TRANSITIONS = {
    Event.SOC_GIVEN: Transition(
        _CONFIRM | {Mode.STARTING: Mode.PRESET}, clears=_ENDS | Flag.RESTARTED
    ),
    Event.SOC_FOUND: Transition(dict.fromkeys(_SEARCHING, Mode.TRACKING), clears=Flag.STARTING),
    Event.SOC_GUESSED: Transition({Mode.STARTING: Mode.SETTLING}, clears=Flag.STARTING),
    Event.SOC_CONFIRMED: Transition(_CONFIRM),
    Event.SOC_LOST: Transition(dict.fromkeys(Mode, Mode.STARTING), Flag.STARTING, _ENDS),
    Event.CHARGE_UNSEEN: Transition(dict.fromkeys(_COUNTING, Mode.UNVERIFIED)),
    Event.BATTERY_GONE: Transition(dict.fromkeys(_COUNTING, Mode.DETACHED)),
    Event.COUNT_STALE: Transition(dict.fromkeys(_COUNTING, Mode.DETACHED)),
    Event.OTHER_BATTERY: Transition({}, sets=Flag.RESTARTED),
    Event.CELL_FULL: Transition({}, clears=Flag.RESTARTED),
    Event.CHARGE_ENDED: Transition({}, sets=Flag.FULL, clears=Flag.EMPTY),
    Event.CHARGE_TAKEN: Transition({}, clears=Flag.FULL),
    Event.CUT_OFF: Transition({}, sets=Flag.EMPTY, clears=Flag.FULL),
    Event.CHARGE_MOVED: Transition({}, clears=Flag.EMPTY),
}


def after(event: Event, mode: Mode, flags: Flag) -> tuple[Mode, Flag]:
    """The mode and the flags as the event's row of the table leaves them."""
    row = TRANSITIONS[event]
    return row.moves.get(mode, mode), flags & ~row.clears | row.sets
