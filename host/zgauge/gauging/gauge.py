"""A running gauge for Python programs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from zgauge.data import DEFAULT_TEMPERATURE_C, Array
from zgauge.errors import InputError, require
from zgauge.gauging.engines import Columns, CoreEngine, Engine, FloatEngine
from zgauge.gauging.outputs import request
from zgauge_model.gauge.flags import Charger, Flag
from zgauge_model.gauge.fusion import SOH_RANGE
from zgauge_model.outputs.health import Health
from zgauge_model.outputs.limits import Limits
from zgauge_model.outputs.remaining import Remaining
from zgauge_model.outputs.series import Series
from zgauge_model.prior import Prior
from zgauge_profile import Profile

_LONGEST_S = 100 * 365 * 86400
_MOST_MS = 2**32 - 1
_MOST_AH = 1e6


@dataclass(frozen=True)
class Report:
    """What the gauge knows now. The bound is three standard deviations."""

    soc_pct: float
    soc_bound_pct: float
    capacity_ah: float
    current_offset_a: float
    flags: Flag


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
        self._product = profile.product
        self._spare_ms = 0.0  # what rounding to the core's whole milliseconds has left over
        if soc_pct is not None:
            self.set_soc(soc_pct)

    def set_soc(self, soc_pct: float) -> None:
        """Say what the SOC is. The gauge drops it if the voltage disagrees."""
        self._engine.set_soc(require("soc_pct", soc_pct, 0, 100))

    def set_charger(self, present: bool | None) -> None:
        """Say whether a charger is plugged in, from the next sample on. None means unknown."""
        known = Charger.PRESENT if present else Charger.ABSENT
        self._engine.set_charger(Charger.UNKNOWN if present is None else known)

    def update(
        self,
        voltage_v: float,
        current_a: float | None,
        temperature_c: float | None = DEFAULT_TEMPERATURE_C,
        elapsed_s: float = 1.0,
    ) -> None:
        """Take the means over the interval that has just ended. Positive current charges.

        Give None for a sensor that the profile's product lacks.
        """
        self.run([voltage_v], current_a, temperature_c, elapsed_s)

    def update_after_sleep(
        self,
        voltage_v: float,
        current_a: float | None,
        temperature_c: float | None = DEFAULT_TEMPERATURE_C,
        asleep_s: float | None = None,
        charge_ah: float | None = None,
    ) -> None:
        """Take the readings of the moment after a sleep, in place of `update`.

        Give the time asleep if it is known, and the charge if a counter measured it meanwhile.
        """
        readings = self._readings([voltage_v], current_a, temperature_c)
        ms = 0
        if asleep_s is not None:
            ms = math.ceil(min(require("asleep_s", asleep_s, 0, _LONGEST_S) * 1e3, _MOST_MS))
        if charge_ah is not None:
            require("charge_ah", charge_ah, -_MOST_AH, _MOST_AH)
        self._engine.update_after_sleep(*readings, ms, charge_ah)

    def run(
        self,
        voltage_v: ArrayLike,
        current_a: ArrayLike | None,
        temperature_c: ArrayLike | None = DEFAULT_TEMPERATURE_C,
        elapsed_s: ArrayLike = 1.0,
        *,
        outputs: bool = False,
    ) -> Columns:
        """Update for every row, and return an array for each field of Report.

        `outputs` adds those of Health, Remaining and Limits (for 10 s), `display_pct` and
        `estimated_current_a`.
        """
        volts, amperes, celsius = self._readings(voltage_v, current_a, temperature_c)
        seconds = _column("elapsed_s", elapsed_s, len(volts))
        if ((seconds < 0) | (seconds > _LONGEST_S)).any():
            raise InputError("the time between samples must be from 0 s to 100 years")
        clock_ms = np.cumsum(np.r_[self._spare_ms, seconds * 1e3])
        whole_ms = np.r_[0, np.floor(clock_ms[1:] + 0.5)]
        self._spare_ms = float(clock_ms[-1] - whole_ms[-1])
        return self._engine.run(
            volts, amperes, celsius, np.diff(whole_ms).astype(np.int64), outputs
        )

    def _readings(
        self, voltage_v: ArrayLike, current_a: ArrayLike | None, temperature_c: ArrayLike | None
    ) -> tuple[Array, Array, Array]:
        if current_a is None:
            current_a = self._stand_in("current_a", "current_sensor", 0.0)
        if temperature_c is None:
            temperature_c = self._stand_in("temperature_c", "thermometer", DEFAULT_TEMPERATURE_C)
        rows = np.size(voltage_v)
        return (
            _column("voltage_v", voltage_v, rows),
            _column("current_a", current_a, rows),
            _column("temperature_c", temperature_c, rows),
        )

    def _stand_in(self, name: str, sensor: str, value: float) -> float:
        """Return a value for the gauge to ignore, if the product has no such sensor."""
        if getattr(self._product, sensor) != "none":
            raise InputError(
                f"{name} is None, but the product has that sensor; if it has not, "
                f"use profile.with_settings({sensor}='none')"
            )
        return value

    def read(self) -> Report:
        fields = self._engine.read()
        return Report(**fields | {"flags": Flag(fields["flags"])})

    def estimated_current_a(self) -> float:
        """The last current: as read less the sensor's offset, or as inferred from the voltage."""
        return self._engine.current_a()

    def health(self) -> Health:
        return self._engine.outputs.health()

    def remaining(self) -> Remaining:
        return self._engine.outputs.remaining()

    def limits(self, horizon_s: float, polarization_v: float | None = None) -> Limits:
        """The largest steady currents within the voltage limits and, if given, a polarization."""
        return self._engine.outputs.limits(*request(horizon_s, polarization_v))

    def display_pct(self) -> float:
        """The SOC to show to a person. Ask as often as you like."""
        return self._engine.outputs.display_pct()

    def fuse(self, soc_pct: float, bound_pct: float) -> bool:
        """Take in an SOC found another way, such as from impedance. False for an outlier."""
        return self._engine.fuse(
            require("soc_pct", soc_pct, 0, 100), require("bound_pct", min(bound_pct, 100), 0, 100)
        )

    def fuse_health(self, soh_pct: float, bound_pct: float) -> bool:
        """Take in a health found another way, such as from impedance. False for an outlier."""
        return self._engine.fuse_health(
            require("soh_pct", soh_pct, *(100 * end for end in SOH_RANGE)),
            require("bound_pct", min(bound_pct, 100), 0, 100),
        )

    def read_prior(self) -> Prior:
        """SOC and health with their bounds, as fractions, for an impedance lookup."""
        return self._engine.read_prior()

    def save(self) -> bytes:
        """Return what zg_save writes."""
        return self._engine.save()

    def restore(self, saved: bytes) -> None:
        """Carry on from `save`, or from a board's zg_save, with a profile of the same cell."""
        self._engine.restore(saved)


def read_series(
    gauges: Sequence[Gauge], horizon_s: float, polarization_v: float | None = None
) -> Series:
    """Sum up a string of cells in series, with a gauge each. The limits are as in Gauge.limits."""
    cells = [gauge._engine.outputs for gauge in gauges]
    if len({type(cell) for cell in cells}) != 1:
        raise InputError("a string needs at least one gauge, and the same engine for all")
    return cells[0].series(cells, *request(horizon_s, polarization_v))
