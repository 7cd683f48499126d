"""The chemistries that have a generic profile, and the names that people know them by."""

import functools
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from zgauge.calibration import tables
from zgauge.calibration.cell_tables import CellTables
from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.profiles.store import load_profile
from zgauge_profile import Profile
from zgauge_profile.cell_model import OCV_SOC, TABLE_SOC

GENERIC_FOLDER = Path(__file__).parent / "generic"
_REMAP_ERROR = 0.2  # of the SOC by which a voltage limit moves an end of the curve


@dataclass(frozen=True)
class Chemistry:
    """Voltages are those of one cell."""

    name: str
    meaning: str
    aliases: str
    v_min: float
    v_min_range: tuple[float, float]  # on labels; a higher cut-off is the product's own
    usual_v_max: tuple[float, ...]  # rising; the first is the default
    v_max_range: tuple[float, float]

    def generic(self) -> Profile:
        """Return an average cell of 1 Ah, as scripts/generic_profiles.py derived it."""
        return _load_generic(self.name)


_OXIDE = (2.0, 3.0), (4.2, 4.35, 4.4), (3.9, 4.5)
CHEMISTRIES = {
    chemistry.name: chemistry
    for chemistry in (
        Chemistry("nca", "lithium nickel cobalt aluminium oxide", "ncr linicoalo2", 2.5, *_OXIDE),
        Chemistry(
            "nmc",
            "lithium nickel manganese cobalt oxide",
            "ncm inr linimncoo2 ternary liion lithiumion",
            2.5,
            *_OXIDE,
        ),
        Chemistry(
            "lco",
            "lithium cobalt oxide",
            "icr licoo2 lipo lipoly lipol lipolymer liionpolymer lithiumpolymer lithiumionpolymer "
            "lihv",
            3.0,
            *_OXIDE,
        ),
        Chemistry(
            "lfp",
            "lithium iron phosphate",
            "lifepo4 lifepo life ifr",
            2.5,
            (1.8, 2.8),
            (3.6, 3.65),
            (3.45, 3.9),
        ),
        Chemistry("lmo", "lithium manganese oxide", "imr limn limn2o4", 3.0, *_OXIDE),
        Chemistry(
            "sodium-ion",
            "sodium layered oxide",
            "sodium naion na sib",
            1.5,
            (1.0, 2.0),
            (4.0, 4.1),
            (3.7, 4.3),
        ),
    )
}


def plain(text: str) -> str:
    """Drop case, spaces and punctuation from a chemistry's name."""
    return re.sub(r"[^a-z0-9]", "", text.lower().replace("₄", "4").replace("₂", "2"))


def find_chemistry(text: str) -> Chemistry:
    word = re.sub(r"^(nmc|ncm)\d{3}$", r"\1", plain(text))  # NMC811 and its kin
    for chemistry in CHEMISTRIES.values():
        if word in (plain(chemistry.name), plain(chemistry.meaning), *chemistry.aliases.split()):
            return chemistry
    raise InputError(
        f"there is no generic profile for {text!r}; choose from {', '.join(CHEMISTRIES)} (LiPo, "
        "Li-ion and LiFePO4 are understood too), or measure the cell and run `zgauge calibrate`"
    )


@functools.cache
def _load_generic(name: str) -> Profile:
    return load_profile(GENERIC_FOLDER / f"{name}.toml")


def generic_tables(chemistry: Chemistry, v_min: float, v_max: float) -> CellTables:
    """Return the generic tables for a cell whose capacity is rated between these voltages."""
    cell = chemistry.generic().require_cell()
    generic, unit = CellTables.of(cell), cell.v_max / v_max
    ocv = generic.ocv
    # A higher v_max continues the curve: its last stretch, or the steep end that LFP has.
    top_slope = (ocv[-1] - np.interp(0.9, OCV_SOC, ocv)) / 0.1
    end_slope = (ocv[-1] - ocv[-2]) / OCV_SOC[1]
    top_slope = end_slope if end_slope > 5 * top_slope else top_slope
    curve = np.r_[OCV_SOC, 2], np.r_[ocv, ocv[-1] + top_slope]
    cut_off = min(v_min, chemistry.v_min_range[1])
    low = float(np.interp(cut_off / cell.v_max, curve[1], curve[0]))
    high = float(np.interp(ocv[-1] + v_max / cell.v_max - 1, curve[1], curve[0]))
    columns = tables.curve_basis(TABLE_SOC, low + (high - low) * TABLE_SOC).toarray().T

    def moved(table: Array) -> Array:
        result: Array = table @ columns * unit
        return result

    found = replace(
        generic,
        ocv=np.interp(low + (high - low) * OCV_SOC, *curve) * unit,
        hysteresis=moved(generic.hysteresis),
        resistance=moved(generic.resistance),
        shift=moved(generic.shift),
        error=moved(generic.error),
    ).rising()
    found.error[0] = np.hypot(found.error[0], _REMAP_ERROR * (low + abs(high - 1)) * found.slope())
    return found
