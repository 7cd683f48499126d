"""Measurements in memory, in SI units. Positive current charges the cell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zgauge.errors import InputError

Array = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
Progress = Callable[[float], None]
"""Called now and then with the share of the work that is done, from 0 to 1."""

DEFAULT_TEMPERATURE_C = 25.0
"""Assumed where a log has no temperature."""
_MOST_CAPACITIES = 10  # leaves room for a larger pack, and for a sensor's offset over a long log


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One impedance sweep. The imaginary part is negative where the cell is capacitive."""

    frequency_hz: Array
    impedance_ohm: ComplexArray
    soc_pct: float | None = None
    temperature_c: float | None = None
    name: str = ""
    notes: tuple[str, ...] = ()
    soh_pct: float | None = None
    """State of health: the cell's capacity, in percent of a new one's."""


@dataclass(frozen=True, eq=False)
class Log:
    """A time series. A row's voltage and current are means over the interval that ends there.

    Time never falls, and time, voltage, current, temperature and charge are finite.
    `current_a` is None in a voltage-only log. `charge_ah` is the tester's net counter.
    `frequency_hz` and `impedance_ohm` are NaN in rows without an impedance reading.
    `charger` is 1 while a charger is connected, and 0 otherwise.
    `true_soc_pct` is a reference to compare with, NaN where it is unknown. No gauge reads it.
    `notes` says what the reader concluded or repaired. `assumed_units` has "time" and "current"
    if the file did not say that they are in seconds and amperes.
    """

    time_s: Array
    voltage_v: Array
    current_a: Array | None
    temperature_c: Array | None = None
    charge_ah: Array | None = None
    frequency_hz: Array | None = None
    impedance_ohm: ComplexArray | None = None
    name: str = ""
    notes: tuple[str, ...] = ()
    charger: Array | None = None
    assumed_units: tuple[str, ...] = ()
    true_soc_pct: Array | None = None

    def __len__(self) -> int:
        return len(self.time_s)

    def require_current(self, purpose: str = "this") -> Array:
        """The current. A voltage-only log raises InputError, saying that `purpose` needs one."""
        if self.current_a is None:
            raise InputError(
                f"{self.name or 'the log'} has no current column, and {purpose} needs one; "
                "if the file has a current, name it with --column current=NAME"
            )
        return self.current_a

    def check_assumed_units(self, capacity_ah: float) -> None:
        """Refuse assumed units that would move far more charge than the battery holds."""
        if self.assumed_units and self.current_a is not None:
            moved_ah = (
                np.cumsum(self.current_a * np.diff(self.time_s, prepend=self.time_s[0])) / 3600
            )
            if (swing_ah := np.ptp(moved_ah)) > _MOST_CAPACITIES * capacity_ah:
                fixes = " and ".join(f"--unit {quantity}=UNIT" for quantity in self.assumed_units)
                raise InputError(
                    f"{self.name or 'the log'} has no unit for its "
                    f"{' or '.join(self.assumed_units)}, and in seconds and amperes it would move "
                    f"{swing_ah:,.4g} Ah through a battery of {capacity_ah:.4g} Ah; give {fixes}"
                )
