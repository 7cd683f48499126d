"""The plots of `eis calibrate` and `eis soc`."""

from collections.abc import Sequence

import numpy as np

from zgauge.data import Spectrum
from zgauge.lookups.calibration import ImpedanceCalibration
from zgauge.lookups.estimates import ImpedanceSoc
from zgauge.output import PathLike
from zgauge.plots.style import BLUE, GREY, INK, ORANGE, RED, SKY, literal, plot_file


def plot_calibration(calibration: ImpedanceCalibration, path: PathLike) -> None:
    """Each method's answers on held-out sweeps against their true SOC."""
    title = f"{literal(calibration.profile.name)}: SOC of sweeps held out of the calibration"
    with plot_file(path, columns=len(calibration.scores), title=title) as panels:
        for axes, (method, score) in zip(panels, calibration.scores.items(), strict=True):
            true, soc = score.true_soc_pct, score.soc_pct
            outside = np.abs(soc - true) > score.soc_bound_pct
            axes.plot([0, 100], [0, 100], color=GREY, linewidth=1)
            axes.plot(
                true[~outside], soc[~outside], ".", color=BLUE, alpha=0.5, label="inside bound"
            )
            axes.plot(true[outside], soc[outside], "x", color=RED, label="outside bound")
            if not score.answered > 0:
                axes.text(50, 70, "no answers", ha="center", color=GREY)
            error = f", mean error {score.error_pct:.1f}" if score.answered > 0 else ""
            axes.set(title=f"{method}: {score.verdict}{error}", xlabel="True SOC / %")
        panels[0].set_ylabel("Answer / %")
        panels[-1].legend(loc="upper left")


def plot_results(
    sweeps: Sequence[Spectrum], results: Sequence[ImpedanceSoc], title: str, path: PathLike
) -> None:
    """Each sweep's answer and bound, with both roots and the label where there are any."""
    number = np.arange(1, len(results) + 1)
    soc, bound = np.array([(found.soc_pct, found.soc_bound_pct) for found in results], float).T
    labels = np.array([sweep.soc_pct for sweep in sweeps], float)
    with plot_file(path, title=literal(title)) as (axes,):
        low, high = np.maximum(soc - bound, 0), np.minimum(soc + bound, 100)
        axes.vlines(number, low, high, color=SKY, label="bound")
        axes.plot(number, soc, "o", color=BLUE, markersize=4, label="answer")
        roots = [
            (n, root)
            for n, found in zip(number, results, strict=True)
            if found.outcome == "two_roots" and found.roots_pct
            for root in found.roots_pct
        ]
        if roots:
            axes.plot(*np.array(roots).T, ".", color=ORANGE, label="two roots")
        if np.isfinite(labels).any():
            axes.plot(number, labels, "_", color=INK, label="label")
        if (missing := np.isnan(soc)).any():
            axes.plot(
                number[missing], np.full(missing.sum(), -4), "x", color=RED, label="no answer"
            )
        axes.set(xlabel="Sweep", ylabel="SOC / %", ylim=(-8, 104))
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
