"""Learns resistance from steps in the load, and temperature from resistance."""

from dataclasses import replace

import numpy as np

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.learning import in_first_discharge
from zgauge_model.gauge.linear import Prediction
from zgauge_model.gauge.priors import within_calibration
from zgauge_model.gauge.state import State


def measure_load_step(state: State, prediction: Prediction, fast_error: float) -> None:
    """Measure the change in residual since the last window.

    SOC and every lasting error cancel in it, which leaves the two resistances. They differ in that
    wiring follows the current at once, while the cell's own polarization lags.
    """
    estimate, window, last = state.filter, state.window, state.last_window
    if last.elapsed_ms > 0 and abs(window.current - last.current) > tuning.MIN_LOAD_CHANGE:
        sensitivity = np.zeros(spkf.STATES)
        sensitivity[spkf.RESISTANCE] = window.polarization - last.polarization
        sensitivity[spkf.WIRING] = window.current - last.current
        noise = tuning.STEP_NOISE * fast_error
        noise += tuning.STEP_POLARIZATION * abs(sensitivity[spkf.RESISTANCE])
        change = window.residual - last.residual
        # A step in the reading that the voltage hardly followed is the sensor's fault.
        expected = sensitivity[spkf.RESISTANCE] + sensitivity @ estimate.mean
        if (expected + change) * np.sign(expected) > tuning.STEP_RESPONSE * abs(expected):
            capacity = estimate.mean[spkf.INVERSE_CAPACITY]
            gain = estimate.correct(sensitivity, change, noise, tuning.INNOVATION_LIMIT)
            # Resistance hints at age only at first, and no cell is younger than new.
            low = estimate.mean[spkf.RESISTANCE] < -tuning.LOW_RESISTANCE
            if low or not in_first_discharge(state):
                estimate.keep_capacity(capacity, gain)
    # Wires have no negative resistance, so a low one must be the cell's.
    series = float(prediction.point.table[c.R0])
    if estimate.mean[spkf.WIRING] < -tuning.LEAST_WIRING * series:
        noise = 2 * tuning.LEAST_WIRING * series + 2**-20
        estimate.observe(spkf.WIRING, -tuning.LEAST_WIRING * series, noise)


def infer_temperature(state: State, prediction: Prediction) -> Prediction:
    """Move to a temperature whose tables have more of the resistance that was learned.

    The learned scale gives up what the tables gain, so that their product stays. Returns the
    prediction at the new temperature.
    """
    mean, sensors = state.filter.mean, state.sensors
    cooling = mean[spkf.RESISTANCE] * tuning.MDEGC_PER_RESISTANCE
    cooling = round(c.clamp(cooling, -tuning.MOST_STEP_MDEGC, tuning.MOST_STEP_MDEGC)) / 1e3
    sensors.temperature_c = within_calibration(state, sensors.temperature_c - cooling)
    conditions = replace(prediction.conditions, at=state.cell.slice(sensors.temperature_c))
    point = state.cell.evaluate(conditions, prediction.soc)
    growth = c.clamp(point.fast_resistance / prediction.point.fast_resistance, 0.5, 1.5)
    mean[spkf.RESISTANCE] = (1 + mean[spkf.RESISTANCE]) / growth - 1
    state.filter.confine()
    last = state.last_window
    state.last_window = replace(last, polarization=last.polarization * growth)
    return replace(prediction, conditions=conditions, point=point)
