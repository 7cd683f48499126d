"""Tables that people and spreadsheets write, and the damage that they come with."""

import gzip
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.exports import PLAIN, ROWS, assert_is_the_log, hms, log_text, said, save, truth
from zgauge.errors import InputError
from zgauge.readers import ReadOptions, read_either, read_log

LINES = PLAIN.splitlines()


def each_line(change):
    return "".join(change(line) + "\n" for line in LINES)


def with_line(number, text):
    return "\n".join([*LINES[: number - 1], text, *LINES[number:], ""])


def table(header, line):
    return log_text(header, lambda r: ",".join(map(str, line(r))))


def in_german(number):
    return f"{number:,.4f}".translate(str.maketrans(",.", ".,"))


RESAVED = {
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "gzip": gzip.compress(PLAIN.encode("utf-16")),
    "cr": PLAIN.replace("\n", "\r"),
    "doubled line ends": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN.rstrip(),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "markdown": each_line(lambda line: f"| {line.replace(',', ' | ')} |"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_line(
        lambda line: ",".join(f'"{cell}"'.replace(".", ",") for cell in line.split(","))
    ),
    "rows in quotes": each_line(lambda line: f'"{line}"'),
    "rows in quotes, padded": each_line(lambda line: f'"{line}";;'),
    "trailing separators": each_line(lambda line: line + ",,") + ",,,,\n",
    "titles": "sep=,\nTime, voltage and current of cell 7\nLimits,2.5,4.2\n\n" + PLAIN,
    "commented header": "# " + PLAIN,
    "repeated header": "\n".join([*LINES[:50], "", *LINES[:1], *LINES[50:], ""]),
    "footer": PLAIN + "Mean,3.8,0.01\n",
    "a second table": PLAIN + "\nCycle,Capacity,Energy\n1,1.5,5.5\n2,1.5,5.4\n",
    "index column": table(",t,V,I", lambda r: (r.n, r.t, r.v, r.i)),
    "look-alikes": table(
        "Time,Set Current (A),Negative Voltage (V),Cell Voltage (V),I Range,|I|/A,I/A,dV/dt",
        lambda r: (r.t, 9, 0.1, r.v, 10, abs(r.i), r.i, 0),
    ),
    "units row": table("Time,U,I\nmin,mV,mA", lambda r: (r.t / 60, r.v * 1e3, r.i * 1e3)),
    "units above": table("min,mV,mA\nTime,U,I", lambda r: (r.t / 60, r.v * 1e3, r.i * 1e3)),
    "units alone": table("Seconds,Volts,mA", lambda r: (r.t, r.v, r.i * 1e3)),
    "units in cells": table("t,U,I", lambda r: (f"{r.t} s", f"{r.v} V", f"{r.i * 1e3} mA")),
    "camel case": table("timeMs,voltageMv,currentMa", lambda r: (r.t * 1e3, r.v * 1e3, r.i * 1e3)),
    "lost micro sign": table("t/s,U/V,I/\ufffdA", lambda r: (r.t, r.v, r.i * 1e6)),
    "typographic minus": PLAIN.replace("-", "−"),
    "thousands commas": table("t/s,U/mV,I/A", lambda r: (f'"{r.t:,}"', f'"{r.v * 1e3:,}"', r.i)),
    "thousands points": log_text(
        "Zeit [s];Spannung [mV];Strom [A]",
        lambda r: f"{r.t:,};".replace(",", ".") + f"{in_german(r.v * 1e3)};{in_german(r.i)}",
    ),
    "two current columns": table(
        "Time (s),Voltage (V),Charge Current (A),Discharge Current (A)",
        lambda r: (r.t, r.v, max(r.i, 0), max(-r.i, 0)),
    ),
}
TIMES = {
    "past 24 h": ("Time", lambda r: hms(r.t)),
    "time of day": ("Time", lambda r: f"{r.when:%H:%M:%S}"),
    "twelve hours": ("Time", lambda r: f"{r.when:%I:%M:%S %p}"),
    "hours and minutes": ("Time (hh:mm)", lambda r: hms(r.t)[:-3]),
    "pandas": ("elapsed", lambda r: f"{r.t // 86400} days {hms(r.t % 86400)}"),
    "iso": ("timestamp", lambda r: f"{r.when.isoformat()}Z"),
    "changing zone": (
        "datetime",
        lambda r: f"{r.when + timedelta(hours=r.n > 50)}+0{1 + (r.n > 50)}:00",
    ),
    "day first": ("Date", lambda r: f"{r.when:%d/%m/%Y %H:%M:%S}"),
    "month first": ("Date", lambda r: f"{r.when:%m/%d/%y %H:%M}"),
    "month name": ("Date", lambda r: f"{r.when:%d-%b-%y %I:%M:%S %p}"),
    "date beside time": ("Date,Time", lambda r: f"{r.when:%d.%m.%Y,%H:%M:%S}"),
    "unix milliseconds": ("timestamp", lambda r: 1_700_000_000_000 + r.t * 1000),
    "spreadsheet days": ("Date_Time", lambda r: 45000.5 + r.t / 86400),
    "step time": ("Step,Step Time (s)", lambda r: f"{r.step},{r.step_t}"),
    "step time called time": ("Step,Time", lambda r: f"{r.step},{hms(r.step_t)}"),
}


@pytest.fixture(params=[1 << 17, 200], ids=["by row", "by block"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr("zgauge.readers.formats.opening._BLOCK_CHARS", request.param)
    return lambda text, **options: read_log(save(tmp_path, text), ReadOptions(**options))


@pytest.mark.parametrize("variant", RESAVED)
def test_resaved_table(read, variant):
    assert_is_the_log(read(RESAVED[variant]))


@pytest.mark.parametrize("form", TIMES)
def test_forms_of_time(read, form):
    label, cell = TIMES[form]
    assert_is_the_log(read(table(f"{label},U/V,I/A", lambda r: (cell(r), r.v, r.i))))


def test_a_clean_table_needs_no_note(read):
    assert read(PLAIN).notes == ()


def test_dates_that_could_be_either_way_round(read):
    text = "Date,U/V,I/A\n01/02/2024 10:00:00,3.7,0\n01/05/2024 10:00:00,3.7,0\n"
    with pytest.raises(InputError, match="--unit date=dmy"):
        read(text)
    assert read(text, units={"date": "mdy"}).time_s[1] == 3 * 86400
    assert read(text, units={"date": "dmy"}).time_s[1] == 90 * 86400


def test_two_fields_could_be_hours_or_minutes(read):
    text = "Time,U/V,I/A\n00:00,3.7,0\n01:30,3.7,0\n"
    with pytest.raises(InputError, match="--unit time=m:s"):
        read(text)
    assert read(text, units={"time": "m:s"}).time_s[1] == 90


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "inf", "9.9e37", "-1.#IND"])
def test_a_missing_cell_is_interpolated_and_reported(read, cell):
    row = ROWS[19]
    log = read(with_line(21, f"{row.t},{cell},{row.i}"))
    assert_is_the_log(log)
    assert said(log, "no voltage at line 21")


def test_a_row_without_measurements_is_left_out_and_lines_stay_right(read):
    lines = [*LINES[:5], "", "2100,,", *LINES[5:]]
    lines[30] = lines[30].rpartition(",")[0] + ","
    log = read("\n".join([*lines, ""]))
    assert_is_the_log(log)
    assert said(log, "line 7") and said(log, "no current at line 31")


def test_a_remark_among_the_records_costs_no_record(read):
    log = read("\n".join([*LINES[:60], "paused,by the,operator", *LINES[60:], ""]))
    assert_is_the_log(log)
    assert said(log, "line 61;")


def test_a_short_row_is_reported(read):
    lines = table("t/s,U/V,I/A,Power", lambda r: (r.t, r.v, r.i, 1)).splitlines()
    lines[70] = lines[70].rpartition(",")[0]
    assert said(read("\n".join([*lines, ""])), "too few cells at line 71")


def test_a_voltage_dropout_is_kept_and_reported(read):
    log = read(with_line(21, f"{ROWS[19].t},0,{ROWS[19].i}"))
    assert log.voltage_v[19] == 0
    assert said(log, "0 V at line 21")


def test_a_cut_last_line_is_left_out(read):
    log = read(table("t/s,U/V,I/A,Step", lambda r: (r.t, r.v, r.i, 1)) + "96000,3.9,0.2")
    assert_is_the_log(log)
    assert said(log, "line 162", "cut short")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_line(90, "52800,about 3.7,0"), "line 90: 'about 3.7' under 'voltage_v'"),
        (with_line(90, "52800,3.7,(0.3)"), r"line 90: '\(0.3\)'"),
        (with_line(90, "52800,3,7,0"), "line 90 has 4 cells under 3"),
        (PLAIN.replace(".", ","), "decimal marks"),
        (PLAIN.replace("current_a", "load"), "no current column at line 1.*\n.*--column current="),
        (PLAIN.replace("current_a", "Current (mA/g)"), "mA/g.*--unit current="),
        (table("s,V,V,A", lambda r: (r.t, 4.2, r.v, r.i)), "columns 2 and 3"),
        ("\n".join([LINES[0], *LINES[:0:-1], ""]), "backwards in most rows, from line 3"),
        (LINES[0], "no rows of numbers under the header at line 1"),
        ("\n".join(LINES[1:]), "--column time=1"),
        ("", "empty"),
    ],
    ids=lambda value: value[:25],
)
def test_refusal_names_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_columns_can_be_named_or_numbered(read):
    text = table("clock,U1 (V),U2 (mV),load (mA)", lambda r: (r.t, 1, r.v * 1e3, r.i * 1e3))
    assert_is_the_log(read(text, columns={"time": "CLOCK", "voltage": "U2", "current": "4"}))
    by_position = {"time": "1", "voltage": "2", "current": "3"}
    assert_is_the_log(read("\n".join(LINES[1:]), columns=by_position))
    with pytest.raises(InputError, match="no column 'T9'"):
        read(PLAIN, columns={"temperature": "T9"})


