"""What the lookups do for a running gauge, in simulation: python -m bench.lookup_fusion"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

import zgauge
from zgauge import Log, SimulatedCell, Spectrum
from zgauge.data import Array
from zgauge.impedance.lookups.engines import Method, frequencies
from zgauge.simulator import calibration_logs
from zgauge_profile import Profile

FREQUENCY_HZ = np.geomspace(0.05, 1000, 18)
_CALIBRATED_CELLS = 20
_DRIVE_AND_REST = ("drive C/20 15min", "rest 15min")
_PERIOD_S = 5.0


def sweep(
    cell: SimulatedCell, rng: np.random.Generator, frequency_hz: Array, name: str = ""
) -> Spectrum:
    """A labelled sweep with 0.1 % of noise."""
    noise = 1e-3 * (rng.normal(size=(len(frequency_hz), 2)) @ [1, 1j])
    impedance_ohm = cell.impedance_ohm(frequency_hz) * (1 + noise)
    return Spectrum(frequency_hz, impedance_ohm, cell.soc_pct, cell.temperature_c, name)


def batch(
    chemistry: str,
    cells: Sequence[int],
    socs: Sequence[float] = range(0, 101, 5),
    temperatures: Sequence[float] = (25,),
    frequency_hz: Array = FREQUENCY_HZ,
    soh_pct: float | None = None,
) -> list[Spectrum]:
    """Sweeps of some cells of one production batch: new ones, unless their health is given."""
    rng = np.random.default_rng(list(cells))
    made = partial(SimulatedCell, chemistry, fade_pct=100 - (soh_pct or 100), impedance_ageing=1)
    sweeps = [
        sweep(made(soc_pct=soc, ambient_c=c, spread_seed=cell), rng, frequency_hz, f"cell{cell}")
        for cell in cells
        for c in temperatures
        for soc in socs
    ]
    return [replace(each, soh_pct=soh_pct) for each in sweeps]


@cache
def profile(chemistry: str) -> Profile:
    """The gauge from the batch's nominal cell, and the lookups from 20 others, at 25 °C."""
    gauge = zgauge.calibrate(calibration_logs(chemistry, temperatures_c=[25])).profile
    return zgauge.calibrate_impedance(batch(chemistry, range(_CALIBRATED_CELLS)), gauge).profile


def swept_log(chemistry: str, seed: int, soc_pct: float, method: Method) -> tuple[Log, Array]:
    """Two hours of light driving with a sweep at the end of four rests, and the true SOC."""
    model = profile(chemistry).impedance
    assert model is not None
    tones_hz, rng = frequencies(model, method), np.random.default_rng(seed)
    cell = SimulatedCell(chemistry, soc_pct=soc_pct, spread_seed=seed)
    run = zgauge.simulate(cell, _DRIVE_AND_REST * 4, period_s=_PERIOD_S, seed=seed)
    frequency_hz = np.full(len(run.log), np.nan)
    impedance_ohm = frequency_hz.astype(complex)
    for end in np.searchsorted(run.log.time_s, 1800 * np.arange(1, 5) - 60):
        rows = slice(end - len(tones_hz), end)
        rested = SimulatedCell(chemistry, soc_pct=run.soc_pct[end], spread_seed=seed)
        frequency_hz[rows] = tones_hz
        impedance_ohm[rows] = sweep(rested, rng, tones_hz).impedance_ohm
    return replace(run.log, frequency_hz=frequency_hz, impedance_ohm=impedance_ohm), run.soc_pct


def final_errors(
    chemistry: str, method: Method, known_start: bool, socs: Iterable[float] = range(36, 91)
) -> Array:
    """The last error and bound of a new cell for each starting SOC, without and with the sweeps."""
    rows = []
    for seed, soc_pct in enumerate(socs, _CALIBRATED_CELLS):
        log, true_pct = swept_log(chemistry, seed, soc_pct, method)
        for each in (replace(log, frequency_hz=None, impedance_ohm=None), log):
            found = zgauge.estimate(each, profile(chemistry), soc_pct if known_start else None)
            rows.append((abs(found["soc_pct"][-1] - true_pct[-1]), found["soc_bound_pct"][-1]))
    return np.reshape(rows, (-1, 2, 2)).transpose(1, 2, 0)


def main() -> None:
    print("mean error / mean bound / share inside the bound, without and with the sweeps")
    cases: list[tuple[str, Method, bool]] = [
        ("lfp", "tones", False),
        ("lfp", "tones", True),
        ("lfp", "cubic", False),
        ("lfp", "cubic", True),
        ("nmc", "cubic", False),
    ]
    for case in cases:
        cells = [
            f"{e.mean():.2f} / {b.mean():.1f} / {np.mean(e <= b):.0%}"
            for e, b in final_errors(*case)
        ]
        print(*case[:2], "known start" if case[2] else "woken blind", *cells, sep=" | ")


if __name__ == "__main__":
    main()
