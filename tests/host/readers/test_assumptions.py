"""Units that a file leaves open, and options that must be obeyed or refused."""

import numpy as np
import pytest

from support.exports import PLAIN, assert_is_the_log, log_text, said, save
from zgauge.errors import InputError
from zgauge.files.text import read_text
from zgauge.readers import ReadOptions, read_log


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: read_log(save(tmp_path, text), ReadOptions(**options))


def discharge(period, amperes=1.5, header="time,voltage,current", start=0):
    rows = (f"{start + n * period},{4.1 - n * 2e-4:.4f},{-amperes}\n" for n in range(3600))
    return f"{header}\n{''.join(rows)}"


@pytest.mark.parametrize("amperes", [1.5, 0.01])
@pytest.mark.parametrize("period", [100, 1000, 1003, 60_000])
def test_milliseconds_are_not_taken_for_seconds(read, period, amperes):
    with pytest.raises(InputError, match="--unit time=ms"):
        read(discharge(period, amperes))
    log = read(discharge(period, amperes), units={"time": "ms"})
    assert log.time_s[1] == pytest.approx(period / 1000)


@pytest.mark.parametrize("period", [1, 60, 300, 3600])
def test_the_usual_periods_in_seconds_are_read(read, period):
    assert read(discharge(period, 1.5 / period)).time_s[1] == period


def test_an_assumed_unit_is_checked_against_the_capacity(read):
    log = read(discharge(20))
    log.check_assumed_units(capacity_ah=30)
    with pytest.raises(InputError, match=r"29\.99 Ah through a battery of 1 Ah.*--unit time="):
        log.check_assumed_units(capacity_ah=1)
    read(discharge(20, header="time_s,voltage,current_a")).check_assumed_units(capacity_ah=1)


def test_estimate_checks_an_assumed_unit_against_its_profile(cli, tmp_path):
    done = cli("estimate", save(tmp_path, discharge(30)), "--profile", "simulated-nmc")
    assert done.code == 2 and "--unit time=" in done.err


@pytest.mark.parametrize("start", [0, 900_000_000])
def test_the_unit_of_time_holds_for_a_timestamp(read, start):
    text = discharge(10**6, header="timestamp,voltage,current", start=start)
    with pytest.raises(InputError, match="--unit time=us"):
        read(text)
    np.testing.assert_allclose(read(text, units={"time": "us"}).time_s, np.arange(3600))


def test_the_unit_of_current_holds_for_its_two_halves(read):
    header = "t/s,U/V,charge current,discharge current"
    text = log_text(header, lambda r: f"{r.t},{r.v},{max(r.i, 0) * 1e3},{max(-r.i, 0) * 1e3}")
    assert_is_the_log(read(text, units={"current": "mA"}))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (PLAIN, {"units": {"temperature": "K"}}, "no temperature column"),
        (PLAIN, {"units": {"date": "ms"}}, "no date column"),
        (log_text("t,U,I", lambda r: f"{r.when},{r.v},{r.i}"), {"units": {"time": "ms"}}, "dates"),
        (log_text("t,U", lambda r: f"{r.t},{r.v}"), {"current_sign": "charge-positive"}, "no curr"),
    ],
    ids=["temperature", "date", "unit of dates", "sign"],
)
def test_an_option_that_cannot_be_obeyed_is_refused(read, text, options, cause):
    with pytest.raises(InputError, match=f"is given, but .*{cause}"):
        read(text, **options)


def test_an_error_lists_every_column(read):
    header = ",".join(f"signal_{n}" for n in range(200))
    with pytest.raises(InputError, match=r"'signal_0'.*'signal_199'"):
        read(f"time,{header}\n" + "1," * 200 + "1\n")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Ячейка", "cp1251"), ("电池", "gbk"), ("電池", "cp932"), ("Ogniwo małe", "cp1250")],
)
def test_a_name_in_an_unknown_code_page_is_refused(tmp_path, monkeypatch, name, encoding):
    monkeypatch.setattr("locale.getencoding", lambda: "utf-8")
    with pytest.raises(InputError, match=r"line 2.*save the file as UTF-8"):
        read_text(save(tmp_path, f'x = 1\nname = "#1 {name}"\n', encoding=encoding))
    assert read_text(save(tmp_path, f"x = 1  # {name}\n", encoding=encoding)).startswith("x = 1")


def stamped(label, start, step, decimals=7):
    rows = (f"{start + n * step:.{decimals}f},{4.1 - n * 1e-3:.3f},-1\n" for n in range(24))
    return f"{label},Voltage / V,Current / A\n{''.join(rows)}"


@pytest.mark.parametrize("label", ["Timestamp", "Time", "System Time", "Date Time"])
@pytest.mark.parametrize("start", [46085.4166667, 740045.4166667, 2461103.9166667])
@pytest.mark.parametrize("period_s", [1, 7, 60, 600, 900, 3600])
def test_day_numbers_are_read_as_days(read, label, start, period_s):
    log = read(stamped(label, start, period_s / 86400))
    np.testing.assert_allclose(log.time_s, np.arange(24) * period_s, atol=0.01)
    assert said(log, label, "read as days")


@pytest.mark.parametrize("period_s", [10, 60, 300, 1800])
def test_days_are_known_with_the_five_decimals_that_a_spreadsheet_shows(read, period_s):
    log = read(stamped("Timestamp", 46085.41667, period_s / 86400, 5))
    np.testing.assert_allclose(log.time_s, np.arange(24) * period_s, atol=1)


@pytest.mark.parametrize("label", ["Timestamp", "Time", "System Time"])
@pytest.mark.parametrize("period_s", [0.001, 0.01, 0.02, 0.1, 0.25, 1, 1.003, 60])
def test_seconds_that_start_like_a_date_stay_seconds(read, label, period_s):
    log = read(stamped(label, 46085.417, period_s))
    np.testing.assert_allclose(np.diff(log.time_s), period_s, atol=1e-6)
    assert said(log, label, "rises like seconds")


def test_whole_numbers_are_days_only_under_the_name_of_a_date(read):
    assert np.ptp(read(stamped("Date", 46085, 1, 0)).time_s) == 23 * 86400
    assert np.ptp(read(stamped("Timestamp", 46085, 1, 0)).time_s) == 23


@pytest.mark.parametrize(
    ("start", "step"),
    [(46085.4166667, 0.0137), (0.4166667, 1 / 1440), (0, 1 / 144), (3, 1 / 1440)],
    ids=["odd period", "time of day", "duration", "later duration"],
)
def test_a_time_that_may_be_in_days_asks_for_its_unit(read, start, step):
    text = stamped("Timestamp", start, step)
    with pytest.raises(InputError, match=r"may be in days.*--unit time=d"):
        read(text)
    for unit, size in (("d", 86400), ("s", 1)):
        span = np.ptp(read(text, units={"time": unit}).time_s)
        assert span == pytest.approx(23 * step * size, rel=1e-3)
