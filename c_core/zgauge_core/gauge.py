"""The gauge of zgauge/gauge.h, one sample or one array at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zgauge_core._native import ffi, lib
from zgauge_core.errors import CoreError
from zgauge_core.structs import Fields, dtype_of, fields_of

UNCOUNTED = -(2**63)  # ZG_UNCOUNTED, which cffi cannot read
_PROFILE_FAULTS = {
    lib.ZG_INVALID: "has no cell model, or one with a field out of range",
    lib.ZG_CORRUPT: "is corrupt",
    lib.ZG_VERSION: "is in a newer format; upgrade zgauge",
}
_STATE_FAULTS = {
    lib.ZG_CORRUPT: "is corrupt, or not a saved state at all",
    lib.ZG_VERSION: "is in a newer format; upgrade zgauge",
    lib.ZG_FOREIGN: "belongs to another profile, not one of this kind of cell",
}


def _column(name: str, values: ArrayLike, ctype: str, rows: int) -> Any:
    array = np.broadcast_to(values, rows)
    kind = dtype_of(ctype)
    if array.dtype.kind not in "iu":
        raise CoreError(f"{name} must be integers")
    if rows and not np.iinfo(kind).min <= array.min() <= array.max() <= np.iinfo(kind).max:
        raise CoreError(f"{name} does not fit {ctype}")
    return ffi.from_buffer(f"{ctype}[]", np.ascontiguousarray(array, kind))


def sample_columns(
    voltage_uv: ArrayLike,
    current_ua: ArrayLike,
    temperature_mdegc: ArrayLike,
    elapsed_ms: ArrayLike,
) -> list[Any]:
    """Return the arrays as zg_run takes them."""
    rows = np.size(voltage_uv)
    if np.less(elapsed_ms, 0).any():
        raise CoreError("elapsed_ms must not be negative")
    return [
        _column("voltage_uv", voltage_uv, "int32_t", rows),
        _column("current_ua", current_ua, "int64_t", rows),
        _column("temperature_mdegc", temperature_mdegc, "int32_t", rows),
        _column("elapsed_ms", elapsed_ms, "int64_t", rows),
    ]


class Gauge:
    """A zg_gauge and its profile. Reports are dictionaries of zg_report's fields."""

    def __init__(self, packed: bytes, soc_ppm: int | None = None) -> None:
        self._profile = ffi.new("zg_profile *")
        self.pointer = ffi.new("zg_gauge *")
        status = lib.zg_unpack_profile(self._profile, packed, len(packed))
        if status := status or lib.zg_init(self.pointer, self._profile):
            raise CoreError(f"the packed profile {_PROFILE_FAULTS[status]}")
        if soc_ppm is not None:
            self.set_soc(soc_ppm)

    def set_soc(self, soc_ppm: int) -> None:
        if lib.zg_set_soc(self.pointer, soc_ppm):
            raise CoreError(f"soc_ppm is {soc_ppm}; it must be from 0 to 1,000,000")

    def set_charger(self, charger: int) -> None:
        if lib.zg_set_charger(self.pointer, charger):
            raise CoreError(f"charger is {charger}; it must be a ZG_CHARGER_ value")

    def read_current(self) -> int:
        return int(lib.zg_read_current(self.pointer))

    def update(
        self, voltage_uv: int, current_ua: int, temperature_mdegc: int, elapsed_ms: int
    ) -> None:
        lib.zg_update(self.pointer, [(current_ua, voltage_uv, temperature_mdegc, elapsed_ms)])

    def update_after_sleep(
        self,
        voltage_uv: int,
        current_ua: int,
        temperature_mdegc: int,
        elapsed_ms: int,
        charge_uc: int | None = None,
    ) -> None:
        """elapsed_ms is 0 if the time is unknown, and charge_uc None if nothing counted it."""
        sample = [(current_ua, voltage_uv, temperature_mdegc, elapsed_ms)]
        charge_uc = UNCOUNTED if charge_uc is None else charge_uc
        lib.zg_update_after_sleep(self.pointer, sample, charge_uc)

    def read(self) -> Fields:
        report = lib.zg_read(self.pointer)
        return {name: getattr(report, name) for name, _ in ffi.typeof(report).fields}

    def run(
        self,
        voltage_uv: ArrayLike,
        current_ua: ArrayLike,
        temperature_mdegc: ArrayLike,
        elapsed_ms: ArrayLike,
    ) -> NDArray[np.void]:
        """Update and read for every row, in C. Returns a structured array of zg_report."""
        rows = np.size(voltage_uv)
        reports = np.zeros(rows, dtype_of("zg_report"))
        lib.zg_run(
            self.pointer,
            *sample_columns(voltage_uv, current_ua, temperature_mdegc, elapsed_ms),
            ffi.from_buffer("zg_report[]", reports),
            rows,
        )
        return reports

    def fuse(self, soc_ppm: int, bound_ppm: int) -> bool:
        """Return False for an outlier."""
        status = lib.zg_fuse(self.pointer, soc_ppm, bound_ppm)
        if status == lib.ZG_INVALID:
            raise CoreError("soc_ppm must be from 0 to 1,000,000, and bound_ppm at least 0")
        return bool(status == lib.ZG_OK)

    def fuse_health(self, soh_ppm: int, bound_ppm: int) -> bool:
        """Return False for an outlier."""
        status = lib.zg_fuse_health(self.pointer, soh_ppm, bound_ppm)
        if status == lib.ZG_INVALID:
            raise CoreError("soh_ppm must be from 400,000 to 1,200,000, and bound_ppm at least 0")
        return bool(status == lib.ZG_OK)

    def read_prior(self) -> Fields:
        return fields_of(lib.zg_read_prior(self.pointer))

    def state(self) -> Fields:
        """Return every field of zg_state."""
        return fields_of(self.pointer.state)

    def save(self, room: int = lib.ZG_SAVED_SIZE) -> bytes:
        """Return what zg_save writes into a slot of this size."""
        slot = bytearray(room)
        return bytes(slot[: lib.zg_save(self.pointer, ffi.from_buffer(slot), room)])

    def save_compact(self) -> bytes:
        slot = bytearray(lib.ZG_COMPACT_SIZE)
        return bytes(slot[: lib.zg_save_compact(self.pointer, ffi.from_buffer(slot), len(slot))])

    def restore(self, saved: bytes) -> None:
        if status := lib.zg_restore(self.pointer, saved, len(saved)):
            raise CoreError(f"the saved state {_STATE_FAULTS[status]}")