@pytest.mark.parametrize("stray", [0, 1e7])
def test_one_stray_time_moves_no_other_row(read, stray):
    log = read(with_line(41, f"{stray},{ROWS[39].v},{ROWS[39].i}"))
    expected = truth("t")
    expected[39] = expected[38]
    np.testing.assert_array_equal(log.time_s, expected)
    assert said(log, "out of order at line 41")


def test_time_that_starts_again_is_joined(read):
    log = read(PLAIN + "\n".join([*LINES[1:], ""]))
    np.testing.assert_array_equal(log.time_s, np.append(truth("t"), truth("t") + ROWS[-1].t))
    assert said(log, "backwards at line 162")


def test_a_gap_is_kept_and_reported(read):
    log = read("\n".join([*LINES[:15], *LINES[35:], ""]))
    assert np.diff(log.time_s).max() == 12600
    assert said(log, "gap of 12,600 s", "line 16")


def test_tables_with_other_columns_can_be_chosen(read):
    text = "Time (h),U (mV),I (mA)\n0,3700,0\n1,3700,0\n\n" + PLAIN
    assert said(read(text), "not the table at line 1", "--table")
    assert read(text, table="1").time_s.tolist() == [0, 3600]


PIECES = [*',;\t\n" .:-#/e0', "", "1e999", "nan", "Time", "2024-13-45", "99:99", "\0", "\n,,"]


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 400), st.integers(0, 9), st.sampled_from(PIECES))))
def test_any_damage_gives_a_sound_log_or_a_message(tmp_path_factory, edits):
    header = "Date,Time,Voltage,Current,Capacity,Temp,State,Freq,Zre,Zim"
    text = log_text(
        header, lambda r: f"{r.when},{r.t},{r.v},{r.i},{r.q},25,D,{r.n % 3},1,-1", ROWS[8:14]
    )
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    path = save(tmp_path_factory.getbasetemp(), text, "damaged.csv")
    try:
        read_either(path, ReadOptions())
        log = read_log(path)
    except InputError as error:
        assert str(error).count("\n") <= 1
    else:
        columns = [log.time_s, log.voltage_v, log.current_a, log.temperature_c, log.charge_ah]
        assert all(np.isfinite(column).all() for column in columns if column is not None)
        assert (np.diff(log.time_s) >= 0).all()
