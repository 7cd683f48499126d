"""Products that lose their RAM between readings."""

import numpy as np
import pytest

import zgauge
import zgauge_core
from bench.running import simulated
from support.running import follow
from zgauge import Flag, Gauge, SimulatedCell
from zgauge.profiles.packed import pack_profile


def wakes(profile, cell, drain_a, asleep_s, count, wake, awake_a=None):
    """One boot for each reading. Returns the true SOC, the SOC, its bound and the display."""
    saved, rows = None, []
    for _ in range(count):
        cell.step(-drain_a, asleep_s - 1)
        reading, gauge = cell.step(-(awake_a or drain_a), 1), Gauge(profile)
        if saved:
            gauge.restore(saved)
        wake(gauge, reading)
        report = gauge.read()
        rows.append((cell.soc_pct, report.soc_pct, report.soc_bound_pct, gauge.display_pct()))
        saved = gauge.save()
    return np.transpose(rows)


WAYS = {
    "clock": lambda gauge, r: gauge.update_after_sleep(r.voltage_v, r.current_a, 25, 600),
    "no clock": lambda gauge, r: gauge.update_after_sleep(r.voltage_v, r.current_a),
    "counter": lambda gauge, r: gauge.update_after_sleep(r.voltage_v, r.current_a, 25, 600, -0.005),
    "a sample": lambda gauge, r: gauge.update(r.voltage_v, r.current_a, 25, 600),
    "a sample of no time": lambda gauge, r: gauge.update(r.voltage_v, r.current_a, 25, 0),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("current_sensor", ["shunt", "none"])
def test_the_display_follows_a_slow_discharge_through_deep_sleep(current_sensor, way):
    profile = simulated("nmc").with_settings(current_sensor=current_sensor)
    truth, soc, bound, shown = wakes(profile, SimulatedCell(soc_pct=99), 0.03, 600, 570, WAYS[way])
    assert truth[-1] < 5
    assert abs(shown - truth).max() < 4 and (np.diff(shown[3:]) < 0.1).all()
    assert np.mean(abs(soc - truth) <= bound) > 0.95


def plateau_error(way, awake_a):
    cell = SimulatedCell("lfp")
    truth, soc, *_ = wakes(simulated("lfp"), cell, 0.03, 600, 400, WAYS[way], awake_a)
    return abs(soc - truth)[200:].max()


def test_a_counter_follows_the_lfp_plateau_where_the_voltage_cannot():
    """The drain is the sleep's alone, so the current at a wake does not tell it."""
    assert plateau_error("counter", 0.001) < 1 < plateau_error("clock", 0.001) / 2


@pytest.mark.parametrize(("way", "most"), [("counter", 1), ("clock", 2)])
def test_a_drain_that_goes_on_at_the_wakes_is_followed_on_the_lfp_plateau(way, most):
    assert plateau_error(way, 0.03) < most


def test_a_charge_over_sleeps_of_unknown_length_widens_the_bound():
    def wake(gauge, reading):
        gauge.update_after_sleep(reading.voltage_v, None, 25)

    profile = zgauge.new_profile("nmc", 3).with_settings(current_sensor="none")
    truth, soc, bound, _ = wakes(profile, SimulatedCell(soc_pct=20), -1.5, 30, 160, wake)
    late = truth > 55  # a first reading on a charger passes for a fuller cell at rest
    assert (soc - truth)[late].max() > 10 and (abs(soc - truth) <= bound)[late].all()


@pytest.mark.parametrize("volts", [3.29, 3.31, 3.33])
def test_the_same_reading_at_every_wake_gives_a_steady_display_on_lfp(volts):
    gauge, shown = Gauge(zgauge.new_profile("lfp", 1)), []
    for _ in range(300):
        gauge.update_after_sleep(volts, -0.08, 25, 3600)
        shown.append(gauge.display_pct())
    assert abs(np.diff(shown)).max() < 2 and np.ptp(shown[100:]) < 2


@pytest.mark.parametrize("volts", [3.0, 4.2])
@pytest.mark.parametrize("charge_ah", [None, -0.001])
def test_one_reading_at_a_wake_is_neither_full_nor_empty(volts, charge_ah):
    gauge, shown = Gauge(zgauge.new_profile("li-ion", 3, v_min=3)), []
    for reading_v in (3.85, 3.85, 3.85, volts, 3.85):
        gauge.update_after_sleep(reading_v, -0.03, 25, 600, charge_ah)
        shown.append(gauge.display_pct())
        assert not gauge.read().flags & (Flag.FULL | Flag.EMPTY)
    assert 1 <= round(shown[3]) <= 99 and shown[4] == pytest.approx(shown[2], abs=3)
    assert charge_ah is None or np.ptp(shown) < 1  # a counter vouches for the sleep


def test_a_second_more_of_sleep_makes_no_other_gauge():
    errors = []
    for asleep_s in (29, 30, 31, 32):

        def wake(gauge, reading, asleep_s=asleep_s):
            gauge.update(reading.voltage_v, reading.current_a, 25, asleep_s)

        truth, soc, bound, _ = wakes(simulated("lfp"), SimulatedCell("lfp"), 1, asleep_s, 240, wake)
        assert (abs(soc - truth) <= bound).all()
        errors.append(abs(soc - truth).mean())
    assert max(errors) < 2 and abs(np.diff(errors)).max() < 1


def test_the_bound_allows_for_self_discharge_while_off():
    """The first reading fails, so the bound is that of the sleep alone."""
    cell, gauge = SimulatedCell("lfp"), Gauge(simulated("lfp"), 100)
    follow(gauge, cell, ["rest 5min", "discharge C/2 45min", "rest 2h"], period_s=10)
    gauge.update(cell.voltage_v, 0)
    bounds = []
    for days in (1, 12):
        woken = Gauge(simulated("lfp"))
        woken.restore(gauge.save())
        woken.update_after_sleep(0, 0.1, 25, days * 86400)
        bounds.append(woken.read().soc_bound_pct)
    assert bounds[1] > bounds[0] + 3  # the other doubts of a sleep make 2


@pytest.mark.parametrize("current_sensor", ["shunt", "none"])
def test_a_charge_while_asleep_shows_at_the_next_wake(current_sensor):
    gauge = Gauge(zgauge.new_profile("li-ion", 3).with_settings(current_sensor=current_sensor))
    for volts in (3.6, 3.6, 3.6, 4.15):
        gauge.update_after_sleep(volts, 0, 25, 3600)
        shown = gauge.display_pct()
    assert 88 < shown < 100


def test_one_wrong_reading_at_a_reset_does_not_restart_the_gauge():
    cell, gauge = SimulatedCell(soc_pct=50), Gauge(simulated("nmc"), 50)
    follow(gauge, cell, "rest 10min")
    gauge.restore(gauge.save())
    gauge.update(4.1, 0, 25, 0)
    assert gauge.display_pct() == pytest.approx(50, abs=1.5)
    follow(gauge, cell, "rest 5s")
    assert gauge.read().flags == 0 and gauge.read().soc_pct == pytest.approx(50, abs=0.5)


def test_a_compact_state_does_as_well_over_a_thousand_wakes():
    packed, cell = pack_profile(simulated("nmc")), SimulatedCell(soc_pct=95)
    whole, compact = zgauge_core.Gauge(packed), zgauge_core.Gauge(packed)
    for _ in range(1000):
        microvolts = round(1e6 * cell.step(-0.015, 600).voltage_v)
        whole.restore(whole.save())
        compact.restore(compact.save_compact())
        for gauge in (whole, compact):
            gauge.update_after_sleep(microvolts, -15_000, 25_000, 600_000, None)
        assert compact.read()["soc_ppm"] == pytest.approx(whole.read()["soc_ppm"], abs=2000)


@pytest.mark.parametrize("way", ["clock", "no clock", "counter"])
@pytest.mark.parametrize("current_sensor", ["shunt", "none"])
def test_the_engines_agree_through_sleeps(current_sensor, way):
    profile, cell = simulated("nmc").with_settings(current_sensor=current_sensor), SimulatedCell()
    core, model = (Gauge(profile, engine=engine) for engine in ("c", "float"))
    for _ in range(200):
        reading = cell.step(-0.03, 600)
        for gauge in (core, model):
            WAYS[way](gauge, reading)
        assert core.read().soc_pct == pytest.approx(model.read().soc_pct, abs=0.05)
        assert core.display_pct() == pytest.approx(model.display_pct(), abs=0.05)
    assert core.read().flags == model.read().flags == Flag(0)


@pytest.mark.parametrize("wrong", [{"asleep_s": -1}, {"asleep_s": np.nan}, {"charge_ah": np.inf}])
def test_a_sleep_that_cannot_be_is_refused_by_name(wrong):
    with pytest.raises(zgauge.InputError, match=next(iter(wrong))):
        Gauge(simulated("nmc")).update_after_sleep(3.8, 0, **wrong)


@pytest.mark.parametrize("clock", [True, False])
def test_a_charger_goes_on_while_the_product_sleeps(clock):
    def wake(gauge, reading):
        gauge.update_after_sleep(reading.voltage_v, reading.current_a, None, 60 if clock else None)

    profile = zgauge.new_profile("nmc", 3).with_settings(thermometer="none")
    truth, _, _, shown = wakes(profile, SimulatedCell(soc_pct=0), -2, 60, 60, wake)
    assert truth[-1] > 60 and abs(shown - truth)[5:].max() < 10  # the first SOC is a guess


def test_a_voltage_that_contradicts_the_soc_after_a_sleep_leaves_no_sure_answer():
    gauge = Gauge(simulated("nmc"))
    follow(gauge, SimulatedCell(soc_pct=95), ["rest 10min"])
    gauge.update_after_sleep(SimulatedCell(soc_pct=40).ocv_v, 0)
    report = gauge.read()
    assert Flag.IMPLAUSIBLE in report.flags and report.soc_pct - report.soc_bound_pct < 40


def test_a_charge_between_two_daily_readings_is_followed_at_once():
    gauge = Gauge(simulated("nmc").with_settings(readings="instant"))
    for soc_pct in [20] * 10 + [88] * 2:
        gauge.update(SimulatedCell(soc_pct=soc_pct).ocv_v, 0, 25, 86400)
        shown = gauge.display_pct()
    assert shown == pytest.approx(88, abs=10)


@pytest.mark.parametrize(("drain_a", "awake_a"), [(1.5, 1.5), (0.2, 0.005)])
@pytest.mark.parametrize("chemistry", ["nmc", "lfp"])
def test_a_shunt_that_sees_only_the_wakes_follows_the_voltage_down(chemistry, drain_a, awake_a):
    def wake(gauge, reading):
        gauge.update_after_sleep(reading.voltage_v, reading.current_a, 25, 60)

    profile, count = zgauge.new_profile(chemistry, 3), int(172 / drain_a)
    truth, soc, bound, shown = wakes(
        profile, SimulatedCell(chemistry), drain_a, 60, count, wake, awake_a
    )
    assert truth[-1] < 7 and shown[-1] < 20
    assert np.mean(abs(soc - truth) <= bound) > 0.97


def test_a_charge_on_the_lfp_plateau_while_off_is_inside_the_bound():
    cell, gauge = SimulatedCell("lfp"), Gauge(zgauge.new_profile("lfp", 3), 100)
    follow(gauge, cell, ["rest 5min", "discharge C/5 210min"], period_s=20)
    zgauge.simulate(cell, ["charge C/3 108min", "rest 2h"], period_s=60)
    gauge.update_after_sleep(cell.voltage_v, 0, 25, 228 * 60)
    columns, truth = follow(gauge, cell, "discharge C/10 1h", period_s=10)
    assert (abs(columns["soc_pct"] - truth) <= columns["soc_bound_pct"]).all()


@pytest.mark.parametrize(
    ("chemistry", "before", "after"), [("lfp", 99, 80), ("lfp", 70, 25), ("nmc", 80, 65)]
)
def test_a_drain_during_a_break_of_unknown_length_is_inside_the_bound(chemistry, before, after):
    cell, gauge = SimulatedCell(chemistry), Gauge(zgauge.new_profile(chemistry, 3), 100)
    follow(gauge, cell, ["rest 2h", f"discharge C/5 {3 * (100 - before)}min"], period_s=10)
    zgauge.simulate(cell, f"discharge C/50 {(before - after) / 2}h", period_s=600)
    gauge.update_after_sleep(cell.step(0, 3600).voltage_v, 0)
    columns, truth = follow(gauge, cell, "rest 6h", period_s=10)
    assert (abs(columns["soc_pct"] - truth) <= columns["soc_bound_pct"])[60:].all()
