"""Counts the pending step's charge into the filter, the cell's memory and the running totals."""

import math

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.bias import doubt_inferred_charge
from zgauge_model.gauge.drift import add_process_noise
from zgauge_model.gauge.flags import Charger
from zgauge_model.gauge.learning import count_for_learning
from zgauge_model.gauge.linear import Timing
from zgauge_model.gauge.state import State
from zgauge_profile.schema import Array

MOST_COUNTED = 1.25  # of the calibrated capacity: a step that counts this much leaves no SOC
_LEAST_DISCHARGE = 255 / 2**24  # clear of zero, where rounding would decide the sign


def add_to_totals(state: State, moved: float, measured: bool) -> None:
    """Keep the totals behind the cycle count, `fuse`, the cut-off and the display."""
    # At rest, noise in both directions must cancel rather than add up to cycles.
    quiet = abs(state.pending.current) < tuning.QUIET_CURRENT
    if (state.memory.branch[2] if quiet else moved) <= 0:
        state.cycles = max(math.floor(state.cycles), state.cycles - moved)
    state.unfused = min(1.0, state.unfused + abs(moved))
    state.since_cut_off = c.clamp(state.since_cut_off + moved, -1, 1)

    # A voltage that recovers from a load, or from noise, passes for a charge. So the display takes
    # charge only beyond what could be the rebound of the discharge before it.
    most = tuning.REBOUND_SOC / 16
    if not measured and state.charger is not Charger.PRESENT:
        error = c.clamp(-state.memory.peak, 0, 1) * state.filter.sigma(spkf.RESISTANCE)
        most = tuning.REBOUND_SOC + tuning.REBOUND_LOAD * error
    rebound = state.rebound - moved
    state.rebound = c.clamp(rebound, 0, most)
    # Nor does it take a charge that is only the learned offset's.
    read = not measured or state.pending.counted > 0
    shown = min(moved, 0) - read * min(rebound, 0)
    state.undisplayed_soc = c.clamp(state.undisplayed_soc + shown, -1, 1)


def _is_above_noise(state: State, current: float) -> bool:
    """A small current that has changed direction within the last eight steps is noise.

    It is counted, but must move neither hysteresis nor the capacity.
    """
    discharging = bool(state.memory.branch[1] < -_LEAST_DISCHARGE)
    state.recent_signs = (*state.recent_signs[1:], discharging)
    return len(set(state.recent_signs)) == 1 or abs(current) >= tuning.QUIET_CURRENT


def count_step(state: State, timing: Timing) -> tuple[Array, float]:
    """Count the step and advance the cell. Returns the mean branch currents and the SOC moved."""
    step, current = state.pending, state.true_current
    above_noise = _is_above_noise(state, current)
    offset_hours = 0 if state.in_dead_band else step.elapsed_ms / 3.6e6
    moved = c.clamp(state.filter.predict(step.counted, offset_hours, above_noise), -1, 1)
    state.filter.limit(spkf.SOC, spkf.MOST_SIGMA)
    if state.product.no_current_sensor:
        # A rise over an unknown time may have been as quick as an ordinary charger's.
        quick = timing.guessed and moved > 0
        taken_ms = round(moved * tuning.USUAL_CHARGE_MS) if quick else step.elapsed_ms
        doubt_inferred_charge(state, moved, taken_ms)
    else:
        count_for_learning(state, step.counted - (step.current - current) * offset_hours)
    branch = state.cell.advance(state.memory, current, moved * above_noise, step.elapsed_ms / 1e3)
    add_to_totals(state, moved, not state.product.no_current_sensor)
    state.undisplayed_ms += step.elapsed_ms
    add_process_noise(state, moved, step.elapsed_ms)
    return branch, moved
