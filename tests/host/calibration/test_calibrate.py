import dataclasses
import functools

import numpy as np
import pytest

import zgauge
from support.running import follow, inside
from zgauge import Gauge, InputError, SimulatedCell
from zgauge.calibration.signals import backlash, lag, merge_steps
from zgauge.readers import write_log
from zgauge.simulator import calibration_logs
from zgauge_model.gauge.cell import Cell, Conditions, Memory, drive

CYCLE = ("discharge C/2", "rest 30min", "charge C/2", "rest 30min")
RATING = {"capacity_ah": 3.0, "v_min": SimulatedCell().v_min, "v_max": SimulatedCell().v_max}


@functools.cache
def log_of(steps=CYCLE, period_s=10, **cell):
    run = zgauge.simulate(SimulatedCell(**cell), steps, period_s=period_s)
    return dataclasses.replace(run.log, name="test.csv")


@functools.cache
def campaign(chemistry):
    return zgauge.calibrate(calibration_logs(chemistry, temperatures_c=[25]))


def notes_of(*logs, **options):
    return "\n".join(zgauge.calibrate(logs, **options).notes)


def test_the_rating_is_found_without_labels():
    cell = campaign("nmc").profile.cell
    assert cell.capacity_ah == pytest.approx(3.0, rel=0.01)
    assert (cell.v_min, cell.v_max) == pytest.approx((RATING["v_min"], RATING["v_max"]), abs=0.02)
    assert max(log.mean_error_v for log in campaign("nmc").logs) < 0.008


def test_a_short_log_may_lose_all_its_rows_to_the_thinning_of_a_long_one(monkeypatch):
    monkeypatch.setattr("zgauge.calibration.run._FITTED_ROWS", 100)
    logs = [log_of(step, period_s=1) for step in ("discharge C/2", "discharge C/2 20s")]
    assert "none could be left out" in zgauge.calibrate(logs).verdict.expected


def test_hysteresis_is_identified():
    def rested_at_half(start_pct, current_a):
        cell = SimulatedCell("lfp", soc_pct=start_pct)
        cell.step(current_a, 3600)
        return cell.step(0, 86400) and cell.step(0, 1).voltage_v

    gap_v = rested_at_half(20, 0.9) - rested_at_half(80, -0.9)
    assert gap_v > 0.02
    assert 2 * campaign("lfp").profile.cell.hysteresis_v[8] == pytest.approx(gap_v, rel=0.25)


def test_the_fit_is_the_model_that_the_gauge_runs():
    """The calibrator has its own vectorised copy of the equations."""
    log = log_of(("drive 1C", "rest 10min", "charge 1C"), 2)
    calibration = zgauge.calibrate([log], **RATING)
    fit, cell, memory = calibration.logs[0], Cell(calibration.profile.cell), Memory()
    memory.hysteresis_low, soc, volts = 1.0, 1.0, []
    for row in range(1, 1200):
        current, moved = log.current_a[row] / 3, (log.charge_ah[row] - log.charge_ah[row - 1]) / 3
        branch, soc = cell.advance(memory, current, moved, 2), soc + moved
        at = cell.slice(log.temperature_c[row])
        conditions = Conditions(at, drive(current, branch), memory.hysteresis, 1)
        volts.append(cell.evaluate(conditions, soc - moved / 2).voltage * RATING["v_max"])
    assert volts == pytest.approx(fit.modelled_v[:1199], abs=5e-4)


@pytest.mark.parametrize(
    ("steps", "period_s"),
    [
        (CYCLE, 10),
        (("drive C/2",), 1),
        (("discharge C/20", "rest 1h", "charge C/20"), 60),
        (("discharge 1C 6min", "rest 20min") * 9, 2),
    ],
    ids=["cycle", "drive", "slow", "pulses"],
)
def test_any_one_kind_of_log_gives_a_gauge_that_knows_its_error(steps, period_s):
    profile = zgauge.calibrate([log_of(steps, period_s)], **RATING).profile
    columns, truth = follow(Gauge(profile), SimulatedCell(soc_pct=80), "drive C/2 1h", seed=5)
    assert abs(columns["soc_pct"] - truth)[300:].mean() < 3
    assert inside(columns, truth) > 0.95


