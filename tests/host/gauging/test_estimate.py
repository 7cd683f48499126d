import dataclasses

import numpy as np
import pytest

import zgauge
from zgauge.gauging import estimation
from zgauge.gauging.digest import Digest
from zgauge.readers import write_log

PROFILE = ("--profile", "simulated-nmc")


@pytest.fixture(scope="module")
def drive():
    return zgauge.simulate(zgauge.SimulatedCell(soc_pct=80, ambient_c=10), "drive 1C 20min")


@pytest.fixture(scope="module")
def profile():
    return zgauge.load_profile("simulated-nmc")


@pytest.fixture
def file(drive, tmp_path):
    write_log(drive.log, tmp_path / "log.csv")
    return tmp_path / "log.csv"


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def part(log, rows):
    names = ("time_s", "voltage_v", "current_a", "temperature_c", "charge_ah")
    return dataclasses.replace(log, **{name: getattr(log, name)[rows] for name in names})


@pytest.mark.parametrize("engine", ["c", "float"])
def test_each_row_gets_an_soc_near_the_truth(cli, drive, file, tmp_path, engine):
    outcome = cli("estimate", file, *PROFILE, "--engine", engine, "-o", tmp_path / "out.csv")
    rows = table(tmp_path / "out.csv")
    assert rows.dtype.names[:4] == ("time_s", "soc_pct", "soc_bound_pct", "capacity_ah")
    assert np.array_equal(rows["time_s"], drive.log.time_s)
    assert np.abs(rows["soc_pct"] - drive.soc_pct)[300:].max() < 2
    assert outcome.code == 0 and f"{rows['soc_pct'][-1]:.1f} ±" in outcome.out


def test_without_an_output_file_stdout_is_only_the_table(cli, drive, file):
    outcome = cli("estimate", file, *PROFILE, "--soc0", 30)
    assert len(outcome.out.splitlines()) == len(drive.log) + 1
    assert "at 0 s the voltage overruled the SOC" in outcome.err and "at the end" in outcome.err


def test_chunks_leave_no_trace(drive, profile, monkeypatch):
    uneven = dataclasses.replace(drive.log, time_s=drive.log.time_s * 1.000371234)
    whole = zgauge.estimate(uneven, profile)
    monkeypatch.setitem(estimation._CHUNK_ROWS, "c", 7)
    assert np.array_equal(zgauge.estimate(uneven, profile)["soc_pct"], whole["soc_pct"])


def test_a_missing_temperature_is_stated_and_can_be_given(cli, drive, tmp_path):
    write_log(dataclasses.replace(drive.log, temperature_c=None), tmp_path / "log.csv")
    command = ("estimate", tmp_path / "log.csv", *PROFILE, "-o", tmp_path / "out.csv")
    errors = []
    for options in ((), ("--temperature-c", 13)):
        assert ("thermometer=none" in cli(*command, *options).err) == (not options)
        errors.append(np.abs(table(tmp_path / "out.csv")["soc_pct"] - drive.soc_pct).mean())
    assert errors[1] < errors[0]


