"""Binary formats, each read by an optional library."""

import importlib.util
import io
import logging
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from zgauge.errors import InputError
from zgauge.readers.formats import vendors
from zgauge.readers.limits import MAX_LOADED_BYTES, check_size
from zgauge.readers.tables.scanner import Scanner

_MOST_WARNINGS = 3


@dataclass(frozen=True)
class BinaryFormat:
    kind: str
    signature: bytes
    suffix: str
    module: str
    extra: str
    """The extra of this package that installs the module."""
    tables: Callable[[Path, Scanner], vendors.Structs]
    way_out: str


_BTSDA = "export its records as CSV or Excel from BTSDA"
NDAX = BinaryFormat(
    "a Neware file", b"PK", ".ndax", "NewareNDA", "neware", vendors.neware_tables, _BTSDA
)
"""A zip archive, known by its members."""
FORMATS = (
    BinaryFormat(
        "a Neware file", b"NEWARE", ".nda", "NewareNDA", "neware", vendors.neware_tables, _BTSDA
    ),
    BinaryFormat(
        "a PX4 log",
        b"ULog\x01\x12\x35",
        ".ulg",
        "pyulog",
        "px4",
        vendors.ulog_tables,
        "export battery_status as CSV",
    ),
    BinaryFormat(
        "a BioLogic file",
        b"BIO-LOGIC MODULAR FILE",
        ".mpr",
        "galvani",
        "biologic",
        vendors.biologic_tables,
        "export it as text (.mpt) from EC-Lab or BT-Lab",
    ),
    BinaryFormat(
        "an Arbin database",
        b"\0\1\0\0Standard ",
        ".res",
        "access_parser",
        "arbin",
        vendors.arbin_tables,
        "export it as CSV or Excel from MITS Pro or Data Watcher",
    ),
    BinaryFormat(
        "a Parquet file",
        b"PAR1",
        ".parquet",
        "pyarrow",
        "parquet",
        vendors.parquet_tables,
        "save the table as CSV",
    ),
)


def scan_binary(file: IO[bytes], size: int, form: BinaryFormat, scanner: Scanner) -> None:
    if importlib.util.find_spec(form.module) is None:
        raise InputError(
            f"this is {form.kind}, and reading it needs {form.module}; "
            f"run pip install 'zgauge[{form.extra}]', or {form.way_out}"
        )
    check_size(size, MAX_LOADED_BYTES, form.kind)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "input").with_suffix(form.suffix)  # the libraries go by name
        with copy.open("wb") as target:
            file.seek(0)
            shutil.copyfileobj(file, target)
        try:
            with _warnings_as_notes(form.module, scanner.notes):
                tables = list(form.tables(copy, scanner))
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged file can raise almost anything
            reason = str(error).partition("\n")[0][:200] or type(error).__name__
            raise InputError(
                f"this is {form.kind} that {form.module} cannot read ({reason}); {form.way_out}"
            ) from error
    for name, columns in tables:
        scanner.read_struct(name, columns)


@contextmanager
def _warnings_as_notes(module: str, notes: list[str]) -> Iterator[None]:
    """Keep what a library logs or prints out of the command's own output."""
    said = io.StringIO()
    handler = logging.StreamHandler(said)
    handler.setLevel(logging.WARNING)
    logging.getLogger().addHandler(handler)
    try:
        with redirect_stdout(said), warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.getLogger().removeHandler(handler)
    lines = list(dict.fromkeys(filter(None, said.getvalue().splitlines())))
    notes += [f"{module} says: {line[:200]}" for line in lines[:_MOST_WARNINGS]]
