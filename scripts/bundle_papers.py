"""Write the bundled profiles of the cells in the two impedance papers."""

from pathlib import Path

from zgauge.papers import ripple_1khz, two_frequency
from zgauge.profiles.store import save_profile

BUNDLED = Path(__file__).resolve().parents[1] / "host" / "zgauge" / "profiles" / "bundled"

save_profile(ripple_1khz.profile(), BUNDLED / "icr-18650m.toml")
for name in two_frequency.CELLS:
    save_profile(two_frequency.profile(name), BUNDLED / f"{name.lower()}.toml")
