"""The response of a designed band-pass."""

import numpy as np

from zgauge.files.writing import PathLike
from zgauge.plots.style import BLUE, ORANGE, SKY, plot_file
from zgauge.simulator.analogue_parts import BandPass


def plot_band_pass(band_pass: BandPass, tone_hz: float, path: PathLike) -> None:
    """Draw gain and phase as designed, and their range over 200 builds with 1 % parts."""
    centre_hz, bandwidth_hz, _ = band_pass.figures()
    reach = 1 + 1.5 * bandwidth_hz / centre_hz
    frequency_hz = np.geomspace(centre_hz / reach, centre_hz * reach, 400)
    rng = np.random.default_rng(0)
    builds = [band_pass, *(band_pass.as_built(0.01, rng) for _ in range(200))]
    s = (2j * np.pi * frequency_hz).astype(np.complex128)
    gains = np.array([-build.transfer(s) for build in builds])
    curves = {"Gain": np.abs(gains), "Phase from 180° / degrees": np.angle(gains, deg=True)}
    with plot_file(path, rows=2, share_x=True, title=f"Band-pass at {centre_hz:.4g} Hz") as panels:
        for axes, (label, values) in zip(panels, curves.items(), strict=True):
            axes.plot(frequency_hz, values[0], color=BLUE, label="as designed")
            spread = values.min(axis=0), values.max(axis=0)
            axes.fill_between(frequency_hz, *spread, color=SKY, alpha=0.4, label="with 1 % parts")
            axes.axvline(tone_hz, color=ORANGE, label="oscillator")
            axes.set_ylabel(label)
        panels[0].legend()
        panels[1].set_xlabel("Frequency / Hz")
