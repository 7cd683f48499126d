"""Reading logs and spectra as instruments write them.

One reader serves every vendor, in stages. `formats` opens a file, `tables` finds its tables,
`columns` recognises their columns by the `vocabulary`, `selection` chooses a table, `physics`
settles its units and signs, and `building` makes the log or the spectra.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from zgauge.data import Log, Progress, Spectrum
from zgauge.errors import InputError
from zgauge.files.writing import PathLike
from zgauge.readers.bdf_writer import write_log, write_spectra
from zgauge.readers.building.log import build_log
from zgauge.readers.building.spectra import build_spectra
from zgauge.readers.formats.opening import open_input, scan_file
from zgauge.readers.options import ReadOptions
from zgauge.readers.selection.choice import is_mainly_log
from zgauge.readers.selection.search import find_tables
from zgauge.readers.tables.pairs import Line, PairScanner

__all__ = ["ReadOptions", "read_either", "read_log", "read_spectra", "write_log", "write_spectra"]


def read_log(
    path: PathLike, options: ReadOptions | None = None, progress: Progress | None = None
) -> Log:
    """Read a cycler log. Its `notes` say what was assumed or repaired; a doubt is an InputError."""
    options = options or ReadOptions()
    with _naming(path):
        return build_log(find_tables(Path(path), options, progress), options, Path(path).name)


def read_spectra(path: PathLike, options: ReadOptions | None = None) -> list[Spectrum]:
    """Read every impedance sweep in a file. The first carries the `notes` for all of them."""
    options = options or ReadOptions()
    with _naming(path):
        return build_spectra(find_tables(Path(path), options), options, Path(path).name)


def read_either(
    path: PathLike, options: ReadOptions, progress: Progress | None = None
) -> Log | list[Spectrum]:
    """Read a file as whichever it mainly is."""
    with _naming(path):
        tables = find_tables(Path(path), options, progress)
        build = build_log if is_mainly_log(tables) else build_spectra
        return build(tables, options, Path(path).name)


def read_lines(path: PathLike) -> list[Line]:
    """Read a file that should have two numbers in each line, without seeking a header."""
    with _naming(path), open_input(Path(path)) as file:
        scan_file(file, Path(path), scanner := PairScanner(), lambda share: None)
        return scanner.lines


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        if Path(path).suffix.lower() == ".toml":
            raise InputError(f"{path} is a profile or a scenario, not measurements") from error
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except MemoryError as error:
        raise InputError(f"{path} does not fit in memory; export a shorter part") from error
