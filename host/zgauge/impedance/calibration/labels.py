"""Checking the SOC, temperature and health of calibration sweeps, and saying what they lack."""

from collections.abc import Sequence

import numpy as np

from zgauge.data import DEFAULT_TEMPERATURE_C, Array, Spectrum
from zgauge.errors import InputError
from zgauge.impedance.calibration.design import SAME_SOH, Design
from zgauge.impedance.calibration.scores import listed
from zgauge_profile.impedance_model import SOH_RANGE


def design_of(spectra: Sequence[Spectrum]) -> tuple[Design, list[str]]:
    """Return the design, and notes on what had to be assumed."""
    for sweep in spectra:
        where = sweep.name or "a spectrum"
        if sweep.soc_pct is None:
            raise InputError(f"{where} has no SOC; add a column 'SOC / %' or give --soc")
        if not -2 <= sweep.soc_pct <= 105:
            raise InputError(f"{where} has an SOC of {sweep.soc_pct:g} %; it must be from 0 to 100")
        if sweep.temperature_c is not None and not -100 <= sweep.temperature_c <= 200:
            raise InputError(f"{where} has a temperature of {sweep.temperature_c:g} °C")
    soc = np.clip(np.array([sweep.soc_pct for sweep in spectra], float) / 100, 0, 1)
    temperature_c = np.array([sweep.temperature_c for sweep in spectra], float)
    unknown = np.isnan(temperature_c)
    temperature_c[unknown] = DEFAULT_TEMPERATURE_C
    source = np.unique([sweep.name for sweep in spectra], return_inverse=True)[1]
    design = Design.of(soc, temperature_c, source, _health(spectra)) if len(spectra) else None
    levels = max(design[rows].level_count() for rows in design.slices()) if design else 0
    if design is None or levels < 3:
        hint = "; SOC is in percent, not a fraction" if 0 < soc.max(initial=0) <= 0.01 else ""
        raise InputError(
            f"calibration needs sweeps at three SOCs or more at one temperature, not {levels}{hint}"
        )
    notes = []
    if unknown.any():
        notes.append(
            f"{unknown.sum()} sweeps have no temperature; {DEFAULT_TEMPERATURE_C:g} °C used"
        )
    if design.cell_count() == 1:
        notes.append(
            "with one cell, the spread between cells is assumed; give a file for each of "
            "three or more cells to measure it"
        )
    return design, notes + _ageing_notes(design)


def _ageing_notes(design: Design) -> list[str]:
    layer_soh, layer = design.layers()
    if len(layer_soh) == 1:
        known = np.isfinite(layer_soh[0])
        cells = f"cells at {100 * layer_soh[0]:.0f} % health" if known else "cells as they are now"
        new = "new cells" if not known or layer_soh[0] >= 1 - SAME_SOH else "cells of one age"
        return [
            f"calibrated on {new} only{'' if known else ', as no health is given'}: the lookups "
            f"hold for {cells}. As a cell ages, tones widens its bound or gives no answer. "
            "Add sweeps of aged cells, with 'SOH / %' or --soh, for an ageing table"
        ]
    lacking = [len(set(layer[rows])) < len(layer_soh) for rows in design.slices()]
    notes = []
    if any(lacking):
        notes.append(
            f"not every health was swept at {listed(design.slice_c[lacking], '.1f')} °C, "
            "so the health has a wide bound there"
        )
    if design.cell_count() > 1 and design.peer_count() < 3:
        notes.append("the spread between cells of one age is assumed; give two or more of each age")
    return notes


def _health(spectra: Sequence[Spectrum]) -> Array | None:
    """Every sweep's health as a fraction, or None if no sweep has one."""
    if all(sweep.soh_pct is None for sweep in spectra):
        return None
    low, high = (100 * end for end in SOH_RANGE)
    for sweep in spectra:
        where = sweep.name or "a spectrum"
        if sweep.soh_pct is None:
            raise InputError(
                f"{where} has no health, though others do; add a column 'SOH / %' or give --soh"
            )
        if not low <= sweep.soh_pct <= high:
            raise InputError(
                f"{where} has a health of {sweep.soh_pct:g} %; it must be from {low:g} to "
                f"{high:g}, in percent of a new cell's capacity"
            )
    return np.array([(sweep.soh_pct or 0) / 100 for sweep in spectra])
