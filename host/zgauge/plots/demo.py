"""The demo's plot."""

from zgauge.files.writing import PathLike
from zgauge.plots.estimate import draw_error, draw_reference, draw_soc
from zgauge.plots.style import BLUE, GREY, RED, plot_file, time_axis
from zgauge.scenarios.demo import TOLD_SOC_PCT, Demonstration


def plot_demo(run: Demonstration, path: PathLike) -> None:
    log, true_pct = run.simulation.log, run.simulation.soc_pct
    soc_pct, bound_pct = run.core["soc_pct"], run.core["soc_bound_pct"]
    time, time_label = time_axis(log.time_s)
    title = f"zgauge on a {log.name} cell: a wrong start and a biased current sensor"
    with plot_file(
        path, rows=3, share_x=True, heights=[2.3, 1.5, 1], title=title, size_in=(9, 6.4)
    ) as (top, middle, bottom):
        draw_soc(top, time, soc_pct, bound_pct, "C core, fixed point")
        draw_reference(top, time, true_pct, "truth")
        top.plot(0, TOLD_SOC_PCT, "o", color=BLUE, markerfacecolor="white")
        top.annotate(
            f"told {TOLD_SOC_PCT:g} %", (0, TOLD_SOC_PCT), (7, -3), textcoords="offset points"
        )
        arrow = {"arrowstyle": "->", "color": BLUE, "linestyle": ":", "shrinkA": 4, "shrinkB": 4}
        top.annotate("", (0, soc_pct[0]), (0, TOLD_SOC_PCT), arrowprops=arrow)
        top.set_ylim(0, 104)
        top.legend(loc="lower right")

        counted_error = run.counted_pct - true_pct
        middle.plot(time, counted_error, color=RED, label="counting charge, from the true start")
        draw_error(middle, time, soc_pct - true_pct, bound_pct)
        middle.set_ylim(top=max(middle.get_ylim()[1], 1.15 * counted_error.max()))
        middle.legend(loc="lower right", ncols=3)

        bottom.plot(time, log.require_current(), color=GREY, linewidth=0.7)
        bottom.set(xlabel=time_label, ylabel="Current / A")
