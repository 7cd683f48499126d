"""The tones lookup on measured cells as they age: python -m bench.lookup_ageing DATA"""

import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.lookup_accuracy import Split, Sweeps, others, read_cells
from zgauge import calibrate_impedance, soc_from_impedance
from zgauge.data import Array
from zgauge_profile import Profile

FOLDER = "lg-m50-eis"


def answers(profile: Profile, sweeps: Sweeps) -> Array:
    """Rows of SOC error, its bound, health error and its bound, in points; NaN is no answer."""
    blind = [replace(sweep, soc_pct=None, soh_pct=None) for sweep in sweeps]
    found = soc_from_impedance(blind, profile, "tones")
    rows = np.array(
        [(f.soc_pct, f.soc_bound_pct, f.soh_pct, f.soh_bound_pct) for f in found], float
    )
    rows[:, ::2] -= np.array([(sweep.soc_pct, sweep.soh_pct) for sweep in sweeps], float)
    return np.abs(rows.T)


def score(splits: Iterable[Split]) -> Array:
    return np.hstack([answers(calibrate_impedance(seen).profile, rest) for seen, rest in splits])


def quarter_left_out(cells: list[Sweeps]) -> list[Split]:
    return [
        (others([cell for i, cell in enumerate(cells) if i % 4 != n]), others(cells[n::4]))
        for n in range(4)
    ]


def calibrated_at(cells: list[Sweeps], seen: Callable[[float], bool]) -> list[Split]:
    """The cells of some healths calibrate, and all the others are scored."""
    sweeps = others(cells)
    chosen = [sweep for sweep in sweeps if seen(sweep.soh_pct or 0)]
    return [(chosen, [sweep for sweep in sweeps if sweep not in chosen])]


def with_fixture(sweeps: Sweeps, ohm: float, henry: float) -> Sweeps:
    return [
        replace(s, impedance_ohm=s.impedance_ohm + ohm + 2j * np.pi * s.frequency_hz * henry)
        for s in sweeps
    ]


def _figures(error: Array, bound: Array) -> str:
    if not (answered := np.isfinite(error)).any():
        return "none"
    error, bound = error[answered], bound[answered]
    return f"{error.mean():.1f} / {bound.mean():.1f} / {np.mean(error <= bound):.1%}"


def main(data: Path) -> None:
    cells = read_cells(data / FOLDER)
    cases = {
        "three quarters of the cells": quarter_left_out(cells),
        "100 and 80 %": calibrated_at(cells, lambda soh: soh in (100, 80)),
        "100 to 90 %": calibrated_at(cells, lambda soh: soh >= 90),
        "new cells": calibrated_at(cells, lambda soh: soh == 100),
    }
    print("calibrated on | answered | SOC | health, as mean error / mean bound / inside the bound")
    for name, splits in cases.items():
        rows = score(splits)
        answered = f"{np.isfinite(rows[0]).mean():.0%}"
        print(name, answered, _figures(*rows[:2]), _figures(*rows[2:]), sep=" | ")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
