"""The percentage and the flags in ordinary use, mostly with a profile from the label alone."""

import numpy as np
import pytest

import zgauge
from bench.running import feed, simulated
from support.running import flagged, follow, inside
from zgauge import Flag, Gauge, Limits, SimulatedCell, simulate

SENSORS = ["shunt", "none"]


def label(**settings):
    return zgauge.new_profile("li-ion", 3).with_settings(**settings)


def hold(gauge, volts, seconds, amperes=0.0, noise_v=0.001):
    """A steady reading with a little noise, once a second."""
    rng = np.random.default_rng(0)
    return gauge.run(volts + rng.normal(0, noise_v, seconds), amperes, outputs=True)


def currents_allowed(gauge):
    limits = gauge.limits(10)
    return limits.charge_limit_a > 0, limits.discharge_limit_a > 0


@pytest.mark.parametrize("noise_v", [0, 0.002, 0.01])
@pytest.mark.parametrize("current_sensor", SENSORS)
def test_a_cell_that_rests_at_4_volts_is_not_full(current_sensor, noise_v):
    gauge = Gauge(label(current_sensor=current_sensor, thermometer="none"))
    columns = hold(gauge, 4.0, 7200, noise_v=noise_v)
    assert 65 < columns["display_pct"][300:].min() <= columns["display_pct"].max() < 88
    assert not flagged(columns, Flag.FULL).any()


@pytest.mark.parametrize("gap", ["none", "dead", "reset"])
@pytest.mark.parametrize("current_sensor", SENSORS)
@pytest.mark.parametrize(("old_pct", "new_pct"), [(40, 99), (90, 20)])
def test_the_display_follows_another_battery(old_pct, new_pct, current_sensor, gap):
    gauge = Gauge(label(current_sensor=current_sensor))
    old_v, new_v = (SimulatedCell(soc_pct=pct).ocv_v for pct in (old_pct, new_pct))
    hold(gauge, old_v, 600)
    if gap == "dead":
        hold(gauge, 0, 10, noise_v=0)
    if gap == "reset":
        gauge.restore(gauge.save())
        gauge.update(new_v, 0, elapsed_s=0)
    if gap == "none" and current_sensor == "none" and new_pct < old_pct:
        new_pct = None  # a fall of the voltage, with no other sign, may as well be a load
    fresh = hold(Gauge(label(current_sensor=current_sensor)), new_v, 120)["display_pct"][-1]
    shown = hold(gauge, new_v, 120)["display_pct"][-1]
    if new_pct is None:
        assert shown < old_pct
    else:
        assert shown == pytest.approx(fresh, abs=3)
        assert Flag.RESTARTED in gauge.read().flags


@pytest.mark.parametrize("current_sensor", SENSORS)
@pytest.mark.parametrize("samples", [2, 10])
def test_a_few_samples_below_the_cut_off_do_not_empty_a_charged_cell(current_sensor, samples):
    gauge = Gauge(label(current_sensor=current_sensor))
    before = hold(gauge, 4.08, 600)["display_pct"][-1]
    shown = np.r_[hold(gauge, 2.4, samples)["display_pct"], hold(gauge, 4.08, 60)["display_pct"]]
    assert shown == pytest.approx(before, abs=1.5)
    assert not gauge.read().flags and currents_allowed(gauge) == (True, True)


def test_the_display_follows_a_swap_at_a_reset_even_if_a_load_hides_the_leap():
    gauge = Gauge(simulated("nmc").with_settings(thermometer="none"))
    follow(gauge, SimulatedCell(soc_pct=35), "charge C/2 6min")
    gauge.display_pct()
    gauge.restore(gauge.save())
    log = simulate(SimulatedCell(soc_pct=97), ["discharge 1C 15s", "rest 2min"]).log
    assert feed(gauge, log, outputs=True)["display_pct"][-1] == pytest.approx(96, abs=5)


def test_a_display_that_is_far_too_low_does_not_fall_further():
    gauge = Gauge(simulated("nmc"))
    volts = SimulatedCell(soc_pct=98).ocv_v
    hold(gauge, volts, 10)
    gauge._engine.gauge.pointer.state.display = 2**30 // 3
    assert (np.diff(hold(gauge, volts, 60, amperes=-0.06)["display_pct"]) >= -1e-3).all()


@pytest.mark.parametrize(("plugged", "waits"), [(None, True), (True, True), (False, False)])
def test_the_chargers_voltage_with_no_current_is_an_open_switch_but_not_for_ever(plugged, waits):
    gauge = Gauge(label())
    gauge.set_charger(plugged)
    before = hold(gauge, 3.7, 600)["display_pct"][-1]
    shown = hold(gauge, 4.2, 6 * 3600)["display_pct"]
    assert shown[[120, 5 * 3600]] == pytest.approx(before if waits else 100, abs=1)
    assert shown[-1] == 100


