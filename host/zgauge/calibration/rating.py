"""Takes the capacity and the voltage limits from the user, or else from the logs."""

import math

import numpy as np

from zgauge.calibration.anchoring import Rating
from zgauge.calibration.signals import Series
from zgauge.errors import InputError


def _deepest_discharge(series: Series) -> tuple[float, float]:
    """Return its charge, and the lowest voltage near its end."""
    depth = np.maximum.accumulate(series.charge_ah) - series.charge_ah
    return float(depth.max()), float(series.voltage_v[depth >= 0.97 * depth.max()].min())


def find_rating(
    logs: list[Series], capacity_ah: float | None, v_min: float | None, v_max: float | None
) -> tuple[Rating, list[str]]:
    """Return the rating, and notes on what was inferred."""
    for name, value in (("capacity", capacity_ah), ("v-min", v_min), ("v-max", v_max)):
        if value is not None and not (math.isfinite(value) and value > 0):
            raise InputError(f"the {name} is {value:g}; it must be a positive number")
    deepest_ah, deepest_v = max(map(_deepest_discharge, logs))
    swing_ah = max(float(np.ptp(series.charge_ah)) for series in logs)
    if swing_ah < 0.02 * (capacity_ah or 0.001):
        raise InputError(
            f"the logs move only {swing_ah:.3g} Ah, too little to calibrate on; add a discharge "
            "from full to empty" + (", or check --capacity-ah" if capacity_ah else "")
        )
    volts = np.concatenate([series.voltage_v for series in logs])
    gentle = np.concatenate([abs(series.current_a) <= swing_ah / 5 for series in logs])
    notes = []
    if v_max is None:
        # Regenerative pulses overshoot, so the limit is read where the current is small.
        highest = np.quantile(volts[gentle], 0.9995) if gentle.any() else 0
        v_max = float(f"{max(highest, np.quantile(volts, 0.999)):.3g}")
        notes.append(f"v_max is taken from the logs as {v_max:g} V; --v-max sets it")
    if v_min is None:
        v_min = float(f"{volts[volts > v_max / 4].min(initial=v_max):.3g}")
        notes.append(f"v_min is taken from the logs as {v_min:g} V; --v-min sets it")
    if v_min >= v_max:
        raise InputError(f"v_min ({v_min:g} V) must be below v_max ({v_max:g} V)")
    if not 0.8 * v_min <= (typical := float(np.median(volts))) <= 1.02 * v_max:
        raise InputError(
            f"the logs lie around {typical:.3g} V, outside {v_min:g} to {v_max:g} V; "
            "check --v-min and --v-max, which are for the whole pack"
        )
    if capacity_ah is None:
        capacity_ah = float(f"{max(deepest_ah, swing_ah if deepest_ah < swing_ah / 2 else 0):.4g}")
        short = deepest_v > v_min + 0.1 * (v_max - v_min)
        notes.append(
            f"the capacity is taken as {capacity_ah:g} Ah, the deepest discharge in the logs"
            + (f", though it stops at {deepest_v:.3g} V, short of empty" if short else "")
            + "; --capacity-ah sets it"
        )
    elif deepest_ah > 1.3 * capacity_ah:
        raise InputError(
            f"the logs discharge {deepest_ah:.4g} Ah, far more than a capacity of "
            f"{capacity_ah:g} Ah; check --capacity-ah, or leave it out"
        )
    elif deepest_ah > 1.03 * capacity_ah:
        # A nameplate figure would put the knee of the curve below 0 %, outside the tables.
        notes.append(
            f"the logs discharge {deepest_ah:.4g} Ah, more than the {capacity_ah:g} Ah given, "
            "so that is taken as the capacity"
        )
        capacity_ah = float(f"{deepest_ah:.4g}")
    return Rating(capacity_ah, v_min, v_max), notes
