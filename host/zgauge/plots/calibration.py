"""The fitted curves, and each log beside the model with its residual."""

import math

import numpy as np
from matplotlib.axes import Axes

from zgauge.calibration.run import Calibration, LogFit
from zgauge.data import DEFAULT_TEMPERATURE_C
from zgauge.files.writing import PathLike
from zgauge.plots.style import BLUE, GREY, ORANGE, figure_file, literal, thin, time_axis
from zgauge_profile import CellModel
from zgauge_profile.cell_model import OCV_SOC, TABLE_SOC

_COLUMNS = 3
_MOST_LOGS = 24


def plot_calibration(calibration: Calibration, path: PathLike) -> None:
    """Of very many logs, those that fit worst are shown."""
    worst = sorted(calibration.logs, key=lambda log: -log.mean_error_v)[:_MOST_LOGS]
    logs = [log for log in calibration.logs if log in worst]
    rows = math.ceil(len(logs) / _COLUMNS)
    title = literal(calibration.profile.name)
    with figure_file(path, title=title, size_in=(13, 3.2 + 2.8 * rows)) as figure:
        grid = figure.add_gridspec(1 + 2 * rows, _COLUMNS, height_ratios=[2.6, *[1.6, 1] * rows])
        _curves(
            calibration.profile.require_cell(),
            *(figure.add_subplot(grid[0, column]) for column in range(_COLUMNS)),
        )
        for index, log in enumerate(logs):
            row, column = divmod(index, _COLUMNS)
            voltage = figure.add_subplot(grid[1 + 2 * row, column])
            _log(voltage, figure.add_subplot(grid[2 + 2 * row, column], sharex=voltage), log)
            if index == 0:
                voltage.legend()


def _curves(cell: CellModel, ocv: Axes, resistance: Axes, error: Axes) -> None:
    half_gap = np.interp(OCV_SOC, TABLE_SOC, cell.hysteresis_v)
    room = int(abs(cell.temperature_c - DEFAULT_TEMPERATURE_C).argmin())
    middle = cell.ocv_v + np.interp(OCV_SOC, TABLE_SOC, cell.ocv_shift_v[room])
    ocv.plot(OCV_SOC * 100, middle + half_gap, color=ORANGE, label="after charging")
    ocv.plot(OCV_SOC * 100, middle - half_gap, color=BLUE, label="after discharging")
    ocv.set(title=f"Open-circuit voltage at {cell.temperature_c[room]:.0f} °C", ylabel="V")
    total = cell.r0_ohm + cell.r_kinetic_ohm + cell.r1_ohm + cell.r2_ohm + cell.r3_ohm
    at_1c = cell.error_v + cell.error_ohm * cell.capacity_ah
    low, high = cell.temperature_range_c
    for row, celsius in enumerate(cell.temperature_c):
        inferred = not low - 1 <= celsius <= high + 1
        line, label = "--" if inferred else "-", f"{celsius:.0f} °C" + ", inferred" * inferred
        resistance.plot(TABLE_SOC * 100, total[row] * 1e3, line, label=label)
        error.plot(TABLE_SOC * 100, at_1c[row] * 1e3, line)
    resistance.set(title="Resistance to a steady load", ylabel="mΩ", ylim=0)
    error.set(title="Model error at 1 C", ylabel="mV", ylim=0)
    for panel in (ocv, resistance, error):
        panel.set_xlabel("SOC / %")
    ocv.legend()
    resistance.legend()


def _log(panel: Axes, residual: Axes, log: LogFit) -> None:
    time, label = time_axis(log.time_s)
    panel.plot(*thin(time, log.measured_v), color=GREY, linewidth=1.6, label="measured")
    panel.plot(*thin(time, log.modelled_v), color=BLUE, linewidth=0.6, label="model")
    title = f"{literal(log.name[-40:])}: {log.mean_error_v * 1e3:.1f} mV"
    panel.set(title=title, ylabel="V")
    panel.tick_params(labelbottom=False)
    miss_mv = (log.measured_v - log.modelled_v) * 1e3
    residual.axhline(0, color=GREY, linewidth=0.8)
    residual.plot(*thin(time, miss_mv), color=ORANGE, linewidth=0.6)
    reach = 1.5 * np.percentile(abs(miss_mv), 98) + 1  # the last seconds before empty miss by most
    residual.set(xlabel=label, ylabel="Residual / mV", ylim=(-reach, reach))
