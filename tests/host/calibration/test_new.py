"""Profiles from a label, and from a datasheet's curves."""

import functools

import numpy as np
import pytest

import zgauge
from support.running import follow, inside
from zgauge import Gauge, SimulatedCell
from zgauge.calibration.chemistry import CHEMISTRIES
from zgauge.calibration.curves import read_curve
from zgauge.readers import write_log
from zgauge_profile.cell_model import OCV_SOC

NEW = "new --chemistry nmc --capacity-ah 3 -o p.toml"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@functools.cache
def traced(rate):
    """Return 25 noisy points of a simulated discharge, in Ah and volts."""
    log = zgauge.simulate(SimulatedCell(), f"discharge {rate}C", period_s=10).log
    rows = np.linspace(1, len(log) - 1, 25).astype(int)
    return -log.charge_ah[rows], np.random.default_rng(0).normal(log.voltage_v[rows], 0.004)


def write_curve(path, rate=1, line="{mah:.1f}, {v:.4f}", header=""):
    lines = [
        line.format(ah=ah, mah=ah * 1e3, left=100 - ah / 0.03, minutes=ah / rate * 20, v=v)
        for ah, v in zip(*traced(rate), strict=True)
    ]
    text = "\n".join([header, *lines[1::2], *lines[::2]])  # in the order of the clicks
    path.write_text(text.replace(".", ",") if ";" in line else text)
    return path


def trial(profile, cell):
    columns, truth = follow(Gauge(profile), cell, "drive C/2 1h", seed=2)
    return abs(columns["soc_pct"] - truth)[300:].mean(), inside(columns, truth)


@pytest.mark.parametrize(
    ("typed", "name", "v_max"),
    [
        ("LiPo", "lco", 4.2),
        ("LiHV", "lco", 4.35),
        ("Li-ion", "nmc", 4.2),
        ("NMC811", "nmc", 4.2),
        ("LiFePO4", "lfp", 3.6),
        ("NCA", "nca", 4.2),
        ("LMO", "lmo", 4.2),
        ("Na-ion", "sodium-ion", 4.0),
    ],
)
def test_a_chemistry_is_understood_and_named(cli, typed, name, v_max):
    done = cli("new", "--chemistry", typed, "--capacity-ah", 2, "-o", "p.toml")
    assert done.code == 0 and f"{typed} is taken for {name}" in done.err
    cell = zgauge.load_profile("p.toml").cell
    assert (cell.capacity_ah, cell.v_max) == (2, v_max)
    assert cell.ocv_v[-1] == pytest.approx(v_max, abs=0.04)


@pytest.mark.parametrize("name", CHEMISTRIES)
def test_every_allowed_label_gives_a_profile_whose_resistance_grows_in_the_cold(name):
    chemistry = CHEMISTRIES[name]
    for v_min, v_max, ah in zip(
        chemistry.v_min_range, chemistry.v_max_range, (0.01, 300), strict=True
    ):
        cell = zgauge.new_profile(name, ah, v_min=v_min, v_max=v_max).cell
        series_ohm = (cell.r0_ohm + cell.r_kinetic_ohm)[:, 8]
        assert (np.diff(series_ohm[:4]) < 0).all()


def test_a_cell_that_is_only_called_li_ion_may_be_of_cobalt():
    cobalt = zgauge.new_profile("lco", 3).cell
    for soc in (0.2, 0.4, 0.6):
        gauge = Gauge(zgauge.new_profile("Li-ion", 3))
        gauge.run(np.full(600, np.interp(soc, OCV_SOC, cobalt.ocv_v)), 0.0)
        assert abs(gauge.read().soc_pct - 100 * soc) < gauge.read().soc_bound_pct
    vague, named = (zgauge.new_profile(name, 3).cell.error_v for name in ("Li-ion", "nmc"))
    assert vague.mean() > 1.3 * named.mean()


def test_a_higher_charge_voltage_extends_the_curve_rather_than_stretching_it():
    usual, high = (zgauge.new_profile("lco", 1, v_max=v).cell for v in (4.2, 4.35))
    plateau_v = [np.interp(0.25, OCV_SOC, cell.ocv_v) for cell in (usual, high)]
    assert 0 < plateau_v[1] - plateau_v[0] < 0.03


def test_the_datasheet_sets_the_resistance():
    def series_ohm(**label):
        return zgauge.new_profile("nmc", 3, **label).cell.r0_ohm[3, 8]

    assert series_ohm(kind="power") < series_ohm() < series_ohm(kind="energy")
    assert 0.015 < series_ohm(resistance_ohm=0.015) < 0.025
    assert 0.06 < series_ohm(dc_resistance_ohm=0.1) < 0.1


