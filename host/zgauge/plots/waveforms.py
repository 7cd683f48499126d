"""Recorded ripple, as the demodulator sees it."""

from collections.abc import Sequence

import numpy as np

from zgauge.files.writing import PathLike
from zgauge.impedance.measuring.waveform import Waveform
from zgauge.plots.style import BLUE, ORANGE, literal, plot_file, thin

_MOST = 8


def plot_waveforms(waveforms: Sequence[Waveform], path: PathLike) -> None:
    """Draw each of the first eight waveforms whole, and its last four cycles."""
    shown = waveforms[:_MOST]
    with plot_file(path, rows=len(shown), columns=2) as panels:
        for waveform, whole, close in zip(shown, panels[::2], panels[1::2], strict=True):
            time_s = np.arange(len(waveform.current_codes)) / waveform.sample_rate_hz
            tone_hz = waveform.tone_hz()
            last = -round(4 * waveform.sample_rate_hz / tone_hz) if tone_hz else -100
            for label, codes, colour in (
                ("current", waveform.current_codes, ORANGE),
                ("voltage", waveform.voltage_codes, BLUE),
            ):
                share = 100 * (codes - waveform.low_code) / (waveform.high_code - waveform.low_code)
                whole.plot(*thin(time_s, share), color=colour, linewidth=0.5)
                close.plot(*thin(time_s[last:], share[last:]), color=colour, label=label)
            whole.set(title=literal(waveform.name), ylabel="Share of the range / %")
            for axes in (whole, close):
                axes.set(xlabel="Time / s", ylim=(-3, 103))
                axes.locator_params("x", nbins=5)
        panels[1].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
