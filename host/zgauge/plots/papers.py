"""The plot of the reproduced papers: a row of panels for each."""

from collections.abc import Sequence

from zgauge.files.writing import PathLike
from zgauge.papers.report import Report
from zgauge.plots.style import plot_file


def plot_reports(reports: Sequence[Report], path: PathLike) -> None:
    with plot_file(path, rows=len(reports), columns=2, size_in=(11, 3.6 * len(reports))) as grid:
        for row, report in enumerate(reports):
            for axes, panel in zip(grid[2 * row : 2 * row + 2], report.panels, strict=False):
                for label, (x, y) in panel.lines.items():
                    axes.plot(x, y, label=label)
                axes.set_prop_cycle(None)
                for label, (x, y) in (panel.points or {}).items():
                    axes.plot(x, y, "o", markersize=4, label=label)
                axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
                axes.legend()
        for axes in grid:
            axes.set_visible(axes.has_data())