@pytest.mark.parametrize("period_s", [1, 2, 10])
def test_one_inrush_does_not_drag_the_display_down(period_s):
    cell = SimulatedCell(soc_pct=75, ambient_c=9)
    gauge = Gauge(simulated("nmc").with_settings(readings="instant"), 75)
    feed(gauge, simulate(cell, "discharge C/4 5min", period_s=period_s).log, outputs=True)
    inrush = cell.step(-20, 0.1)
    gauge.update(inrush.voltage_v, inrush.current_a, inrush.temperature_c, period_s)
    run = simulate(cell, "discharge C/4 40min", period_s=period_s)
    assert abs(feed(gauge, run.log, outputs=True)["display_pct"] - run.soc_pct).max() < 8


def test_noise_on_the_voltage_at_exactly_no_current_is_no_stuck_sensor():
    gauge = Gauge(label())
    assert not flagged(hold(gauge, 3.8, 20000, noise_v=0.005), Flag.STUCK_CURRENT).any()
    assert currents_allowed(gauge) == (True, True)


def break_sensor(flag):
    """A gauge that has just set this flag in a drive, and the last reading of its voltage."""
    log = simulate(SimulatedCell(soc_pct=80), ["rest 1min", "drive 0.7C 12min"]).log
    late = np.arange(len(log)) >= 60
    volts, amperes = log.voltage_v, log.current_a
    if flag == Flag.STUCK_VOLTAGE:
        volts = np.where(late, volts[59], volts)
    else:
        amperes = -amperes if flag == Flag.WRONG_SIGN else np.where(late, 0, amperes)
    gauge = Gauge(simulated("nmc"), 80)
    for reading in zip(volts, amperes, strict=True):
        gauge.update(*reading)
        if flag in gauge.read().flags:
            return gauge, reading[0]
    raise AssertionError(f"{flag.name} was never set")


@pytest.mark.parametrize("flag", [Flag.STUCK_VOLTAGE, Flag.STUCK_CURRENT, Flag.WRONG_SIGN])
def test_a_doubted_sensor_stops_all_current_but_not_for_ever(flag):
    gauge, volts = break_sensor(flag)
    assert gauge.limits(10) == Limits(0, 0)
    hold(gauge, volts, 200, noise_v=0)
    assert flag in gauge.read().flags and gauge.limits(10) == Limits(0, 0)
    hold(gauge, volts, 600, noise_v=0)
    assert flag not in gauge.read().flags and currents_allowed(gauge) == (True, True)


@pytest.mark.parametrize("stuck_a", [-1.5, 3.2])
def test_a_stuck_current_teaches_no_capacity_and_does_not_run_the_soc_away(stuck_a):
    cell, gauge = SimulatedCell(), Gauge(simulated("nmc"), 100)
    follow(gauge, cell, "drive C/2 40min", period_s=2)
    run = simulate(cell, "drive C/2 30min", period_s=2)
    columns = feed(gauge, run.log, current_a=np.full(len(run.log), stuck_a))
    assert flagged(columns, Flag.STUCK_CURRENT)[-1]
    assert abs(columns["soc_pct"] - run.soc_pct)[-1] < columns["soc_bound_pct"][-1]
    follow(gauge, cell, ["rest 30min", "charge C/2"], period_s=5)
    assert gauge.read().capacity_ah == pytest.approx(3, rel=0.1)


def test_a_gauge_that_has_lost_its_soc_allows_no_current():
    gauge = Gauge(label())
    hold(gauge, 3.8, 60)
    gauge._engine.gauge.pointer.state.flags |= Flag.STARTING
    assert gauge.limits(10) == Limits(0, 0)


def test_one_swing_of_the_voltage_under_a_steady_current_is_no_fault():
    gauge = Gauge(label())
    volts = np.repeat([3.8, 3.85, 3.8, 3.85, 3.8], 30)
    assert not flagged(gauge.run(volts, -0.3), Flag.STUCK_CURRENT).any()


def test_a_restored_gauge_allows_no_current_before_a_sample():
    gauge = Gauge(label())
    hold(gauge, 3.8, 60)
    gauge.restore(gauge.save())
    assert gauge.limits(10) == Limits(0, 0)
    gauge.update(3.8, 0)
    assert currents_allowed(gauge) == (True, True)


@pytest.mark.parametrize("plugged", [True, False])
def test_a_restore_keeps_what_was_just_said_of_the_charger(plugged):
    old, early, late = (Gauge(label(current_sensor="none")) for _ in range(3))
    old.set_charger(not plugged)
    hold(old, 3.8, 300)
    early.set_charger(plugged)
    for gauge in (early, late):
        gauge.restore(old.save())
    late.set_charger(plugged)
    assert early.save() == late.save() != old.save()


