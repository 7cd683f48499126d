"""The --plot option."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click


def plot_option(what: str, default: str | None = None) -> Callable[[Any], Any]:
    """Add --plot FILE, refusing an unknown format before any work is done."""
    return click.option(
        "--plot",
        type=Path,
        metavar="FILE",
        default=default,
        show_default=True,
        callback=_checked,
        help=f"{what}, to a .png, .svg or .pdf file.",
    )


def _checked(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        from zgauge.plots.style import check_plot_path

        check_plot_path(path)
    return path