def test_a_slow_test_alone_leaves_the_gauge_wary_of_load():
    slow = zgauge.calibrate([log_of(("discharge C/20", "rest 1h", "charge C/20"), 60)], **RATING)
    assert any(note.startswith("not covered: loads above 0.05") for note in slow.notes)
    # Unknown wiring and age would hide the difference under a steady load.
    exact = {"wiring_ohm": 0, "most_fade_pct": 0, "voltage_tolerance_pct": 0}
    wary, informed = (
        follow(Gauge(profile), SimulatedCell(soc_pct=80), "discharge 2C 5min")[0]
        for found in (slow, campaign("nmc"))
        for profile in [found.profile.with_settings(**exact)]
    )
    assert wary["soc_bound_pct"][-1] > 2 * informed["soc_bound_pct"][-1]


def test_a_log_that_starts_part_charged_is_anchored_at_its_full_charge():
    calibration = zgauge.calibrate([log_of(("charge C/2", *CYCLE), soc_pct=35)], **RATING)
    assert calibration.logs[0].soc_pct[0] == pytest.approx(35, abs=1)
    assert "soc0" not in "".join(calibration.notes)


def test_a_log_without_a_full_charge_draws_a_warning_until_its_start_is_given():
    log = log_of(("discharge C/2",), soc_pct=60)
    assert "says otherwise; if you know better, pass --soc0 'test.csv=" in notes_of(log, **RATING)
    calibration = zgauge.calibrate([log], soc0_pct={0: 60}, **RATING)
    assert calibration.logs[0].soc_pct[0] == pytest.approx(60, abs=0.2)
    assert "says otherwise" not in "".join(calibration.notes)
    assert "not covered: SOC from 60 to 100%" in calibration.notes


def test_the_counter_bridges_what_a_log_leaves_out():
    whole = log_of(("discharge C/2",))
    kept = abs(whole.charge_ah + 1.5) > 0.45
    columns = ("time_s", "voltage_v", "current_a", "temperature_c", "charge_ah")
    log = dataclasses.replace(whole, **{name: getattr(whole, name)[kept] for name in columns})
    log.current_a[np.diff(log.time_s, prepend=0) > 60] = 0
    calibration = zgauge.calibrate([log], **RATING)
    assert calibration.logs[0].soc_pct[-1] == pytest.approx(
        100 + whole.charge_ah[-1] / 0.03, abs=0.2
    )
    assert "not covered: SOC from 35 to 65%" in calibration.notes


def test_a_log_needs_neither_counter_nor_thermometer():
    log = dataclasses.replace(log_of(), charge_ah=None, temperature_c=None)
    calibration = zgauge.calibrate([log])
    assert calibration.profile.cell.capacity_ah == pytest.approx(
        -log_of().charge_ah.min(), rel=0.005
    )
    assert "test.csv: it has no temperature; 25 °C is assumed" in calibration.notes


def test_a_nameplate_capacity_gives_way_to_a_larger_measured_one():
    calibration = zgauge.calibrate([log_of()], capacity_ah=2.7)
    assert calibration.profile.cell.capacity_ah == pytest.approx(
        -log_of().charge_ah.min(), rel=1e-3
    )
    assert "more than the 2.7 Ah given" in "".join(calibration.notes)


def test_a_log_of_another_cell_is_pointed_out():
    other = dataclasses.replace(log_of(("discharge C/2",), chemistry="lfp"), name="other.csv")
    assert "other.csv: the model misses it" in notes_of(log_of(), log_of(), other, **RATING)


