"""Reading a recorded waveform: time, voltage and current, in physical units or as ADC codes."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.files.writing import PathLike
from zgauge.impedance.measuring.waveform import Waveform
from zgauge.readers import ReadOptions
from zgauge.readers.selection.choice import check_columns, log_table
from zgauge.readers.selection.search import find_tables
from zgauge.readers.tables.table import Table

_CHANNELS = ("voltage", "current")
_CODE_UNITS = ("code", "codes", "lsb", "count", "counts", "adc")
_USUAL_BITS = (8, 10, 12, 14, 16)
_TOP = 2**15 - 1


def read_waveform(
    path: PathLike,
    options: ReadOptions | None = None,
    *,
    bits: int | None = None,
    sample_rate_hz: float | None = None,
) -> Waveform:
    """Read a waveform. Whole numbers without a unit are codes of an ADC with `bits` bits."""
    options = options or ReadOptions()
    try:
        table = log_table(find_tables(Path(path), options, lambda share: None), options)
        return _waveform(table, options, Path(path).name, bits, sample_rate_hz)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _waveform(
    table: Table, options: ReadOptions, name: str, bits: int | None, rate_hz: float | None
) -> Waveform:
    if not table.has("current"):
        raise InputError("a waveform needs one current column; name it with --column current=NAME")
    columns = [table.header[key] for key in _CHANNELS]
    named_codes = {c.quantity for c in columns if c.foreign_unit.lower() in _CODE_UNITS}
    check_columns(table, tuple(key for key in table.header.log_keys if key not in named_codes))
    voltage, current = (_complete(table, key) for key in _CHANNELS)
    if table.rows < 16:
        raise InputError(f"{table.rows} samples are too few for a waveform")
    rate_hz = rate_hz or _sample_rate(table)
    sign = -1 if options.current_sign == "discharge-positive" else 1
    whole = bool(((voltage % 1 == 0) & (current % 1 == 0)).all())
    scale_ohm = None
    if whole and all(column.unit is None for column in columns):
        low, high = _limits(np.concatenate([voltage, current]), bits, table.notes)
        codes = voltage.astype(np.int64), current.astype(np.int64)
        codes = codes[0], codes[1] if sign > 0 else low + high - codes[1]
    elif bits or named_codes:
        raise InputError("ADC codes are whole numbers in two columns without volts or amperes")
    else:
        if any(column.unit is None for column in columns):
            table.notes.append(
                "no unit in the header; assumed volts and amperes (--unit to change)"
            )
        (v_codes, v_step), (i_codes, i_step) = _digitise(voltage), _digitise(sign * current)
        codes, low, high, scale_ohm = (v_codes, i_codes), -_TOP, _TOP, v_step / i_step
    return Waveform(
        sample_rate_hz=rate_hz,
        voltage_codes=codes[0],
        current_codes=codes[1],
        low_code=low,
        high_code=high,
        scale_ohm=scale_ohm,
        name=name,
        notes=tuple(table.notes),
    )


def _complete(table: Table, quantity: str) -> Array:
    values = table.values(quantity)
    if (missing := np.flatnonzero(np.isnan(values))).size:
        raise InputError(f"no {quantity} at {table.where(missing)}; a waveform may have no gaps")
    return values


def _sample_rate(table: Table) -> float:
    key = table.header.log_keys[0]
    time_s, rows = _complete(table, key), np.arange(table.rows)
    step_s, start_s = np.polyfit(rows, time_s - time_s[0], 1)
    if not step_s > 1e-12 or np.abs(time_s - time_s[0] - start_s - step_s * rows).max() > step_s:
        worst = int(np.abs(np.diff(time_s) - np.median(np.diff(time_s))).argmax()) + 1
        raise InputError(
            f"the samples are not evenly spaced in time (see {table.where([worst])}); "
            "if only the times are coarse, give --sample-rate-hz"
        )
    if table.header[key].unit is None:
        table.notes.append("no unit in the header; assumed time in seconds (--unit to change)")
    return float(1 / step_s)


def _limits(codes: Array, bits: int | None, notes: list[str]) -> tuple[int, int]:
    """Return the lowest and the highest code of the given ADC, or the smallest usual one."""
    signed = codes.min() < 0
    for size in [bits] if bits else _USUAL_BITS:
        low = -(2 ** (size - 1)) if signed else 0
        if low <= codes.min() and codes.max() < low + 2**size:
            if not bits:
                kind = "signed" if signed else "unsigned"
                notes.append(f"read as {kind} {size}-bit ADC codes (--bits or --unit to change)")
            return low, low + 2**size - 1
    raise InputError(
        f"codes from {codes.min():.0f} to {codes.max():.0f} do not fit in {size} bits; give "
        "--bits, or --unit voltage=UNIT --unit current=UNIT if they are no codes"
    )


def _digitise(values: Array) -> tuple[NDArray[np.int64], float]:
    """Spread values over 16 bits, and return the size of a code. Clipped ones go to the limit."""
    step = float(np.ptp(values)) / (2 * _TOP - 2) or 1.0
    codes = np.rint((values - values.min()) / step).astype(np.int64) - (_TOP - 1)
    codes[_flat_tops(values)] = _TOP
    codes[_flat_tops(-values)] = -_TOP
    return codes, step


def _flat_tops(values: Array) -> NDArray[np.intp]:
    """Find where the values jump to their maximum and stay there, as no smooth peak does."""
    resolution = np.diff(np.unique(values)).min(initial=np.inf)
    top = values == values.max()
    stays = top[1:-2] & top[2:-1] & top[3:]
    return np.flatnonzero(stays & (np.diff(values)[:-2] > 8 * resolution)) + 1
