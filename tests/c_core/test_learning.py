"""Capacity over many cycles, and a bound that repetition does not narrow."""

import numpy as np
import pytest

import zgauge
from bench.running import feed, simulated
from support.running import flagged, follow, inside
from zgauge import Flag, Gauge, SimulatedCell, simulate
from zgauge.simulator import typical_sensor

CYCLE = ["rest 20min", "discharge C/3", "rest 20min", "charge C/2"]
KINDS = [("nmc", "nmc"), ("nmc", "li-ion"), ("lfp", "lfp")]  # of cell, and on its label


def label(chemistry, **settings):
    return zgauge.new_profile(chemistry, 3).with_settings(**settings)


@pytest.mark.parametrize(("kind", "chemistry"), KINDS)
def test_a_label_learns_the_capacity_and_its_bound_holds(kind, chemistry):
    cell, gauge = SimulatedCell(kind, capacity_ah=2.5), Gauge(label(chemistry))
    for _ in range(6):
        columns, _ = follow(gauge, cell, CYCLE, period_s=20)
        health = gauge.health()
        assert abs(health.capacity_ah - 2.5) < health.capacity_bound_ah
    assert health.capacity_ah == pytest.approx(2.5, rel=0.04)
    assert np.ptp(columns["capacity_ah"]) < 0.01 * 2.5  # it does not swing within a cycle


@pytest.mark.parametrize(("kind", "chemistry"), KINDS)
def test_an_offset_of_half_the_load_does_not_pass_for_capacity(kind, chemistry):
    """The reading crosses zero whenever the load starts or stops."""
    run = simulate(
        SimulatedCell(kind), ["rest 2h", "discharge C/100", "charge C/2"] * 4, period_s=60
    )
    gauge = Gauge(label(chemistry))
    columns = feed(gauge, run.log, current_a=run.log.current_a + 0.015)
    # So light a load leaves the SOC to the label's curve, which is not quite this cell's.
    assert (abs(columns["soc_pct"] - run.soc_pct) - columns["soc_bound_pct"]).max() < 3
    assert gauge.read().capacity_ah == pytest.approx(3, rel=0.1)


def test_a_hundred_cycles_tell_no_more_of_capacity_than_a_few():
    cell, gauge, bounds = SimulatedCell(), Gauge(label("nmc")), []
    for count in (3, 100):
        follow(gauge, cell, CYCLE * count, period_s=120)
        bounds.append(gauge.health().capacity_bound_ah)
    assert bounds[1] > 0.9 * bounds[0]


def test_hours_at_the_cut_off_leave_the_capacity_alone():
    cell, gauge = SimulatedCell("lfp"), Gauge(label("lfp"))
    follow(gauge, cell, CYCLE * 2 + ["discharge C/3"], period_s=20)
    before_ah, rng = gauge.read().capacity_ah, np.random.default_rng(0)
    tail_a = -0.3 * np.exp(-np.arange(540) / 30) - 0.002  # a cycler holds v_min
    columns = gauge.run(cell.v_min + rng.normal(0, 1e-3, 540), tail_a, 25, 20)
    assert abs(columns["capacity_ah"] / before_ah - 1).max() < 0.02


@pytest.mark.parametrize("chemistry", ["nmc", "lfp"])
def test_weeks_on_one_stretch_of_the_curve_do_not_narrow_the_bound(chemistry):
    cell, gauge, bounds = SimulatedCell(chemistry, soc_pct=55), Gauge(label(chemistry)), []
    options = {"period_s": 120, "sensor": typical_sensor(cell)}
    for days in (2, 40):
        follow(gauge, cell, ["discharge C/20 4h", "rest 8h", "charge C/60 12h"] * days, **options)
        bounds.append(gauge.read().soc_bound_pct)
    assert bounds[1] > 0.8 * bounds[0]
    assert gauge.read().capacity_ah == pytest.approx(3, rel=0.05)


def test_one_cycle_that_the_shunt_half_missed_moves_the_bound_and_not_the_capacity():
    cell, gauge = SimulatedCell("lfp"), Gauge(simulated("lfp"), 100)
    follow(gauge, cell, CYCLE * 3, period_s=20)
    sure = gauge.health()
    steps = ["rest 20min", "discharge C/5 225min", "rest 30min", "charge C/3"]
    log = simulate(cell, steps, period_s=20).log
    feed(gauge, log, current_a=log.current_a / 2)
    assert gauge.read().capacity_ah == pytest.approx(3, rel=0.03)
    assert gauge.health().capacity_bound_ah > 3 * sure.capacity_bound_ah


