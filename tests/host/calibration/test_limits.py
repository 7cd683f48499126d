"""Calibration knows what its logs did not show, and refuses logs that cannot be right."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import zgauge
from support.running import follow, inside
from zgauge import Flag, Gauge, InputError, SimulatedCell
from zgauge.calibration.chemistry import CHEMISTRIES
from zgauge.calibration.tables import solve_constrained
from zgauge.profiles.store import bundled_profiles
from zgauge.readers import write_log
from zgauge_profile.cell_model import OCV_SOC, TABLE_SOC

DRIVE = ("rest 1min", "drive 0.7C", "rest 20min")


@functools.cache
def log_of(steps=DRIVE, seed=0, **cell):
    run = zgauge.simulate(SimulatedCell(**cell), steps, period_s=5, seed=seed)
    return replace(run.log, name="test.csv")


def deepest_fall_v(cell):
    gap = np.interp(OCV_SOC, TABLE_SOC, cell.hysteresis_v)
    curves = [
        cell.ocv_v + np.interp(OCV_SOC, TABLE_SOC, shift) + side * gap
        for shift in cell.ocv_shift_v
        for side in (-1, 1)
    ]
    return (np.maximum.accumulate(curves, axis=1) - curves).max()


def test_the_constrained_solver_agrees_with_a_general_one():
    rng = np.random.default_rng(0)
    basis, target, limits = rng.normal(size=(30, 8)), rng.normal(size=30), rng.normal(size=(6, 8))
    expected = optimize.minimize(
        lambda x: ((basis @ x - target) ** 2).sum(),
        np.zeros(8),
        constraints=optimize.LinearConstraint(limits, 0.5),
        tol=1e-12,
    ).x
    found = solve_constrained(basis.T @ basis, basis.T @ target, limits, np.full(6, 0.5))
    assert found == pytest.approx(expected, abs=1e-5)


def test_the_curve_rises_at_every_temperature_although_the_logs_fall():
    def dented(log, volts):
        dent = volts * np.exp(-(((log.charge_ah + 1.2) / 0.3) ** 2))
        return replace(log, voltage_v=log.voltage_v - dent)

    logs = [dented(log_of(chemistry="lfp", ambient_c=c), v) for c, v in ((5, 0.05), (25, 0))]
    assert deepest_fall_v(zgauge.calibrate(logs).profile.cell) < 1e-4


def test_every_shipped_curve_rises():
    cells = {name: zgauge.load_profile(name).cell for name in bundled_profiles()}
    cells |= {name: zgauge.new_profile(name, 1).cell for name in CHEMISTRIES}
    assert [name for name, cell in cells.items() if cell and deepest_fall_v(cell) > 1e-4] == []


def test_logs_that_disagree_widen_the_error_more_than_their_residuals_do():
    """The fit lies midway between two logs, so it misses each by half of what a new log may."""
    first, second = log_of(), log_of(seed=1)
    higher = replace(second, voltage_v=second.voltage_v + 0.03)
    alike, apart = (zgauge.calibrate([first, other], v_max=4.2) for other in (second, higher))
    grown_v = [
        np.interp(25, cell.temperature_c, cell.error_v[:, 8])
        for cell in (alike.profile.cell, apart.profile.cell)
    ]
    assert grown_v[1] - grown_v[0] > 1.2 * np.mean([log.rms_error_v for log in apart.logs])
    assert "left out of the fit" in apart.verdict.expected


def test_a_gap_between_temperatures_is_less_certain_than_its_ends():
    calibration = zgauge.calibrate([log_of(ambient_c=-5), log_of(ambient_c=45)])
    cell = calibration.profile.cell
    at_1c = (cell.error_v + cell.error_ohm * cell.capacity_ah)[:, 8]
    cold, between, warm = np.interp([-3, 22, 46], cell.temperature_c, at_1c)
    assert between > 1.5 * max(cold, warm)
    assert any(note.startswith("not covered: temperatures from") for note in calibration.notes)


def test_one_warm_drive_beats_the_label_and_does_not_claim_the_cold():
    calibration = zgauge.calibrate([log_of()])
    assert "none could be left out" in calibration.verdict.expected

    def trial(profile, celsius):
        cell = SimulatedCell(soc_pct=70, ambient_c=celsius)
        return follow(Gauge(profile), cell, "drive C/2 40min", seed=3)

    errors = [
        abs(columns["soc_pct"] - truth)[300:].mean()
        for profile in (calibration.profile, zgauge.new_profile("nmc", 3))
        for columns, truth in [trial(profile, 25)]
    ]
    assert errors[0] < errors[1]
    columns, truth = trial(calibration.profile, -10)
    assert inside(columns, truth) > 0.95
    assert columns["flags"][-1] & Flag.UNCALIBRATED
    assert calibration.profile.cell.r0_ohm[0, 8] > 1.5 * calibration.profile.cell.r0_ohm[-1, 8]


def test_a_log_that_stops_early_is_not_taken_for_the_whole_capacity():
    calibration = zgauge.calibrate([log_of(("drive 0.7C 65min", "rest 20min"))])
    cell = calibration.profile.cell
    assert cell.capacity_ah > 2.7 and abs(3 / cell.capacity_ah - 1) < 2 * cell.capacity_sigma
    assert "C/20 discharge" in calibration.verdict.next_test


@pytest.mark.parametrize(
    ("cell", "v_max", "start"),
    [
        ({}, 4.2, "generic n"),
        ({"chemistry": "lfp"}, 3.6, "generic lfp"),
        ({"chemistry": "lfp", "series": 4}, 14.4, "lfp profile, with 4 cells"),
        ({"series": 7}, 29.4, "with 7 cells"),
    ],
)
def test_discharges_alone_give_the_usual_charge_voltage(cell, v_max, start):
    calibration = zgauge.calibrate([log_of(("discharge 1C",), **cell)])
    assert calibration.profile.cell.v_max == pytest.approx(v_max)
    assert start in "\n".join(calibration.notes)


def test_a_cell_like_no_generic_one_is_calibrated_without():
    log = log_of(("discharge C/2", "charge C/2"))
    calibration = zgauge.calibrate([replace(log, voltage_v=log.voltage_v * 0.65)])
    assert calibration.profile.cell.v_max == pytest.approx(2.73, abs=0.01)
    assert "no generic profile is used" in "\n".join(calibration.notes)


def scaled(log, factor):
    return replace(log, current_a=log.current_a * factor, charge_ah=log.charge_ah * factor)


@pytest.mark.parametrize(
    ("factors", "options", "message"),
    [
        ([1], {"capacity_ah": 11.99}, "a pack with 4 cells in parallel"),
        ([1000], {"capacity_ah": 3}, "in mAh or mA"),
        ([-1], {}, "sign seems wrong"),
        ([1, 1, 1000], {}, "unit"),
        ([1], {"start": "lfp"}, "do not look like lfp cells"),
    ],
)
def test_a_pack_a_unit_or_a_sign_is_named(factors, options, message):
    with pytest.raises(InputError, match=message):
        zgauge.calibrate([scaled(log_of(), factor) for factor in factors], **options)


def test_a_current_that_contradicts_the_counter_is_refused():
    with pytest.raises(InputError, match=r"moves -1 times .* sign"):
        zgauge.calibrate([replace(log_of(), current_a=-log_of().current_a)])


def test_a_hopeless_fit_is_refused():
    log = log_of()
    noise_v = np.random.default_rng(0).uniform(-0.4, 0.4, len(log))
    with pytest.raises(InputError, match=r"misses test\.csv by \d+ mV"):
        zgauge.calibrate([replace(log, voltage_v=log.voltage_v + noise_v)], v_min=2.5, v_max=4.2)


def test_a_worn_cell_is_not_given_its_label_capacity():
    calibration = zgauge.calibrate([log_of(("discharge C/5", "rest 1h"))], capacity_ah=4)
    assert calibration.profile.cell.capacity_ah == pytest.approx(3, rel=0.05)
    assert "less than the 4 Ah given" in "\n".join(calibration.notes)


def test_the_command_takes_a_folder_and_temperatures(cli, tmp_path):
    for name, celsius in (("cold.csv", 0), ("warm.csv", 25)):
        write_log(replace(log_of(ambient_c=celsius), temperature_c=None), tmp_path / name)
    (tmp_path / "notes.txt").write_text("Cell 3, second batch\n")
    for _ in range(2):  # the second run finds its own output in the folder
        done = cli(
            "calibrate", tmp_path, "--temperature-c", "cold.csv=0", "-o", tmp_path / "p.toml"
        )
        assert done.code == 0 and "left out" in done.err and "notes.txt" in done.err
    assert list(zgauge.load_profile(tmp_path / "p.toml").cell.temperature_range_c) == [0, 25]
    assert all(word in done.out for word in ("Covered:", "Expect:", "Next test:"))


@pytest.mark.parametrize("logged", [{}, {"series": 4, "capacity_ah": 6}], ids=["cell", "pack"])
def test_calibrating_again_keeps_the_edits_and_says_what_it_replaced(cli, tmp_path, logged):
    path, log = tmp_path / "p.toml", tmp_path / "a.csv"
    first = zgauge.calibrate([log_of()]).profile.with_settings(series=4, parallel=2, reserve_pct=5)
    edits = {"offset_sigma_a": 0.01, "capacity_sigma": 0.1, "v_full": 4.15, "v_min": 3.1}
    zgauge.save_profile(replace(first, cell=replace(first.cell, **edits)), path)
    write_log(log_of(("discharge C/5", "rest 1h"), **logged), log)
    done = cli("calibrate", log, "-o", path)
    again = zgauge.load_profile(path)
    assert {name: getattr(again.cell, name) for name in edits} == edits
    assert (again.product.series, again.product.parallel, again.product.reserve_pct) == (4, 2, 5)
    assert again.cell.capacity_ah == pytest.approx(3, rel=0.04)
    assert "offset_sigma_a = 0.01" in done.err and "replaced: the tables" in done.err


def test_a_given_profile_fills_in_the_cold(cli, tmp_path):
    write_log(log_of(), tmp_path / "a.csv")
    words = "calibrate", tmp_path / "a.csv", "--profile", "simulated-nmc", "-o", tmp_path / "p.toml"
    assert cli(*words).code == 0
    found, given = (zgauge.load_profile(source) for source in (words[-1], "simulated-nmc"))
    cold_ohm = [
        np.interp(0, cell.temperature_c, (cell.r0_ohm + cell.r_kinetic_ohm)[:, 8])
        for cell in (found.cell, given.cell)
    ]
    assert cold_ohm[0] == pytest.approx(cold_ohm[1], rel=0.2)
    assert found.name == "p" and found.impedance is None
