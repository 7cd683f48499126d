"""Derive the generic profiles that `zgauge new` starts from.

    python scripts/generic_profiles.py DATA

Each is the average of the measured cells in DATA, and of the curves in DATA/curves and in
published_curves.toml. Its error is how far each cell lies from the average of the others.
"""

import csv
import json
import re
import sys
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
from scipy import interpolate, ndimage

import zgauge
from zgauge.calibration.anchoring import Rating
from zgauge.calibration.assemble import assemble
from zgauge.calibration.cell_tables import MIDDLE, CellTables
from zgauge.calibration.chemistry import CHEMISTRIES, GENERIC_FOLDER
from zgauge.calibration.label import GENERIC_CREDIT, KINDS, label_coverage
from zgauge.calibration.rating import LABEL_CAPACITY_SIGMA
from zgauge.calibration.uncertainty import Uncertainty, temperature_error
from zgauge.data import Array
from zgauge_model.gauge.cell import R2
from zgauge_profile.cell_model import OCV_SOC, TABLE_SOC

KNOTS_C = np.array([-20.0, -5, 10, 25, 45])
# The chemistry, and who measured it.
MEASURED = {
    "panasonic-18650pf": ("nca", "P. Kollmeyer, doi:10.17632/wykht8y7tg.1"),
    "calce-inr18650-20r": ("nmc", "CALCE, University of Maryland"),
    "calce-cs2-ageing": ("lco", "CALCE, University of Maryland"),
    "a123-26650-lfp": ("lfp", "A. Kawakita de Souza, doi:10.17632/p8kf893yv3.1"),
    "nissan-leaf-lmo": ("lmo", "Wiggins, Allu and Wang, doi:10.5281/zenodo.2580327"),
    "hakadi-sodium": ("sodium-ion", "MaxMax-embedded"),
}
# Labels often confuse these two, and their curves overlap, so each borrows the other's cells.
_SIBLINGS = {"nca": "nmc", "nmc": "nca"}
_SIBLING_WEIGHT = 0.5
_MEASURED_WEIGHT = 2  # its curve was fitted together with the resistances that go with it
_OXIDES = ("nca", "nmc", "lco", "lmo")
# Constant currents alone cannot tell one resistance from another.
_STEADY_ONLY = ("calce-cs2-ageing", "hakadi-sodium")
# Without a slow test or long rests, the slow branches pass for a lower curve.
_NEVER_RESTED = ("calce-inr18650-20r",)
# Between the charge and discharge curves: the middle of the 5 to 25 mV that ACCURE calls typical
# (accure.net/blogs/battery-hysteresis-effect). The one measured cell has far more.
_LFP_GAP_V = 0.015
# A slow charge or discharge lies this far from the curve at rest: by hysteresis, and for each C.
_HALF_GAP_V, _DROP_V = 0.006, 0.15
_POWER_CELLS = ("a123-26650-lfp",)

# Standard deviations that the cells at hand cannot show.
_LEAST_SPREAD_V = {"lfp": 0.012, "lmo": 0.06, "sodium-ion": 0.08}  # three cells, or one
_FEW_CELLS = 1.25  # a handful of cells understates the tails
_OXIDE_SPREAD_V = 0.035
_SOC_SPREAD = 0.015  # of where a knee lies
_RESISTANCE_SPREAD = 0.1  # of the total at room temperature, once the gauge has learned its scale


@dataclass(frozen=True, eq=False)
class Member:
    """A cell, in volts, and in volts for each C. A published one has only its curve."""

    name: str
    chemistry: str
    credit: str
    ocv_v: Array
    tables: CellTables | None = None
    coldest_c: float = 25


