"""The demo: a simulated drive, a gauge that is started wrong, and both engines."""

from dataclasses import dataclass

import numpy as np

from zgauge.data import Array
from zgauge.gauging.engines import Columns
from zgauge.gauging.estimation import estimate
from zgauge.profiles.store import load_profile
from zgauge.simulator import SimulatedCell, Simulation, simulate, typical_sensor

TRUE_SOC_PCT, TOLD_SOC_PCT = 90.0, 50.0
AMBIENT_C, OFFSET_A, GAIN = 15.0, 0.06, 0.99
SETTLE_S = 300.0
_STEPS = ("drive 0.8C 35min", "rest 10min", "drive 1C 15min", "rest 5min", "charge 1C")


@dataclass(frozen=True, eq=False)
class Demonstration:
    """`counted_pct` is plain counting of the measured current, from the true start."""

    simulation: Simulation
    core: Columns
    model: Columns
    counted_pct: Array

    def settled_error(self, soc_pct: Array) -> Array:
        return np.abs(soc_pct - self.simulation.soc_pct)[self._settled]

    @property
    def inside_bound_pct(self) -> float:
        inside = (
            self.settled_error(self.core["soc_pct"]) <= self.core["soc_bound_pct"][self._settled]
        )
        return 100 * float(inside.mean())

    @property
    def disagreement_pct(self) -> float:
        return float(np.abs(self.core["soc_pct"] - self.model["soc_pct"]).max())

    @property
    def _settled(self) -> slice:
        return slice(int(np.searchsorted(self.simulation.log.time_s, SETTLE_S)), None)


def demonstrate(seed: int) -> Demonstration:
    cell = SimulatedCell(soc_pct=TRUE_SOC_PCT, ambient_c=AMBIENT_C, spread_seed=seed)
    sensor = typical_sensor(cell, current_offset_a=OFFSET_A, current_gain=GAIN)
    simulation = simulate(cell, _STEPS, sensor=sensor, seed=seed)
    log, profile = simulation.log, load_profile("simulated-nmc")
    counted_ah = np.cumsum(log.require_current() * np.diff(log.time_s, prepend=0)) / 3600
    return Demonstration(
        simulation,
        estimate(log, profile, TOLD_SOC_PCT, "c"),
        estimate(log, profile, TOLD_SOC_PCT, "float"),
        TRUE_SOC_PCT + 100 * counted_ah / cell.capacity_ah,
    )
