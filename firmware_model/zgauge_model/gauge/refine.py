"""Finds the first SOC, and searches again where a missing sensor made that a guess.

Without a current sensor one voltage cannot tell load from charge, nor without a thermometer cold
from empty.
"""

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.flags import Charger
from zgauge_model.gauge.linear import Prediction
from zgauge_model.gauge.start import soc_from_voltage
from zgauge_model.gauge.state import Refining, State
from zgauge_model.gauge.supervisor import Event, Mode

_MOST_LOAD = 4.0


def _search_under(
    state: State, at: c.Slice, voltage: float, load: float, given: bool = False
) -> tuple[float, bool]:
    """Search with a guessed load. Returns its current, and whether a given SOC was kept."""
    typical = min(state.cell.typical_load, _MOST_LOAD)
    current = typical if state.charger is Charger.PRESENT else -load
    sigma = tuning.START_LOAD_SIGMA * typical + load / 2
    return current, soc_from_voltage(state, at, voltage, current, sigma, given)


def _search_at_rest(state: State, at: c.Slice, given: bool) -> tuple[float, bool]:
    """Take the voltage for a rest, and put the guess of the current in the pending step."""
    # The voltage could also be that of a steady 1 C, so the bound must reach that SOC too.
    if not given:
        _search_under(state, at, state.pending.voltage, 1)
    loaded_soc = state.filter.mean[spkf.SOC]
    state.pending.current, kept = _search_under(state, at, state.pending.voltage, 0, given)
    state.filter.widen(spkf.SOC, abs(loaded_soc - state.filter.mean[spkf.SOC]) / 2)
    return state.pending.current, kept


def find_first_soc(state: State, at: c.Slice) -> tuple[float, bool]:
    """Search on the pending step, and raise the event that follows.

    Returns the cell's current, and whether the SOC of PRESET or DETACHED was kept.
    """
    product, voltage, given = state.product, state.pending.voltage, state.mode is not Mode.STARTING
    if product.no_current_sensor:
        current, kept = _search_at_rest(state, at, given)
    else:
        current = state.true_current
        kept = soc_from_voltage(state, at, voltage, current, 0, given)
    if not kept:
        state.raise_event(Event.SOC_LOST)
        state.display = None
    guessed = not kept and (product.no_current_sensor or product.no_thermometer)
    wide = state.filter.sigma(spkf.SOC) > tuning.VERIFIED_SOC
    state.raise_event(Event.SOC_GUESSED if guessed and wide else Event.SOC_FOUND)
    state.refining = Refining(
        voltage, due_ms=tuning.FIRST_SEARCH_MS, temperature_c=state.sensors.temperature_c
    )
    return current, kept


def _follow_temperature(state: State) -> None:
    """The search used the wrong tables if the inferred temperature has since fallen far."""
    refining = state.refining
    refining.elapsed_ms += state.pending.elapsed_ms
    fall_mdegc = round(1e3 * (refining.temperature_c - state.sensors.temperature_c))
    if refining.elapsed_ms >= tuning.COLD_SEARCH_MS:
        state.raise_event(Event.SOC_CONFIRMED)
    elif fall_mdegc > tuning.SEARCH_MDEGC:
        state.raise_event(Event.SOC_LOST)


def _follow_voltage(state: State, prediction: Prediction) -> None:
    """A swinging voltage shows a load, whose mean is about its swing. Search on the mean."""
    refining, step = state.refining, state.pending
    step_ms = max(step.elapsed_ms, prediction.timing.asleep_ms)
    refining.elapsed_ms += step_ms
    share, distance = step_ms / refining.elapsed_ms, step.voltage - refining.voltage
    refining.voltage += distance * share
    refining.swing += (abs(distance) - refining.swing) * share
    if refining.elapsed_ms < refining.due_ms:
        return
    steady = refining.swing < tuning.STEADY_VOLTAGE
    if not steady and refining.elapsed_ms < 2 * tuning.LAST_SEARCH_MS:
        load = refining.swing / prediction.point.fast_resistance
        load = min(load + tuning.START_LOAD * state.cell.typical_load, _MOST_LOAD)
        current, _ = _search_under(state, prediction.conditions.at, refining.voltage, load)
        # The mean voltage is that of halfway through.
        since_mean = c.charge(current, refining.elapsed_ms // 2)
        state.filter.mean[spkf.SOC] = c.clamp(state.filter.mean[spkf.SOC] + since_mean, 0, 1)
        state.display = None
    refining.due_ms *= 2
    if steady or max(refining.due_ms, refining.elapsed_ms) > tuning.LAST_SEARCH_MS:
        state.raise_event(Event.SOC_CONFIRMED)


def continue_settling(state: State, prediction: Prediction) -> None:
    """In SETTLING: search again if that is due."""
    if state.product.no_current_sensor:
        _follow_voltage(state, prediction)
    else:
        _follow_temperature(state)
