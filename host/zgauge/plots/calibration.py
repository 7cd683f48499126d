"""The fitted curves, and each log beside the model."""

import math

import numpy as np
from matplotlib.axes import Axes

from zgauge.calibration.run import Calibration, LogFit
from zgauge.output import PathLike
from zgauge.plots.style import BLUE, GREY, ORANGE, figure_file, literal, thin, time_axis
from zgauge_model import CellModel
from zgauge_model.cell_model import OCV_SOC, TABLE_SOC

_COLUMNS = 3
_MOST_LOGS = 24


def plot_calibration(calibration: Calibration, path: PathLike) -> None:
    """Of very many logs, those that fit worst are shown."""
    worst = sorted(calibration.logs, key=lambda log: -log.mean_error_v)[:_MOST_LOGS]
    logs = [log for log in calibration.logs if log in worst]
    rows = 1 + math.ceil(len(logs) / _COLUMNS)
    title = literal(calibration.profile.name)
    with figure_file(path, title=title, size_in=(13, 0.6 + 2.2 * rows)) as figure:
        axes = [figure.add_subplot(rows, _COLUMNS, n + 1) for n in range(_COLUMNS + len(logs))]
        _curves(calibration.profile.require_cell(), *axes[:_COLUMNS])
        for panel, log in zip(axes[_COLUMNS:], logs, strict=True):
            _log(panel, log)
        axes[_COLUMNS].legend()


def _curves(cell: CellModel, ocv: Axes, resistance: Axes, error: Axes) -> None:
    half_gap = np.interp(OCV_SOC, TABLE_SOC, cell.hysteresis_v)
    middle = cell.ocv_v + np.interp(OCV_SOC, TABLE_SOC, cell.ocv_shift_v[-1])
    ocv.plot(OCV_SOC * 100, middle + half_gap, color=ORANGE, label="after charging")
    ocv.plot(OCV_SOC * 100, middle - half_gap, color=BLUE, label="after discharging")
    ocv.set(title=f"Open-circuit voltage at {cell.temperature_c[-1]:.0f} °C", ylabel="V")
    total = cell.r0_ohm + cell.r_kinetic_ohm + cell.r1_ohm + cell.r2_ohm + cell.r3_ohm
    at_1c = cell.error_v + cell.error_ohm * cell.capacity_ah
    for row, celsius in enumerate(cell.temperature_c):
        resistance.plot(TABLE_SOC * 100, total[row] * 1e3, label=f"{celsius:.0f} °C")
        error.plot(TABLE_SOC * 100, at_1c[row] * 1e3)
    resistance.set(title="Resistance to a steady load", ylabel="mΩ", ylim=0)
    error.set(title="Model error at 1 C", ylabel="mV", ylim=0)
    for panel in (ocv, resistance, error):
        panel.set_xlabel("SOC / %")
    ocv.legend()
    resistance.legend()


def _log(panel: Axes, log: LogFit) -> None:
    time, label = time_axis(log.time_s)
    panel.plot(*thin(time, log.measured_v), color=GREY, linewidth=1.6, label="measured")
    panel.plot(*thin(time, log.modelled_v), color=BLUE, linewidth=0.6, label="model")
    title = f"{literal(log.name[-40:])}: {log.mean_error_v * 1e3:.1f} mV"
    panel.set(title=title, xlabel=label, ylabel="V")
