"""Detects a full cell, the end of this product's charge, and the cut-off."""

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.flags import Charger, Flag
from zgauge_model.gauge.linear import Prediction
from zgauge_model.gauge.measure import anchor_at_full
from zgauge_model.gauge.state import Plateau, State
from zgauge_model.gauge.supervisor import Event, Mode

_ENOUGH_EVIDENCE = 2  # steps


def _has_tapered(state: State, current: float) -> bool:
    recent, sustained = state.memory.branch[:2]
    return bool(max(abs(recent), abs(sustained) / 2, current / 2) <= state.cell.taper)


def _charger_has_stopped(state: State, voltage: float, current: float) -> bool:
    """Has the current stopped, after it fell while a charger held the voltage?"""
    plateau, v_full, branch = state.plateau, state.product.v_full, state.memory.branch
    if current <= max(state.cell.taper, tuning.QUIET_CURRENT):
        state.plateau = Plateau()
        # An inferred current also fades as the SOC settles to a resting voltage. A charger's stops.
        abrupt = current < state.residuals.previous_current / 2
        sure = not state.product.no_current_sensor or v_full > 0 or abrupt
        return sure and plateau.evidence >= _ENOUGH_EVIDENCE and state.charger is not Charger.ABSENT
    held = abs(voltage - plateau.voltage) <= tuning.PLATEAU_VOLTAGE
    falling = held and current < tuning.TAPER_SHARE * plateau.current
    # A fading source also tapers, so without the setting v_full the cell must be near full.
    near_full = (
        voltage >= tuning.CHARGER_VOLTAGE
        and branch[2] > tuning.QUIET_CURRENT
        and state.filter.mean[spkf.SOC] >= tuning.NEARLY_FULL
    )
    tapering = voltage >= v_full if v_full > 0 else falling and near_full
    # Noise or a pulse of charge also lifts the voltage, but has not filled the slower branches.
    if tapering and current <= min(tuning.MOST_CUT_OFF, 2 * branch[1]):
        plateau.evidence = min(plateau.evidence + 1, _ENOUGH_EVIDENCE + 1)
    elif plateau.evidence > 0:  # the step in which the charger stops is one of these
        plateau.evidence -= 1
    elif not held:
        state.plateau = Plateau(voltage, current)
    return False


def _detect_full(state: State, prediction: Prediction) -> None:
    current, memory = float(prediction.conditions.drive[c.R0]), state.memory
    voltage = state.pending.voltage - float(state.filter.mean[spkf.VOLTAGE_ERROR])
    stopped = _charger_has_stopped(state, voltage, current)
    tapered = _has_tapered(state, current)
    cell_full = tapered and voltage >= state.cell.v_full
    if cell_full:
        # The offset is learned only on first reaching full, so that a float does not move it,
        # and only if a charge was seen rather than guessed, and all of it counted.
        first = Flag.FULL not in state.flags or state.full_soc < 1
        charged = bool(memory.branch[2] > tuning.QUIET_SIGMA + memory.branch_sigma[2])
        anchor_at_full(state, prediction, first, charged and state.mode is not Mode.UNVERIFIED)
        state.raise_event(Event.SOC_CONFIRMED)
        if charged:
            state.raise_event(Event.CELL_FULL)
    soc = float(state.filter.mean[spkf.SOC])
    if stopped or cell_full or (tapered and 0 < state.product.v_full <= voltage):
        state.raise_event(Event.CHARGE_ENDED)
        state.full_soc = max(soc, 0.5)
    elif soc < state.full_soc - tuning.END_CHARGE:
        state.raise_event(Event.CHARGE_TAKEN)
    else:
        state.full_soc = max(state.full_soc, soc)


def _detect_empty(state: State, current: float) -> None:
    at_cut_off = state.pending.voltage <= state.cell.v_min + tuning.EMPTY_MARGIN and current <= 0
    # A motor's inrush also reaches the cut-off, but is far above the load of the last minutes.
    lasting = current / 3 >= state.memory.branch[1]
    if at_cut_off and (lasting or state.filter.mean[spkf.SOC] < tuning.NEARLY_EMPTY):
        state.raise_event(Event.CUT_OFF)
        state.since_cut_off = 0.0
    elif Flag.EMPTY in state.flags and abs(state.since_cut_off) > tuning.END_CHARGE:
        state.raise_event(Event.CHARGE_MOVED)
        if state.since_cut_off < 0:  # the cell was not empty after all
            state.display = None


def detect_ends(state: State, prediction: Prediction) -> None:
    """Raise those events from the pending step. Only a full cell's SOC is set to 1."""
    _detect_empty(state, float(prediction.conditions.drive[c.R0]))
    _detect_full(state, prediction)
