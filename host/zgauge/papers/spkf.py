"""SOC and capacity of a 6S lithium polymer pack, from a sigma-point Kalman filter."""

from dataclasses import replace
from math import exp

import numpy as np

from zgauge.calibration.run import calibrate
from zgauge.data import Array, Log
from zgauge.gauging.estimation import estimate
from zgauge.papers.baselines import CAPACITY_SIGMA, count, extended_kalman
from zgauge.papers.ladder import Ladder, Trace
from zgauge.papers.report import Panel, Report, Row, at_most
from zgauge.simulator.chemistry import CHEMISTRIES
from zgauge.simulator.physics import potential_v
from zgauge_profile import Profile

SERIES, NOMINAL_AH, MEASURED_AH = 6, 3.6, 3.14
RO_OHM, R1_OHM, C1_F = 0.0419, 0.0223, 228.7
LOAD_OHM, CUT_OFF_V, FULL_V = 10.0, 18.0, 25.2
TOLD_SOC, CONVERGED_PCT, SETTLE_S, AVERAGE_S = 0.7, 2.5, 500, 500
NOISE_V, NOISE_A = 0.01, 0.01

_NOTES = [
    "The paper's OCV and Ro curves exist only as figures. Assumed: the OCV of six of the "
    "simulator's NMC cells, and a Ro that is nearly flat above 40 % and five times as high when "
    "empty. Also assumed: 10 mV and 10 mA of noise, filters started at 70 % on a full pack, and "
    "that converged means within 2.5 points from then on. Errors leave out the first 500 s.",
    "The pack is the paper's circuit holding 3.14 Ah; every method starts from the nominal 3.6 Ah. "
    "The SPKF is the C core, calibrated by `zgauge calibrate` on pulses of that circuit at 3.6 Ah, "
    "with Ro variable or constant. The EKF is given the exact circuit, with variable Ro. Both "
    "filters are told that the capacity is uncertain by 10 %; the last row leaves that setting at "
    "its default, which allows for a used cell.",
    "The core's first sample is a search over all of SOC, so its convergence is not that of a "
    "sigma-point update. In Eq. 2 the capacitor holds the SOC, not the open-circuit voltage.",
]


def _pack(capacity_ah: float, *, variable_ro: bool = True) -> Ladder:
    return Ladder(
        capacity_ah,
        ocv_v=lambda soc: SERIES * potential_v(CHEMISTRIES["nmc"], soc),
        ohmic_ohm=lambda soc: RO_OHM * (1 + variable_ro * 4 * exp(-max(soc, 0) / 0.12)),
        branches=lambda soc: [(R1_OHM, R1_OHM * C1_F)],
    )


def _noisy(trace: Trace, seed: int) -> Log:
    log, rng = trace.log, np.random.default_rng(seed)
    return replace(
        log,
        voltage_v=rng.normal(log.voltage_v, NOISE_V),
        current_a=rng.normal(log.require_current(), NOISE_A),
    )


