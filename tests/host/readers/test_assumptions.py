"""Units that a file leaves open, and options that must be obeyed or refused."""

import numpy as np
import pytest

from support.exports import PLAIN, assert_is_the_log, log_text, save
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
