"""A running gauge for Python programs."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from zgauge.data import DEFAULT_TEMPERATURE_C, Array
from zgauge.engines import Columns, CoreEngine, Engine, FloatEngine
from zgauge.errors import InputError
from zgauge_model import Profile
from zgauge_model.sensors import Flag

_LONGEST_S = 100 * 365 * 86400


@dataclass(frozen=True)
class Report:
    """What the gauge knows now. The bound is three standard deviations."""

    soc_pct: float
    soc_bound_pct: float
    capacity_ah: float
    current_offset_a: float
    flags: Flag


def _percent(name: str, value: float) -> float:
    if not 0 <= value <= 100:
        raise InputError(f"{name} is {value:g}; it must be from 0 to 100")
    return value


def _column(name: str, values: ArrayLike, rows: int) -> Array:
    array = np.asarray(values, dtype=np.float64)
    if array.shape not in ((), (rows,)):
        raise InputError(f"{name} has shape {array.shape}; give one value, or {rows} in a row")
    if not np.isfinite(array).all():
        raise InputError(f"{name} has a value that is not a finite number")
    return np.broadcast_to(array, rows)


class Gauge:
    """The C core, or the float model that checks it. Without `soc_pct` it finds its own start."""

    def __init__(
        self, profile: Profile, soc_pct: float | None = None, engine: Literal["c", "float"] = "c"
    ) -> None:
        if engine not in ("c", "float"):
            raise InputError(f"engine is {engine!r}; it must be 'c' or 'float'")
        self._engine: Engine = CoreEngine(profile) if engine == "c" else FloatEngine(profile)
        self._spare_ms = 0.0  # what rounding to the core's whole milliseconds has left over
        if soc_pct is not None:
            self.set_soc(soc_pct)

    def set_soc(self, soc_pct: float) -> None:
        """Say what the SOC is. The gauge drops it if the voltage disagrees."""
        self._engine.set_soc(_percent("soc_pct", soc_pct))

    def update(
        self,
        voltage_v: float,
        current_a: float,
        temperature_c: float = DEFAULT_TEMPERATURE_C,
        elapsed_s: float = 1.0,
    ) -> None:
        """Take the means over the interval that has just ended. Positive current charges."""
        self.run([voltage_v], current_a, temperature_c, elapsed_s)

    def run(
        self,
        voltage_v: ArrayLike,
        current_a: ArrayLike,
        temperature_c: ArrayLike = DEFAULT_TEMPERATURE_C,
        elapsed_s: ArrayLike = 1.0,
    ) -> Columns:
        """Update for every row, and return an array for each field of Report."""
        rows = np.size(voltage_v)
        volts = _column("voltage_v", voltage_v, rows)
        amperes = _column("current_a", current_a, rows)
        celsius = _column("temperature_c", temperature_c, rows)
        seconds = _column("elapsed_s", elapsed_s, rows)
        if ((seconds < 0) | (seconds > _LONGEST_S)).any():
            raise InputError("the time between samples must be from 0 s to 100 years")
        clock_ms = np.cumsum(np.r_[self._spare_ms, seconds * 1e3])
        whole_ms = np.r_[0, np.floor(clock_ms[1:] + 0.5)]
        self._spare_ms = float(clock_ms[-1] - whole_ms[-1])
        return self._engine.run(volts, amperes, celsius, np.diff(whole_ms).astype(np.int64))

    def read(self) -> Report:
        fields = self._engine.read()
        return Report(**fields | {"flags": Flag(fields["flags"])})

    def fuse(self, soc_pct: float, bound_pct: float) -> bool:
        """Take in an SOC found another way, such as from impedance. False for an outlier."""
        return self._engine.fuse(
            _percent("soc_pct", soc_pct), _percent("bound_pct", min(bound_pct, 100))
        )

    def save(self) -> bytes:
        """Return what zg_save writes."""
        return self._engine.save()

    def restore(self, saved: bytes) -> None:
        """Carry on from `save`, or from a board's zg_save, with the same profile."""
        self._engine.restore(saved)