@pytest.mark.parametrize("chemistry", ["nmc", "lfp"])
def test_a_label_gauges_a_cell_that_it_has_not_seen_within_its_bound(chemistry):
    error, share = trial(zgauge.new_profile(chemistry, 2.85), SimulatedCell(chemistry))
    assert error < 4 and share > 0.95


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--chemistry NiMH", "no generic profile for 'NiMH'"),
        ("--v-max 16.8", "--series 4"),
        ("--v-max 3.7", "not the nominal one"),
        ("--v-max nan", "v_max is nan"),
        ("--v-min 3.7", "not the pack's or the nominal voltage"),
        ("--resistance-mohm 0.03", "check the units"),
        ("--curve c.csv", "--current"),
        ("c.csv --current 1C", "goes with"),
        ("--curve c.csv --current 1", "write it as 0.5C"),
        ("--curve c.csv --current 1C,2C", "2 values for 1 curves"),
        ("--curve c.csv --current 1C --axis Ah", "in mAh or mA"),
        ("--curve c.csv --current 1C --capacity-ah 9", "give --axis"),
        ("--curve c.csv --current 1C --chemistry lfp", "neither column"),
        ("--curve wide.csv --current 1C", "two numbers in each line"),
    ],
)
def test_a_wrong_label_is_refused_with_its_cause(cli, tmp_path, more, message):
    write_curve(tmp_path / "c.csv")
    write_curve(tmp_path / "wide.csv", line="{mah},{v},{mah},{v}")
    done = cli(*NEW.split(), *more.split())
    assert done.code == 2 and message in done.err
    assert not (tmp_path / "p.toml").exists()


def test_a_pack_is_a_setting_which_the_next_run_keeps(cli):
    assert "as 4s2p, 6 Ah, 10 to 16.8 V" in cli(*NEW.split(), "--series", 4, "--parallel", 2).out
    assert cli(*NEW.split(), "--kind", "power").code == 0
    profile = zgauge.load_profile("p.toml")
    assert (profile.cell.v_max, profile.product.series, profile.product.parallel) == (4.2, 4, 2)


def test_a_log_improves_a_label_and_a_label_does_not_undo_that(cli):
    write_log(zgauge.simulate(SimulatedCell(), "drive 1C 30min", period_s=5).log, "a.csv")
    assert cli(*NEW.split()).code == 0
    assert "is from a label" in cli("calibrate", "a.csv", "-o", "p.toml").err
    cell = zgauge.load_profile("p.toml").cell
    assert (cell.capacity_ah, cell.v_min, cell.v_max) == (3, 2.5, 4.2)
    assert "is a calibrated profile" in cli(*NEW.split()).err
    assert cli(*NEW.split(), "--force").code == 0


@pytest.mark.parametrize(
    ("line", "header", "axis"),
    [
        ("{mah:.1f}, {v:.4f}", "", "mAh"),
        ("{ah:.4f}; {v:.4f}", "Capacity (Ah);Voltage (V)", None),
        ("{v:.4f}\t{left:.2f}", "V\tSOC / %", None),
        ("{minutes:.3f},{v:.4f}", "time_min,volts", None),
        ("{ah:.4f} {v:.4f}", "x Curve1", "Ah"),
    ],
)
def test_a_curve_is_read_as_digitisers_save_it(tmp_path, line, header, axis):
    path = write_curve(tmp_path / "c.csv", 1, line, header)
    curve = read_curve(path, zgauge.new_profile("nmc", 3).cell, axis, 3, 25)
    assert curve.discharged_ah(curve.axis, 3) == pytest.approx(traced(1)[0], abs=1e-3)
    assert curve.voltage_v == pytest.approx(traced(1)[1], abs=1e-4)


def test_curves_beat_the_label(cli, tmp_path):
    files = [write_curve(tmp_path / f"{rate}.csv", rate) for rate in (0.2, 1)]
    done = cli(*NEW.split(), "--curve", *files, "--current", "C/5,3A", "--plot", "fit.png")
    assert done.code == 0 and "taken to be in mAh" in done.err
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    label, refined = (
        [trial(profile, SimulatedCell(soc_pct=soc)) for soc in (90, 60)]
        for profile in (zgauge.new_profile("nmc", 3), zgauge.load_profile("p.toml"))
    )
    assert np.mean(refined, axis=0)[0] < 0.7 * np.mean(label, axis=0)[0]
    assert np.mean(refined, axis=0)[1] > 0.95


@pytest.mark.parametrize(
    ("chemistry", "sensor", "first", "later"),
    [
        ("nmc", "shunt", "4 to 6 points at first, with a shunt", "1 to 5"),
        ("LiFePO4", "none", "about 11 points at first, without a shunt", "4 to 11"),
    ],
)
def test_it_says_what_to_expect_of_the_chemistry_and_sensors(
    cli, tmp_path, chemistry, sensor, first, later
):
    words = f"new --chemistry {chemistry} --capacity-ah 3 --set current_sensor={sensor}".split()
    said = cli(*words, "-o", tmp_path / "cell.toml").out
    assert first in said and f"{later} points over many full cycles" in said
