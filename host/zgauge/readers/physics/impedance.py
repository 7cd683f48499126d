"""Complex impedance from a table's columns, with its sign checked."""

import math

import numpy as np

from zgauge.data import Array, ComplexArray
from zgauge.errors import InputError
from zgauge.readers.options import ReadOptions
from zgauge.readers.tables.table import Rows, Table
from zgauge.readers.vocabulary.units import SIZES

_SURELY_CAPACITIVE_HZ = 10.0


def read_impedance(table: Table, options: ReadOptions) -> tuple[Rows, ComplexArray]:
    """The rows that hold a whole reading, and their impedance."""
    keys = table.header.spectrum_keys
    frequency, first, second = (table.values(key) for key in keys)
    is_whole = (frequency > 0) & ~np.isnan(first) & ~np.isnan(second)
    has_impedance = (np.nan_to_num(first) != 0) | (np.nan_to_num(second) != 0)
    is_whole &= has_impedance
    is_partial = ~is_whole & ((frequency > 0) | (np.isnan(frequency) & has_impedance))
    if is_partial.any():
        where = table.where(np.flatnonzero(is_partial))
        table.notes.append(f"an impedance reading is incomplete at {where}; left out")
    rows = np.flatnonzero(is_whole)
    frequency, first, second = frequency[rows], first[rows], second[rows]
    one, other = (table.header[key] for key in keys[1:])
    if one.unit is None and (other.unit is None or other.quantity == "phase"):
        table.notes.append(f"no unit in the header; assumed ohms (--unit {keys[1]}= to change)")
    if other.quantity == "phase":
        phase = second if other.unit else _radians(table, frequency, first, second)
        impedance = first * np.exp(1j * phase)
    else:  # a unit on one part holds for both
        ohms = SIZES["impedance"]
        real = first if one.unit else first * ohms[other.unit or "ohm"]
        impedance = real + 1j * (second if other.unit else second * ohms[one.unit or "ohm"])
    if options.imaginary_sign:
        reverse = (options.imaginary_sign == "capacitive-positive") != other.negated
    else:
        reverse = rows.size > 0 and _is_reversed(table, frequency, impedance)
    return rows, impedance.conj() if reverse else impedance


def _radians(table: Table, frequency: Array, magnitude: Array, phase: Array) -> Array:
    """A phase without a unit. In radians it is about π/2 times the slope of a Bode plot."""
    largest = np.abs(phase).max(initial=0.0)
    if 0 < largest <= math.pi:
        span = np.ptp(np.log(frequency))
        fall = np.ptp(np.log(np.abs(magnitude).clip(1e-30)))
        if not span or not fall:
            raise InputError("the phase has no unit; give --unit phase=deg or --unit phase=rad")
        if np.abs(phase).mean() < 8 * (math.pi / 2 * fall / span):
            table.notes.append("the phase is read as radians, which fits the magnitude's slope")
            return phase
    return np.radians(phase)


def _is_reversed(table: Table, frequency: Array, impedance: ComplexArray) -> bool:
    """Whether the file has -Im Z where its header says Im Z, or the other way round.

    At low frequency a cell is capacitive, and its real part grows as the frequency falls.
    An inductance is positive too, but grows with frequency.
    """
    low = frequency <= np.median(frequency)
    hertz, ohms = frequency[low], impedance[low]
    if ohms.imag.sum() <= 0.8 * np.abs(ohms.imag).sum():
        return False
    lowest, highest = ohms[hertz == hertz.min()].mean(), ohms[hertz == hertz.max()].mean()
    is_slow = hertz.min() <= _SURELY_CAPACITIVE_HZ
    is_inductive = lowest.imag <= 2 * highest.imag * hertz.min() / hertz.max()
    if is_inductive and not is_slow:
        return False
    column = table.header[table.header.spectrum_keys[2]]
    doubt = f"'{column.label}' makes the cell inductive at low frequency"
    if column.is_bdf:
        table.notes.append(f"{doubt}; if its sign is reversed, say so with --imaginary-sign")
        return False
    if lowest.real <= highest.real and lowest.imag <= highest.imag:
        raise InputError(
            f"{doubt}; give --imaginary-sign capacitive-negative or capacitive-positive"
        )
    table.notes.append(f"{doubt}, where a cell is capacitive; its sign is reversed")
    return True
