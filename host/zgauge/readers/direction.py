"""Which way the current flows: by the file's own words and counters, and by its voltage."""

import re
from dataclasses import dataclass

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.readers.names import POTENTIOSTAT_VOLTAGES
from zgauge.readers.repair import thinned
from zgauge.readers.table import Table

_ASK = "give --current-sign charge-positive or --current-sign discharge-positive"
_COUNTERS = "the pair of charge counters"
_CLEAR_DRIFT, _LARGE_DRIFT = 0.02, 0.10


@dataclass(frozen=True)
class Evidence:
    """How the voltage answers the current, for and against "positive charges".

    Jumps are counted where the current steps. Drifts are the longest moves of the voltage under
    steady current, as a share of the voltage.
    """

    jumps_for: int
    jumps_against: int
    drift_for: float
    drift_against: float

    @property
    def verdict(self) -> int:
        """1 if the voltage clearly agrees, -1 if it clearly disagrees, and otherwise 0."""
        jumps = self.jumps_for + self.jumps_against
        by_jumps = _side(self.jumps_for, self.jumps_against, 5, 0)
        if by_jumps and (jumps >= 5 or self.leaning(_CLEAR_DRIFT) != -by_jumps):
            return by_jumps
        return 0 if jumps else self.leaning(_LARGE_DRIFT)

    def leaning(self, least_drift: float) -> int:
        return _side(self.drift_for, self.drift_against, 3, least_drift)

    @property
    def goes_both_ways(self) -> bool:
        jumps = sorted((self.jumps_for, self.jumps_against))
        drifts = sorted((self.drift_for, self.drift_against))
        if jumps[0] >= 1 and jumps[0] * 4 >= jumps[1]:
            return True
        return sum(jumps) < 20 and drifts[0] > max(0.05, drifts[1] / 3)


def _side(one: float, other: float, factor: float, least: float) -> int:
    if one > max(least, factor * other):
        return 1
    return -1 if other > max(least, factor * one) else 0


def weigh(voltage: Array, current: Array) -> Evidence:
    voltage, current = thinned(voltage), thinned(current)
    peak, level = np.abs(current).max(), np.median(np.abs(voltage))
    if len(voltage) < 2 or not peak or not level:
        return Evidence(0, 0, 0.0, 0.0)
    rise, change = np.diff(voltage), np.diff(current)
    is_step = np.abs(change) > 0.2 * np.percentile(np.abs(current[current != 0]), 95)
    noise = np.median(np.abs(rise[~is_step])) if not is_step.all() else 0.0
    least = max(5 * noise, 2e-4 * level)
    late = np.append(np.where(is_step, 0.0, rise)[1:], 0.0)  # some loggers read the voltage late
    jump = np.where(np.abs(rise) > least, rise, late)
    votes = np.sign(jump * change)[is_step & (np.abs(jump) > least)]

    smooth = voltage.copy()
    smooth[1:-1] = np.median([voltage[:-2], voltage[1:-1], voltage[2:]], axis=0)
    steady = (np.abs(change) < 0.05 * np.abs(current[1:])) & (np.abs(current[1:]) > 0.02 * peak)
    path = np.append(0.0, np.cumsum(np.diff(smooth) * np.sign(current[1:]) * steady)) / level
    return Evidence(
        int((votes > 0).sum()),
        int((votes < 0).sum()),
        float((path - np.minimum.accumulate(path)).max()),
        float((np.maximum.accumulate(path) - path).max()),
    )


