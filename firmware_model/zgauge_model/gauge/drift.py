"""How certainty wears off with time and use."""

import math

from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.cell import clamp
from zgauge_model.gauge.learning import age_reference
from zgauge_model.gauge.priors import voltage_error_sigma, wiring_sigma
from zgauge_model.gauge.state import State


def _renew_error(estimate: spkf.Filter, moved: float, seconds: float) -> None:
    """The slow model error is a Gauss-Markov process in SOC and time."""
    kept = math.exp(-moved / tuning.ERROR_SOC_SPAN - seconds / tuning.ERROR_SECONDS)
    estimate.scale(spkf.ERROR, kept)
    estimate.add_noise(spkf.ERROR, 1 - kept**2, 1)


def _random_walk(state: State, index: int) -> tuple[float, float, float]:
    """Return a state's walk with time, its walk with charge, and the most deviation it reaches."""
    if index == spkf.INVERSE_CAPACITY:
        return 0, tuning.CAPACITY_WALK, spkf.UNKNOWN_SIGMA
    if index == spkf.OFFSET:
        return tuning.OFFSET_WALK, 0, state.cell.offset_sigma
    if index == spkf.WIRING:
        return 0, tuning.WIRING_WALK * state.sensors.resistance, wiring_sigma(state)
    if index == spkf.VOLTAGE_ERROR:
        most = voltage_error_sigma(state)
        return tuning.VOLTAGE_ERROR_WALK * most, 0, most
    if state.product.no_thermometer:
        walks = tuning.UNKNOWN_RESISTANCE_WALK, tuning.UNKNOWN_RESISTANCE_CHARGE_WALK
        return *walks, tuning.UNKNOWN_RESISTANCE_SIGMA
    return tuning.RESISTANCE_WALK, tuning.RESISTANCE_CHARGE_WALK, spkf.UNKNOWN_SIGMA


def add_process_noise(state: State, moved: float, elapsed_ms: int) -> None:
    """Add the noise that has built up, once in DRIFT_MS.

    The slow states take turns: each gets eight times the variance on every eighth call.
    """
    drift, estimate = state.drift, state.filter
    drift.ms += elapsed_ms
    drift.soc = min(1.0, drift.soc + abs(moved))
    if drift.ms < tuning.DRIFT_MS:
        return
    seconds = drift.ms / 1e3
    estimate.add_noise(spkf.SOC, tuning.SOC_WALK**2 * seconds, spkf.UNKNOWN_SIGMA)
    # In the dead band, an error that faded with time would pass for a drain. A step longer than
    # DEAD_BAND_MS still renews it.
    _renew_error(estimate, drift.soc, max(drift.ms - state.dead_band_ms, 0) / 1e3)

    age_reference(state, drift.ms, drift.soc)

    # Cycle after cycle, the tables' error would push the voltage sensor's ever further.
    widest = tuning.MOST_VOLTAGE_ERROR * state.product.voltage_tolerance
    estimate.mean[spkf.VOLTAGE_ERROR] = clamp(estimate.mean[spkf.VOLTAGE_ERROR], -widest, widest)

    if drift.turn >= spkf.RESISTANCE:
        per_second, per_charge, most = _random_walk(state, drift.turn)
        sigma = per_second * math.sqrt(seconds) + per_charge * math.sqrt(drift.soc)
        estimate.add_noise(drift.turn, spkf.STATES * sigma**2, most)
    drift.ms, drift.soc, drift.turn = 0, 0.0, (drift.turn + 1) % spkf.STATES
