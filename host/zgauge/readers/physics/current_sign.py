"""Which way the current flows: by the file's own words and counters, and by its voltage."""

import re

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.readers.physics.missing_values import carried_forward
from zgauge.readers.physics.voltage_response import CLEAR_DRIFT, Evidence, stronger_side, weigh
from zgauge.readers.tables.table import FIRST_CODE, Table
from zgauge.readers.vocabulary.names import POTENTIOSTAT_VOLTAGES

_ASK = "give --current-sign charge-positive or --current-sign discharge-positive"
_NOVONIX = {0: 0, 1: 1, 2: -1, 7: 1, 8: 1, 9: -1, 10: -1}
"""Step types as the preparenovonix package lists them: rest, CC, and the two halves of CC-CV."""
_RESTING = 0.002  # of the largest current
_FLAT, _CLEAR, _BEYOND_RECOVERY = 0.002, 0.005, 0.08  # of the voltage


def settle_sign(table: Table, voltage: Array, current: Array, given: str | None) -> bool:
    """Change `current`, in place, so that positive charges. Returns whether the log only rests."""
    header = table.header
    is_defined = "current" not in header or (header["current"].is_bdf and header["voltage"].is_bdf)
    is_defined = is_defined or bool(re.fullmatch(POTENTIOSTAT_VOLTAGES, header["voltage"].name))
    if header.device and not given:
        is_defined = True
        if header.device.discharge_positive:
            _reverse(table, current, f"{header.device.name} defines it")
    elif given == "discharge-positive":
        current *= -1
    evidence = weigh(voltage, current)
    if evidence.only_rests or not current.any():
        return True
    stated, source = _stated_direction(table, counters=not is_defined)
    charging, discharging = (_flow(current, stated, sign) for sign in (1, -1))
    is_unsigned = current.min() > -0.02 * current.max()
    if is_unsigned and not discharging and evidence.goes_both_ways:
        stated, charging = None, 0  # the file's word for a discharge is not a known one
    lacks_sign = discharging > 0 if is_unsigned else charging == discharging == -1
    if stated is not None and lacks_sign and not given:
        signed = np.where(stated == 0, current, np.copysign(current, stated))
        if (better := weigh(voltage, signed)).score >= evidence.score:
            current[:], evidence, is_defined = signed, better, True
            table.notes.append(f"the current has no sign; it is taken from {source}")
    if is_unsigned and stated is None and not (given or is_defined):
        is_defined = _sign_by_steps(table, voltage, current, evidence)
        evidence = weigh(voltage, current) if is_defined else evidence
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
    return False


def _sign_by_steps(table: Table, voltage: Array, current: Array, evidence: Evidence) -> bool:
    """Sign a current whose steps go both ways, if their codes or the voltage show which way."""
    preamble, codes = "\n".join(table.preamble), _step_codes(table)
    if is_zketech := "EB Tester" in preamble:  # it lists modes such as D-CC, but not their rows
        modes = set(re.findall(r"\b([CD])-[A-Z]{2}", preamble))
        if modes == {"D"}:
            _reverse(table, current, "the tester's steps show")
        if len(modes) == 1:
            return True
        jumps = np.abs(np.diff(current)) > 0.3 * np.maximum(current[1:], current[:-1])
        codes = np.append(0.0, np.cumsum(jumps))
    stated = None if codes is None else _novonix_directions(table, voltage, current, codes)
    if codes is None or not (stated is not None or is_zketech or evidence.goes_both_ways):
        return False
    shown = _directions(voltage, current, codes)
    if stated is not None:
        signs = np.where(np.isnan(stated), shown, stated)
        after = weigh(voltage, np.where(signs < 0, -current, current))
        if after.verdict >= 0 and not after.goes_both_ways and not np.isnan(signs).any():
            current[signs < 0] *= -1
            table.notes.append("the current has no sign; it is taken from Novonix's step types")
            return True
    after = weigh(voltage, np.where(shown < 0, -current, current))
    if after.verdict > 0 and not np.isnan(shown).any():
        current[shown < 0] *= -1
        table.notes.append("the current has no sign; each step's is taken from the voltage")
        return True
    if stated is not None:
        raise InputError(
            "the current has no sign, and Novonix's step types are unknown or disagree with the "
            "voltage; add a column of C and D, and name it with --column state=NAME"
        )
    return False


def _step_codes(table: Table) -> Array | None:
    """Each row's number for the kind of step, or else for the step; None without either."""
    for column in table.header.alternatives("state"):
        if (table.values(column) >= FIRST_CODE).any():
            return carried_forward(table.values(column) - FIRST_CODE)
    return carried_forward(table.values("step")) if table.has("step") else None


