"""A profile from what a cell's label or datasheet says."""

from dataclasses import replace

import numpy as np

from zgauge.calibration.anchoring import Rating
from zgauge.calibration.assemble import Coverage, assemble
from zgauge.calibration.cell_tables import MIDDLE, CellTables
from zgauge.calibration.chemistry import Chemistry, find_chemistry, generic_tables, plain
from zgauge.calibration.rating import LABEL_CAPACITY_SIGMA
from zgauge.calibration.uncertainty import LABEL_RESISTANCE_SIGMA, Uncertainty
from zgauge.errors import InputError, require
from zgauge.profiles.packed import pack_profile
from zgauge_profile import CellModel, Profile
from zgauge_profile.cell_model import OCV_SOC, TABLE_SOC

GENERIC_CREDIT = "An average of other cells, from: "
KINDS = {"energy": 1.4, "power": 0.55}
"""The series resistance of a cell built for either, against that of an average one."""

_ANY_LITHIUM_ION = ("liion", "lithiumion")  # names that fit an LCO cell just as well
_BLENDS = 1.25  # a blend of those oxides may lie further off than any of their averages
_AC_SHARE = 0.75  # of the resistance over a second, what a meter reads at 1 kHz
_DC_SHARES = np.array([1, 0.6, 0.5, 0.05, 0])  # of each resistance, after 10 s at 1 C
_MOST_FACTOR = 15  # between a datasheet's resistance and the average cell's
_KNOWN_RESISTANCE_SIGMA = 0.25  # datasheets often give a maximum
_TYPICAL_LOAD_C = 0.3
_SUSTAINED_C = 1.0


def _check_limits(chemistry: Chemistry, v_min: float, v_max: float) -> None:
    name, (low, high) = chemistry.name, chemistry.v_max_range
    if not low <= v_max <= high:
        advice = "check the chemistry, and give the charge voltage, not the nominal one"
        if 1.5 * high < v_max < 1000 * high:
            series = round(v_max / chemistry.usual_v_max[0])
            advice = f"give one cell's voltages, and --series {series} for a pack"
        raise InputError(
            f"v_max is {v_max:g} V, but {name} cells charge to {low:g} to {high:g} V; {advice}"
        )
    low, high = chemistry.v_min_range
    if not low <= v_min <= 0.85 * v_max:
        raise InputError(
            f"v_min is {v_min:g} V, but {name} cells are cut off at {low:g} to {high:g} V, "
            "or a little higher; give one cell's cut-off, not the pack's or the nominal voltage"
        )


def _resistance_factor(given_ohm: float, usual_ohm: float) -> float:
    if not 1 / _MOST_FACTOR <= given_ohm / usual_ohm <= _MOST_FACTOR:
        raise InputError(
            f"a resistance of {given_ohm * 1e3:g} mΩ is far from the {usual_ohm * 1e3:.3g} mΩ "
            "that is usual at this capacity; check the units of both, which are for one cell"
        )
    return float(given_ohm / usual_ohm)


def _any_lithium_ion(found: CellTables, v_min: float, v_max: float) -> CellTables:
    """Widen the error at rest to the curve of whichever other lithium oxide lies furthest."""
    others = [generic_tables(find_chemistry(name), v_min, v_max).ocv for name in ("lco", "lmo")]
    apart = _BLENDS * np.interp(TABLE_SOC, OCV_SOC, abs(others - found.ocv).max(axis=0))
    return replace(found, error=np.array([np.hypot(found.error[0], apart), found.error[1]]))


def label_coverage(found: CellTables) -> Coverage:
    """A generic profile speaks for every condition, and its error tables say how loosely."""
    sustained = np.full(len(TABLE_SOC), _SUSTAINED_C)
    return Coverage(np.array([0, 1]), found.knots_c[[0, -1]], sustained, _TYPICAL_LOAD_C)


