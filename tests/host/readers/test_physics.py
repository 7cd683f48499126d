"""Signs and units that the data settle, and those that they leave in doubt."""

import numpy as np
import pytest

from support.exports import ROWS, assert_is_the_log, log_text, said, save, truth
from zgauge.errors import InputError
from zgauge.readers import ReadOptions, read_log

PLAIN, BDF = "t/s,U/V,I/A", "Test Time / s,Voltage / V,Current / A"
DISCHARGE = ROWS[11:39]


@pytest.fixture
def read(tmp_path):
    def run(header, cells, rows=ROWS, **options):
        text = log_text(header, lambda r: ",".join(map(str, cells(r))), rows)
        return read_log(save(tmp_path, text), ReadOptions(**options))

    return run


@pytest.mark.parametrize("rows", [ROWS, ROWS[:40], DISCHARGE], ids=["both", "from rest", "steady"])
def test_positive_discharge_is_reversed(read, rows):
    log = read(PLAIN, lambda r: (r.t, r.v, -r.i), rows)
    assert log.current_a.tolist() == [row.i for row in rows]
    assert said(log, "positive on discharge")


def test_bdf_is_trusted_with_a_warning(read):
    log = read(BDF, lambda r: (r.t, r.v, -r.i))
    np.testing.assert_array_equal(log.current_a, -truth("i"))
    assert said(log, "wrong sign", "--current-sign")
    fixed = read(BDF, lambda r: (r.t, r.v, -r.i), current_sign="discharge-positive")
    assert_is_the_log(fixed)
    assert not fixed.notes


def test_unsigned_current_needs_a_direction(read):
    with pytest.raises(InputError, match=r"never negative.*--column state="):
        read(PLAIN, lambda r: (r.t, r.v, abs(r.i)))
    with_words = (PLAIN + ",phase of test", lambda r: (r.t, r.v, abs(r.i), r.word("-", "C", "D")))
    assert_is_the_log(read(*with_words, columns={"state": "phase of test"}))
    counters = PLAIN + ",Chg Cap/Ah,DChg Cap/Ah"
    assert_is_the_log(read(counters, lambda r: (r.t, r.v, abs(r.i), r.q_in, r.q_out)))


def test_a_blip_in_the_discharge_counter_does_not_sign_the_current(read):
    header = PLAIN + ",Charge Capacity (Ah),Discharge Capacity (Ah)"
    rows = ROWS[45:53]
    log = read(header, lambda r: (r.t, r.v, r.i, r.q_in, 0.05 * (r.i > 0)), rows)
    assert log.current_a.tolist() == [row.i for row in rows]


def test_one_charge_among_many_unsigned_pulses(read):
    current = np.array([0, -1] * 40 + [0] + [1] * 40 + [0])
    volts = 4.1 + 0.015 * np.cumsum(current) + 0.1 * current
    rows, words = ROWS[: len(current)], "RCD"
    with pytest.raises(InputError, match="never negative"):
        read(PLAIN, lambda r: (r.t, volts[r.n - 1], abs(current[r.n - 1])), rows)
    log = read(
        PLAIN + ",State",
        lambda r: (r.t, volts[r.n - 1], abs(current[r.n - 1]), words[current[r.n - 1]]),
        rows,
    )
    np.testing.assert_array_equal(log.current_a, current)


def test_dates_cut_to_minutes_do_not_rescale_the_time(read):
    log = read(PLAIN + ",Date", lambda r: (r.n, r.v, r.i, f"2024-03-04 10:0{r.n // 7}"), ROWS[:12])
    assert log.time_s.tolist() == list(range(1, 13))


def test_a_load_that_is_never_steady_shows_its_sign(read):
    current = np.random.default_rng(0).normal(0, 2, 30)
    volts = 3.8 + 0.03 * current
    current[0], volts[0] = current[1], 3.6  # the only steady interval misleads
    log = read(PLAIN, lambda r: (r.n, volts[r.n - 1], -current[r.n - 1]), ROWS[:30])
    np.testing.assert_array_equal(log.current_a, current)


def test_a_flat_voltage_leaves_the_sign_open(read):
    with pytest.raises(InputError, match="--current-sign"):
        read(PLAIN, lambda r: (r.t, 3.3, 1))
    assert (
        read(PLAIN, lambda r: (r.t, 3.3, 1), current_sign="discharge-positive").current_a[0] == -1
    )
    assert said(read(PLAIN, lambda r: (r.t, 3.3, -1)), "too little to confirm")


