"""The equivalent circuit that two of the papers take for the truth: OCV, Ro and RC branches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import exp

import numpy as np

from zgauge.data import Array, Log


@dataclass(frozen=True)
class Ladder:
    """Each function takes SOC from 0 to 1. `branches` gives pairs of ohms and seconds."""

    capacity_ah: float
    ocv_v: Callable[[float], float]
    ohmic_ohm: Callable[[float], float]
    branches: Callable[[float], Sequence[tuple[float, float]]]

    def run(
        self,
        soc: float,
        current_a: Callable[[int, float, float], float],
        until: Callable[[int, float, float], bool],
    ) -> "Trace":
        """Step from rest, a second at a time.

        The load `current_a` is given the second, and the voltage and resistance of the source that
        it sees. `until` is given the second, the SOC and the terminal voltage.
        """
        lags_v = [0.0] * len(self.branches(soc))
        rows = [(self.ocv_v(soc), 0.0, soc, 0.0)]
        while not until(len(rows) - 1, soc, rows[-1][0]):
            amps = current_a(len(rows) - 1, self.ocv_v(soc) + sum(lags_v), self.ohmic_ohm(soc))
            soc += amps / (3600 * self.capacity_ah)
            lags_v = [
                amps * ohm + (lag_v - amps * ohm) * exp(-1 / tau_s)
                for lag_v, (ohm, tau_s) in zip(lags_v, self.branches(soc), strict=True)
            ]
            volts = self.ocv_v(soc) + amps * self.ohmic_ohm(soc) + sum(lags_v)
            rows.append((volts, amps, soc, sum(lags_v)))
        voltage_v, amps_a, socs, polarization_v = np.array(rows).T
        time_s = np.arange(len(rows), dtype=np.float64)
        log = Log(time_s, voltage_v, amps_a, np.full(len(rows), 25.0), np.cumsum(amps_a) / 3600)
        return Trace(log, socs, polarization_v)


@dataclass(frozen=True, eq=False)
class Trace:
    log: Log
    soc: Array
    polarization_v: Array
