"""What a profile holds, in SI units: the cell's tables, and the product's and board's settings."""

from zgauge_profile.cell_model import CellModel
from zgauge_profile.impedance_model import ImpedanceModel
from zgauge_profile.profile import Profile
from zgauge_profile.schema import ProfileError

__all__ = ["CellModel", "ImpedanceModel", "Profile", "ProfileError"]