@pytest.mark.parametrize(
    ("cells", "rows"),
    [
        (lambda r: (r.t, r.v, r.i), ROWS[:1]),
        (lambda r: (r.t, r.v, r.i), ROWS[:10]),
        (lambda r: (r.t, r.v, r.i), DISCHARGE),
        (lambda r: (r.t, r.v, r.i + 0.066), ROWS),
        (lambda r: (r.t, r.v * 240, r.i * 1000), ROWS),
        (lambda r: (r.t, 3.3 - r.n * 1e-5 - 0.01 * (r.n > 3), -0.1 * (r.n > 3)), ROWS),
    ],
    ids=["one row", "rest", "steady", "offset", "pack", "plateau"],
)
@pytest.mark.parametrize("header", [PLAIN, BDF])
def test_no_false_alarm(read, header, cells, rows):
    log = read(header, cells, rows)
    assert log.current_a.tolist() == [cells(row)[2] for row in rows]
    assert not log.notes


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("t/s,U,I/A,Q/Ah", lambda r: (r.t, r.v * 1e3, r.i, r.q), ("'U'", "mV")),
        ("t/s,U/V,I,Q/Ah", lambda r: (r.t, r.v, r.i * 1e3, r.q), ("current", "mA")),
        ("t,U/V,I/A,Q/Ah", lambda r: (r.t / 3600, r.v, r.i, r.q), ("time is read as h",)),
        ("t/s,U/V,I/A,Q", lambda r: (r.t, r.v, r.i, r.q * 1e3), ("charge", "mAh")),
        ("t/s,Volts,Amps,Amp-hr,DPT", lambda r: (r.t, r.v, r.i * 1e3, r.q, r.when), ("mA",)),
        ("t,U,I,Q/Ah,Date", lambda r: (r.t / 60, r.v, r.i, r.q, r.when), ("minutes",)),
    ],
)
def test_data_settle_a_missing_unit(read, header, cells, words):
    log = read(header, cells)
    assert_is_the_log(log)
    np.testing.assert_allclose(log.charge_ah, truth("q"), atol=1e-9)
    assert said(log, *words)


@pytest.mark.parametrize(
    ("header", "cells", "unit"),
    [
        ("t/s,U/V,I/A", lambda r: (r.t, r.v * 1e3, r.i), "voltage=mV"),
        ("t/s,U,I", lambda r: (r.t, r.v * 1e3, r.i * 1e3), "current=mA"),
        ("t/s,U/V,I/A,Q/Ah", lambda r: (r.t, r.v, r.i * 1e3, r.q), "current=mA"),
        ("t,U/V,I,Q/Ah", lambda r: (r.t * 1e3, r.v, r.i, r.q), "time=ms"),
        ("t,U/V,I/A", lambda r: (r.t / 3600, r.v, r.i), "time=h"),
    ],
)
def test_a_doubt_stops_and_the_named_option_settles_it(read, header, cells, unit):
    quantity, _, size = unit.partition("=")
    with pytest.raises(InputError, match=f"--unit {quantity}="):
        read(header, cells)
    assert_is_the_log(read(header, cells, units={quantity: size}))


def test_a_counter_that_counts_the_other_way(read):
    log = read(PLAIN + ",Ah", lambda r: (r.t, r.v, r.i, -r.q))
    np.testing.assert_allclose(log.charge_ah, truth("q"), atol=1e-9)


def test_a_signed_counter_that_restarts_each_step(read):
    log = read(PLAIN + ",Q/Ah", lambda r: (r.t, r.v, r.i, np.sign(r.i) * r.step_q))
    np.testing.assert_allclose(log.charge_ah, truth("q"), atol=1e-9)


def test_a_column_that_is_no_counter_is_not_used(read):
    log = read(PLAIN + ",Capacity/Ah", lambda r: (r.t, r.v, r.i, 2.0))
    assert log.charge_ah is None
    assert said(log, "does not follow the current")


def test_a_counter_keeps_its_jump_over_omitted_rows(read):
    rows = ROWS[:10] + ROWS[40:]
    log = read(BDF + ",Net Capacity / Ah", lambda r: (r.t, r.v, r.i, r.q), rows)
    assert log.charge_ah.tolist() == [row.q for row in rows]


def test_a_counter_that_disagrees_is_reported(read):
    log = read(BDF + ",Net Capacity / Ah", lambda r: (r.t, r.v, r.i, r.q * 1.3))
    assert said(log, "1.3 times")


@pytest.mark.parametrize(
    ("label", "value"),
    [("T/K", 298.15), ("Temp (°F)", 77), ("Temperature", 298.15), ("T (â„ƒ)", 25), ("T/Â°C", 25)],
)
def test_temperature_units(read, label, value):
    log = read(f"{PLAIN},{label}", lambda r: (r.t, r.v, r.i, value))
    np.testing.assert_allclose(log.temperature_c, 25)


def test_a_loose_thermometer_gives_way_to_the_next(read):
    log = read(PLAIN + ",T1/C,T2/C", lambda r: (r.t, r.v, r.i, -327.67, r.temp))
    np.testing.assert_array_equal(log.temperature_c, truth("temp"))
