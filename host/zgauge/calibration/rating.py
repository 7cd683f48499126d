"""Takes the capacity and the voltage limits from the user, or else from the logs."""

import math

import numpy as np

from zgauge.calibration.anchoring import Rating
from zgauge.calibration.signals import Series
from zgauge.errors import InputError

_ANOTHER_BATTERY = 1.9  # the ratio of two logs' median voltages
_SHORT_OF_EMPTY = 0.85  # of v_max: no common chemistry has its cut-off above this
_NO_WINDOW = 0.97  # of v_max


def _deepest_discharge(series: Series) -> tuple[float, float]:
    """Return its charge, and the lowest voltage near its end."""
    depth = np.maximum.accumulate(series.charge_ah) - series.charge_ah
    return float(depth.max()), float(series.voltage_v[depth >= 0.97 * depth.max()].min())


def _check_one_battery(logs: list[Series]) -> None:
    typical = sorted((float(np.median(series.voltage_v)), series.name) for series in logs)
    (low_v, low), (high_v, high) = typical[0], typical[-1]
    if low_v > 0 and high_v > _ANOTHER_BATTERY * low_v:
        raise InputError(
            f"{low} lies around {low_v:.3g} V and {high} around {high_v:.3g} V; "
            "give logs of one battery, with the same number of cells in series"
        )


def _find_limits(
    logs: list[Series], swing_ah: float, v_min: float | None, v_max: float | None
) -> tuple[float, float, list[str]]:
    volts = np.concatenate([series.voltage_v for series in logs])
    gentle = np.concatenate([abs(series.current_a) <= swing_ah / 5 for series in logs])
    typical, any_given, notes = float(np.median(volts)), bool(v_min or v_max), []
    if v_min and v_max and v_min >= v_max:
        raise InputError(f"v_min ({v_min:g} V) must be below v_max ({v_max:g} V)")
    if v_max is None:
        _check_one_battery(logs)
        # Regenerative pulses overshoot, so the limit is read where the current is small.
        highest = np.quantile(volts[gentle], 0.9995) if gentle.any() else 0
        v_max = float(f"{max(highest, np.quantile(volts, 0.999)):.3g}")
        notes.append(f"v_max is taken from the logs as {v_max:g} V; --v-max sets it")
    if v_min is None:
        v_min = float(f"{volts[volts > v_max / 4].min(initial=v_max):.3g}")
        notes.append(f"v_min is taken from the logs as {v_min:g} V; --v-min sets it")
        if v_min > _SHORT_OF_EMPTY * v_max:
            notes.append(
                "that is high for a cut-off: if the logs stop short of empty, so will the gauge's "
                "0%; add a discharge from full to empty, or give --v-min and --capacity-ah"
            )
    if not 0.8 * v_min <= typical <= 1.02 * v_max:
        raise InputError(
            f"the logs lie around {typical:.3g} V, outside {v_min:g} to {v_max:g} V; "
            "check --v-min and --v-max, which are for the whole pack"
            if any_given
            else f"the logs lie around {typical:.3g} V, far below their highest of {v_max:g} V; "
            "the gauge is for full cells, and cannot model an anode against lithium"
        )
    if notes and v_min > _NO_WINDOW * v_max:
        raise InputError(
            f"{v_min:g} to {v_max:g} V is too little of a cell's range to calibrate on; add a "
            "discharge from full to empty, or give --v-min, --v-max and --capacity-ah"
        )
    return v_min, v_max, notes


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
    v_min, v_max, notes = _find_limits(logs, swing_ah, v_min, v_max)
    if capacity_ah is None:
        charged = deepest_ah < swing_ah / 2
        capacity_ah = float(f"{swing_ah if charged else deepest_ah:.4g}")
        direction = "charge" if charged else "discharge"
        short = not charged and deepest_v > v_min + 0.1 * (v_max - v_min)
        notes.append(
            f"the capacity is taken as {capacity_ah:g} Ah, the deepest {direction} in the logs"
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