def settle_sign(table: Table, voltage: Array, current: Array, given: str | None) -> None:
    """Change `current`, in place, so that positive charges the cell."""
    header = table.header
    is_defined = "current" not in header or (header["current"].is_bdf and header["voltage"].is_bdf)
    is_defined = is_defined or bool(re.fullmatch(POTENTIOSTAT_VOLTAGES, header["voltage"].name))
    if given == "discharge-positive":
        current *= -1
    if not current.any():
        return
    stated, source = _stated_direction(table, counters=not is_defined)
    charging, discharging = (_flow(current, stated, sign) for sign in (1, -1))
    is_unsigned = current.min() > -0.02 * current.max()
    lacks_sign = discharging > 0 if is_unsigned else charging == discharging == -1
    evidence = weigh(voltage, current)
    if source == _COUNTERS and evidence.verdict > 0 and not evidence.goes_both_ways:
        lacks_sign = False  # a counter also catches what flows between the rows
    if stated is not None and lacks_sign and not given:
        np.copysign(current, stated, out=current, where=stated != 0)
        table.notes.append(f"the current has no sign; it is taken from {source}")
        evidence, is_defined = weigh(voltage, current), True
    if given or is_defined:
        if evidence.verdict < 0:
            table.notes.append(
                "the voltage falls on charge, as if the current had the wrong sign; "
                "if it has, say so with --current-sign"
            )
    elif evidence.verdict == 0 and charging != discharging:
        if charging < discharging:
            _reverse(table, current, f"{source} shows")
    else:
        _settle_by_voltage(table, current, evidence, is_unsigned and not charging)


def _settle_by_voltage(table: Table, current: Array, evidence: Evidence, one_way: bool) -> None:
    from_cycler = any(key in table.header for key in ("step", "step_time", "state", "charge_in"))
    if one_way and evidence.goes_both_ways:
        raise InputError(
            "the current is never negative, yet the voltage shows both charge and discharge; "
            f"name the column that tells them apart with --column state=NAME, or {_ASK}"
        )
    has_jumps = evidence.jumps_for + evidence.jumps_against > 0
    leaning = 0 if has_jumps or from_cycler else evidence.leaning(_CLEAR_DRIFT)
    if (evidence.verdict or leaning) < 0:
        _reverse(table, current, "the voltage shows")
    elif evidence.verdict == 0 and not (evidence.leaning(0) > 0 and not evidence.jumps_against):
        if not from_cycler and (one_way or evidence.jumps_against > evidence.jumps_for):
            raise InputError(f"the voltage does not show which way the current flows; {_ASK}")
        table.notes.append(
            "the voltage does not confirm the current's sign; positive is taken to charge "
            "(--current-sign to change)"
        )


def _reverse(table: Table, current: Array, reason: str) -> None:
    current *= -1
    table.notes.append(f"the current is positive on discharge, as {reason}; its sign is reversed")


def _flow(current: Array, stated: Array | None, direction: int) -> int:
    """The sign that the current has where the file states a direction; 0 if none or both."""
    if stated is None:
        return 0
    flowing = current[stated == direction]
    return _side(float(flowing.clip(0).sum()), float(-flowing.clip(None, 0).sum()), 3, 0)


def _stated_direction(table: Table, counters: bool) -> tuple[Array | None, str]:
    """For each row 1, -1 or 0 (rest), from a column of words or a pair of counters."""
    for column in table.header.alternatives("state"):
        words = table.values(column)
        if (np.abs(words) == 1).any():
            return _carried_forward(words), f"'{column.label}'"
    if counters and table.has("charge_in") and table.has("charge_out"):
        gained, lost = (
            np.nan_to_num(np.diff(np.abs(table.values(key)), prepend=np.nan)).clip(0)
            for key in ("charge_in", "charge_out")
        )
        least = 0.01 * (gained.sum() + lost.sum())
        moved = gained * (gained.sum() > least) - lost * (lost.sum() > least)
        if moved.any():  # a coarse counter moves late, so each row looks ahead
            ahead = _carried_forward(np.where(moved == 0, np.nan, np.sign(moved))[::-1])[::-1]
            stated = _carried_forward(np.where(ahead == 0, np.nan, ahead))
            return stated, _COUNTERS
    return None, ""


def _carried_forward(values: Array) -> Array:
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return np.nan_to_num(values[latest])
