"""Draw a life: the display against the truth, the readings, and the flags."""

import numpy as np

from lives.allowance import allowances
from lives.invariants import INVARIANTS
from lives.product import BURST, span_text
from zgauge import Flag
from zgauge.plots.style import BLUE, GREEN, GREY, INK, ORANGE, RED, plot_file


def plot_life(path, life, samples, violations):
    """Time runs by samples, so that a month asleep does not squeeze out the hour awake."""
    product = life.product
    title = f"Seed {life.seed}: {str(product).splitlines()[0]}"
    layout = {"rows": 4, "share_x": True, "heights": (3, 1.2, 1.2, 2), "size_in": (13, 9)}
    with plot_file(path, title=title, **layout) as (percent, volts, amps, marks):
        _plot_display(percent, product, samples)
        readings = np.array([sample.reading for sample in samples], dtype=float)
        volts.plot(readings[:, 0], color=BLUE, linewidth=0.7)
        volts.set(ylabel="Cell voltage read / V", ylim=(2.2, 4.4))
        _plot_current(amps, product, samples, readings[:, 1])
        _plot_marks(marks, samples, violations)
        ticks = np.linspace(0, len(samples) - 1, 11).astype(int)
        marks.set_xticks(ticks, [f"{tick}\n{span_text(samples[tick].time_s)}" for tick in ticks])
        marks.set_xlabel("Sample, and its time")


def _plot_display(axes, product, samples):
    shown = np.arange(0, len(samples), 1 + len(samples) // 10_000)
    settling, floor, ceiling = np.array(allowances(product, samples))[shown].T
    least, most = np.array([(s.truth.least_pct, s.truth.most_pct) for s in samples])[shown].T
    axes.fill_between(
        shown, floor, ceiling, where=settling == 0, color=GREEN, alpha=0.15, lw=0, label="allowed"
    )
    axes.fill_between(shown, least, most, color=GREEN, alpha=0.6, label="usable")
    axes.plot([s.soc_pct for s in samples], color=GREY, linewidth=0.7, label="gauge's SOC")
    axes.plot([s.display_pct for s in samples], color=INK, label="display")
    axes.set(ylabel="Charge / %", ylim=(-3, 103))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4)


def _plot_current(axes, product, samples, read_c):
    if product.current:
        axes.plot(read_c, color=BLUE, linewidth=0.7)
    axes.plot([s.charge_limit_c for s in samples], color=ORANGE, linewidth=0.7)
    axes.plot([-s.discharge_limit_c for s in samples], color=ORANGE, linewidth=0.7)
    most_c = 2 * BURST * product.load_c
    axes.set(ylabel="Current read,\nand limits / C", ylim=(-most_c, most_c))


def _plot_marks(axes, samples, violations):
    flags = np.array([sample.flags for sample in samples])
    troubles = np.array([sample.trouble or "" for sample in samples])
    rows = [("charger", GREEN, np.flatnonzero([sample.truth.charging for sample in samples]))]
    rows += [(name, ORANGE, np.flatnonzero(troubles == name)) for name in np.unique(troubles)]
    rows += [(flag.name, BLUE, np.flatnonzero(flags & flag)) for flag in Flag]
    for name in (invariant.__name__ for invariant in INVARIANTS):
        own = [violation for violation in violations if violation.invariant == name]
        rows.append((name, RED, [at for v in own for at in range(v.first, v.last + 1)]))
    rows = [(name, colour, places) for name, colour, places in rows if name and len(places)]
    for height, (_, colour, places) in enumerate(rows):
        axes.plot(places, np.full(len(places), height), "|", color=colour)
    axes.set_yticks(range(len(rows)), [name for name, _, _ in rows])
