"""Where the firmware's sources are, and what their headers declare."""

import re
import zlib
from pathlib import Path


def firmware_dir() -> Path:
    """Return the folder with app/, bootloader/ and boards/, installed or in a checkout."""
    package = Path(__file__).resolve().parent
    shipped = package / "_firmware"
    return shipped if shipped.is_dir() else package.parent / "firmware"


def declarations(header: Path) -> str:
    """Return a header without its comments and with single spaces."""
    text = re.sub(r"/\*.*?\*/", "", header.read_text(encoding="utf-8"), flags=re.S)
    return " ".join(text.split())


def core_id(core: Path) -> int:
    """Return a CRC of a core's public declarations. Where it agrees, so do the structs."""
    headers = sorted(core.glob("include/zgauge/*.h"))
    return zlib.crc32("".join(map(declarations, headers)).encode())
