"""The plot of a run in the loop."""

from collections.abc import Mapping

from zgauge.data import Array
from zgauge.files.writing import PathLike
from zgauge.plots.estimate import draw_error, draw_load, draw_reference, draw_soc
from zgauge.plots.style import GREEN, ORANGE, PURPLE, RED, literal, plot_file, thin, time_axis
from zgauge.scenarios.scenario import Scenario

_MOST_POINTS = 20_000
_SHADED = {
    "power_cuts_s": ("power cut", PURPLE),
    "unplugged_monitor_s": ("monitor unplugged", RED),
    "unplugged_thermometer_s": ("thermometer unplugged", ORANGE),
}


def plot_run(columns: Mapping[str, Array], scenario: Scenario, title: str, path: PathLike) -> None:
    time_s = columns["time_s"]
    time, time_label = time_axis(time_s)
    some = slice(None, None, len(time) // _MOST_POINTS + 1)
    soc, bound = (columns[name][some] for name in ("soc_pct", "soc_bound_pct"))
    truth = columns.get("true_soc_pct")
    amperes = columns.get("current_a", columns.get("true_current_a"))
    heights = [2.2, *[1.3] * (truth is not None), 1, *[1] * (amperes is not None)]
    with plot_file(
        path, rows=len(heights), share_x=True, heights=heights, title=literal(title), size_in=(9, 8)
    ) as panels:
        top, bottom = panels[0], panels[-1]
        top.set_title(literal(scenario.description))
        draw_soc(top, time[some], soc, bound, "board ± bound")
        if truth is not None:
            draw_reference(top, time[some], truth[some], "truth")
            draw_error(panels[1], time[some], soc - truth[some], bound)
        if amperes is None:
            bottom.plot(*thin(time, columns["voltage_v"]), color=ORANGE, linewidth=0.7)
            bottom.set_ylabel("Voltage / V")
        else:
            draw_load(panels[-2], bottom, time, columns["voltage_v"], amperes)
        bottom.set_xlabel(time_label)

        if "lookup_soc_pct" in columns:
            answered = columns["lookup_soc_pct"] >= 0
            found, spread = (columns[f"lookup_{n}_pct"][answered] for n in ("soc", "bound"))
            top.errorbar(time[answered], found, spread, fmt="o", color=GREEN, label="lookup")
        if "charge_limit_a" in columns:
            bottom.plot(*thin(time, columns["charge_limit_a"]), color=RED, label="board's limit")
            bottom.legend()
        reboots_s = scenario.faults.reboots_s
        if reboots_s is not None and (reboots_s <= time_s[-1]).any():
            rows = time_s.searchsorted(reboots_s[reboots_s <= time_s[-1]])
            top.plot(time[rows], columns["true_soc_pct"][rows], "v", color=PURPLE, label="reboot")
        per_s = time[-1] / (time_s[-1] or 1)
        for name, (label, colour) in _SHADED.items():
            spans_s = getattr(scenario.faults, name)
            for count, (start_s, end_s) in enumerate(() if spans_s is None else spans_s):
                if start_s < time_s[-1]:
                    span = start_s * per_s, min(end_s * per_s, time[-1])
                    top.axvspan(*span, color=colour, alpha=0.2, label=None if count else label)
        top.legend()
