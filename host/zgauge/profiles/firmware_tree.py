"""Writes the core and a profile into a user's firmware, without touching what is theirs."""

import hashlib
import re
from pathlib import Path

from zgauge.errors import InputError
from zgauge.files.writing import PathLike, atomic_path
from zgauge.profiles.c_source import c_identifier, profile_sources
from zgauge_core.sources import source_dir
from zgauge_profile import Profile

# Lists what earlier exports wrote, in the format of sha256sum.
_MANIFEST = "zgauge.sha256"
# A file that only the C tree has, only the Arduino library, and only the ESPHome component.
_LAYOUT_MARKS = ("include/zgauge/gauge.h", "src/ZGauge.h", "zgauge/sensor.py")


def _digest(content: bytes) -> str:
    """Line ends do not count, because version control may change them."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def core_files() -> dict[str, bytes]:
    """Return the core as a C export has it, by path."""
    core = source_dir()
    paths = [*core.glob("include/zgauge/*.h"), core / "CMakeLists.txt"]
    files = {path.relative_to(core).as_posix(): path.read_bytes() for path in sorted(paths)}
    for path in sorted(core.glob("src/*/*.[ch]")):
        # An export has all sources in one folder, so that `src/*.c` names them.
        files[f"src/{path.name}"] = re.sub(rb'(#include ")\.\./\w+/', rb"\1", path.read_bytes())
    licence = core / "LICENSE" if (core / "LICENSE").exists() else core.parent / "LICENSE"
    return files | {"LICENSE": licence.read_bytes()}


def _written_before(folder: Path) -> dict[str, str]:
    """Return the files of earlier exports that nobody has changed since."""
    manifest = folder / _MANIFEST
    text = manifest.read_text(errors="replace") if manifest.is_file() else ""
    entries = re.findall(r"^(\w{64})  ((?:\w+/)*\w[\w.]*)$", text, re.M)
    return {
        name: digest
        for digest, name in entries
        if (folder / name).is_file() and _digest((folder / name).read_bytes()) == digest
    }


def export(profile: Profile, folder: PathLike, *, name: str | None = None) -> list[Path]:
    """Write the core's sources and NAME_profile.c and .h, and return the paths.

    An earlier export is brought up to date. Any other file in the way stops the export before
    it has written anything.
    """
    if name is not None and not re.fullmatch(r"(?!zg(_|$))[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"{name!r} cannot start a C name; try {c_identifier(name)}")
    sources = profile_sources(profile, name or c_identifier(profile.name))
    return write_tree(
        core_files() | {file: text.encode() for file, text in sources.items()}, folder
    )


def write_tree(files: dict[str, bytes], folder: PathLike) -> list[Path]:
    """Write files by their paths in a folder, replacing only what an earlier export wrote."""
    folder, files = Path(folder), dict(files)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder to export into")
    digests = {file: _digest(content) for file, content in files.items()}
    ours = _written_before(folder)
    if any(file in ours and file not in files for file in _LAYOUT_MARKS):
        raise InputError(f"{folder} holds an export for another platform; name another folder")
    for file in files.keys() - ours.keys():
        path = next((up for up in (folder / file).parents if up.is_file()), folder / file)
        if path.exists() and not (path.is_file() and _digest(path.read_bytes()) == digests[file]):
            raise InputError(
                f"{path} is not from an export, or was edited since; move it away, "
                "or export into a folder of its own"
            )
    for file in [file for file in ours if "/" in file and file not in files]:
        (folder / file).unlink()  # a source that this release no longer has
        del ours[file]
    files[_MANIFEST] = "".join(f"{d}  {f}\n" for f, d in sorted((ours | digests).items())).encode()
    for file, content in files.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(folder / file) as scratch:
            scratch.write_bytes(content)
    return [folder / file for file in files]
