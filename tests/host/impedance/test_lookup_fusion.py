"""Impedance readings in a log correct the gauge."""

from dataclasses import replace

import numpy as np
import pytest

from bench import lookup_fusion as fusion
from support.spectra import cubic_model
from zgauge import Log, SimulatedCell, Spectrum, estimate, simulate
from zgauge.impedance.lookups.corrections import Corrector, LoggedSweep, find_sweeps
from zgauge.profiles.store import load_profile, save_profile
from zgauge.readers import write_log
from zgauge_model.prior import Prior

PLATEAU = range(36, 91, 2)


def test_tones_pulls_in_an_lfp_cell_woken_on_its_plateau():
    (error, bound), (fused_error, fused_bound) = fusion.final_errors("lfp", "tones", False, PLATEAU)
    assert fused_error.mean() < 0.85 * error.mean() and fused_bound.mean() < 0.75 * bound.mean()


@pytest.mark.parametrize(
    ("chemistry", "method", "known_start"),
    [
        ("lfp", "cubic", False),
        ("lfp", "cubic", True),
        ("lfp", "tones", True),
        ("nmc", "cubic", False),
    ],
)
def test_a_lookup_weaker_than_the_gauge_does_no_harm(chemistry, method, known_start):
    alone, fused = fusion.final_errors(chemistry, method, known_start, PLATEAU)
    assert fused[0].mean() <= 1.05 * alone[0].mean() + 0.1
    assert not np.array_equal(alone, fused), "no sweep reached the gauge"


def test_a_sweep_that_contradicts_a_sure_gauge_is_rejected(cli, tmp_path):
    log, _ = fusion.swept_log("nmc", 30, 80, "tones")
    nearly_empty, _ = fusion.swept_log("nmc", 30, 10, "tones")
    write_log(replace(log, impedance_ohm=nearly_empty.impedance_ohm), tmp_path / "log.csv")
    save_profile(fusion.profile("nmc"), tmp_path / "p.toml")
    run = cli(
        "estimate", tmp_path / "log.csv", "--profile", tmp_path / "p.toml", "-o", tmp_path / "o.csv"
    )
    assert run.code == 0 and "0 of 4 impedance sweeps corrected the gauge; outlier: 4" in run.err


def test_both_engines_fuse_alike_and_only_from_the_sweep_on():
    log, _ = fusion.swept_log("lfp", 25, 50, "tones")
    profile, first = fusion.profile("lfp"), find_sweeps(log)[0].row
    in_c, in_float = (estimate(log, profile, engine=e)["soc_pct"] for e in ("c", "float"))
    alone = estimate(log, replace(profile, impedance=None))["soc_pct"]
    assert in_c == pytest.approx(in_float, abs=0.5)
    assert np.array_equal(in_c[: first + 1], alone[: first + 1])
    assert abs(in_c[first + 1] - alone[first + 1]) > 1


def log_of(time_s, frequency_hz, current_a=0.0):
    time_s, frequency_hz = np.array(time_s, float), np.array(frequency_hz, float)
    impedance_ohm = 0.05 + 1e-6 * np.arange(len(time_s)) - 0.01j
    flat = np.ones(len(time_s))
    return Log(time_s, 3.7 * flat, current_a * flat, None, None, frequency_hz, impedance_ohm)


@pytest.mark.parametrize(
    ("time_s", "frequency_hz", "ends"),
    [
        ([0, 1, 2, 60, 61, 62], [1000, 10, 1, 1020, 10, 1], [2, 5]),  # a tone comes again
        ([0, 1, 2, 3], [1000, np.nan, np.nan, 1], [3]),  # rows without a reading
        ([0, 600], [1000, 10], [0, 1]),  # a pause
        ([0, 600], [1000, 0.05], [1]),  # a slow tone takes that long
        ([0, 0, 0], [1000, 10, 1], [2]),  # one timestamp
        (range(90), [1000] * 90, [29, 59, 89]),  # a monitor is averaged
        (range(40), [1000, 1] * 20, [1, 31]),  # quick sweeps are thinned
        ([0, 1], [np.nan, np.nan], []),
    ],
)
def test_readings_are_gathered_into_sweeps(time_s, frequency_hz, ends):
    assert [sweep.row for sweep in find_sweeps(log_of(time_s, frequency_hz))] == ends


def test_a_reading_held_over_many_rows_counts_once():
    log = replace(
        log_of(range(200), [1000] * 100 + [1] * 100), impedance_ohm=np.repeat([1j, 2j], 100)
    )
    (sweep,) = find_sweeps(log)
    assert sweep.spectrum.frequency_hz.tolist() == [1000, 1]


def test_charge_moved_during_a_sweep_shifts_and_widens_the_answer():
    (logged,) = find_sweeps(log_of([0, 72], [1.45, 0.32], current_a=-1))
    assert (logged.moved_ah, logged.swing_ah) == pytest.approx((-0.01, 0.02))
    corrector = Corrector(cubic_model([0.1, 0.2, 0, 0]), "c")
    still = corrected(corrector, circle_sweep(0.2), 50, 50)
    moving = corrected(corrector, replace(logged, spectrum=circle_sweep(0.2).spectrum), 50, 50)
    assert np.subtract(moving, still) == pytest.approx([-1, 2])


def corrected(corrector, sweep, soc_pct, bound_pct):
    """The SOC and its bound, for a new cell of 1 Ah."""
    return corrector.correction(sweep, Prior(soc_pct / 100, bound_pct / 100, 1, 0.1), 1)[:2]


def circle_sweep(tau_s):
    hertz = np.array([1.45, 0.32])
    return LoggedSweep(0, Spectrum(hertz, 0.05 + 0.08 / (1 + 2j * np.pi * hertz * tau_s)), 0, 0)


def test_only_a_gauge_that_is_sure_of_the_branch_picks_a_root():
    corrector = Corrector(cubic_model([0.59, -1.4, 1, 0]), "c")  # 0.11 s at 60 and 80 %
    assert corrected(corrector, circle_sweep(0.11), 78, 3) == pytest.approx((80, 0.8), abs=0.1)
    assert corrected(corrector, circle_sweep(0.11), 78, 30) == pytest.approx((70, 10.8), abs=0.3)


@pytest.mark.parametrize("engine", ["c", "float"])
def test_a_sweep_in_a_log_starts_a_used_cells_capacity(engine):
    profile = load_profile("simulated-nmc")
    cell = SimulatedCell(soc_pct=70, fade_pct=20, impedance_ageing=1, spread_seed=3)
    log, tones_hz = simulate(cell, "rest 30s").log, profile.impedance.tones.frequency_hz
    frequency_hz = np.full(len(log), np.nan)
    impedance_ohm = frequency_hz.astype(complex)
    frequency_hz[10:18], impedance_ohm[10:18] = tones_hz, cell.impedance_ohm(tones_hz)
    swept = replace(log, frequency_hz=frequency_hz, impedance_ohm=impedance_ohm)
    capacity_ah = estimate(swept, profile, engine=engine)["capacity_ah"]
    assert capacity_ah[[17, -1]] == pytest.approx([3, 2.4], rel=0.03)
