"""The impedance readings in a log, as corrections for the gauge that runs over it."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zgauge.data import Log, Spectrum
from zgauge.impedance.lookups.engines import METHODS, Method, open_lookups
from zgauge.impedance.lookups.estimates import ImpedanceSoc, look_up
from zgauge.impedance.lookups.sampling import SAME_TONE
from zgauge_model.impedance.lookup import History
from zgauge_model.prior import Prior
from zgauge_profile import ImpedanceModel

_PAUSE_S, _PAUSE_CYCLES = 300.0, 20  # a reading later than their sum starts a new sweep
_LEAST_INTERVAL_S = 30.0  # sweeps that follow faster tell nothing new


@dataclass(frozen=True, eq=False)
class LoggedSweep:
    """A sweep that is complete at `row`.

    `moved_ah` is the charge from the mean of its readings to that row, and `swing_ah` the most by
    which two of its readings differ in charge.
    """

    row: int
    spectrum: Spectrum
    moved_ah: float
    swing_ah: float


def find_sweeps(log: Log) -> list[LoggedSweep]:
    """Gather a log's readings into sweeps. One ends when a tone comes again, or after a pause."""
    if log.frequency_hz is None or log.impedance_ohm is None:
        return []
    frequency_hz, impedance_ohm = log.frequency_hz, log.impedance_ohm
    fresh = np.isfinite(impedance_ohm) & np.isfinite(frequency_hz) & (frequency_hz > 0)
    fresh[1:] &= (frequency_hz[1:] != frequency_hz[:-1]) | (impedance_ohm[1:] != impedance_ohm[:-1])
    current_a = log.require_current("the use of impedance")
    charge_ah = np.cumsum(current_a * np.diff(log.time_s, prepend=log.time_s[0])) / 3600

    sweeps, last_s, last_tones = [], -math.inf, 0
    readings = zip(
        np.flatnonzero(fresh).tolist(),
        log.time_s[fresh].tolist(),
        frequency_hz[fresh].tolist(),
        strict=True,
    )
    for rows, tones in _group(readings):
        end_s = log.time_s[rows[-1]]
        if end_s - last_s < _LEAST_INTERVAL_S and len(set(tones)) <= last_tones:
            continue
        last_s, last_tones = end_s, len(set(tones))
        temperature_c = None if log.temperature_c is None else float(log.temperature_c[rows].mean())
        spectrum = Spectrum(np.array(tones), impedance_ohm[rows], temperature_c=temperature_c)
        moved_ah = charge_ah[rows[-1]] - charge_ah[rows].mean()
        sweeps.append(LoggedSweep(rows[-1], spectrum, moved_ah, np.ptp(charge_ah[rows])))
    return sweeps


def _group(readings: Iterator[tuple[int, float, float]]) -> Iterator[tuple[list[int], list[float]]]:
    """Yield each sweep's rows and tones. Quick repeats of a tone stay together, to be averaged."""
    rows: list[int] = []
    tones: list[float] = []
    tone_began_s = previous_s = -math.inf
    for row, time_s, hertz in readings:
        repeat = bool(tones) and abs(math.log(hertz / tones[-1])) <= SAME_TONE
        if repeat and time_s - tone_began_s < _LEAST_INTERVAL_S:
            hertz = tones[-1]
        else:
            paused = time_s - previous_s > _PAUSE_S + _PAUSE_CYCLES / hertz
            again = any(abs(math.log(hertz / tone)) <= SAME_TONE for tone in set(tones))
            if rows and (paused or again):
                yield rows, tones
                rows, tones = [], []
            tone_began_s = time_s
        rows.append(row)
        tones.append(hertz)
        previous_s = time_s
    if rows:
        yield rows, tones


class Correction(NamedTuple):
    """What a sweep says of the cell at its last row, in percent."""

    soc_pct: float
    soc_bound_pct: float
    soh_pct: float | None
    soh_bound_pct: float | None


class Corrector:
    """Turns each sweep into a correction, by the strongest lookup that has its tones."""

    def __init__(self, model: ImpedanceModel, engine: str) -> None:
        self._lookups = open_lookups(model, engine)
        self._methods = [method for method in reversed(METHODS) if getattr(model, method)]
        self.unanswered: Counter[str] = Counter()

    def correction(self, sweep: LoggedSweep, prior: Prior, capacity_ah: float) -> Correction | None:
        """`prior` and `capacity_ah` are the gauge's at the sweep's last row."""
        moved, swing = sweep.moved_ah / capacity_ah, sweep.swing_ah / capacity_ah
        during = prior._replace(soc=prior.soc - moved, soc_bound=prior.soc_bound + swing)
        found = ImpedanceSoc("missing_tones", math.nan)
        for method in self._methods:
            found = self._look_up(method, sweep.spectrum, during)
            if found.outcome != "missing_tones":
                break
        if found.soc_pct is None or found.soc_bound_pct is None:
            self.unanswered[found.outcome] += 1
            return None
        soc_pct = min(max(found.soc_pct + 100 * moved, 0), 100)
        bound_pct = min(found.soc_bound_pct + 100 * swing, 100)
        return Correction(soc_pct, bound_pct, found.soh_pct, found.soh_bound_pct)

    def _look_up(self, method: Method, spectrum: Spectrum, prior: Prior) -> ImpedanceSoc:
        """A gauge that is unsure must not pick the root that then confirms it."""
        found = look_up(self._lookups, method, spectrum, prior=prior)
        if found.outcome == "two_roots" and found.roots_pct:
            midpoint = sum(found.roots_pct) / 200
            if prior.soc_bound < abs(prior.soc - midpoint):
                return look_up(self._lookups, method, spectrum, History(prior.soc, 0))
        return found
