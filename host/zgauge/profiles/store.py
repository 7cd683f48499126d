"""Profiles on disk: commented TOML, and the ones that come with the package."""

from pathlib import Path

from zgauge.errors import InputError
from zgauge.output import PathLike, atomic_path
from zgauge.sections import dump_document, load_document
from zgauge_model import Profile

FORMAT_VERSION = 1
_BUNDLED = Path(__file__).parent / "bundled"


def bundled_profiles() -> list[str]:
    """Return the names that `load_profile` knows besides paths."""
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def load_profile(source: PathLike) -> Profile:
    """Read a profile from a TOML file, or by its bundled name."""
    path = Path(source)
    if not path.is_file():
        if str(source) not in bundled_profiles():
            raise InputError(
                f"{source} is neither a profile file nor a bundled profile "
                f"({', '.join(bundled_profiles())})"
            )
        path = _BUNDLED / f"{source}.toml"
    return load_document(path, Profile, FORMAT_VERSION)


def profile_to_update(path: Path) -> Profile | None:
    """Return the profile that a calibration is about to write over; refuse any other file."""
    if not path.is_file() or not path.stat().st_size:
        return None
    try:
        return load_profile(path)
    except InputError as error:
        raise InputError(f"{error}; calibrate replaces only a valid profile") from None


def save_profile(profile: Profile, path: PathLike) -> None:
    """Write a profile as TOML that loads back to the same numbers."""
    with atomic_path(path) as scratch:
        scratch.write_text(dump_document(profile, FORMAT_VERSION), encoding="utf-8")
