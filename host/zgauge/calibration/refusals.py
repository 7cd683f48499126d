"""Refuses logs that would give a wrong profile, and names the likely cause."""

from collections.abc import Sequence

import numpy as np

from zgauge.calibration.recognition import Match
from zgauge.calibration.signals import MergedLog
from zgauge.errors import InputError
from zgauge_profile import CellModel

_ANOTHER_BATTERY = 1.7  # the ratio of two logs' median voltages
_FALLING = -0.6  # the correlation of voltage with charge
_WIDE_SWING = 0.05  # of the voltage
_LEAST_STEPS = 20
_MOST_COUNTER_RATIO = 5
_FOREIGN_START = 0.05  # the mean miss of a start that the user chose, in shares of v_max
_HOPELESS_LOG = 0.12  # the median miss of one log
_HOPELESS_FIT = 0.02  # and of most of them


def capacity_advice(found_ah: float, given_ah: float) -> str:
    """Say what may have put two capacities this far apart."""
    ratio = max(found_ah, given_ah) / max(min(found_ah, given_ah), 1e-9)
    cause = "are they of another cell, or of a worn one?"
    if 500 < ratio < 2000:
        cause = "is one of them in mAh or mA? --unit current=mA gives a log's unit"
    elif 1.7 < ratio <= 500:
        cause = f"is one of them that of a pack with {round(ratio)} cells in parallel?"
    return f"check --capacity-ah, or leave it out: {cause}"


def check_logs(logs: list[MergedLog]) -> None:
    """Refuse logs of different batteries, and one whose voltage falls as it charges."""
    typical = sorted((float(np.median(log.voltage_v)), log.name) for log in logs)
    (low_v, low), (high_v, high) = typical[0], typical[-1]
    if low_v > 0 and high_v > _ANOTHER_BATTERY * low_v:
        raise InputError(
            f"{low} lies around {low_v:.3g} V and {high} around {high_v:.3g} V; "
            "give logs of one battery, with the same number of cells in series"
        )
    for log in logs:
        _check_counter(log)
        volts, charge = log.voltage_v, log.charge_ah
        moves = np.ptp(volts) > _WIDE_SWING * abs(np.median(volts)) and np.ptp(charge) > 0
        if moves and volts.max() < 3 * np.median(volts) and _correlation(log) < _FALLING:
            raise InputError(
                f"in {log.name} the voltage falls as charge goes in, so the current's sign "
                "seems wrong; see --current-sign"
            )


def _check_counter(log: MergedLog) -> None:
    """Refuse a log whose charge counter contradicts its current in most steps under load."""
    integral = log.current_a[1:] * log.step_s[1:] / 3600
    loaded = abs(log.current_a[1:]) > 0.1 * abs(log.current_a).max()
    if loaded.sum() < _LEAST_STEPS or not np.ptp(log.charge_ah):
        return
    counted = np.diff(log.charge_ah)[loaded] * np.sign(integral[loaded])
    ratio = counted.sum() / abs(integral[loaded]).sum()
    if not 1 / _MOST_COUNTER_RATIO < ratio < _MOST_COUNTER_RATIO:
        cause = "sign (--current-sign)" if ratio < 0 else "unit, or the counter's (--unit)"
        raise InputError(
            f"in {log.name} the charge counter moves {ratio:.3g} times as fast as the current "
            f"says; check the current's {cause}"
        )


def _correlation(log: MergedLog) -> float:
    """Correlate voltage with charge, by the charge moved, so that rests do not count."""
    moved = abs(np.diff(log.charge_ah, prepend=log.charge_ah[0])) + 1e-15
    cov = np.cov(log.voltage_v, log.charge_ah, aweights=moved, ddof=0)
    return float(cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1] + 1e-30))


def check_start(start: CellModel | str, match: Match | None, highest_v: float) -> None:
    """Refuse a chemistry or a profile that the logs are not of."""
    if match is None or match.miss > _FOREIGN_START:
        what = f"{start} cells" if isinstance(start, str) else "the profile to start from"
        raise InputError(
            f"the logs, which reach {highest_v:g} V, do not look like {what}; check the chemistry, "
            "the voltage limits and the logs' starting SOC, or leave out --chemistry and --profile"
        )


def check_fit(names: Sequence[str], misses_v: Sequence[float], v_max: float) -> None:
    """Refuse a fit that misses one log by far, or most of them by much."""
    worst = int(np.argmax(misses_v))
    if misses_v[worst] > _HOPELESS_LOG * v_max or np.median(misses_v) > _HOPELESS_FIT * v_max:
        raise InputError(
            f"the best fit misses {names[worst]} by {misses_v[worst] * 1e3:.0f} mV or more half "
            "of the time, so "
            "no profile is made. Check that all logs are of one cell or pack, then the current's "
            "unit (--unit) and sign (--current-sign), and the starting SOC (--soc0)"
        )