def _profile(*, variable_ro: bool) -> Profile:
    pulses = _pack(NOMINAL_AH, variable_ro=variable_ro).run(
        1.0,
        lambda second, *_: -(0.0, 1.2, 3.6, 0.0, 2.4, 2.4)[second // 60 % 6],
        lambda second, soc, volts: volts <= CUT_OFF_V,
    )
    logs = [_noisy(pulses, seed=1)]
    return calibrate(
        logs, capacity_ah=NOMINAL_AH, v_min=CUT_OFF_V, v_max=FULL_V, start="other"
    ).profile


def _unsure(profile: Profile) -> Profile:
    return replace(profile, cell=replace(profile.require_cell(), capacity_sigma=CAPACITY_SIGMA))


def reproduce() -> Report:
    trace = _pack(MEASURED_AH).run(
        1.0,
        lambda second, source_v, ohm: -source_v / (LOAD_OHM + ohm),
        lambda second, soc, volts: volts <= CUT_OFF_V,
    )
    log, true_pct = _noisy(trace, seed=0), 100 * trace.soc
    as_calibrated = _profile(variable_ro=True)
    profiles = as_calibrated, _unsure(as_calibrated), _unsure(_profile(variable_ro=False))
    trusting, variable, constant = (estimate(log, each, 100 * TOLD_SOC) for each in profiles)
    errors = {
        "SPKF, variable Ro": variable["soc_pct"] - true_pct,
        "SPKF, constant Ro": constant["soc_pct"] - true_pct,
        "EKF": 100 * extended_kalman(log, _pack(NOMINAL_AH), TOLD_SOC, NOISE_V) - true_pct,
        "counting, true start": 100 * count(log, NOMINAL_AH, 1.0) - true_pct,
    }
    windows = len(log) // AVERAGE_S
    means_ah = variable["capacity_ah"][-windows * AVERAGE_S :].reshape(windows, -1).mean(axis=1)
    rows = [*_error_rows(errors, true_pct), *_capacity_rows(means_ah, trusting["capacity_ah"])]
    error_lines = {name: (log.time_s, error) for name, error in errors.items()}
    capacity_lines = {
        "SPKF": (log.time_s, variable["capacity_ah"]),
        "SPKF, default capacity_sigma": (log.time_s, trusting["capacity_ah"]),
        "true": (log.time_s, np.full(len(log), MEASURED_AH)),
    }
    panels = [
        Panel("SOC of the 6S pack into 10 Ω", "Time / s", "Error / points", error_lines),
        Panel("Its capacity", "Time / s", "Capacity / Ah", capacity_lines),
    ]
    return Report("SOC and capacity from a sigma-point filter", rows, _NOTES, panels)


def _error_rows(errors: dict[str, Array], true_pct: Array) -> list[Row]:
    variable, constant, ekf, counted = (np.abs(error) for error in errors.values())
    upper = np.flatnonzero(true_pct > 40)[SETTLE_S:]
    return [
        at_most("SPKF, variable Ro: worst above 40 % / points", 1.2, variable[upper].max(), ".2f"),
        at_most("SPKF, variable Ro: worst / points", 2.5, variable[SETTLE_S:].max(), ".2f"),
        at_most("SPKF, constant Ro: worst / points", 5.0, constant[SETTLE_S:].max(), ".2f"),
        Row("EKF: worst above 40 % / points", "over SPKF", ekf[upper].max(), ".2f"),
        at_most("EKF: worst / points", 2.5, ekf[SETTLE_S:].max(), ".2f"),
        Row("Counting from the true start: worst / points", "", counted.max(), ".2f"),
        at_most("SPKF: converged after / s", 300, _converged_s(variable), ".0f"),
        at_most("EKF: converged after / s", 500, _converged_s(ekf), ".0f"),
    ]


def _converged_s(error_pct: Array) -> float:
    return float(np.flatnonzero(np.r_[True, error_pct > CONVERGED_PCT])[-1])


def _capacity_rows(means_ah: Array, trusting_ah: Array) -> list[Row]:
    """The first mean is still on its way from the nominal capacity."""
    trusting_pct = 100 * abs(trusting_ah[-AVERAGE_S:].mean() / MEASURED_AH - 1)
    off_pct = 100 * np.abs(means_ah / MEASURED_AH - 1)
    return [
        Row("Capacity, least 500 s mean / Ah", 3.09, means_ah[1:].min(), ".2f"),
        Row("Capacity, greatest 500 s mean / Ah", 3.24, means_ah[1:].max(), ".2f"),
        at_most("Capacity, worst mean after the first / %", 5.0, off_pct[1:].max()),
        at_most("Capacity, last mean / %", 5.0, off_pct[-1]),
        at_most("The same with the default capacity_sigma / %", 5.0, trusting_pct),
    ]
