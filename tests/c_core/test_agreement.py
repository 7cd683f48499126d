"""The C core against the float model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import zgauge
from bench.running import feed
from zgauge.simulator import typical_sensor
from zgauge_profile import CellModel

TOLERANCE_PCT = 0.05
WEEK_S = 7 * 86400
CHECK_LOGS = [
    *(f"{c}C_{load}" for c in (25, 10, 0, "m10", "m20") for load in ("cycle3", "hwfet", "us06")),
    "m20C_warming_cycle1",
]
bundled = cache(zgauge.load_profile)


def soc_pct_of(engine, profile, log, told_pct):
    return feed(zgauge.Gauge(profile, told_pct, engine), log)["soc_pct"]


def gap_pct(*run):
    return abs(soc_pct_of("c", *run) - soc_pct_of("float", *run)).max()


def test_no_check_log_is_left_out(data):
    found = (data / "panasonic-18650pf" / "check").iterdir()
    assert sorted(path.name.removesuffix(".bdf.csv.gz") for path in found) == sorted(CHECK_LOGS)


@pytest.mark.parametrize("name", CHECK_LOGS)
def test_they_agree_at_every_sample_of_a_measured_log(data, name):
    """The logs take turns to be told the truth, nothing, and a falsehood."""
    log = zgauge.read_log(data / "panasonic-18650pf" / "check" / f"{name}.bdf.csv.gz")
    turn = CHECK_LOGS.index(name)
    soc_pct = (100, None, 50)[(turn + turn // 3) % 3]
    assert gap_pct(bundled("panasonic-18650pf"), log, soc_pct) <= TOLERANCE_PCT


def resized(profile, capacity_ah, series):
    """The same chemistry in another size. A field's name says how it scales."""
    amperes = capacity_ah / profile.cell.capacity_ah
    factors = {"v": series, "a": amperes, "ah": amperes, "ohm": series / amperes}
    fields = {
        name: value * factors.get("v" if name.startswith("v_") else name.split("_")[-1], 1)
        for name, value in vars(profile.cell).items()
    }
    return replace(profile, cell=CellModel(**fields))


def powers_of_ten(low, high):
    return st.floats(np.log10(low), np.log10(high)).map(lambda power: 10**power)


# Each is a load and the time between its samples. Only a light load can last for weeks.
SEGMENTS = st.one_of(
    st.tuples(st.sampled_from(["drive 1C", "discharge 2C", "charge 1C"]), powers_of_ten(1e-3, 60)),
    st.tuples(st.sampled_from(["discharge C/20", "charge C/10"]), powers_of_ten(1, 3600)),
    st.tuples(st.sampled_from(["rest", "discharge C/20000"]), powers_of_ten(1e-3, 6 * WEEK_S)),
)
EVERY_PACE = [("drive 1C", 1e-3), ("drive 1C", 1), ("rest", 3 * WEEK_S), ("charge 1C", 30)]


def simulated_log(cell, segments, offset_c):
    """Thirty samples of each segment. Its first row comes 0 ms after the last of the one before."""
    logs = []
    for load, period_s in segments:
        noise = max(period_s, 1) ** -0.5  # a sample is a mean
        sensor = typical_sensor(cell, current_offset_a=offset_c * cell.capacity_ah, noise=noise)
        step = f"{load} {30 * period_s:f}s"
        logs.append(zgauge.simulate(cell, step, period_s=period_s, sensor=sensor).log)
    names = ("voltage_v", "current_a", "temperature_c")
    columns = {name: np.concatenate([getattr(log, name) for log in logs]) for name in names}
    time_s = np.cumsum(np.concatenate([np.diff(log.time_s, prepend=0) for log in logs]))
    # Both engines get what the core's units can hold.
    return zgauge.Log(time_s, **{name: values.round(6) for name, values in columns.items()})


def simulated_run(chemistry, capacity_ah, series, soc_pct, told_pct, ambient_c, offset_c, segments):
    profile = resized(bundled(f"simulated-{chemistry}"), capacity_ah, series)
    size = {"capacity_ah": capacity_ah, "series": series}
    cell = zgauge.SimulatedCell(chemistry, soc_pct=soc_pct, ambient_c=ambient_c, **size)
    return profile, simulated_log(cell, segments, offset_c), told_pct


def runs(chemistry, most_in_series):
    return st.builds(
        simulated_run,
        st.just(chemistry),
        capacity_ah=powers_of_ten(0.02, 2000),
        series=st.integers(1, most_in_series),
        soc_pct=st.integers(5, 100),
        told_pct=st.none() | st.integers(0, 100),
        ambient_c=st.integers(-10, 50),
        offset_c=st.sampled_from([0, 0, 0.01, -0.03]),
        segments=st.lists(SEGMENTS, min_size=1, max_size=5),
    )


@pytest.mark.parametrize(
    ("chemistry", "series"), [("nmc", 1), ("nmc", 239), ("lfp", 1), ("lfp", 278)]
)
@pytest.mark.parametrize("capacity_ah", [0.02, 2000])
def test_they_agree_at_the_corners_of_the_range(chemistry, capacity_ah, series):
    run = simulated_run(chemistry, capacity_ah, series, 80, None, 25, 0, EVERY_PACE)
    assert gap_pct(*run) <= TOLERANCE_PCT


@settings(max_examples=60)
@given(runs("nmc", 239))
def test_they_agree_for_any_size_of_battery_and_any_pace(run):
    assert gap_pct(*run) <= TOLERANCE_PCT


@settings(max_examples=60)
@given(runs("lfp", 278))
@example(simulated_run("lfp", 1, 1, 6, None, 0, 0.01, [("drive 1C", 1), ("rest", 10**4.5)]))
def test_they_agree_on_the_lfp_plateau_too(run):
    assert gap_pct(*run) <= TOLERANCE_PCT


@pytest.mark.parametrize("engine", ["c", "float"])
def test_corrections_do_not_overshoot_between_two_plateaus(engine):
    """A swing that grew from step to step would also magnify the engines' rounding."""
    gauge = zgauge.Gauge(bundled("simulated-lfp"), engine=engine)
    voltage_v = zgauge.SimulatedCell("lfp", soc_pct=72, ambient_c=5).ocv_v
    soc_pct = gauge.run(np.full(10, voltage_v), 0, 5, 36 * 3600)["soc_pct"]
    assert np.ptp(soc_pct[2:]) < 2