def _measured(data: Path, name: str) -> Member:
    folder = data / name
    if (folder / "fit").is_dir():
        paths, rating = (folder / "fit").iterdir(), json.loads((folder / "cell.json").read_text())
    else:  # the workbook of the cell when new
        paths, rating = folder.glob("*_8_17_10.xlsx"), {"v_min": 2.7, "v_max": 4.2}
    logs = [zgauge.read_log(path) for path in sorted(paths)]
    cell = zgauge.calibrate(logs, start="other", **rating).profile.require_cell()
    found = CellTables.of(cell).times(cell.v_max)
    if name in _POWER_CELLS:
        found = found.scaled(1 / KINDS["power"], KINDS["power"] ** -0.5)
    room = found.at_room().shift
    ocv_v = found.ocv + np.interp(OCV_SOC, TABLE_SOC, room[0])
    found = replace(found, ocv=ocv_v, shift=found.shift - room)
    return Member(name, *MEASURED[name], ocv_v, found, cell.temperature_range_c[0])


def _slow_curve(folder: Path, about: dict[str, str]) -> Member:
    """Return the open-circuit curve that a slow charge, discharge or both show, up to v_max."""
    soc_pct, discharge_v, charge_v = np.genfromtxt(folder / about["file"], delimiter=",")[1:].T
    hours = re.match(r"C/(\d+)", about["rate"])
    apart_v = _HALF_GAP_V + _DROP_V / int(hours[1]) if hours else 0
    volts = np.nanmean([discharge_v + apart_v, charge_v - apart_v], axis=0)
    v_max = CHEMISTRIES[about["chemistry"]].usual_v_max[0]
    full_pct = np.interp(v_max, volts, soc_pct) if float(about["v_max"]) > v_max else 100
    ocv_v = np.minimum(interpolate.pchip_interpolate(soc_pct, volts, OCV_SOC * full_pct), v_max)
    return Member(about["cell"], about["chemistry"], about["credit"], ocv_v)


def read_members(data: Path) -> list[Member]:
    published = tomllib.loads(Path(__file__).with_name("published_curves.toml").read_text())
    members = [_measured(data, name) for name in MEASURED]
    for cell in published["cell"]:
        soc = np.array(cell.get("soc_pct", published["soc_pct"])) / 100
        ocv_v = interpolate.pchip_interpolate(soc, cell["volts"], OCV_SOC)
        members.append(Member(cell["name"], cell["chemistry"], cell["credit"], ocv_v))
    with (data / "curves/about.csv").open() as listing:
        curves = [about for about in csv.DictReader(listing) if about["chemistry"] in CHEMISTRIES]
    return members + [_slow_curve(data / "curves", about) for about in curves]


def _mean(cells: Sequence[CellTables]) -> CellTables:
    """Average cells that have the same knots, and smooth their resistances along SOC."""
    names = [field.name for field in fields(CellTables)]
    means = {name: np.mean([getattr(cell, name) for cell in cells], axis=0) for name in names}
    means["resistance"] = ndimage.gaussian_filter1d(means["resistance"], 0.7, mode="nearest")
    return CellTables(**means | {"width": round(means["width"])})


def _into_the_cold(found: CellTables) -> CellTables:
    """Continue the growth between the two coldest rows exponentially, down to KNOTS_C."""
    beyond = np.maximum(found.knots_c[0] - KNOTS_C, 0) / (found.knots_c[1] - found.knots_c[0])
    cold, warmer = found.total_resistance()[:2]
    growth, near = (cold / warmer) ** beyond, found.at(KNOTS_C)
    shift = near.shift + beyond[:, None] * (found.shift[0] - found.shift[1])
    return replace(near, resistance=near.resistance * growth[:, None], shift=shift)