def _novonix_directions(table: Table, voltage: Array, current: Array, codes: Array) -> Array | None:
    """Each row's direction by its step type, or NaN. None unless a Novonix log discharges."""
    has_its_labels = {"Run Time (h)", "Potential (V)"} <= set(table.header.labels)
    if not has_its_labels and "novonix" not in "".join(table.preamble).lower():
        return None
    stated = np.select([codes == code for code in _NOVONIX], list(_NOVONIX.values()), np.nan)
    may_be_count = np.isnan(stated).any() or (codes[0], codes.max()) == (1, 2)
    if may_be_count and not table.has("state"):
        return None  # older files have the type under Step Number, where newer ones count steps
    under_1 = weigh(voltage, current * (codes == 1))  # some versions also give a discharge type 1
    if under_1.verdict < 0 or under_1.drift_against > CLEAR_DRIFT:
        stated[codes == 1] = np.nan
    return stated if (stated < 0).any() else None


def _directions(voltage: Array, current: Array, codes: Array) -> Array:
    """1, -1 or 0 for each row, by the voltage; NaN where a step's direction is in doubt.

    A step is a run of rows with one code. One that the voltage leaves open takes the direction
    of the other steps with its code, if they all agree.
    """
    flows = current > _RESTING * current.max()
    starts = np.append(0, np.flatnonzero((np.diff(codes) != 0) | np.diff(flows)) + 1)
    ends = np.append(starts[1:], len(current))
    relative = voltage / np.median(np.abs(voltage))
    signs = np.zeros(len(starts))
    for step, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if flows[start]:
            before = max(start - 1, 0)
            jump, drift = relative[start] - relative[before], relative[end - 1] - relative[start]
            eases = current[start] < 0.9 * current[before]
            signs[step] = _direction(jump, drift, signs[step - 1] if step else 0.0, eases)
    up, down = (np.isin(codes[starts], codes[starts][signs == sign]) for sign in (1, -1))
    signs = np.where(np.isnan(signs) & (up != down), np.where(up, 1, -1), signs)
    return np.repeat(signs, ends - starts)


def _direction(jump: float, drift: float, previous: float, eases: bool) -> float:
    """From the voltage's jump into a step and its drift during it; NaN if they do not tell."""
    if previous == 0:
        move = jump + drift
        return float(np.sign(move)) if move and jump * move >= 0 else np.nan
    if abs(drift) < _FLAT and abs(jump) < _FLAT:
        return previous  # a constant voltage follows on from a constant current
    may_be_recovery = eases and np.sign(drift) != previous
    least = _BEYOND_RECOVERY if may_be_recovery else _CLEAR
    return float(np.sign(drift)) if abs(drift) > least else np.nan


def _settle_by_voltage(table: Table, current: Array, evidence: Evidence, one_way: bool) -> None:
    from_cycler = any(key in table.header for key in ("step", "step_time", "state", "charge_in"))
    if one_way and evidence.goes_both_ways:
        raise InputError(
            "the current is never negative, yet the voltage shows both charge and discharge; "
            f"name the column that tells them apart with --column state=NAME, or {_ASK}"
        )
    has_jumps = evidence.jumps_for + evidence.jumps_against > 0
    clear, faint = (0 if has_jumps else evidence.leaning(least) for least in (CLEAR_DRIFT, 0))
    if evidence.verdict < 0 or (clear < 0 and one_way and not from_cycler):
        _reverse(table, current, "the voltage shows")
        return
    if evidence.verdict > 0 or clear > 0 or (faint > 0 and from_cycler):
        return
    speaks_against = clear < 0 or evidence.jumps_against > evidence.jumps_for
    speaks_for = faint > 0 or evidence.jumps_for > evidence.jumps_against
    is_load = one_way and current.min() > current.max() / 2  # and not a meter's noise at rest
    if not from_cycler and (speaks_against or (is_load and not speaks_for)):
        raise InputError(f"the voltage does not show which way the current flows; {_ASK}")
    table.notes.append(
        "the voltage moves too little to confirm the current's sign; positive is taken to charge "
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
    return stronger_side(float(flowing.clip(0).sum()), float(-flowing.clip(None, 0).sum()), 3, 0)


def _stated_direction(table: Table, counters: bool) -> tuple[Array | None, str]:
    """For each row 1, -1 or 0 (rest), from a column of words or a pair of counters."""
    for column in table.header.alternatives("state"):
        words = table.values(column)
        if (np.abs(words) == 1).any():
            return carried_forward(np.where(words < FIRST_CODE, words, np.nan)), f"'{column.label}'"
    if counters and table.has("charge_in") and table.has("charge_out"):
        gained, lost = (
            np.nan_to_num(np.diff(np.abs(table.values(key)), prepend=np.nan)).clip(0)
            for key in ("charge_in", "charge_out")
        )
        least = 0.01 * (gained.sum() + lost.sum())
        moved = gained * (gained.sum() > least) - lost * (lost.sum() > least)
        if moved.any():  # a coarse counter moves late, so each row looks ahead
            ahead = carried_forward(np.where(moved == 0, np.nan, np.sign(moved))[::-1])[::-1]
            stated = carried_forward(np.where(ahead == 0, np.nan, ahead))
            return stated, "the pair of charge counters"
    return None, ""
