"""The built-in vectors: simulated input for every part of the core."""

from zgauge.profiles.store import bundled_profiles, load_profile
from zgauge.verification import demodulator, gauge, lookups, outputs
from zgauge.verification.checks import Check
from zgauge_profile import Profile

_EDGE_PROFILE = "panasonic-18650pf"


def profile_checks(name: str, profile: Profile) -> list[Check]:
    """Return checks of whatever one profile holds."""
    parts = gauge.cycle_checks, lookups.lookup_checks, outputs.output_checks
    return [check for part in parts for check in part(name, profile)]


def built_in_checks() -> list[Check]:
    """Return checks of every part of the core, on the bundled profiles."""
    profiles = {name: load_profile(name) for name in bundled_profiles()}
    checks = [check for item in profiles.items() for check in profile_checks(*item)]
    checks += [*gauge.edge_checks(profiles[_EDGE_PROFILE]), *demodulator.CHECKS]
    return sorted(checks, key=lambda check: check.name.partition(":")[0])
