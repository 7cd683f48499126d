"""The figures for one processor, and their budgets."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench import workloads
from bench.image import BenchError, compile_core, link, public_functions
from bench.rules import violations
from bench.twin import GAUGE_BYTES, Twin
from zgauge_core._native import ffi

_MEMORY = {"stack": 1024, "state": 640, "profile": 2048, "profile_with_impedance": 7168}
_FLASH = {"flash_least": 16 * 1024, "flash_tick": 22 * 1024}
# The bytes by which the M0's flash is over those two budgets. The tests allow it no more.
OVERRUNS = {"flash_least": 4_900, "flash_tick": 5_120}
_KINDS = (
    "update",
    "tick",
    "tick_sparse",
    "tick_sparse_worst",
    "first_tick",
    "string",
    "demod_per_pair",
)
_INSTRUCTIONS = {
    "m0": (14_000, 70_000, 85_000, 150_000, 400_000, 700_000, 24),
    "m3": (5_000, 27_000, 32_000, 55_000, 150_000, 270_000, 14),
    "m4": (4_000, 25_000, 30_000, 55_000, 150_000, 250_000, 7),
}
BUDGETS: dict[str, dict[str, float]] = {
    target: dict(zip(_KINDS, most, strict=True)) | _MEMORY | (_FLASH if target == "m0" else {})
    for target, most in _INSTRUCTIONS.items()
}


@dataclass(frozen=True)
class Results:
    """`calls` has the most instructions that a call of each function outside a tick took."""

    figures: dict[str, float]
    calls: dict[str, int]
    forbidden: list[str]
    twin: Twin

    @property
    def budgets(self) -> dict[str, float]:
        return BUDGETS[self.twin.image.target]

    def overruns(self) -> dict[str, float]:
        """By how much each figure is over its budget, for those that are."""
        excess = {name: self.figures[name] - budget for name, budget in self.budgets.items()}
        return {name: over for name, over in excess.items() if over > 0}

    def faults(self) -> list[str]:
        """Name all that is forbidden or over its budget."""
        return self.forbidden + [
            f"{name} is {self.figures[name]:g}, over its budget of {self.budgets[name]:g}"
            for name in self.overruns()
        ]


def measure(target: str, folder: Path, profile_name: str = workloads.PROFILE) -> Results:
    """Build the core in a folder, and run every workload on it. Flash is measured at -Os."""
    objects, public = compile_core(target, folder), public_functions()
    image = link(target, objects, public, folder / "core.elf")
    twin = Twin(image)
    elapsed_ms, ticks = np.array(workloads.run_gauge(twin, profile_name)).T
    demod_per_pair = _per_pair(twin)
    workloads.run_lookups(twin)

    calls = dict(twin.counts)
    tick_figures = _tick_figures(calls, elapsed_ms, ticks == 1)
    for name in (*workloads.TICK, "zg_demod_feed"):
        del calls[name]
    stack = max(map(image.stack_bytes, public))
    if twin.stack_bytes > stack:
        raise BenchError(f"a call used {twin.stack_bytes} bytes of stack, above the bound {stack}")
    small = compile_core(target, folder / "small", ["-Os"])
    figures = tick_figures | {
        "string": _per_string(Twin(image), profile_name),
        "demod_per_pair": demod_per_pair,
        "demod_small_blocks": _per_pair(Twin(image), block=32),
        "demod_oversampled": _per_pair(Twin(image), sample_rate_hz=200e3),
        "flash": len(link(target, small, public, folder / "flash.elf").flash),
        **{
            key: len(link(target, small, roots, folder / f"{key}.elf").flash)
            for key, roots in _gauge_parts(public).items()
        },
        "stack": stack,
        "state": GAUGE_BYTES,
        "demod_state": ffi.sizeof("zg_demod"),
        "profile": ffi.sizeof("zg_profile"),
        "profile_with_impedance": ffi.sizeof("zg_profile") + ffi.sizeof("zg_impedance_profile"),
    }
    most = {name: max(counts) for name, counts in calls.items()}
    return Results(figures, most, violations(image, "zg_update"), twin)


def _tick_figures(
    calls: dict[str, list[int]], elapsed_ms: NDArray[np.int64], ticks: NDArray[np.bool_]
) -> dict[str, float]:
    """`ticks` says which updates were followed by the other calls of a tick."""
    updates = np.array(calls["zg_update"])
    readers = {name.rpartition("_")[2]: np.array(calls[name]) for name in workloads.TICK[1:]}
    whole, tick_ms = updates[ticks] + sum(readers.values()), elapsed_ms[ticks]
    counts = {
        "update": updates[elapsed_ms == 1000],
        "update_sparse": updates[elapsed_ms > 1000],
        "tick": whole[tick_ms == 1000],
        "tick_sparse": whole[tick_ms > 1000],
    } | {name: values[tick_ms == 1000] for name, values in readers.items()}
    figures: dict[str, float] = {name: round(values.mean()) for name, values in counts.items()}
    figures |= {f"{name}_worst": int(values.max()) for name, values in counts.items()}
    return figures | {
        "cold_start": int(updates[elapsed_ms == 0].max()),
        "first_tick": int(whole[tick_ms == 0].max()),
    }


def _per_string(twin: Twin, profile_name: str) -> int:
    workloads.run_string(twin, profile_name)
    return sum(map(sum, twin.counts.values())) // workloads.STRING_TICKS


def _per_pair(twin: Twin, **options: float) -> float:
    pairs = workloads.run_demod(twin, **options)
    return round(sum(twin.counts["zg_demod_feed"]) / pairs, 2)


def _gauge_parts(public: dict[str, str]) -> dict[str, list[str]]:
    """Return the public functions of the gauge, and of ever smaller uses of it."""
    gauge = [name for name, header in public.items() if not _is_impedance(name, header)]
    return {
        "flash_gauge": gauge,
        "flash_tick": ["zg_init", *workloads.TICK, "zg_save", "zg_restore"],
        "flash_least": ["zg_init", "zg_update", "zg_read"],
    }


def _is_impedance(name: str, header: str) -> bool:
    return header in ("demod.h", "fusion.h", "lookup.h") or "impedance" in name
