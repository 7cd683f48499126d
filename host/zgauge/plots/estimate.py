"""Plots of a gauge's SOC against a reference."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from zgauge.data import Array, Log
from zgauge.files.writing import PathLike
from zgauge.gauging.digest import Digest
from zgauge.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    literal,
    plot_file,
    thin,
    time_axis,
)
from zgauge_model.gauge.flags import Flag


def draw_soc(axes: Axes, time: Array, soc_pct: Array, bound_pct: Array, label: str) -> None:
    """The gauge's SOC inside the band of its bound."""
    low, high = np.clip([soc_pct - bound_pct, soc_pct + bound_pct], 0, 100)
    axes.fill_between(time, low, high, color=BLUE, alpha=0.18, linewidth=0)
    axes.plot(time, soc_pct, color=BLUE, linewidth=1.8, label=label)
    axes.set_ylabel("SOC / %")


def draw_reference(axes: Axes, time: Array, soc_pct: Array, label: str) -> None:
    axes.plot(time, soc_pct, color=INK, linestyle="--", linewidth=1, label=label)


def draw_error(axes: Axes, time: Array, error_pct: Array, bound_pct: Array) -> None:
    """The error inside the bound, on a scale that a wide start does not set."""
    axes.plot(time, error_pct, color=BLUE, label="gauge")
    label = "its own bound"
    axes.fill_between(time, -bound_pct, bound_pct, color=BLUE, alpha=0.18, linewidth=0, label=label)
    axes.set_ylabel("Error / points")
    axes.legend(loc="upper right", ncols=2)
    sizes = np.maximum(np.abs(error_pct), bound_pct)
    if (sizes > 0).any():
        reach = 1.8 * np.nanpercentile(sizes, 92) + 0.1
        axes.set_ylim(-reach, reach)


def draw_voltage(axes: Axes, time: Array, volts: Array) -> None:
    axes.plot(*thin(time, volts), color=ORANGE, linewidth=0.7)
    axes.set_ylabel("Voltage / V")


def draw_load(voltage: Axes, current: Axes, time: Array, volts: Array, amperes: Array) -> None:
    draw_voltage(voltage, time, volts)
    current.plot(*thin(time, amperes), color=GREY, linewidth=0.7)
    current.set_ylabel("Current / A")


def _spans(flagged: NDArray[np.bool_], time: Array) -> list[tuple[float, float]]:
    """Return the start and the length of each run of flagged rows."""
    edges = np.flatnonzero(np.diff(flagged, prepend=False, append=False)).reshape(-1, 2)
    return [(time[first], time[min(stop, len(time) - 1)] - time[first]) for first, stop in edges]


def draw_flags(axes: Axes, time: Array, flags: NDArray[np.int64]) -> None:
    """A bar for each flag that was ever set. Its edge keeps a single row visible."""
    seen = list(Flag(int(np.bitwise_or.reduce(flags))))
    for row, flag in enumerate(seen):
        colour = GREEN if flag in (Flag.FULL | Flag.EMPTY) else RED
        axes.broken_barh(_spans(flags & int(flag) != 0, time), (row - 0.3, 0.6), color=colour)
    axes.set_yticks(range(len(seen)), [str(flag.name).lower().replace("_", " ") for flag in seen])
    axes.set_ylim(len(seen) - 0.4, -0.6)


def plot_estimate(
    log: Log, digest: Digest, reference: tuple[Array, str] | None, path: PathLike
) -> None:
    time, time_label = time_axis(log.time_s)
    kept, columns, flags = time[digest.rows], digest.columns, digest.flags_since
    heights = {
        "soc": 2.4,
        "error": 1.2 * (reference is not None),
        "flags": flags.any() * (0.25 + 0.17 * len(digest.flagged)),
        "capacity": 1 * (np.ptp(columns["capacity_ah"]) > 0),
        "voltage": 1,
        "current": 1 * (log.current_a is not None),
    }
    heights = {name: height for name, height in heights.items() if height}
    with plot_file(
        path,
        rows=len(heights),
        share_x=True,
        heights=list(heights.values()),
        title=literal(log.name),
        size_in=(9, 9),
    ) as axes:
        panels = dict(zip(heights, axes, strict=True))
        soc, bound = columns["soc_pct"], columns["soc_bound_pct"]
        draw_soc(panels["soc"], kept, soc, bound, "gauge ± bound")
        panels["soc"].plot(kept, columns["display_pct"], color=GREEN, linewidth=1, label="display")
        if reference:
            draw_reference(panels["soc"], kept, *reference)
            draw_error(panels["error"], kept, soc - reference[0], bound)
            panels["error"].set_ylabel("Difference / points")
        for index, (start, _) in enumerate(_spans(flags & int(Flag.RESTARTED) != 0, kept)):
            panels["soc"].axvline(start, color=RED, linewidth=1, label=None if index else "restart")
        panels["soc"].legend()
        if "flags" in panels:
            draw_flags(panels["flags"], kept, flags)
        if "capacity" in panels:
            panels["capacity"].plot(kept, columns["capacity_ah"])
            panels["capacity"].set_ylabel("Capacity / Ah")
        if log.current_a is None:
            draw_voltage(panels["voltage"], time, log.voltage_v)
        else:
            draw_load(panels["voltage"], panels["current"], time, log.voltage_v, log.current_a)
        axes[-1].set_xlabel(time_label)
