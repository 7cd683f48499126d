"""The batch call against filterpy's UKF with as many states, in one run: python -m bench.host"""

import time
from collections.abc import Callable

import numpy as np
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

from bench.workloads import CAPACITY_AH, PROFILE
from zgauge import Gauge, Log, SimulatedCell, simulate
from zgauge.data import Array
from zgauge.profiles.store import load_profile
from zgauge.simulator import typical_sensor
from zgauge_profile import CellModel
from zgauge_profile.cell_model import OCV_SOC

ROUNDS = 5
STATES = 6  # of filterpy's filter


def drive_log() -> Log:
    cell = SimulatedCell(capacity_ah=CAPACITY_AH, soc_pct=90)
    return simulate(cell, ["drive 1C 40min"], sensor=typical_sensor(cell)).log


def run_filterpy(cell: CellModel, log: Log) -> Array:
    """Return the SOC by SOC, two RC voltages, resistance, inverse capacity and current offset.

    Its parameters are constants, which spares it the gauge's tables and sensor checks.
    """
    decay, rc_ohm = np.exp(-1 / cell.tau_s[:2]), np.array([0.01, 0.01])

    def advance(x: Array, dt: float, current_a: float) -> Array:
        moved, flowing = x.copy(), current_a - x[5]
        moved[0] += flowing * dt * x[4] / 3600
        moved[1:3] = decay * x[1:3] + (1 - decay) * rc_ohm * flowing
        return moved

    def voltage(x: Array, current_a: float) -> list[float]:
        return [np.interp(x[0], OCV_SOC, cell.ocv_v) + x[1] + x[2] + x[3] * (current_a - x[5])]

    points = MerweScaledSigmaPoints(STATES, alpha=1, beta=2, kappa=0)
    ukf = UnscentedKalmanFilter(STATES, 1, 1.0, voltage, advance, points)
    ukf.x = np.array([0.8, 0, 0, 0.03, 1 / cell.capacity_ah, 0])
    ukf.P = np.diag([0.1, 0.01, 0.01, 0.01, 0.01, 0.01]) ** 2
    ukf.Q = np.diag([1e-5, 1e-4, 1e-4, 1e-5, 1e-6, 1e-6]) ** 2
    ukf.R = np.array([[0.01**2]])
    soc_pct = np.empty(len(log))
    for row, (voltage_v, current_a) in enumerate(zip(log.voltage_v, log.current_a, strict=True)):
        ukf.predict(current_a=current_a)
        ukf.update(voltage_v, current_a=current_a)
        soc_pct[row] = 100 * ukf.x[0]
    return soc_pct


def _timed(run: Callable[[], Array]) -> tuple[float, float]:
    start = time.process_time()
    soc_pct = run()
    return len(soc_pct) / (time.process_time() - start), float(soc_pct[-1])


def main() -> None:
    profile, log = load_profile(PROFILE), drive_log()
    cell, columns = profile.require_cell(), (log.voltage_v, log.current_a, log.temperature_c)
    ours, theirs = [], []
    for _ in range(ROUNDS):
        gauge = Gauge(profile)
        ours.append(_timed(lambda gauge=gauge: gauge.run(*columns)["soc_pct"]))
        theirs.append(_timed(lambda: run_filterpy(cell, log)))
    print(f"{len(log):,} rows, best of {ROUNDS} alternating rounds")
    for name, (rate, soc_pct) in (("zgauge.Gauge.run", max(ours)), ("filterpy UKF", max(theirs))):
        print(f"{name:<18}{rate:>12,.0f} steps per CPU second, ending at {soc_pct:.1f} %")
    print(f"ratio {max(ours)[0] / max(theirs)[0]:.0f}")


if __name__ == "__main__":
    main()
