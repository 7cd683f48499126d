"""The plots of `eis calibrate` and `eis soc`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from zgauge.data import Array, Spectrum
from zgauge.files.writing import PathLike
from zgauge.impedance.calibration.run import ImpedanceCalibration
from zgauge.impedance.lookups.estimates import ImpedanceSoc
from zgauge.impedance.lookups.results import beside_labels
from zgauge.plots.style import BLUE, GREY, INK, ORANGE, RED, SKY, literal, plot_file


def plot_calibration(calibration: ImpedanceCalibration, path: PathLike) -> None:
    """Each method's answers on held-out sweeps against the truth."""
    title = f"{literal(calibration.profile.name)}: sweeps held out of the calibration"
    scores = calibration.all_scores
    with plot_file(path, columns=len(scores), title=title) as panels:
        for axes, (name, score) in zip(panels, scores.items(), strict=True):
            true, answer, bound = score.columns()
            outside = np.abs(answer - true) > bound
            quantity = "health" if name == "health" else "SOC"
            ends = [true.min(initial=100) - 2, 102] if name == "health" else [0, 100]
            axes.plot(ends, ends, color=GREY, linewidth=1)
            axes.plot(
                true[~outside], answer[~outside], ".", color=BLUE, alpha=0.5, label="inside bound"
            )
            axes.plot(true[outside], answer[outside], "x", color=RED, label="outside bound")
            if not score.answered > 0:
                axes.text(0.5, 0.7, "no answers", ha="center", color=GREY, transform=axes.transAxes)
            error = f", mean error {score.error_pct:.1f}" if score.answered > 0 else ""
            axes.set(title=f"{name}: {score.verdict}{error}", xlabel=f"True {quantity} / %")
        panels[0].set_ylabel("Answer / %")
        panels[-1].legend(loc="upper left")


def plot_results(
    sweeps: Sequence[Spectrum], results: Sequence[ImpedanceSoc], title: str, path: PathLike
) -> None:
    """Each sweep's SOC and any health, with bounds, both roots and labels where there are any."""
    number = np.arange(1.0, len(results) + 1)
    soc, soh = beside_labels(sweeps, results)
    has_health = np.isfinite(soh[0]).any()
    with plot_file(path, rows=2 if has_health else 1, title=literal(title), share_x=True) as panels:
        axes = panels[0]
        _draw_answers(axes, number, soc, highest_pct=100)
        roots = [
            (n, root)
            for n, found in zip(number, results, strict=True)
            if found.outcome == "two_roots" and found.roots_pct
            for root in found.roots_pct
        ]
        if roots:
            axes.plot(*np.array(roots).T, ".", color=ORANGE, label="two roots")
        if (missing := np.isnan(soc[0])).any():
            axes.plot(
                number[missing], np.full(missing.sum(), -4), "x", color=RED, label="no answer"
            )
        axes.set(ylabel="SOC / %", ylim=(-8, 104))
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        if has_health:
            _draw_answers(panels[1], number, soh, highest_pct=120)
            panels[1].set_ylabel("Health / %")
        panels[-1].set_xlabel("Sweep")


def _draw_answers(axes: Axes, number: Array, rows: Array, highest_pct: float) -> None:
    answer, bound, labels = rows
    low, high = np.maximum(answer - bound, 0), np.minimum(answer + bound, highest_pct)
    axes.vlines(number, low, high, color=SKY, label="bound")
    axes.plot(number, answer, "o", color=BLUE, markersize=4, label="answer")
    if np.isfinite(labels).any():
        axes.plot(number, labels, "_", color=INK, label="label")
