"""The look that all plots share. Nothing here touches pyplot, a display or global settings.

with plot_file(path, rows=2, title=literal(log.name)) as (top, bottom):
    top.plot(time_h, soc_pct, color=BLUE)
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.files.writing import PathLike, atomic_path

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY, INK, GREY = "#cc79a7", "#56b4e9", "#222222", "#8a8a8a"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INK, GREY)
FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")

_SETTINGS: dict[Any, Any] = {
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "figure.titleweight": "bold",
    "font.size": 9,
    "grid.color": "#e6e6e6",
    "legend.edgecolor": "none",
    "lines.linewidth": 1.3,
    "savefig.dpi": 130,
    "text.parse_math": True,
    "text.usetex": False,
}


def check_plot_path(path: PathLike | None) -> None:
    """Refuse a name whose suffix is no picture format. Call it before long work."""
    if path is not None and _format(path) not in FORMATS:
        raise InputError(f"cannot plot to {path}: end the name in .png, .svg, .pdf or .jpg")


@contextmanager
def figure_file(
    path: PathLike, *, title: str = "", size_in: tuple[float, float] = (9, 6)
) -> Iterator[Figure]:
    """Yield an empty figure, and save it atomically if the block succeeds."""
    check_plot_path(path)
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure = Figure(figsize=size_in, layout="constrained")
        if title:
            figure.suptitle(title)
        yield figure
        with atomic_path(path) as scratch:
            figure.savefig(scratch, format=_format(path))


@contextmanager
def plot_file(
    path: PathLike,
    *,
    rows: int = 1,
    columns: int = 1,
    title: str = "",
    share_x: bool = False,
    heights: Sequence[float] | None = None,
    size_in: tuple[float, float] | None = None,
) -> Iterator[list[Axes]]:
    """Yield a grid of axes, row by row, and save it atomically if the block succeeds."""
    size_in = size_in or (max(9, 4 * columns), 2.4 + 1.8 * rows)
    with figure_file(path, title=title, size_in=size_in) as figure:
        grid = figure.subplots(rows, columns, sharex=share_x, height_ratios=heights, squeeze=False)
        yield list(grid.flat)
        figure.align_ylabels()


def literal(name: str) -> str:
    """Make a user's name safe as a title or a label: no mathematics, and never hidden."""
    text = "".join(letter if letter.isprintable() else " " for letter in name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text  # legends drop labels that start with _


def time_axis(time_s: Array) -> tuple[Array, str]:
    """Time since the first row in a unit that suits the span, and the axis label."""
    elapsed_s = time_s - time_s[0]
    for unit, seconds in (("days", 86400), ("h", 3600), ("min", 60)):
        if elapsed_s[-1] >= 3 * seconds:
            return elapsed_s / seconds, f"Time / {unit}"
    return elapsed_s, "Time / s"


def thin(x: Array, y: Array, buckets: int = 2000) -> tuple[Array, Array]:
    """Drop the points of a long curve that cannot be seen, keeping every peak and both ends."""
    width = len(y) // buckets
    if width < 4:
        return x, y
    blocks = y[: width * buckets].reshape(buckets, width)
    starts = np.arange(buckets) * width
    peaks = [starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1)]
    keep = np.unique(np.concatenate([[0], *peaks, np.arange(width * buckets - 1, len(y))]))
    return x[keep], y[keep]


def _format(path: PathLike) -> str:
    return Path(path).suffix[1:].lower()
