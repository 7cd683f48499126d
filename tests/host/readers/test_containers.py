"""Workbooks, MATLAB files, binary files and the limits on size."""

import gzip
import tracemalloc
import zipfile
from datetime import timedelta

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from support.exports import (
    HERTZ,
    OHMS,
    PLAIN,
    ROWS,
    assert_is_the_log,
    assert_is_the_spectrum,
    said,
    save,
    truth,
)
from zgauge.errors import InputError
from zgauge.files.text import read_text
from zgauge.readers import ReadOptions, read_log, read_spectra

HEADER = ["Date_Time", "Test_Time(s)", "Current(A)", "Voltage(V)"]
RECORDS = [[row.when, row.t, row.i, row.v] for row in ROWS]


def workbook(folder, formats=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"] if formats else ():
            cell.number_format = formats
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_records_run_on_over_sheets_and_summaries_are_left(tmp_path):
    path = workbook(
        tmp_path,
        Info=[["TEST REPORT"], ["Channel", "Volt", "Temp"], [1, 0, 0]],
        Channel_1=[HEADER, *RECORDS[:60]],
        Channel_2=[HEADER, *RECORDS[60:120]],
        Channel_3=RECORDS[120:],
        Statistics=[["Cycle_Index", *HEADER], [1, *RECORDS[79]], [2, *RECORDS[-1]]],
    )
    log = read_log(path)
    assert_is_the_log(log)
    assert said(log, "not 'Statistics'")


def test_two_tests_in_one_workbook_need_a_choice(tmp_path):
    path = workbook(tmp_path, A=[HEADER, *RECORDS[:20]], B=[HEADER, *RECORDS])
    with pytest.raises(InputError, match=r"several tests \(A, B\).*--table"):
        read_log(path)
    assert_is_the_log(read_log(path, ReadOptions(table="b")))
    with pytest.raises(InputError, match="one of: 'Sheet', 'A', 'B'"):
        read_log(path, ReadOptions(table="C"))


@pytest.mark.parametrize("formats", ["[h]:mm:ss", "h:mm:ss"])
def test_durations_in_cells(tmp_path, formats):
    rows = [[timedelta(seconds=row.t), row.i, row.v] for row in ROWS]
    path = workbook(tmp_path, formats, record=[["Total Time", *HEADER[2:]], *rows])
    assert_is_the_log(read_log(path))


def test_numbers_as_text_beside_real_numbers(tmp_path):
    rows = [[row.t + 1.125, row.i, str(row.v).replace(".", ",")] for row in ROWS]
    assert_is_the_log(read_log(workbook(tmp_path, data=[HEADER[1:], *rows])))


def test_a_text_file_in_the_first_column(tmp_path):
    assert_is_the_log(read_log(workbook(tmp_path, data=[[line] for line in PLAIN.splitlines()])))


def test_messages_name_the_sheet_and_row(tmp_path):
    rows = [[], [], *([None, *row] for row in [HEADER, *RECORDS])]
    rows[22][-1] = None
    assert said(read_log(workbook(tmp_path, data=rows)), "no voltage at row 23 of 'data'")


def test_a_sweep_on_each_sheet(tmp_path):
    rows = [["f", "Z'", "Z''"], *zip(HERTZ, OHMS.real, OHMS.imag, strict=True)]
    first, second = read_spectra(workbook(tmp_path, one=rows, two=rows))
    assert_is_the_spectrum(first)
    assert_is_the_spectrum(second)


@pytest.mark.parametrize("packed", [False, True])
def test_matlab_struct_of_columns(tmp_path, packed):
    struct = {
        "TimeStamp": np.array([f"{row.when:%m/%d/%Y %I:%M:%S %p}" for row in ROWS], object),
        "Voltage": truth("v"),
        "Current": truth("i"),
        "Ah": truth("q"),
        "Chamber_Temp_degC": truth("t") * 0 + 20,
        "Battery_Temp_degC": truth("temp"),
        "Time": truth("t"),
        "comment": "cell 7",
    }
    savemat(tmp_path / "a.mat", {"meas": struct}, do_compression=packed, oned_as="column")
    log = read_log(tmp_path / "a.mat")
    assert_is_the_log(log)
    np.testing.assert_array_equal(log.temperature_c, truth("temp"))
    np.testing.assert_array_equal(log.charge_ah, truth("q"))


def test_matlab_nested_structs_and_complex_values(tmp_path):
    script = {"time": truth("t"), "current": -truth("i"), "voltage": truth("v")}
    savemat(tmp_path / "a.mat", {"Data": {"one": script, "two": script}, "f": HERTZ, "Z": OHMS})
    with pytest.raises(InputError, match=r"Data\.one, Data\.two"):
        read_log(tmp_path / "a.mat")
    assert_is_the_log(read_log(tmp_path / "a.mat", ReadOptions(table="Data.two")))
    assert_is_the_spectrum(read_spectra(tmp_path / "a.mat")[0])


NOISE = np.random.default_rng(0).bytes(4000)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mpr", b"BIO-LOGIC MODULAR FILE\x1a" + NOISE, r"\.mpt"),
        ("a.dat", b"NEWARE2023" + NOISE, "BTSDA"),
        ("a.res", b"\0\1\0\0Standard Jet DB" + NOISE, "Arbin"),
        ("a.cex", NOISE, "Landt"),
        ("a.041", NOISE, "Maccor"),
        ("a.csv", NOISE, "not a text file"),
        ("a.csv", bytes(4000), "not a text file"),
        ("a.mat", b"MATLAB 7.3 MAT-file" + NOISE, "-v7"),
        ("a.mat", b"MATLAB 5.0 MAT-file" + NOISE, "cannot open the MATLAB file"),
        ("a.xlsx", b"PK\3\4" + NOISE, "cannot open the workbook"),
        ("a.xls", b"\xd0\xcf\x11\xe0" + NOISE, "cannot open the workbook"),
        ("a.csv.gz", gzip.compress(PLAIN.encode())[:-40], "damaged or cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_file_names_the_way_out(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read_log(save(tmp_path, content, name))


def test_neware_archive_names_its_export(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.ndax", "w") as archive:
        archive.writestr("data.ndc", NOISE)
    with pytest.raises(InputError, match="BTSDA"):
        read_log(tmp_path / "a.ndax")


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate((4 << 30) + 1)
    with pytest.raises(InputError, match="limit of 4 GiB"):
        read_log(tmp_path / "a.csv")


@pytest.mark.parametrize("filler", [b"1,3.7,0\n", b"\n", b"7"])
def test_a_gzip_bomb_is_refused(tmp_path, filler):
    member = gzip.compress(filler * (1 << 22))
    with pytest.raises(InputError, match="limit"):
        read_log(save(tmp_path, gzip.compress(PLAIN.encode()) + member * 2000))


def test_packed_workbooks_and_matlab_files_are_limited(tmp_path):
    path = workbook(tmp_path, data=[HEADER, *RECORDS])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", bytes(40 << 20))
    savemat(tmp_path / "a.mat", {"time": np.zeros(5 << 20)}, do_compression=True)
    for bomb in (path, tmp_path / "a.mat"):
        with pytest.raises(InputError, match="200 times its size"):
            read_log(bomb)


def test_one_far_cell_does_not_take_all_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="50,000,000 cells"):
        read_log(tmp_path / "a.xlsx")


def test_a_long_log_shows_progress_and_holds_little_beyond_its_columns(tmp_path, monkeypatch):
    monkeypatch.setattr("zgauge.readers.physics.missing_values._SAMPLE_ROWS", 5000)
    rows, shares = 200_000, []
    body = "".join(f"{n},{4 - n * 1e-6:.6f},-1\n" for n in range(rows))
    path = save(tmp_path, gzip.compress(f"t/s,U/V,I/A\n{body}".encode(), 1))
    tracemalloc.start()
    log = read_log(path, progress=shares.append)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(log.time_s, np.arange(rows))
    assert peak < 2.5 * 3 * 8 * rows
    assert len(set(shares)) > 3 and shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_text_as_windows_editors_save_it(tmp_path, encoding):
    path = save(tmp_path, 'name = "Zelle 25 °C – µ"\r\nx = 1\r\n', encoding=encoding)
    assert read_text(path) == 'name = "Zelle 25 °C – µ"\nx = 1\n'


def test_text_in_other_code_pages(tmp_path, monkeypatch):
    assert read_text(save(tmp_path, 'name = "性能"', encoding="cp932")) == 'name = "性能"'
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert read_text(save(tmp_path, 'name = "Ячейка"', encoding="cp1251")) == 'name = "Ячейка"'


def test_text_that_cannot_be_read(tmp_path):
    with pytest.raises(InputError, match="not a text file"):
        read_text(save(tmp_path, NOISE))
    with pytest.raises(InputError, match="cannot read"):
        read_text(tmp_path / "absent.toml")
