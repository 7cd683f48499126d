"""Matches a profile to a log: the same battery, and the sensors that the log has."""

import math

import numpy as np

from zgauge.data import Log
from zgauge.errors import InputError
from zgauge_profile import Profile

_DEAD = 0.2  # of v_min: a lower reading is of a broken wire, and says nothing of the battery
_LEAST_IN_RANGE = 0.05  # of the other readings
_SOUND_START = 3  # readings
_FULLEST = 1.02  # of v_max


def match_profile(
    log: Log, profile: Profile, temperature_c: float | None = None
) -> tuple[Profile, list[str]]:
    """Return the profile without the sensors that the log lacks, and notes that say so.

    `temperature_c` stands in for a thermometer. The log of another battery is refused.
    """
    _check_voltage(log, profile)
    log.check_assumed_units(profile.pack.require_cell().capacity_ah)
    if temperature_c is not None and not -60 <= temperature_c <= 125:
        raise InputError(f"the temperature is {temperature_c} °C; it must be from -60 to 125")
    product, lacking, notes = profile.product, {}, []
    if product.current_sensor == "none":
        if log.current_a is not None:
            notes.append("current_sensor is none, so the log's current is unused")
    elif log.current_a is None:
        lacking["current_sensor"] = "none"
        notes.append(
            "the log has no current, so the gauge works from voltage alone (current_sensor=none)"
        )
    if product.thermometer == "none":
        if log.temperature_c is not None or temperature_c is not None:
            notes.append("thermometer is none, so the temperature is unused")
    elif log.temperature_c is None and temperature_c is None:
        lacking["thermometer"] = "none"
        notes.append("the log has no temperature, so the gauge does without (thermometer=none)")
    elif log.temperature_c is not None and temperature_c is not None:
        notes.append(f"the log has its own temperature, so {temperature_c:g} °C is unused")
    return profile.with_settings(**lacking), notes


def _check_voltage(log: Log, profile: Profile) -> None:
    """Refuse a log on which the gauge could only report nonsense. A faulty sensor is let pass."""
    name, pack = log.name or "the log", profile.pack.require_cell()
    if not len(log):
        raise InputError(f"{name} has no rows")
    volts = log.voltage_v
    live = volts > _DEAD * pack.v_min
    in_range = (volts > 0.8 * pack.v_min) & (volts < 1.15 * pack.v_max)
    # A wire that fails later may float at any voltage, for however long.
    starts_sound = live.any() and in_range[live][:_SOUND_START].all()
    if starts_sound or np.count_nonzero(in_range) > _LEAST_IN_RANGE * np.count_nonzero(live):
        return
    low, high = np.quantile(volts[live] if live.any() else volts, (0.01, 0.99))
    cell = profile.require_cell()
    series = math.ceil(high / (_FULLEST * cell.v_max))  # the fewest cells that reach so high
    advice = "check the profile and the voltage's unit"
    if series != profile.product.series and 0 < series <= 400 and high > series * cell.v_min:
        advice = f"say how many cells are in series, as with --set series={series}, or {advice}"
    raise InputError(
        f"{name} runs from {low:.4g} to {high:.4g} V, but profile {profile.name!r} is for "
        f"{pack.v_min:.4g} to {pack.v_max:.4g} V; {advice}"
    )
