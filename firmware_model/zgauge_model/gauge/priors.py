"""What is known of the cell and its product before any sample."""

import numpy as np

from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.state import State


def wiring_sigma(state: State) -> float:
    return min(tuning.WIRING_SHARE * state.product.wiring, spkf.UNKNOWN_SIGMA)


def voltage_error_sigma(state: State) -> float:
    return tuning.TOLERANCE_SHARE * state.product.voltage_tolerance


def _forget_sensors(state: State) -> None:
    offset_sigma = 0 if state.product.no_current_sensor else state.cell.offset_sigma
    state.filter.reset(spkf.OFFSET, 0, offset_sigma)
    state.filter.reset(spkf.VOLTAGE_ERROR, 0, voltage_error_sigma(state))


def set_priors(state: State) -> None:
    """Give a new filter its deviations."""
    estimate, model, product = state.filter, state.cell.model, state.product
    estimate.reset(spkf.SOC, 0.5, spkf.UNKNOWN_SIGMA)
    estimate.reset(spkf.RESISTANCE, 0, tuning.RESISTANCE_SIGMA)
    estimate.reset(spkf.INVERSE_CAPACITY, 0, model.capacity_sigma)
    estimate.reset(spkf.WIRING, 0, wiring_sigma(state))
    _forget_sensors(state)
    # The current's gain error cannot be told from a wrong capacity.
    gain = tuning.TOLERANCE_SHARE * product.current_tolerance
    variance = gain**2 + (tuning.FADE_CAPACITY * product.fade) ** 2
    estimate.add_noise(spkf.INVERSE_CAPACITY, variance, spkf.UNKNOWN_SIGMA)

    # Age raises resistance as it takes capacity, so the first steps in the load hint at both.
    # Without a thermometer, cold is the likelier cause of a high resistance.
    ageing = np.zeros(spkf.STATES)
    ageing[spkf.INVERSE_CAPACITY] = tuning.AGE_CAPACITY * product.fade
    resistance_sigma = min(model.resistance_sigma, tuning.UNKNOWN_RESISTANCE_SIGMA)
    if product.no_thermometer:
        resistance_sigma = tuning.UNKNOWN_RESISTANCE_SIGMA
        first_mdegc = tuning.ROOM_MDEGC if product.no_current_sensor else tuning.FIRST_MDEGC
        state.sensors.temperature_c = within_calibration(state, first_mdegc / 1e3)
    else:
        ageing[spkf.RESISTANCE] = tuning.AGE_RESISTANCE * product.fade
    estimate.add_shared_noise(ageing)
    estimate.add_noise(spkf.RESISTANCE, 1, resistance_sigma)


def within_calibration(state: State, temperature_c: float) -> float:
    """Hold a temperature that was not measured to where the calibrated resistance can tell it."""
    low, high = state.cell.model.temperature_range_c
    return float(max(min(temperature_c, tuning.WARMEST_MDEGC / 1e3, high), low))


def learned_wrongly(state: State) -> bool:
    """Has the model's error or the current's offset grown out of all proportion to its prior?"""
    error = abs(state.filter.mean)
    # The slow model error follows slowly, so a large one counts early if more is yet to come.
    growing = state.contradicted
    return bool(
        error[spkf.ERROR] > (tuning.SURPRISE_GATE if growing else tuning.LEARNED_ERROR)
        or error[spkf.OFFSET] > 4 * state.cell.offset_sigma + tuning.OFFSET_MARGIN
    )


def profile_misfits(state: State) -> bool:
    """Is the learned capacity so far from the profile's that this must be another kind of cell?"""
    inverse_capacity = state.filter.mean[spkf.INVERSE_CAPACITY]
    return not -tuning.MISFIT_LARGE <= inverse_capacity <= tuning.MISFIT_SMALL


def distrust_learned(state: State) -> None:
    """What was learned may be of another battery, or of one that has aged unseen."""
    estimate = state.filter
    for index in (spkf.RESISTANCE, spkf.INVERSE_CAPACITY):
        estimate.widen(index, tuning.RESTART_SIGMA + abs(estimate.mean[index]) / 2)
    # Wiring beyond the product's has stood in for something else, such as an early knee.
    estimate.mean[spkf.WIRING] *= estimate.mean[spkf.WIRING] <= state.product.wiring
    estimate.widen(spkf.WIRING, wiring_sigma(state))
    _forget_sensors(state)