def _dynamics(chemistry: str, members: Sequence[Member]) -> tuple[CellTables, list[Member]]:
    """Return all tables but the curve, and the cells that they come from."""
    able = [m for m in members if m.tables and m.name not in _STEADY_ONLY]
    own = [m for m in able if m.chemistry == chemistry and chemistry in ("lfp", "lmo")]
    warm = own or [m for m in able if m.chemistry in _OXIDES]
    cold = [m for m in able if m.coldest_c < 0]
    cold = [m for m in cold if m in own] or cold
    law = _mean([_into_the_cold(m.tables) for m in cold if m.tables])
    found = _mean([m.tables.at_room() for m in warm if m.tables])
    rested = [m for m in warm if m.name not in _NEVER_RESTED]
    if chemistry == "lfp":  # one cell's slow branches are poorly known, so all cells weigh in
        rested += [m for m in able if m.name not in _NEVER_RESTED]
    slow = _mean([m.tables.at_room() for m in rested if m.tables])
    found.resistance[R2:] = slow.resistance[R2:]
    found = replace(found, diffusion=slow.diffusion)
    if chemistry == "lfp":
        typical = found.hysteresis * _LFP_GAP_V / 2 / found.hysteresis[MIDDLE].mean()
        found = replace(found, hysteresis=(found.hysteresis + typical) / 2)
    else:
        found = replace(found, hysteresis=slow.hysteresis)
    for member in members:
        if member.tables and member.chemistry == chemistry == "sodium-ion":
            steady = member.tables.at_room()
            factor = float(steady.total_resistance()[0] / found.total_resistance()[0])
            found = replace(found.scaled(factor, factor), hysteresis=steady.hysteresis)
    return replace(found, shift=0 * found.shift).extended(KNOTS_C, law), warm + cold


def _curve_spread(curves: Array, weights: Array) -> Array:
    """Return the RMS of each curve's distance from the mean of the others, at TABLE_SOC."""
    if len(curves) < 2:
        return np.zeros(len(TABLE_SOC))
    others = (weights @ curves - weights[:, None] * curves) / (weights.sum() - weights)[:, None]
    squares = np.average((curves - others) ** 2, axis=0, weights=weights)
    # The last per cent at either end differs by tenths of a volt, which says nothing of SOC.
    spread = np.sqrt(np.interp(np.clip(TABLE_SOC, 0.02, 0.98), OCV_SOC, squares))
    smooth: Array = np.exp(ndimage.gaussian_filter1d(np.log(spread), 1, mode="nearest"))
    return _FEW_CELLS * smooth


def derive(chemistry: str, members: Sequence[Member]) -> zgauge.Profile:
    """Return the profile of an average cell of 1 Ah."""
    kin = [m for m in members if m.chemistry in (chemistry, _SIBLINGS.get(chemistry))]
    weights = np.array([1.0 if m.chemistry == chemistry else _SIBLING_WEIGHT for m in kin])
    weights *= [_MEASURED_WEIGHT if m.tables else 1 for m in kin]
    curves = np.array([member.ocv_v for member in kin])
    found, sources = _dynamics(chemistry, members)
    found = replace(found, ocv=np.average(curves, axis=0, weights=weights))

    least = _LEAST_SPREAD_V.get(chemistry, _OXIDE_SPREAD_V)
    at_rest = np.maximum(
        _curve_spread(curves, weights), np.hypot(least, _SOC_SPREAD * found.slope())
    )
    room = found.at_room()
    error = temperature_error(found, room)
    error[0] += at_rest
    error[1] += _RESISTANCE_SPREAD * room.resistance.sum(axis=0)
    v_max = 4.1 if chemistry == "sodium-ion" else CHEMISTRIES[chemistry].usual_v_max[0]
    found = replace(found, error=error).times(1 / v_max).rising()
    rating = Rating(1, CHEMISTRIES[chemistry].v_min, v_max, LABEL_CAPACITY_SIGMA)
    credits = "; ".join(dict.fromkeys(member.credit for member in kin + sources))
    return zgauge.Profile(
        name=f"generic {chemistry}",
        credit=f"{GENERIC_CREDIT}{credits}.",
        cell=assemble(found, rating, label_coverage(found), Uncertainty()),
    )


if __name__ == "__main__":
    known = read_members(Path(sys.argv[1]))
    for kind in CHEMISTRIES:
        zgauge.save_profile(derive(kind, known), GENERIC_FOLDER / f"{kind}.toml")
