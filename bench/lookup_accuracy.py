"""The lookups' errors on unseen measured sweeps: python -m bench.lookup_accuracy DATA"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from zgauge import Spectrum, calibrate_impedance, soc_from_impedance
from zgauge.data import Array
from zgauge.impedance.lookups.engines import METHODS, Method
from zgauge.readers import read_spectra
from zgauge_profile import Profile

Sweeps = list[Spectrum]
Split = tuple[Sweeps, Sweeps]
"""The sweeps to calibrate on, and those to score."""


def read_cells(folder: Path) -> list[Sweeps]:
    return [read_spectra(path) for path in sorted(folder.glob("*.csv"))]


def others(cells: list[Sweeps], cell: Sweeps | None = None) -> Sweeps:
    return [sweep for other in cells if other is not cell for sweep in other]


def errors_and_bounds(profile: Profile, sweeps: Sweeps, method: Method = "tones") -> Array:
    """Two rows, in SOC points. No answer counts as 50 % with a bound of 50."""
    blind = [replace(sweep, soc_pct=None) for sweep in sweeps]
    answers = [
        (50, 50) if found.soc_pct is None else (found.soc_pct, found.soc_bound_pct)
        for found in soc_from_impedance(blind, profile, method)
    ]
    soc, bound = np.array(answers).T
    return np.array([np.abs(soc - [sweep.soc_pct for sweep in sweeps]), bound])


def score(splits: Iterable[Split]) -> dict[Method, Array]:
    """Each method's errors and bounds over all the splits."""
    runs = [(calibrate_impedance(seen).profile, unseen) for seen, unseen in splits]
    return {m: np.hstack([errors_and_bounds(*run, m) for run in runs]) for m in METHODS}


def cell_left_out(cells: list[Sweeps]) -> list[Split]:
    return [(others(cells, cell), cell) for cell in cells]


def one_cell(cells: list[Sweeps]) -> list[Split]:
    return [(cell, others(cells, cell)) for cell in cells]


def cell_and_levels_left_out(cells: list[Sweeps]) -> Iterator[Split]:
    """Every second SOC level is missing from the calibration, and only those are scored."""
    levels = sorted({sweep.soc_pct or 0 for sweep in cells[0]})[1:-1:2]
    for seen, unseen in cell_left_out(cells):
        yield (
            [s for s in seen if s.soc_pct not in levels],
            [s for s in unseen if s.soc_pct in levels],
        )


def temperature_left_out(sweeps: Sweeps, inner_c: Sequence[float] = (-8, 2, 12)) -> Iterator[Split]:
    for temperature_c in inner_c:
        held = [s for s in sweeps if abs((s.temperature_c or 0) - temperature_c) < 3]
        yield [s for s in sweeps if s not in held], held


def thermometer_errors_and_bounds(splits: Iterable[Split]) -> Array:
    """Two rows, in kelvin."""
    rows = []
    for seen, unseen in splits:
        found = soc_from_impedance(unseen, calibrate_impedance(seen).profile)
        rows += [
            (each.thermometer_c, sweep.temperature_c, each.thermometer_bound_c)
            for each, sweep in zip(found, unseen, strict=True)
        ]
    sensed, true, bound = np.array(rows, float).T
    return np.array([np.abs(sensed - true), bound])


def _cell(errors_bounds: Array) -> str:
    error, bound = errors_bounds
    return f"{error.mean():.1f} / {bound.mean():.1f} / {np.mean(error <= bound):.1%}"


def main(data: Path) -> None:
    print("mean error / mean bound / share inside the bound, for", ", ".join(METHODS))
    for folder in ("samsung-icr18650-eis", "ifr14500-lfp-eis"):
        for split in (cell_left_out, cell_and_levels_left_out, one_cell):
            results = score(split(read_cells(data / folder)))
            print(folder, split.__name__, *map(_cell, results.values()), sep=" | ")
    splits = list(temperature_left_out(others(read_cells(data / "panasonic-18650pf" / "eis"))))
    print(
        "panasonic-18650pf | temperature_left_out", *map(_cell, score(splits).values()), sep=" | "
    )
    print("its thermometer, in K:", _cell(thermometer_errors_and_bounds(splits)))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
