"""The gauge behind the sensors and chargers that products have, on simulated cells."""

import numpy as np
import pytest

from bench.running import feed, simulated
from support.running import flagged, inside, mean_error, product
from zgauge import Flag, Gauge, SimulatedCell, estimate
from zgauge_model.gauge import spkf

pytestmark = pytest.mark.filterwarnings("ignore:the log has no")
CHEMISTRIES = ["nmc", "lfp"]
FAULTS = {
    "dead band": {"dead_band_a": 0.06, "current_offset_a": 0.05},
    "clipping": {"current_range_a": 3.0},
    "glances": {"readings": "instant"},
    "no thermometer": {"thermometer": "none"},
    "voltage only": {"current_sensor": "none"},
    "voltage alone": {"current_sensor": "none", "thermometer": "none", "readings": "instant"},
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_the_bound_holds_and_the_engines_agree(chemistry, fault):
    cell = SimulatedCell(chemistry, ambient_c=8, fade_pct=5, wiring_ohm=0.005, spread_seed=1)
    steps = ["rest 5min", "drive C/2 70min", "rest 20min", "charge C/2", "rest 10min"]
    run, profile = product(cell, steps, period_s=10, **FAULTS[fault])
    core, model = (estimate(run.log, profile, engine=engine) for engine in ("c", "float"))
    assert inside(core, run.soc_pct) > 0.95
    assert mean_error(core, run) < (4 if chemistry == "nmc" else 10)
    assert core["flags"][-1] & (Flag.FULL | Flag.RESTARTED) == Flag.FULL
    assert abs(core["soc_pct"] - model["soc_pct"]).max() < 0.05
    assert abs(core["soc_bound_pct"] - model["soc_bound_pct"]).max() < 1


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
@pytest.mark.parametrize("wiring_ohm", [0.015, 0.045])
def test_wiring_is_learned_in_minutes_and_is_taken_for_neither_charge_nor_age(
    chemistry, wiring_ohm
):
    means = []
    for ohm in (0, wiring_ohm):
        cell = SimulatedCell(chemistry, soc_pct=80, wiring_ohm=ohm)
        run, profile = product(cell, "drive C/2 10min", period_s=1)
        gauge = Gauge(profile, 80)
        columns = feed(gauge, run.log)
        means.append(np.array(gauge._engine.gauge.state()["filter"]["mean"]) / 2**30)
    added = means[1] - means[0]
    assert added[spkf.WIRING] * cell.v_max / 3 == pytest.approx(wiring_ohm, abs=0.004)
    assert abs(added[spkf.RESISTANCE]) < 0.12
    assert gauge.health().health_pct == pytest.approx(100, abs=4)
    assert abs(columns["soc_pct"] - run.soc_pct).max() < 1.5
    assert not flagged(columns, Flag.RESTARTED | Flag.VOLTAGE_FAULT).any()


@pytest.mark.parametrize("gain", [0.99, 1.01])
def test_a_declared_voltage_tolerance_is_inside_the_bound(gain):
    steps = ["rest 5min", "drive C/2 1h", "charge C/2", "rest 10min"]
    run, profile = product(SimulatedCell(soc_pct=80), steps, voltage_gain=gain)
    declared = estimate(run.log, profile.with_settings(voltage_tolerance_pct=1))
    assert (
        inside(declared, run.soc_pct) == 1 > 0.9 > inside(estimate(run.log, profile), run.soc_pct)
    )
    assert declared["flags"][-1] & Flag.FULL


@pytest.mark.parametrize("ambient_c", [2, 12, 30])
def test_without_a_thermometer_resistance_tells_warm_from_cold(ambient_c):
    cell = SimulatedCell(ambient_c=ambient_c)
    run, profile = product(cell, ["rest 1min", "drive C/2 30min"], period_s=1, thermometer="none")
    gauge = Gauge(profile)
    columns = feed(gauge, run.log)
    inferred_c = gauge._engine.gauge.state()["sensors"]["temperature_mdegc"] / 1e3
    assert inferred_c == pytest.approx(cell.temperature_c, abs=6)
    assert mean_error(columns, run) < 1.5 and inside(columns, run.soc_pct) == 1


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_a_cold_start_under_load_without_a_thermometer_is_no_restart(chemistry):
    cell = SimulatedCell(chemistry, soc_pct=75, ambient_c=-10)
    run, profile = product(cell, "drive C/2 40min", period_s=2, thermometer="none")
    core, model = (estimate(run.log, profile, engine=engine) for engine in ("c", "float"))
    assert not flagged(core, Flag.RESTARTED | Flag.VOLTAGE_FAULT).any()
    assert inside(core, run.soc_pct) > 0.9
    assert abs(core["soc_pct"] - model["soc_pct"]).max() < 0.05


@pytest.mark.parametrize(
    ("chemistry", "capacity_ah"), [("nmc", 1.5), ("nmc", 6), ("lfp", 1.5), ("lfp", 6)]
)
def test_capacity_is_learned_from_half_to_twice_the_profiles(chemistry, capacity_ah):
    cell = SimulatedCell(chemistry, capacity_ah=capacity_ah)
    cycles = ["rest 10min", "discharge C/3", "rest 20min", "charge C/2"] * 4
    run, profile = product(cell, cycles, period_s=20)
    columns = estimate(run.log, profile)
    assert columns["capacity_ah"][-1] == pytest.approx(capacity_ah, rel=0.05)
    assert abs(columns["soc_pct"] - run.soc_pct)[len(run.log) * 3 // 4 :].max() < 3


@pytest.mark.parametrize("engine", ["c", "float"])
def test_the_profile_of_another_chemistry_ends_with_a_flag_and_no_claim(engine):
    run, _ = product(SimulatedCell("lfp"), "drive 1C 30min", period_s=2)
    columns = estimate(run.log, simulated("nmc"), engine=engine)
    assert columns["flags"][-1] & Flag.UNCALIBRATED
    assert abs(columns["soc_pct"][-1] - run.soc_pct[-1]) < columns["soc_bound_pct"][-1]


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
@pytest.mark.parametrize("ambient_c", [0, 25])
def test_neither_age_nor_cold_restarts_the_gauge(chemistry, ambient_c):
    cell = SimulatedCell(chemistry, ambient_c=ambient_c, fade_pct=30, resistance_growth_pct=80)
    run, profile = product(cell, ["rest 5min", "drive C/2", "rest 20min", "charge C/2"] * 2, 10)
    columns = estimate(run.log, profile)
    assert not flagged(columns, Flag.RESTARTED).any()
    assert columns["capacity_ah"][-1] == pytest.approx(cell.present_capacity_ah, rel=0.05)


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
@pytest.mark.parametrize("drain", ["discharge C/150 5d", "rest 10d"])
def test_a_drain_inside_the_dead_band_is_followed_and_a_rest_is_not(chemistry, drain):
    steps = ["rest 10min", "discharge C/3 20min", drain]
    run, profile = product(SimulatedCell(chemistry), steps, period_s=300, dead_band_a=0.06)
    columns = estimate(run.log, profile)
    assert not run.log.current_a[-100:].any()
    assert inside(columns, run.soc_pct) > 0.95
    assert columns["soc_pct"][-1] == pytest.approx(run.soc_pct[-1], abs=5)


@pytest.mark.parametrize("idle", ["C/30", "C/60"])
def test_an_idle_load_that_cancels_the_offset_does_not_spoil_the_capacity(idle):
    offset_a = 3 / int(idle[2:])
    steps = [f"discharge {idle} 2h", "drive C/3 2h"]
    run, profile = product(SimulatedCell(), steps, current_offset_a=offset_a)
    columns = estimate(run.log, profile)
    assert inside(columns, run.soc_pct) > 0.95
    assert columns["current_offset_a"][-1] == pytest.approx(offset_a, abs=0.03)
    assert columns["capacity_ah"][-1] == pytest.approx(3, rel=0.05)


def test_a_clipped_current_is_flagged_and_made_up_for():
    run, profile = product(SimulatedCell(), ["rest 1min", "drive 1C 35min"], 1, current_range_a=4)
    columns = estimate(run.log, profile, outputs=True)
    clipped = abs(run.log.current_a) >= 4
    assert flagged(columns, Flag.CLIPPED)[clipped].all() and clipped.mean() > 0.2
    assert columns["estimated_current_a"].min() < -7
    assert abs(columns["soc_pct"] - run.soc_pct).max() < 1.5
    assert not flagged(columns, Flag.STUCK_CURRENT | Flag.WRONG_SIGN).any()


@pytest.mark.parametrize("current_sensor", ["shunt", "none"])
@pytest.mark.parametrize(
    ("chemistry", "charge", "settings"),
    [
        ("nmc", "charge C/2 until C/4", {}),
        ("nmc", "charge 1C to 4.1V until C/5", {}),
        ("nmc", "charge C/2 to 4.1V", {"v_full": 4.088}),
        ("nmc", "charge C/2 to 4.0V until C/3", {"v_full": 3.99}),
        ("lfp", "charge C/2 to 3.5V until C/8", {}),
    ],
)
def test_the_display_reaches_100_when_any_charger_ends(chemistry, charge, settings, current_sensor):
    steps = ["rest 2min", "discharge C/2 40min", "rest 10min", charge, "rest 10min"]
    run, profile = product(
        SimulatedCell(chemistry), steps, 5, settings, current_sensor=current_sensor
    )
    columns = estimate(run.log, profile, outputs=True)
    assert columns["display_pct"][-1] == 100
    assert columns["soc_pct"][-1] == pytest.approx(run.soc_pct[-1], abs=2)
    assert inside(columns, run.soc_pct) > 0.95


@pytest.mark.parametrize("charge", ["charge C/2 50min", "charge C/5 2h", "charge 2C 13min"])
def test_a_charge_that_is_cut_short_is_no_end(charge):
    run, profile = product(SimulatedCell(soc_pct=50), ["rest 2min", charge, "rest 10min"])
    assert run.log.voltage_v.max() > 4.05
    assert not flagged(estimate(run.log, profile), Flag.FULL).any()
