"""How large an input may be."""

from zgauge.errors import InputError

MAX_FILE_BYTES = 4 << 30
MAX_ROWS = 50_000_000
MAX_PAIRS = 1_000_000
MAX_LOADED_BYTES = 2 << 30
"""For workbooks and MATLAB files, which are unpacked into memory."""
MAX_SHEET_CELLS = 50_000_000
MAX_PACKING_RATIO = 200
"""Measurements pack by 5 to 50 times. The ratio is held against files past ANY_RATIO_BYTES."""
ANY_RATIO_BYTES = 32 << 20


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        amount = f"{limit >> 30} GiB" if limit >> 30 else f"{limit >> 20} MiB"
        raise InputError(f"over the limit of {amount} for {what}; export a shorter part")


def check_unpacked(unpacked: int, packed: int, limit: int) -> None:
    check_size(unpacked, limit, "unpacked data")
    if unpacked > max(ANY_RATIO_BYTES, packed * MAX_PACKING_RATIO):
        raise InputError(
            f"unpacks to over {MAX_PACKING_RATIO} times its size, which is the limit; "
            "if it does hold measurements, give them as plain CSV"
        )


def check_rows(rows: int, limit: int = MAX_ROWS) -> None:
    if rows > limit:
        raise InputError(f"over the limit of {limit:,} rows; split the file")