def new_profile(
    chemistry: str,
    capacity_ah: float,
    *,
    v_min: float | None = None,
    v_max: float | None = None,
    kind: str | None = None,
    resistance_ohm: float | None = None,
    dc_resistance_ohm: float | None = None,
    name: str = "cell",
) -> Profile:
    """Make a profile from one cell's label.

    `chemistry` is nca, nmc, lco, lfp, lmo or sodium-ion, or a usual name such as LiPo.
    `resistance_ohm` is at 1 kHz, and `dc_resistance_ohm` over a pulse of about 10 s. Without
    either, `kind` may say that the cell is built for "energy" or for "power".
    """
    known = find_chemistry(chemistry)
    v_min = known.v_min if v_min is None else v_min
    usual_v_max = known.usual_v_max[plain(chemistry) == "lihv"]
    v_max = usual_v_max if v_max is None else v_max
    require("the capacity in Ah", capacity_ah, 1e-3, 4000)
    _check_limits(known, v_min, v_max)
    if kind not in (None, *KINDS):
        raise InputError(f"a cell is built for {' or '.join(KINDS)}, not {kind!r}")

    found = generic_tables(known, v_min, v_max)
    if plain(chemistry) in _ANY_LITHIUM_ION:
        found = _any_lithium_ion(found, v_min, v_max)
    room_ohm = found.at_room().resistance[:, 0, MIDDLE].mean(axis=1) * v_max / capacity_ah
    sigma = _KNOWN_RESISTANCE_SIGMA
    if dc_resistance_ohm is not None:
        factor = _resistance_factor(dc_resistance_ohm, _DC_SHARES @ room_ohm)
    elif resistance_ohm is not None:
        factor = _resistance_factor(resistance_ohm, _AC_SHARE * room_ohm[0])
    else:
        factor, sigma = KINDS.get(kind or "", 1), LABEL_RESISTANCE_SIGMA
    cell = assemble(
        found.scaled(factor, factor**0.5),
        Rating(capacity_ah, v_min, v_max, LABEL_CAPACITY_SIGMA),
        label_coverage(found),
        Uncertainty(resistance_sigma=sigma),
    )
    profile = replace(known.generic(), name=name, cell=cell)
    pack_profile(profile)  # never hand out a profile that the core would refuse
    return profile


def is_generic(profile: Profile) -> bool:
    """Is this from a label or a datasheet, rather than from logs?"""
    return profile.credit.startswith(GENERIC_CREDIT)


def label_notes(
    typed: str, cell: CellModel, v_min: float | None, v_max: float | None, series: int
) -> list[str]:
    """Say what the label was taken for. The voltages are the ones given, if any."""
    chemistry = find_chemistry(typed)
    notes = []
    if typed != chemistry.name:
        notes.append(f"{typed} is taken for {chemistry.name}: {chemistry.meaning}")
    if plain(typed) in _ANY_LITHIUM_ION:
        notes[0] += (
            ". It may be lco, as most small pouch cells are, so the bound is wider than if you "
            "name the chemistry. A cell of 3.2 V nominal is lfp"
        )
    for name, given in (("v_min", v_min), ("v_max", v_max)):
        if given is None:
            option = name.replace("_", "-")
            notes.append(f"{name} is taken as {getattr(cell, name):g} V; --{option} sets it")
    if cell.v_min > chemistry.v_min_range[1]:
        notes.append(
            f"{cell.v_min:g} V is taken as your product's cut-off, and the capacity as rated down "
            f"to {chemistry.v_min_range[1]:g} V"
        )
    if cell.v_max < chemistry.usual_v_max[0] - 0.06:
        notes.append(
            f"the capacity is taken as rated up to {cell.v_max:g} V; if only your charger stops "
            f"there, give the label's voltage, and --set v_full={series * cell.v_max:g}"
        )
    if cell.capacity_ah >= 500:
        notes.append(f"{cell.capacity_ah:g} Ah is a very large cell; is that figure in mAh?")
    return notes
