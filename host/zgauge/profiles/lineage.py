"""What a profile takes over from the one that it replaces."""

from dataclasses import replace

from zgauge.profiles.packed import pack_profile
from zgauge.profiles.quantise_cell import quantise_cell
from zgauge_core import CoreError, Gauge
from zgauge_profile import CellModel, ProfileError
from zgauge_profile.profile import SETTINGS_SECTIONS, Predecessor, Profile

# The bundled profiles as they were while states were saved in version 1.
BUNDLED_PREDECESSORS = {
    "a123-26650-lfp": Predecessor(id=0xB8607B0E, capacity_ah=2.578),
    "panasonic-18650pf": Predecessor(id=0x6866FFFF, capacity_ah=2.997),
    "simulated-lfp": Predecessor(id=0xA6B4DEC4, capacity_ah=3.0),
    "simulated-nmc": Predecessor(id=0x033C4401, capacity_ah=3.0),
}


def inherit(profile: Profile, earlier: Profile) -> Profile:
    """Give a new calibration the settings of `earlier`, and its states if the cell is alike."""
    kept = {name: getattr(earlier, name) for name in SETTINGS_SECTIONS}
    if profile.cell and earlier.cell and _same_kind(profile.cell, earlier.cell):
        kept["predecessor"] = earlier.predecessor or Predecessor(
            id=quantise_cell(earlier.cell)["id"], capacity_ah=earlier.cell.capacity_ah
        )
    return replace(profile, **kept)


def _same_kind(*cells: CellModel) -> bool:
    """Would the core restore a state of the second cell under the first?"""
    try:
        new, old = (Gauge(pack_profile(Profile(name="", cell=cell))) for cell in cells)
        new.restore(old.save())
    except (CoreError, ProfileError):
        return False
    return True
