"""The SOC that a person sees."""

import numpy as np
import pytest

from bench.outputs_accuracy import CELLS
from bench.running import feed, profile_of
from zgauge import Gauge, SimulatedCell, estimate, simulate


def shown(cell, steps, **options):
    run = simulate(cell, steps, **options)
    return run, estimate(run.log, profile_of(cell), outputs=True)["display_pct"]


def assert_smooth(run, display):
    """The promise: at most twice the charge moved, plus 16 points a minute."""
    most = 2.1 * abs(np.diff(run.soc_pct)) + 16.1 / 60 * np.diff(run.truth.time_s)
    assert (abs(np.diff(display)) <= most).all()


@pytest.mark.parametrize(("chemistry", "ambient_c"), CELLS)
def test_it_falls_smoothly_to_0_and_rises_smoothly_to_100(chemistry, ambient_c):
    cell = SimulatedCell(chemistry, ambient_c=ambient_c, soc_pct=60, spread_seed=7)
    steps = ["discharge 1C 10min", "discharge C/5 10min", "discharge 1C", "rest 5min", "charge 1C"]
    run, display = shown(cell, steps, period_s=2)
    change, current_a = np.diff(display), run.truth.current_a[1:]
    assert_smooth(run, display)
    assert (change[current_a < 0] <= 0).all()
    cut_off = np.flatnonzero(current_a < 0)[-1] + 1
    assert display[cut_off] <= 1 < display[cut_off - 100]
    assert display[cut_off + 10] == 0 and display[-1] == 100
    assert display[run.truth.current_a > 0.3].max() <= 99.001


def test_it_never_rises_in_a_discharging_second_of_a_drive():
    run, display = shown(SimulatedCell(ambient_c=0, soc_pct=70), "drive 1C")
    change = np.diff(display)
    assert (change[run.truth.current_a[1:] < -0.03] <= 0).all()
    assert_smooth(run, display)


def test_it_does_not_jump_with_the_estimate():
    cell = SimulatedCell("lfp", soc_pct=50)
    gauge = Gauge(profile_of(cell), 50)
    gauge.update(cell.voltage_v, 0)
    before = gauge.display_pct()
    gauge.set_soc(35)
    display = feed(gauge, simulate(cell, "rest 2min").log, outputs=True)["display_pct"]
    assert display[-1] == pytest.approx(before - 2, abs=0.1)


def test_a_float_charge_reaches_100():
    _, display = shown(SimulatedCell(soc_pct=95), "charge C/2 6h", period_s=10)
    assert (display[len(display) // 2 :] == 100).all()


def test_it_follows_self_discharge():
    cell = SimulatedCell(soc_pct=80, self_discharge_pct_per_month=5)
    _, display = shown(cell, "rest 90d", period_s=7200)
    assert display[-1] == pytest.approx(cell.soc_pct, abs=3)


def test_it_is_alike_when_asked_each_minute_and_across_reboots():
    cell = SimulatedCell(ambient_c=10, soc_pct=70)
    run, often = shown(cell, ["drive 1C 25min", "rest 15min", "charge 1C"])
    gauge, rebooted, gaps = Gauge(profile_of(cell)), Gauge(profile_of(cell)), []
    for last in range(0, len(often), 60):
        for each in (gauge, rebooted):
            feed(each, run.log, slice(max(last - 59, 0), last + 1))
        saved, rebooted = rebooted.save(), Gauge(profile_of(cell))
        rebooted.restore(saved)
        assert rebooted.display_pct() == gauge.display_pct()
        gaps.append(abs(gauge.display_pct() - often[last]))
    # At worst, one is ahead by what it may fall in a minute at 1 C: 4.3 points.
    assert np.mean(gaps) < 0.3 and max(gaps) < 4.3 and gauge.display_pct() == 100
