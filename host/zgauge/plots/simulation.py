"""The plot of a simulated log."""

from zgauge.files.writing import PathLike
from zgauge.plots.style import literal, plot_file, thin, time_axis
from zgauge.simulator import Simulation


def plot_simulation(run: Simulation, path: PathLike) -> None:
    log = run.log
    time, time_label = time_axis(log.time_s)
    curves = {
        "True SOC / %": run.soc_pct,
        "Voltage / V": log.voltage_v,
        "Current / A": log.current_a,
        "Temperature / °C": log.temperature_c,
    }
    measured = {label: values for label, values in curves.items() if values is not None}
    with plot_file(path, rows=len(measured), share_x=True, title=literal(log.name)) as panels:
        for panel, (label, values) in zip(panels, measured.items(), strict=True):
            panel.plot(*thin(time, values), linewidth=0.9)
            panel.set_ylabel(label)
        panels[-1].set_xlabel(time_label)
