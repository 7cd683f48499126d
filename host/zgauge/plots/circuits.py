"""Spectra with their fitted circuits."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from zgauge.data import Array, ComplexArray
from zgauge.files.writing import PathLike
from zgauge.impedance.circuits import CIRCUITS, CircuitFit
from zgauge.plots.style import COLOURS, figure_file, literal


def plot_fits(fits: Sequence[CircuitFit], names: Sequence[str], path: PathLike) -> None:
    """Draw a Nyquist plot, points measured and lines fitted, above the residuals."""
    with figure_file(path, title=CIRCUITS[fits[0].circuit].formula, size_in=(9, 7)) as figure:
        nyquist, residuals = figure.subplots(2, height_ratios=(3, 1))
        for fit, name, colour in zip(fits, names, itertools.cycle(COLOURS), strict=False):
            order = np.argsort(fit.spectrum.frequency_hz)
            frequency_hz, z = fit.spectrum.frequency_hz[order], fit.spectrum.impedance_ohm[order]
            curve = 1e3 * fit.impedance_ohm(np.geomspace(frequency_hz[0], frequency_hz[-1], 400))
            nyquist.plot(1e3 * z.real, -1e3 * z.imag, "o", color=colour, markersize=3)
            label = f"{literal(name)}: residual {100 * fit.residual:.2f} %"
            nyquist.plot(curve.real, -curve.imag, color=colour, label=label)
            misfit_pct = 100 * np.abs(fit.impedance_ohm(frequency_hz) / z - 1)
            residuals.semilogx(frequency_hz, misfit_pct, ".-", color=colour)
            if len(fits) == 1:
                _mark_frequencies(nyquist, frequency_hz, 1e3 * z.conj())
        nyquist.set_aspect("equal", adjustable="datalim")
        nyquist.set(xlabel="Re Z / mΩ", ylabel="−Im Z / mΩ")
        residuals.set(xlabel="Frequency / Hz", ylabel="Residual / %", ylim=(0, None))
        if len(fits) <= len(COLOURS):
            nyquist.legend()


def _mark_frequencies(axes: Axes, frequency_hz: Array, places: ComplexArray) -> None:
    """Label a point in each decade, leaving out those that would crowd another."""
    room = 0.15 * max(np.ptp(places.real), np.ptp(places.imag))
    marked: list[complex] = []
    for at in np.unique(np.floor(np.log10(frequency_hz) + 0.02), return_index=True)[1]:
        if all(abs(places[at] - other) > room for other in marked):
            marked.append(places[at])
            point, text = (places[at].real, places[at].imag), f"{frequency_hz[at]:.4g} Hz"
            axes.annotate(text, point, xytext=(7, -12), textcoords="offset points")
