"""The functions of zgauge/outputs.h. Results are dictionaries of their structs' fields."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zgauge_core._native import ffi, lib
from zgauge_core.gauge import Gauge, sample_columns
from zgauge_core.structs import Fields, dtype_of, fields_of


def read_health(gauge: Gauge) -> Fields:
    return fields_of(lib.zg_read_health(gauge.pointer))


def read_remaining(gauge: Gauge) -> Fields:
    return fields_of(lib.zg_read_remaining(gauge.pointer))


def read_limits(gauge: Gauge, horizon_ms: int, polarization_uv: int = 0) -> Fields:
    return fields_of(lib.zg_read_limits(gauge.pointer, horizon_ms, polarization_uv))


def read_series(gauges: Sequence[Gauge], horizon_ms: int, polarization_uv: int = 0) -> Fields:
    array = ffi.new("zg_gauge[]", [gauge.pointer[0] for gauge in gauges])
    return fields_of(lib.zg_read_series(array, len(gauges), horizon_ms, polarization_uv))


def display(gauge: Gauge) -> int:
    return int(lib.zg_display(gauge.pointer))


def run(gauge: Gauge, horizon_ms: int, *samples: ArrayLike) -> NDArray[np.void]:
    """Like Gauge.run, and with the same columns. Returns a structured array of zg_output_row."""
    rows = np.zeros(np.size(samples[0]), dtype_of("zg_output_row"))
    target = ffi.from_buffer("zg_output_row[]", rows)
    lib.zg_run_outputs(gauge.pointer, *sample_columns(*samples), horizon_ms, target, len(rows))
    return rows
