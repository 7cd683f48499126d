"""Starts from one sample, at rest or under load, by weighing every SOC against its voltage."""

import math

import numpy as np

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.linear import error_floor, history_sigma
from zgauge_model.gauge.state import State
from zgauge_profile.cell_model import OCV_SOC


def guess_memory(cell: c.Cell, soc: float, current: float) -> c.Memory:
    """Guess the load before the start from the first current."""
    direction = current / (abs(current) + cell.typical_load)  # -1 to 1
    lasting = cell.typical_load * direction
    # The middle branch swings wider than the slowest, but a peak above 2 C is not lasting.
    middle = 2 * lasting + tuning.HISTORY_MIDDLE * c.clamp(current, -2, 2)
    branch = np.array([lasting + tuning.HISTORY_FAST * current, middle, lasting])
    sigma = tuning.HISTORY_SHARE * abs(branch) + tuning.HISTORY_FLOOR * cell.typical_load
    # A cell that is nearly full cannot have been discharged for long.
    most_discharge = (1 - soc) * 3600 / cell.model.tau_s
    # Nor can it have crossed to the discharge curve, and the same goes for one nearly empty.
    low = max(-1.0, 1 - 2 * (1 - soc) / cell.model.hysteresis_width)
    high = min(1.0, -1 + 2 * soc / cell.model.hysteresis_width)
    shift = (high - low) * tuning.HISTORY_HYSTERESIS * direction
    return c.Memory(
        branch=np.maximum(branch, -most_discharge),
        branch_sigma=np.minimum(sigma, most_discharge + np.maximum(branch, 0)),
        hysteresis_low=low + max(shift, 0),
        hysteresis_high=high + min(shift, 0),
        load=abs(max(branch[0], -most_discharge[0])),
        mean=current,
    )


def soc_from_voltage(
    state: State, at: c.Slice, voltage: float, current: float, current_sigma: float, given: bool
) -> bool:
    """Set the SOC, unless the filter's is `given` and fits, and guess the memory. Was it kept?"""
    cell, estimate = state.cell, state.filter
    resistance_sigma = estimate.sigma(spkf.RESISTANCE)
    terminal_sigma = estimate.sigma(spkf.VOLTAGE_ERROR)
    terminal_sigma += min(estimate.sigma(spkf.WIRING) * abs(current), 1)

    def expect(soc: float) -> tuple[float, float]:
        memory = guess_memory(cell, soc, current)
        point = cell.evaluate(state.conditions(at, current, memory.branch, memory), soc)
        model = error_floor(cell, at, point) + history_sigma(point, memory)
        most = max(tuning.START_MOST_ERROR, (1 - point.open_circuit) / 8)
        model += min(point.table[c.ERROR_REST], most)
        model += point.table[c.ERROR_LOAD] * abs(current)
        states = terminal_sigma + resistance_sigma * abs(point.polarization)
        states += current_sigma * point.table[c.R0 : c.R3].sum()
        return point.voltage, tuning.START_SHARE * model + tuning.START_STATES * states

    expected, sigma = np.array([expect(soc) for soc in OCV_SOC]).T
    segment = np.minimum(np.arange(len(OCV_SOC)), len(OCV_SOC) - 2)
    sigma += abs(np.diff(cell.ocv))[segment] / 2
    # Beyond either end of the curve, that end is the answer.
    misfit = (min(max(voltage, expected[0]), expected[-1]) - expected) / sigma
    student_t = (1 + misfit**2 / 16) ** -8
    likelihood = student_t / np.maximum(sigma, 4 * cell.voltage_sigma)
    weight = likelihood * np.diff(OCV_SOC)[segment]
    reach = min(2 * estimate.sigma(spkf.SOC), tuning.OTHER_BATTERY / 2) + 1 / 128
    near = abs(OCV_SOC - estimate.mean[spkf.SOC]) <= reach
    given = given and likelihood[near].max() * tuning.START_ODDS >= weight.sum()
    mean = np.average(OCV_SOC, weights=weight)
    spread = math.sqrt(np.average((OCV_SOC - mean) ** 2, weights=weight) + 2**-20)
    spread = min(tuning.START_INFLATION * spread, spkf.UNKNOWN_SIGMA)
    if not given:
        estimate.reset(spkf.SOC, mean, spread)
    estimate.limit(spkf.SOC, spread + abs(mean - estimate.mean[spkf.SOC]) / 2)
    estimate.reset(spkf.ERROR, 0, 1)
    estimate.reset(spkf.HISTORY, 0, 1)
    state.memory = guess_memory(cell, estimate.mean[spkf.SOC], current)
    state.drift.innovation = 0.0
    state.clear_windows()
    return bool(given)
