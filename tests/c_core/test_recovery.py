"""After any nonsense, ordinary use brings the gauge back."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zgauge
import zgauge_core
from bench.running import feed
from zgauge.gauging.units import core_units
from zgauge.profiles.packed import pack_profile
from zgauge_core._native import ffi, lib

CYCLES = 6  # the last is scored
MOST_ERROR_PCT = 2
WORDS = ffi.sizeof("zg_state") // 4


@cache
def ordinary(chemistry):
    """A packed profile, samples of deep cycles, and the true SOC through the last of them."""
    cell = zgauge.SimulatedCell(chemistry, soc_pct=70)
    cycle = ["drive 0.7C", "rest 30min", "charge C/2", "rest 30min"]
    runs = [zgauge.simulate(cell, cycle, period_s=30, seed=seed) for seed in range(CYCLES)]
    columns = [
        [
            *core_units(run.log.voltage_v, run.log.current_a, run.log.temperature_c),
            np.rint(np.diff(run.log.time_s, prepend=0) * 1e3).astype(int),
        ]
        for run in runs
    ]
    packed = pack_profile(zgauge.load_profile(f"simulated-{chemistry}"))
    return packed, np.hstack(columns), runs[-1].soc_pct


def assert_comes_back(gauge, chemistry):
    _, samples, true_pct = ordinary(chemistry)
    last = gauge.run(*samples)[-len(true_pct) :]
    assert abs(last["soc_ppm"] / 1e4 - true_pct).max() < MOST_ERROR_PCT
    assert last["capacity_uah"][-1] == pytest.approx(3e6, rel=0.03)
    assert last["flags"][-1] & sum(zgauge.Flag) == zgauge.Flag.FULL


def any_size(bits, signed=True):
    low = -(2 ** (bits - 1)) if signed else 0
    return st.builds(int.__rshift__, st.integers(low, low + 2**bits - 1), st.integers(0, bits - 1))


# What does lasting harm is not the wild sample, but the one that could be true and goes on.
BURSTS = st.tuples(
    any_size(32) | st.integers(2_500_000, 4_300_000),
    any_size(64) | st.integers(-9_000_000, 9_000_000),
    any_size(32) | st.integers(-40_000, 80_000),
    any_size(32, signed=False) | st.integers(1000, 600_000),
    st.sampled_from([1, 10, 300]),
)


@pytest.mark.parametrize("chemistry", ["nmc", "lfp"])
@settings(max_examples=60)
@given(bursts=st.lists(BURSTS, min_size=1, max_size=6), told_ppm=st.integers(0, 10**6))
def test_after_any_samples(chemistry, bursts, told_ppm):
    gauge = zgauge_core.Gauge(ordinary(chemistry)[0])
    for voltage_uv, *others, count in bursts:
        gauge.run(voltage_uv ^ np.arange(count) * 337 % 1024, *others)
    gauge.fuse(told_ppm, 0)
    assert_comes_back(gauge, chemistry)


@pytest.mark.parametrize("chemistry", ["nmc", "lfp"])
@settings(max_examples=60)
@given(seed=st.integers(0, 2**32), certain=st.booleans())
def test_after_any_state_that_restores(chemistry, seed, certain):
    """The worst is a state that is wrong in everything, and `certain` of it."""
    gauge, rng = zgauge_core.Gauge(ordinary(chemistry)[0]), np.random.default_rng(seed)
    words = ffi.cast("int32_t *", ffi.addressof(gauge.pointer, "state"))
    values = rng.integers(-(2**31), 2**31, WORDS) >> rng.choice([0, 1, 2, 3, 7, 15, 23], WORDS)
    for index, value in enumerate(values):
        before, words[index] = words[index], value
        if lib.zg_restore(gauge.pointer, gauge.save(), lib.ZG_SAVED_SIZE) != lib.ZG_OK:
            words[index] = before
    if certain:
        root = gauge.pointer.state.filter.root
        root[0 : len(root)] = [0] * len(root)
    gauge.restore(gauge.save())
    # Rest does not overrule an offset below QUIET_CURRENT, so such a one takes twice as long.
    gauge.run(*ordinary(chemistry)[1])
    assert_comes_back(gauge, chemistry)


def test_a_new_battery_in_the_place_of_a_worn_one_is_noticed_in_half_cycles():
    """Both are full, so the voltage gives no sign of the swap."""
    gauge = zgauge.Gauge(zgauge.load_profile("simulated-nmc"))
    worn, new = zgauge.SimulatedCell(fade_pct=30), zgauge.SimulatedCell()
    recharge = ["rest 1h", "charge C/2", "rest 1h"]
    feed(gauge, zgauge.simulate(worn, ["discharge C/2", *recharge] * 6, period_s=60).log)
    assert gauge.read().capacity_ah == pytest.approx(2.1, rel=0.03)
    for _ in range(3):
        run = zgauge.simulate(new, ["drive 0.5C 1h", *recharge], period_s=20)
        error_pct = abs(feed(gauge, run.log)["soc_pct"] - run.soc_pct).max()
    assert error_pct < MOST_ERROR_PCT
