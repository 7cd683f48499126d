"""Profiles on disk: commented TOML, and the ones that come with the package."""

from dataclasses import replace
from pathlib import Path

from zgauge.errors import InputError
from zgauge.files.toml_reading import document_names, find_document, load_document
from zgauge.files.writing import PathLike, atomic_path, is_forced
from zgauge.profiles.lineage import BUNDLED_PREDECESSORS
from zgauge_profile import Profile

# Version 2 lacks product.offset_sigma_a, and version 1 all of [product] and [predecessor].
FORMAT_VERSION = 3
_BUNDLED = Path(__file__).parent / "bundled"


def bundled_profiles() -> list[str]:
    """Return the names that `load_profile` knows besides paths."""
    return document_names(_BUNDLED)


def load_profile(source: PathLike) -> Profile:
    """Read a profile from a TOML file, or by its bundled name."""
    path = find_document(source, _BUNDLED, "profile")
    profile = load_document(path, Profile, FORMAT_VERSION)
    if path.parent == _BUNDLED and path.stem in BUNDLED_PREDECESSORS:
        return replace(profile, predecessor=BUNDLED_PREDECESSORS[path.stem])
    return profile


def profile_to_update(path: Path) -> Profile | None:
    """Return the profile that a calibration is about to write over; refuse any other file."""
    if not path.is_file() or not path.stat().st_size:
        return None
    try:
        return load_profile(path)
    except InputError as error:
        if is_forced():
            return None
        raise InputError(f"{error}; calibrate replaces only a valid profile") from None


def save_profile(profile: Profile, path: PathLike) -> None:
    """Write a profile as TOML that loads back to the same numbers."""
    from zgauge.files.toml_writing import dump_document  # tomlkit is slow to import

    # The earlier release can go on reading a profile that uses nothing new.
    version = 2 if profile.product.offset_sigma_a is None else FORMAT_VERSION
    with atomic_path(path) as scratch:
        scratch.write_text(dump_document(profile, version), encoding="utf-8")
