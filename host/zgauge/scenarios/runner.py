"""Running a scenario, or a recorded log, against a board."""

import itertools
import math
import time
from array import array
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.scenarios.feed import Feed, readings
from zgauge.scenarios.plant import Moment, Plant
from zgauge.scenarios.probe import Probe
from zgauge.scenarios.scenario import Scenario
from zgauge.simulator import SimulatedCell
from zgauge.simulator.run import check_size
from zgauge_hil.session import Notify
from zgauge_profile import Profile

_LAST = ("true_current_a", "true_capacity_ah", "charger")  # these columns follow all others


class Run:
    """Feeds moments to a board. The rows so far outlast an interruption or a lost board."""

    def __init__(self, scenario: Scenario, feed: Feed, moments: Iterable[Moment]) -> None:
        self.scenario = scenario
        self.feed = feed
        self._moments = moments
        self._names = (*Moment._fields, *feed.reported)
        self._rows = array("d")
        self._sparse: dict[str, dict[int, float]] = {}
        self._waiting: list[Moment] = []
        self._on_rows: Callable[[], None]

    def __len__(self) -> int:
        return len(self._rows) // len(self._names)

    def columns(self) -> dict[str, Array]:
        """What the board reported is NaN in rows in which it was cut off.

        A sensor that is not fitted has no column, and nor has a truth that is not known.
        """
        table = np.array(self._rows).reshape(-1, len(self._names))
        columns = dict(zip(self._names, table.T, strict=True))
        for name, values in self._sparse.items():
            columns[name] = np.full(len(self), math.nan)
            columns[name][list(values)] = list(values.values())
        columns |= {name: columns.pop(name) for name in _LAST}
        absent = [name for name in Moment._fields if np.isnan(columns[name]).all()]
        return {name: values for name, values in columns.items() if name not in absent}

    def latest(self) -> dict[str, float]:
        return dict(zip(self._names, self._rows[-len(self._names) :], strict=True))

    def execute(self, speed: float | None, on_rows: Callable[[], None], notify: Notify) -> None:
        """Run at `speed` simulated seconds a second or, with None, as fast as the board goes."""
        self._on_rows = on_rows
        moments = iter(self._moments)
        first = next(moments)
        with self.feed.connect(first, notify):
            for moment in self._paced(itertools.chain([first], moments), first.time_s, speed):
                self._after(moment)
        late = self.scenario.faults.count_after(self.latest()["time_s"])
        self.feed.events["faults due after the end, so never injected"] = late

    def _paced(
        self, moments: Iterator[Moment], start_s: float, speed: float | None
    ) -> Iterator[Moment]:
        """Yield each moment when it is due and queued, and send the queue when it is time to."""
        began = time.monotonic()
        for moment in moments:
            ahead_s = began + (moment.time_s - start_s) / speed - time.monotonic() if speed else 0
            if ahead_s > 0:
                time.sleep(ahead_s)
            self._waiting.append(moment)
            yield moment
            if ahead_s > 0 or len(self._waiting) >= self.feed.batch:
                self._flush()
        self._flush()

    def _after(self, moment: Moment) -> None:
        """Do what else is due at this moment."""

    def _flush(self) -> None:
        if not self._waiting:
            return
        check_size(len(self))
        moments = np.array(self._waiting)
        self._waiting = []
        reports = self.feed.update(dict(zip(Moment._fields, moments.T, strict=True)))
        self._rows.frombytes(np.hstack([moments, reports]).tobytes())
        self._on_rows()


class SimulatedRun(Run):
    """Making one checks the scenario against the profile, and needs no board."""

    def __init__(self, scenario: Scenario, feed: Feed, folder: Path, profile: Profile) -> None:
        self.plant = Plant(scenario, folder, self._allowed_a)
        super().__init__(scenario, feed, self.plant)
        _check_voltage(self.plant.cell.v_max, profile.pack)
        reboots_s = scenario.faults.reboots_s
        self._reboots_s = [] if reboots_s is None else list(reboots_s)
        self._probe, self._probe_s = None, 0.0
        if scenario.impedance:
            if not isinstance(self.plant.cell, SimulatedCell):
                raise InputError("a cell that is a profile has no impedance to measure")
            _, chain_rng = np.random.default_rng([int(scenario.seed), 1]).spawn(2)
            self._probe = Probe(scenario.impedance, profile.pack, self.plant.cell, chain_rng)

    def _after(self, moment: Moment) -> None:
        if self.scenario.impedance and moment.time_s >= self._probe_s:
            self._measure_impedance(moment)
            self._probe_s = moment.time_s + self.scenario.impedance.every_s
        while self._reboots_s and moment.time_s >= self._reboots_s[0]:
            self._flush()
            self.feed.reboot()
            self._reboots_s.pop(0)

    def _note(self, name: str, value: float) -> None:
        self._sparse.setdefault(name, {})[len(self) - 1] = value

    def _measure_impedance(self, moment: Moment) -> None:
        assert self._probe is not None
        self._flush()
        *_, temperature_c = readings(moment._asdict())
        found = self._probe.measure(self.feed.device, float(temperature_c))
        for name, value in found.items():
            self._note(name, value)
        answered = math.isfinite(found["lookup_soc_pct"])
        self.feed.events["lookups" if answered else "lookups without an answer"] += 1

    def _allowed_a(self) -> float:
        self._flush()
        charger = self.scenario.charger
        horizon_ms = round(1e3 * max(charger.horizon_s, min(self.scenario.period_s, 3600)))
        allowed_a = self.feed.charge_limit_a(horizon_ms, charger.polarization_v)
        self._note("charge_limit_a", allowed_a)
        return allowed_a


def _check_voltage(v_max: float, profile: Profile) -> None:
    model = profile.require_cell()
    if not 0.9 < v_max / model.v_max < 1.1:
        raise InputError(
            f"the simulated cell charges to {v_max:g} V, but profile {profile.name!r} to "
            f"{model.v_max:g} V; check cell.chemistry and cell.series, and product.series"
        )
