"""Where the core's C sources are."""

from pathlib import Path


def source_dir() -> Path:
    """Return the folder with include/, src/ and CMakeLists.txt, installed or in a checkout."""
    package = Path(__file__).resolve().parent
    return package / "_sources" if (package / "_sources").is_dir() else package.parent