def test_a_saved_state_carries_the_gauge_into_the_next_log(cli, drive, profile, tmp_path):
    first, second, state, out = (tmp_path / name for name in ("a.csv", "b.csv", "state", "o.csv"))
    write_log(part(drive.log, slice(800)), first)
    write_log(part(drive.log, slice(799, None)), second)
    assert cli("estimate", first, *PROFILE, "--state-out", state).code == 0
    assert cli("estimate", second, *PROFILE, "--state-in", state, "-o", out).code == 0
    whole = zgauge.estimate(drive.log, profile)
    assert table(out)["soc_pct"] == pytest.approx(whole["soc_pct"][799:], abs=0.3)
    assert table(out)["soc_bound_pct"][0] == pytest.approx(whole["soc_bound_pct"][799], rel=0.1)
    foreign = cli("estimate", second, "--profile", "panasonic-18650pf", "--state-in", state)
    assert foreign.code == 2 and "another profile" in foreign.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "log.csv"], "is an input"),
        (["--state-out", "log.csv"], "is an input"),
        (["-o", "-"], "/dev/stdout"),
        (["-o", "soc.xlsx"], "no workbooks"),
        (["--soc0", "nan"], "from 0 to 100"),
        (["--temperature-c", "298"], "from -60 to 125"),
        (["--plot", "plot.txt"], ".png"),
        (["--state-in", "log.csv"], "log.csv: the saved state is corrupt"),
        (["--state-out", "s", "--engine", "float"], "belongs to the C core"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(
    cli, file, monkeypatch, options, message
):
    monkeypatch.chdir(file.parent)
    before = file.read_bytes()
    outcome = cli("estimate", file, *PROFILE, *options)
    assert (outcome.code, outcome.out) == (2, "") and message in outcome.err
    assert [path.read_bytes() for path in file.parent.iterdir()] == [before]


def test_an_output_that_links_to_itself_becomes_a_file(cli, drive, file, tmp_path):
    loop = tmp_path / "loop.csv"
    loop.symlink_to(loop)
    assert cli("estimate", file, *PROFILE, "-o", loop).code == 0
    assert len(table(loop)["soc_pct"]) == len(drive.log)


@pytest.mark.parametrize(
    ("cell", "doubted"),
    [({}, False), ({"chemistry": "lfp"}, True), ({"capacity_ah": 0.1}, True)],
)
def test_a_profile_of_another_cell_is_doubted(cli, tmp_path, cell, doubted):
    run = zgauge.simulate(zgauge.SimulatedCell(**cell), "drive 1C 30min", period_s=2)
    write_log(run.log, tmp_path / "log.csv")
    outcome = cli("estimate", tmp_path / "log.csv", *PROFILE)
    assert ("is this cell's profile" in outcome.err) == doubted


def test_the_log_of_another_battery_is_refused(profile):
    pack = zgauge.simulate(zgauge.SimulatedCell(series=6), "rest 10s").log
    with pytest.raises(zgauge.InputError, match=r"is for 3 to 4\.2 V"):
        zgauge.estimate(pack, profile)


@pytest.mark.parametrize("command", [["estimate"], ["verify", "--board", "virtual", "--log"]])
def test_a_packs_log_is_refused_with_the_setting_that_it_needs(cli, drive, tmp_path, command):
    volts = 13 * drive.log.voltage_v * 4.15 / drive.log.voltage_v.max()
    volts[[0, 50]] = 4, 0  # as while the sense wire is plugged in
    write_log(dataclasses.replace(drive.log, voltage_v=volts), tmp_path / "log.csv")
    outcome = cli(*command, tmp_path / "log.csv", *PROFILE)
    assert outcome.code == 2 and "--set series=13," in outcome.err
    assert cli("estimate", tmp_path / "log.csv", *PROFILE, "--set", "series=13").code == 0


def test_a_cells_log_is_refused_by_a_packs_profile(drive, profile):
    with pytest.raises(zgauge.InputError, match="--set series=1,"):
        zgauge.estimate(drive.log, profile.with_settings(series=4))


def test_a_sense_wire_that_breaks_early_is_not_another_battery(drive, profile):
    broken = dataclasses.replace(drive.log, voltage_v=drive.log.voltage_v * (drive.log.time_s < 9))
    assert zgauge.estimate(broken, profile)["flags"][-1] & zgauge.Flag.IMPLAUSIBLE


@pytest.mark.parametrize(
    ("column", "sensor"), [("current_a", "current_sensor"), ("temperature_c", "thermometer")]
)
def test_a_log_without_a_sensor_runs_as_a_product_without_it(
    cli, drive, profile, tmp_path, column, sensor
):
    log = dataclasses.replace(drive.log, charge_ah=None, **{column: None})
    with pytest.warns(UserWarning, match=f"{sensor}=none"):
        found = zgauge.estimate(log, profile)
    declared = zgauge.estimate(log, profile.with_settings(**{sensor: "none"}))
    np.testing.assert_equal(found, declared)
    write_log(log, tmp_path / "log.csv")
    outcome = cli("estimate", tmp_path / "log.csv", *PROFILE)
    assert outcome.code == 0 and f"{sensor}=none" in outcome.err


def test_a_declared_shunt_needs_a_current(cli, drive, tmp_path):
    write_log(dataclasses.replace(drive.log, current_a=None, charge_ah=None), tmp_path / "log.csv")
    outcome = cli("estimate", tmp_path / "log.csv", *PROFILE, "--set", "current_sensor=shunt")
    assert outcome.code == 2 and "current_sensor=shunt" in outcome.err


@pytest.mark.parametrize("engine", ["c", "float"])
def test_none_is_taken_only_for_a_sensor_that_the_product_lacks(profile, engine):
    for sensor, sample in (("current_sensor", (3.8, None, 25)), ("thermometer", (3.8, 0, None))):
        with pytest.raises(zgauge.InputError, match=f"{sensor}='none'"):
            zgauge.Gauge(profile, engine=engine).update(*sample)
        gauge = zgauge.Gauge(profile.with_settings(**{sensor: "none"}), engine=engine)
        gauge.update(*sample)
        assert 40 < gauge.read().soc_pct < 70


def test_a_log_of_one_row_is_plotted(cli, drive, tmp_path):
    write_log(part(drive.log, slice(1)), tmp_path / "log.csv")
    outcome = cli("estimate", tmp_path / "log.csv", *PROFILE, "--plot", tmp_path / "plot.svg")
    assert outcome.code == 0 and "s counter" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(("told", "where"), [(80, "given start"), (30, "full charge")])
def test_the_counter_is_pinned_where_the_soc_is_known(profile, told, where):
    run = zgauge.simulate(zgauge.SimulatedCell(soc_pct=80), "charge C/2", period_s=10)
    digest = Digest(len(run.log))
    digest.add(zgauge.estimate(run.log, profile, told))
    soc_pct, label = digest.reference_soc(run.log, 3.0, told)
    assert where in label and soc_pct == pytest.approx(run.soc_pct, abs=1)


def test_the_counter_of_an_aged_cell_is_scaled_by_the_learned_capacity(profile):
    cell = zgauge.SimulatedCell(fade_pct=15)
    run = zgauge.simulate(cell, ["discharge C/2", "charge C/2"] * 3, period_s=30)
    digest = Digest(len(run.log))
    digest.add(zgauge.estimate(run.log, profile, 100))
    counted_pct, where = digest.reference_soc(run.log, 3, 100)
    assert "over the learned 2.5" in where
    assert abs(counted_pct - run.soc_pct).max() < 2


def test_a_profile_given_as_the_log_is_named_as_one(cli, profile, tmp_path):
    zgauge.save_profile(profile, tmp_path / "p.toml")
    outcome = cli("estimate", tmp_path / "p.toml", *PROFILE)
    assert outcome.code == 2 and "a profile or a scenario, not measurements" in outcome.err


def test_a_digest_keeps_both_ends_of_a_long_run():
    digest = Digest(100_001)
    for rows in np.array_split(np.arange(100_001), 7):
        digest.add({"time_s": rows * 1.0, "flags": (rows >= 99_000) * int(zgauge.Flag.FULL)})
    assert np.array_equal(digest.columns["time_s"], digest.rows) and digest.rows[-1] == 100_000
    assert (digest.flagged[zgauge.Flag.FULL], digest.first_s[zgauge.Flag.FULL]) == (1001, 99_000)


def test_the_demo_beats_counting_and_its_engines_agree(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli("demo")
    lines = outcome.out.splitlines()
    core, counted = (
        next(float(line.split()[-2]) for line in lines if name in line)
        for name in ("C core", "counting")
    )
    assert core < 1 < counted
    assert float(outcome.out.partition("agree within ")[2].split()[0]) < 0.05
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("floating_v", [0.0, 1.3, 5.0])
def test_a_log_runs_whose_sense_wire_fails_early_and_stays_so(drive, profile, floating_v):
    volts = np.where(np.arange(len(drive.log)) < 20, drive.log.voltage_v, floating_v)
    columns = zgauge.estimate(dataclasses.replace(drive.log, voltage_v=volts), profile)
    assert columns["flags"][-1] & zgauge.Flag.VOLTAGE_FAULT
    assert columns["soc_pct"][-1] == pytest.approx(drive.soc_pct[-1], abs=3)


@pytest.mark.parametrize("current_sensor", ["shunt", "none"])
def test_the_plot_has_the_display_and_the_true_soc_and_no_flat_capacity(
    cli, tmp_path, current_sensor
):
    log, plot = tmp_path / "log.csv", tmp_path / "plot.svg"
    cli("simulate", "drive 1C", "--period-s", 10, "--current-sensor", current_sensor, "-o", log)
    plain = cli("estimate", log, "--profile", "simulated-nmc")
    assert cli("estimate", log, "--profile", "simulated-nmc", "--plot", plot).out == plain.out
    drawn = plot.read_text()
    assert "display" in drawn and "true SOC" in drawn
    assert ("Capacity / Ah" in drawn) == (current_sensor == "shunt")


@pytest.mark.parametrize(
    ("label", "cells", "expected"),
    [
        ("True SOC / %", ("0.9", "0.8"), [0.9, 0.8]),
        ("soc_ref", ("0.9", "0.8"), [90, 80]),
        ("true_soc_pct", ("90", "?"), [90, np.nan]),
        ("True SOC / %", ("", ""), None),
        ("soc", ("90", "80"), None),  # a device's own opinion
    ],
)
def test_a_logs_true_soc_is_read_and_never_stops_the_reading(tmp_path, label, cells, expected):
    path = tmp_path / "log.csv"
    path.write_text(f"time_s,voltage_v,current_a,{label}\n0,4,-1,{cells[0]}\n1,3.9,-1,{cells[1]}\n")
    np.testing.assert_equal(zgauge.read_log(path).true_soc_pct, expected)