def test_a_shunt_of_half_the_value_is_found_out():
    cell, gauge = SimulatedCell("lfp"), Gauge(simulated("lfp"), 100)
    for cycle in range(4):
        run = simulate(cell, ["discharge C/5 225min", "rest 30min", "charge C/3"], period_s=20)
        columns = feed(gauge, run.log, current_a=run.log.current_a / 2)
        assert cycle < 2 or inside(columns, run.soc_pct) > 0.95
    assert gauge.read().capacity_ah == pytest.approx(1.5, rel=0.15)


def test_a_charger_that_bypasses_the_shunt_teaches_no_capacity():
    cell, gauge = SimulatedCell(), Gauge(simulated("nmc"), 100)
    steps = ["discharge C/5 165min", "rest 30min", "charge 0.3C 110min", "rest 30min"] * 4
    run = simulate(cell, ["discharge C/5 45min", *steps], period_s=10)
    noise_a = np.random.default_rng(0).normal(0, 0.003, len(run.log))
    columns = feed(gauge, run.log, current_a=np.minimum(run.log.current_a, 0) + noise_a)
    assert abs(columns["capacity_ah"] / 3 - 1).max() < 0.1 and inside(columns, run.soc_pct) > 0.9


@pytest.mark.parametrize(
    ("chemistry", "mishap", "cycles"),
    [
        ("nmc", "failed current", 5),
        ("nmc", "reset", 5),
        ("lfp", "failed current", 5),
        ("lfp", "reset", 8),  # on the plateau, the voltage hardly shows that nothing moved
    ],
)
def test_a_mishap_every_hour_does_not_stop_the_learning(chemistry, mishap, cycles):
    log = simulate(SimulatedCell(chemistry, capacity_ah=2.55), CYCLE * cycles, period_s=10).log
    gauge = Gauge(label(chemistry))
    for rows in np.array_split(np.arange(len(log)), len(log) // 360):
        first, rest = rows[0], rows[1:]
        if mishap == "reset":
            gauge.restore(gauge.save())
            gauge.update(log.voltage_v[first], log.current_a[first], 25, 0)
        else:
            gauge.update(log.voltage_v[first], -900, 25, 10)
        gauge.run(log.voltage_v[rest], log.current_a[rest], 25, 10)
    assert gauge.read().capacity_ah == pytest.approx(2.55, rel=0.05)


@pytest.mark.parametrize("chemistry", ["nmc", "lfp"])
@pytest.mark.parametrize("unseen", ["charge C/2 25min", "discharge C/2 25min"])
def test_charge_that_moves_while_the_product_is_off_teaches_no_capacity(chemistry, unseen):
    cell, gauge = SimulatedCell(chemistry), Gauge(label(chemistry))
    for _ in range(5):
        follow(gauge, cell, ["rest 20min", "discharge C/3 70min", "rest 20min"], period_s=20)
        simulate(cell, [unseen, "rest 2h"], period_s=60)
        gauge.update_after_sleep(cell.voltage_v, 0)
        follow(gauge, cell, CYCLE, period_s=20)
        health = gauge.health()
        assert abs(health.capacity_ah - 3) < min(health.capacity_bound_ah, 0.3)


@pytest.mark.parametrize("chemistry", ["nmc", "lfp"])
def test_a_discharge_that_is_clipped_throughout_teaches_no_capacity(chemistry):
    steps = ["rest 20min", "discharge 1.5C", "rest 20min", "charge C/2"] * 3
    log = simulate(SimulatedCell(chemistry), steps, period_s=5).log
    gauge = Gauge(label(chemistry, current_range_a=3.2))
    feed(gauge, log, current_a=np.maximum(log.current_a, -3.2))
    health = gauge.health()
    assert abs(health.capacity_ah - 3) < min(health.capacity_bound_ah, 0.3)


def test_a_declared_offset_holds_over_a_month_long_discharge():
    cell = SimulatedCell(capacity_ah=2.6)
    log = simulate(cell, ["rest 1h", "discharge C/700", "charge C/2"] * 3, period_s=280).log
    gauge = Gauge(label("nmc", offset_sigma_a=2e-5, dead_band_a=0))
    feed(gauge, log)
    assert gauge.read().capacity_ah == pytest.approx(2.6, rel=0.05)


def test_what_is_half_learned_survives_a_small_slot():
    log = simulate(SimulatedCell(capacity_ah=2.4), CYCLE * 3, period_s=60).log
    profile, ends = label("nmc"), []
    for parts in (1, len(log) // 10):
        gauge = Gauge(profile)
        for rows in np.array_split(np.arange(len(log)), parts):
            gauge.restore(gauge._engine.gauge.save_compact())
            gauge.update(log.voltage_v[rows[0]], log.current_a[rows[0]], 25, 30)
            gauge.update(log.voltage_v[rows[0]], log.current_a[rows[0]], 25, 30)
            gauge.run(log.voltage_v[rows[1:]], log.current_a[rows[1:]], 25, 60)
        ends.append(gauge.read().capacity_ah)
    assert ends[1] == pytest.approx(ends[0], rel=0.02) == pytest.approx(2.4, rel=0.05)


def test_without_a_shunt_a_cell_of_high_resistance_stays_inside_the_bound():
    cell, gauge = SimulatedCell(wiring_ohm=0.1), Gauge(label("nmc", current_sensor="none"))
    columns, truth = follow(gauge, cell, ["discharge 1C", "charge 1C"] * 12, period_s=10)
    late = {name: column[len(truth) // 2 :] for name, column in columns.items()}
    assert inside(late, truth[len(truth) // 2 :]) > 0.95


def test_without_a_shunt_the_chargers_voltage_is_no_sure_full():
    cell = SimulatedCell(soc_pct=25, wiring_ohm=0.1)
    gauge = Gauge(label("nmc", current_sensor="none"))
    follow(gauge, cell, "discharge C/30 30min", period_s=10)
    columns, truth = follow(gauge, cell, "charge 1C 70min", period_s=10)
    full = flagged(columns, Flag.FULL) | (columns["soc_pct"] > 97)
    assert (truth[full] < 80).any()
    assert inside({name: column[full] for name, column in columns.items()}, truth[full]) > 0.9


def test_the_engines_agree_over_cycles():
    log = simulate(SimulatedCell(capacity_ah=2.5), CYCLE * 4, period_s=60).log
    core, model = (feed(Gauge(label("nmc"), engine=engine), log) for engine in ("c", "float"))
    for name, most in (("soc_pct", 0.05), ("soc_bound_pct", 0.05), ("capacity_ah", 0.002)):
        assert abs(core[name] - model[name]).max() < most


@pytest.mark.parametrize(
    ("capacity_ah", "settings", "sigma_a"),
    [
        (3, {}, 0.075),
        (280, {}, 0.48),
        (3, {"parallel": 100}, 0.5),
        (280, {"offset_sigma_a": 0.02}, 0.02),
        (280, {"monitor": "ina226", "shunt_ohm": 2.5e-4}, 0.0215),
        (280, {"monitor": "ina228", "shunt_ohm": 2.5e-4}, 0.0082),
    ],
)
@pytest.mark.parametrize("engine", ["c", "float"])
def test_the_offset_is_the_sensors(capacity_ah, settings, sigma_a, engine):
    """It shows in how fast the bound grows, here with no voltage to check the count."""
    profile = zgauge.new_profile("lfp", capacity_ah).with_settings(**settings)
    assert profile.offset_sigma_a == pytest.approx(sigma_a, rel=0.01)
    bounds, pack_ah = [], profile.pack.cell.capacity_ah
    for each in (profile, profile.with_settings(offset_sigma_a=0)):
        gauge = Gauge(each.with_settings(most_fade_pct=0), 50, engine)
        gauge.update(3.29, 0.02 * pack_ah)
        for sign in (-1, 1) * 30:
            gauge.update(0, sign * 0.02 * pack_ah, 25, 60)
        bounds.append(gauge.read().soc_bound_pct)
    added_pct = max(bounds[0] ** 2 - bounds[1] ** 2, 0) ** 0.5
    assert added_pct == pytest.approx(300 * sigma_a / pack_ah, rel=0.1, abs=0.02)