@pytest.mark.parametrize("chemistry", ["nmc", "lfp"])
def test_a_sample_once_a_day_is_enough(chemistry):
    cell, gauge = SimulatedCell(chemistry), Gauge(simulated(chemistry), 100)
    sensor = zgauge.typical_sensor(cell, noise=86400**-0.5)  # a sample is the mean of a day
    columns, truth = follow(gauge, cell, "discharge C/2000 60d", period_s=86400, sensor=sensor)
    assert not flagged(columns, Flag.RESTARTED | Flag.IMPLAUSIBLE).any()
    assert abs(columns["soc_pct"] - truth).mean() < 3 and inside(columns, truth) == 1


def test_a_sample_in_ten_days_at_rest_moves_nothing():
    volts = SimulatedCell("lfp", soc_pct=80).ocv_v
    columns = Gauge(simulated("lfp"), 80).run(np.full(40, volts), 1e-6, 25, 10 * 86400)
    assert columns["soc_pct"] == pytest.approx(80, abs=1.5) and not columns["flags"].any()


def emptied():
    cell, gauge = SimulatedCell(soc_pct=15), Gauge(simulated("nmc"), 15)
    follow(gauge, cell, ["discharge C/3", "rest 10min"], period_s=5)
    assert Flag.EMPTY in gauge.read().flags
    return cell, gauge


def test_the_slowest_charge_clears_empty():
    cell, gauge = emptied()
    follow(gauge, cell, "charge C/1000 30h", period_s=600)
    assert Flag.EMPTY not in gauge.read().flags and gauge.display_pct() > 0


@pytest.mark.parametrize("sound", range(10))
def test_a_current_that_fails_nine_times_in_ten_is_flagged_at_100_hz(sound):
    gauge = Gauge(label())
    hold(gauge, 3.8, 10)
    gauge.run(np.full(1000, 3.8), np.where(np.arange(1000) % 10 == sound, 0, -1e9), 25, 0.01)
    assert Flag.CURRENT_FAULT in gauge.read().flags and gauge.limits(10) == Limits(0, 0)


@pytest.mark.parametrize("amperes", [0.3, 1.5, 3])
def test_time_to_empty_is_right_two_minutes_after_a_start_under_load(amperes):
    log = simulate(SimulatedCell(soc_pct=80), f"discharge {amperes}A 10min").log
    gauge = Gauge(simulated("nmc"))
    feed(gauge, log, slice(300, 420))
    left = gauge.remaining()
    assert left.to_empty_s == pytest.approx(3600 * left.usable_ah / amperes, rel=0.03)


@pytest.mark.parametrize("plugged", [None, False])
def test_no_charge_ends_while_the_charger_is_said_to_be_absent(plugged):
    cell, gauge = SimulatedCell(soc_pct=80), Gauge(simulated("nmc"), 80)
    gauge.set_charger(plugged)
    follow(gauge, cell, ["charge C/2 until C/4", "rest 5min"], period_s=5)
    assert (Flag.FULL in gauge.read().flags) == (plugged is None)


def test_a_cell_that_rests_far_below_the_count_is_searched_for_again():
    """The swap itself, from the top of the plateau and under load, cannot be seen."""
    gauge = Gauge(simulated("lfp"), 97)
    follow(gauge, SimulatedCell("lfp", soc_pct=97), "discharge C/2 2min", period_s=30)
    steps = ["drive 0.7C", "rest 30min"]
    columns, truth = follow(gauge, SimulatedCell("lfp", soc_pct=70), steps, period_s=30)
    assert columns["soc_pct"][-1] == pytest.approx(truth[-1], abs=3)


@pytest.mark.parametrize("ambient_c", [25, -5])
def test_without_a_shunt_the_charge_limit_keeps_lfp_near_its_voltage(ambient_c):
    cell = SimulatedCell("lfp", soc_pct=10, ambient_c=ambient_c)
    gauge = Gauge(zgauge.new_profile("lfp", 3).with_settings(current_sensor="none"))
    rng, amperes, highest_v = np.random.default_rng(0), 0, 0
    for _ in range(3600):
        reading = cell.step(amperes, 5)
        gauge.update(reading.voltage_v + rng.normal(0, 0.002), None, reading.temperature_c, 5)
        amperes = min(1.5, gauge.limits(10).charge_limit_a)
        highest_v = max(highest_v, reading.voltage_v)
    assert cell.soc_pct > 97 and highest_v < 1.02 * cell.v_max
