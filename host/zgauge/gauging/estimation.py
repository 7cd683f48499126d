"""Running a gauge over a log, a chunk at a time."""

import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

import numpy as np

from zgauge.data import Log
from zgauge.gauging.engines import Columns
from zgauge.gauging.gauge import Gauge
from zgauge.gauging.matching import match_profile
from zgauge_model.gauge.fusion import SOH_RANGE
from zgauge_profile import Profile

_CHUNK_ROWS = {"c": 1 << 16, "float": 1 << 10}  # a fraction of a second each


class Replay:
    """Iterating runs `gauge` over the log, and yields the columns of one chunk after another.

    `notes` says what was assumed, and is complete after the last chunk.
    """

    def __init__(
        self,
        log: Log,
        profile: Profile,
        engine: Literal["c", "float"] = "c",
        temperature_c: float | None = None,
        outputs: bool = False,
    ) -> None:
        self._profile, self.notes = match_profile(log, profile, temperature_c)
        self.gauge = Gauge(self._profile, engine=engine)
        self._log, self._engine, self._outputs = log, engine, outputs
        self._temperature_c = temperature_c

    def __iter__(self) -> Iterator[Columns]:
        if self._log.impedance_ohm is None:
            yield from self._run(0, len(self._log))
        elif self._profile.impedance is None:
            self.notes.append("the log's impedance is unused; `zgauge eis calibrate` adds tables")
            yield from self._run(0, len(self._log))
        elif self._log.current_a is None:
            self.notes.append("the log's impedance is unused, because it has no current")
            yield from self._run(0, len(self._log))
        else:
            yield from self._run_with_impedance()

    def _run(self, start: int, stop: int) -> Iterator[Columns]:
        log, size = self._log, _CHUNK_ROWS[self._engine] // (32 if self._outputs else 1)
        edges = np.arange(start, stop, size)
        if log.charger is not None:  # a chunk has one state of the charger
            edges = np.union1d(edges, start + 1 + np.flatnonzero(np.diff(log.charger[start:stop])))
        for first, end in pairwise([*edges.tolist(), stop]):
            rows = slice(first, end)
            if log.charger is not None:
                self.gauge.set_charger(bool(log.charger[first]))
            time_s = log.time_s[rows]
            elapsed_s = np.diff(time_s, prepend=log.time_s[max(first - 1, 0)])
            celsius = self._temperature_c if log.temperature_c is None else log.temperature_c[rows]
            found = self.gauge.run(
                log.voltage_v[rows],
                None if log.current_a is None else log.current_a[rows],
                celsius,
                elapsed_s,
                outputs=self._outputs,
            )
            yield {"time_s": time_s, **found}

    def _run_with_impedance(self) -> Iterator[Columns]:
        """A sweep corrects the gauge after its last row, and so shows from the next."""
        from zgauge.impedance.lookups.corrections import Corrector, find_sweeps

        tables = self._profile.pack.impedance
        assert tables is not None
        corrector = Corrector(tables, self._engine)
        sweeps, start, used = find_sweeps(self._log), 0, 0
        for sweep in sweeps:
            yield from self._run(start, sweep.row + 1)
            start = sweep.row + 1
            found = corrector.correction(
                sweep, self.gauge.read_prior(), self.gauge.read().capacity_ah
            )
            if found is None:
                continue
            if found.soh_pct and found.soh_bound_pct and found.soh_pct >= 100 * SOH_RANGE[0]:
                self.gauge.fuse_health(found.soh_pct, found.soh_bound_pct)
            used += self.gauge.fuse(found.soc_pct, found.soc_bound_pct)
        yield from self._run(start, len(self._log))
        unused = {**corrector.unanswered}
        unused["outlier"] = len(sweeps) - used - sum(unused.values())
        reasons = "".join(f"; {name.replace('_', ' ')}: {n}" for name, n in unused.items() if n)
        self.notes.append(f"{used} of {len(sweeps)} impedance sweeps corrected the gauge{reasons}")


def estimate(
    log: Log,
    profile: Profile,
    soc0_pct: float | None = None,
    engine: Literal["c", "float"] = "c",
    *,
    temperature_c: float | None = None,
    outputs: bool = False,
) -> Columns:
    """Run a new gauge over a log, with its impedance readings if the profile has tables for them.

    Returns an array for `time_s` and for each field of Report, with a row for each of the log's.
    The gauge does without a current or a temperature that the log lacks, and a warning says so.
    `temperature_c` stands in for a log that has none.
    `outputs` adds columns, as in Gauge.run.
    """
    replay = Replay(log, profile, engine, temperature_c, outputs)
    for note in replay.notes:
        warnings.warn(note, stacklevel=2)
    if soc0_pct is not None:
        replay.gauge.set_soc(soc0_pct)
    chunks = list(replay)
    return {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
