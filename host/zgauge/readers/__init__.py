"""Reading logs and spectra as instruments write them.

One reader serves every vendor. `files` opens a file, `scan` finds its tables by the vocabulary in
`names` and `units`, and `log` or `spectra` checks a table against physics.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from zgauge.data import Log, Progress, Spectrum
from zgauge.errors import InputError
from zgauge.files.writing import PathLike
from zgauge.readers.bdf_writer import write_log, write_spectra
from zgauge.readers.building.log import build_log
from zgauge.readers.building.spectra import build_spectra
from zgauge.readers.options import ReadOptions
from zgauge.readers.selection.search import find_tables, is_mainly_log, log_table, spectrum_tables
from zgauge.readers.tables.table import Table

__all__ = ["ReadOptions", "read_either", "read_log", "read_spectra", "write_log", "write_spectra"]


def read_log(
    path: PathLike, options: ReadOptions | None = None, progress: Progress | None = None
) -> Log:
    """Read a cycler log. Its `notes` say what was assumed or repaired; a doubt is an InputError."""
    options = options or ReadOptions()
    with _tables(path, options, progress) as tables:
        return build_log(log_table(tables, options), options, Path(path).name)


def read_spectra(path: PathLike, options: ReadOptions | None = None) -> list[Spectrum]:
    """Read every impedance sweep in a file. The first carries the `notes` for all of them."""
    options = options or ReadOptions()
    with _tables(path, options, None) as tables:
        return _spectra(tables, options, Path(path).name)


def read_either(
    path: PathLike, options: ReadOptions, progress: Progress | None = None
) -> Log | list[Spectrum]:
    """Read a file as whichever it mainly is."""
    with _tables(path, options, progress) as tables:
        if is_mainly_log(tables):
            return build_log(log_table(tables, options), options, Path(path).name)
        return _spectra(tables, options, Path(path).name)


@contextmanager
def _tables(
    path: PathLike, options: ReadOptions, progress: Progress | None
) -> Iterator[list[Table]]:
    """Yield a file's tables, and put its name before any complaint about them."""
    try:
        yield find_tables(Path(path), options, progress or (lambda share: None))
    except InputError as error:
        if Path(path).suffix.lower() == ".toml":
            raise InputError(f"{path} is a profile or a scenario, not measurements") from error
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except MemoryError as error:
        raise InputError(f"{path} does not fit in memory; export a shorter part") from error


def _spectra(tables: list[Table], options: ReadOptions, name: str) -> list[Spectrum]:
    tables = spectrum_tables(tables, options)
    spectra = [spectrum for table in tables for spectrum in build_spectra(table, options, name)]
    notes = tuple(dict.fromkeys(note for table in tables for note in table.notes))
    if not spectra:
        raise InputError("no row has both a frequency and an impedance")
    return [replace(spectra[0], notes=notes), *spectra[1:]]
