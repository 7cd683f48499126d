"""SOC and health from several tones: which readings get an answer, and with what bounds."""

import math
from dataclasses import dataclass

import numpy as np

from zgauge_model.impedance.posterior import find_posterior
from zgauge_model.impedance.slices import (
    Lookup,
    Outcome,
    extrapolate_slices,
    find_slices,
    plausible,
)
from zgauge_model.impedance.tone_features import Tones
from zgauge_model.prior import Prior
from zgauge_profile.impedance_model import ImpedanceModel, ToneTable

SOH_MARGIN = 0.05
"""How far below the oldest layer the gauge may put the health, and still get an answer."""

OPEN_END = 0.10
"""A cell that looks like the oldest layer may be this much older: spectra can stop changing."""


@dataclass(frozen=True)
class HealthLookup:
    """An SOC and a health with their bounds. Without an ageing table, both of health are zero."""

    outcome: Outcome
    soc: float = 0.0
    soc_bound: float = 0.0
    soh: float = 0.0
    soh_bound: float = 0.0


def misfit_widening(table: ToneTable, misfit: float) -> float:
    """What both bounds gain from a reading that is unlike those of the calibration."""
    if table.usual_misfit is None:
        return 0
    usual, limit = math.sqrt(table.usual_misfit), math.sqrt(table.misfit_limit)
    return max(math.sqrt(misfit) - usual, 0) / (limit - usual)


def open_end(table: ToneTable, soh: float) -> float:
    """What the floor of health gains near the oldest layer."""
    return max(OPEN_END - (soh - float(table.layer_soh[-1])), 0)


def _beyond_layers(table: ToneTable, prior: Prior) -> bool:
    """Whether the gauge is sure that the cell is older than any that was calibrated."""
    soh = table.layer_soh
    return len(soh) > 0 and prior.soh + max(prior.soh_bound, 0) < soh[-1] - SOH_MARGIN


def lookup_health(
    model: ImpedanceModel, tones_ohm: Tones, temperature_c: float, prior: Prior | None = None
) -> HealthLookup:
    """SOC and health from one reading at each of the table's frequencies."""
    table, slices = model.tones, find_slices(model, temperature_c)
    if table is None or slices is None or (prior and _beyond_layers(table, prior)):
        return HealthLookup(Outcome.UNCALIBRATED)
    if not all(map(plausible, tones_ohm)):
        return HealthLookup(Outcome.DEGENERATE)
    nearest = slices.lower if slices.weight < 0.5 else slices.upper
    if table.temperature_ends == "extrapolated":
        slices = extrapolate_slices(model, temperature_c, slices)
    found = find_posterior(table, tones_ohm, slices, prior)
    if found.misfit > table.misfit_limit:
        return HealthLookup(Outcome.NO_ROOT)

    def bound(width: float, floor: float) -> float:
        return min(math.hypot(width, floor) + misfit_widening(table, found.misfit), 1)

    rise = table.floor_rise_per_k * abs(temperature_c - model.temperature_c[nearest])
    soc_bound = bound(table.gain * found.soc_sigma, table.floor[nearest] + rise)
    if table.soh_gain is None or table.soh_floor is None:
        return HealthLookup(Outcome.FOUND, found.soc, soc_bound)
    # The floor of health rises by the same share of its range as that of SOC.
    soh_floor = table.soh_floor[nearest] + min(rise, 1) * np.ptp(table.layer_soh)
    soh_bound = bound(table.soh_gain * found.soh_sigma, soh_floor + open_end(table, found.soh))
    return HealthLookup(Outcome.FOUND, found.soc, soc_bound, found.soh, soh_bound)


def lookup_tones(model: ImpedanceModel, tones_ohm: Tones, temperature_c: float) -> Lookup:
    """The SOC of `lookup_health`, without a prior."""
    found = lookup_health(model, tones_ohm, temperature_c)
    return Lookup(found.outcome, found.soc, found.soc_bound, (found.soc, found.soc))