@pytest.mark.parametrize(
    ("steps", "options", "message"),
    [
        (("rest 1h",), {}, "too little to calibrate on"),
        (CYCLE, {"capacity_ah": 3000}, "check --capacity-ah"),
        (CYCLE, {"capacity_ah": 1}, "far more than a capacity of 1 Ah"),
        (CYCLE, {"capacity_ah": float("nan")}, "must be a positive number"),
        (CYCLE, {"v_min": 4.2, "v_max": 2.5}, "must be below v_max"),
        (CYCLE, {"v_min": 15, "v_max": 25}, "for the whole pack"),
        (CYCLE, {"v_max": 42}, "for the whole pack"),
        (("discharge C/20 20min",), {}, "too little of a cell's range"),
        (CYCLE, {"soc0_pct": {3: 50}}, "one of the logs"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(steps, options, message):
    with pytest.raises(InputError, match=message):
        zgauge.calibrate([log_of(steps)], **options)


def test_a_cell_and_a_pack_are_not_calibrated_together():
    pack = dataclasses.replace(log_of(("discharge C/2",), series=6), name="pack.csv")
    with pytest.raises(InputError, match=r"test\.csv lies around 3.* pack\.csv around 2"):
        zgauge.calibrate([pack, log_of()])


def test_a_half_cell_is_refused_as_one():
    log = log_of()
    anode = dataclasses.replace(log, voltage_v=0.1 + np.exp(8 * (3 - log.voltage_v)))
    with pytest.raises(InputError, match="anode against lithium"):
        zgauge.calibrate([anode])


def test_logs_that_only_charge_or_stop_early_draw_a_warning():
    notes = notes_of(log_of(("charge C/2",), soc_pct=5))
    assert "the deepest charge" in notes and "not covered: sustained discharge" in notes
    assert "high for a cut-off" in notes_of(log_of(("discharge C/2 30min",)))
    assert not any(words in notes_of(log_of()) for words in ("cut-off", "sustained discharge"))


def test_short_and_repeated_rows_merge_without_losing_charge():
    time_s = np.repeat(np.arange(300) / 10, 2)
    current_a = np.random.default_rng(0).normal(size=600)
    series = merge_steps(zgauge.Log(time_s, np.ones(600), current_a), "")
    assert series.step_s[1:].min() >= 0.9 - 1e-9
    assert np.cumsum(series.current_a * series.step_s) / 3600 == pytest.approx(series.charge_ah)


def test_the_vectorised_lag_equals_its_integral():
    step_s = np.random.default_rng(0).uniform(0.9, 40, 500)
    ends = np.cumsum(step_s)
    exact = 1 + 150 * np.diff(np.exp(-np.r_[0, ends] / 150)) / step_s
    assert lag(np.ones(500), step_s, 150) == pytest.approx(exact)


def test_backlash_starts_on_the_charge_curve_when_full_and_closes_small_loops():
    states = backlash(np.array([1, 0.95, 0.5, 0.52, 0.5]), 0.1)
    assert states == pytest.approx([1, 0, -1, -0.6, -1])


def test_the_command_reports_plots_and_keeps_impedance_tables(cli, tmp_path):
    log, profile, plot = tmp_path / "a.csv", tmp_path / "p.toml", tmp_path / "fit.png"
    write_log(log_of(), log)
    assert cli("profiles", "simulated-nmc", "-o", profile).code == 0
    done = cli("calibrate", log, "-o", profile, "--plot", plot, "--soc0", "a.csv=100")
    assert done.code == 0
    assert "mean error / mV" in done.out
    assert "not covered: temperatures" in done.err
    assert plot.read_bytes().startswith(b"\x89PNG")
    written = zgauge.load_profile(profile)
    assert written.impedance
    assert np.ptp(written.cell.temperature_range_c) < 5


def test_the_command_replaces_no_file_but_a_profile(cli, tmp_path):
    log, other = tmp_path / "a.csv", tmp_path / "b.csv"
    for path in (log, other):
        write_log(log_of(), path)
    before = log.read_bytes()
    assert "is an input" in cli("calibrate", log, "-o", log).err
    assert "replaces only a valid profile" in cli("calibrate", log, "-o", other).err
    assert "not among the logs" in cli("calibrate", log, "-o", "p.toml", "--soc0", "c.csv=5").err
    assert log.read_bytes() == other.read_bytes() == before
