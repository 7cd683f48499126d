"""The files that a datasheet's curve is saved in."""

import gzip

import numpy as np
import pytest
from openpyxl import Workbook
from scipy.io import savemat

import zgauge
from support.exports import said, save
from zgauge.calibration.curves import read_curve
from zgauge.errors import InputError

MAH = list(range(0, 3001, 300))
VOLTS = [4.15, 4.02, 3.93, 3.84, 3.74, 3.66, 3.6, 3.53, 3.44, 3.27, 2.8]
GERMAN = str.maketrans(",.", ".,")


def lines(form, marks=None):
    """Each point in a format that may use q (mAh), ah and v."""
    rows = [form.format(q=q, ah=q / 1000, v=v) for q, v in zip(MAH, VOLTS, strict=True)]
    return [row.translate(marks or {}) for row in rows]


def changed(rows, index, text):
    return [*rows[:index], text, *rows[index + 1 :]]


def read(path):
    return read_curve(path, zgauge.new_profile("nmc", 3).cell, None, 3, 25)


def assert_is_the_curve(curve, size=1):
    np.testing.assert_allclose(curve.x * size, MAH)
    np.testing.assert_allclose(curve.voltage_v, VOLTS)


PLAIN = lines("{q},{v}")
IN_MAH = {
    "points between thousands": lines("{q:,};{v}", GERMAN),
    "commas between thousands": lines("{q:,}\t{v}"),
    "quoted thousands": lines('"{q:,}",{v}'),
    "spaces between thousands": lines("{q:,};{v}", str.maketrans(",.", " ,")),
    "decimal commas and spaces": lines("{q:.1f} {v}", GERMAN),
    "quoted decimal commas": [row.replace(";", ",") for row in lines('"{q}";"{v}"', GERMAN)],
    "lines in quotes": lines('"{q},{v}"'),
    "spare separators": lines(",{q}, {v},,"),
    "no-break spaces": lines("{q:,};{v}", str.maketrans(",", "\xa0")),
    "exponents": lines("{q:e} {v:e}"),
    "mixed separators": [*PLAIN[:4], *lines("{q}\t\t{v}")[4:8], *lines("{q} ; {v}")[8:]],
    "remarks": ["mAh,V,note", *lines("{q},{v},read at 25 C")],
    "some remarks": changed(changed(PLAIN, 0, "0,4.15,full"), 9, "2700,3.27,2nd knee"),
    "remarks after spaces": changed(lines("{q} {v}"), 0, "0 4.15 full at 25 C"),
    "names in front": lines("Curve 1;{q};{v}"),
    "title of numbers": ["18650 3000 mAh", *lines("{q} {v}")],
    "titles": ["18650 3000 mAh", "Rate,1,Temp,25", "", "x,y", *PLAIN],
    "footer": [*PLAIN, "traced from the datasheet"],
}
IN_AH = {
    "a mark for each column": [row.replace(";3.", ";3,") for row in lines("{ah:.3f};{v}")],
    "three decimals": lines("{ah:.3f};{v:.3f}", GERMAN),
    "both marks in a column": [*lines("{ah:.3f};{v}")[:2], *lines("{ah:.3f};{v}", GERMAN)[2:]],
}


@pytest.mark.parametrize("name", IN_MAH | IN_AH)
def test_a_curve_is_read_however_it_is_written(tmp_path, name):
    curve = read(save(tmp_path, "\n".join((IN_MAH | IN_AH)[name])))
    assert_is_the_curve(curve, 1000 if name in IN_AH else 1)


def test_a_mark_between_thousands_is_reported(tmp_path):
    curve = read(save(tmp_path, "\n".join(IN_MAH["points between thousands"])))
    assert curve.notes == ("1.200 is read as 1200",)
    assert not read(save(tmp_path, "\n".join(IN_AH["three decimals"]))).notes


def test_a_line_that_could_have_been_a_point_is_reported(tmp_path):
    assert said(read(save(tmp_path, "\n".join(IN_MAH["title of numbers"]))), "no point at line 1")


@pytest.mark.parametrize("first", ["0,n/a", "0,,full", "0,about 4.15"])
def test_a_damaged_first_point_is_reported_and_is_no_header(tmp_path, first):
    curve = read(save(tmp_path, "\n".join(["mAh,V", *changed(PLAIN, 0, first)])))
    assert curve.axis == "mAh" and said(curve, "no point at line 2")


def test_the_label_of_the_remarks_is_no_unit(tmp_path):
    assert read(save(tmp_path, "\n".join(["x,y,Remark(s)", *lines("{q},{v},ok")]))).axis is None


def workbook(path, sheets):
    book = Workbook()
    book.active.append(["mAh", "V", "Remark(s)"])
    for sheet in (book.active, *(book.create_sheet() for _ in range(sheets - 1))):
        for row in zip(MAH, VOLTS, strict=True):
            sheet.append([*row, "ok"])
    book.save(path)
    return path


def test_a_curve_comes_in_the_containers_of_a_log(tmp_path):
    savemat(tmp_path / "a.mat", {"mAh": MAH, "V": VOLTS})
    packed = save(tmp_path, gzip.compress("\n".join(["mAh,V", *PLAIN]).encode("utf-16")))
    for path in (tmp_path / "a.mat", packed, workbook(tmp_path / "a.xlsx", 1)):
        assert_is_the_curve(curve := read(path))
        assert curve.axis == "mAh"
    with pytest.raises(InputError, match=r"row 1 of 'Sheet1'.*a file of its own"):
        read(workbook(tmp_path / "b.xlsx", 2))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (changed(PLAIN, 3, "9OO,3.84"), "line 4: a curve has two numbers"),
        (changed(PLAIN, 10, "3000,"), "line 11: a curve has two numbers"),
        (changed(lines("{q};{v}", GERMAN), 3, ";3,84"), "line 4: a curve has two numbers"),
        ([*PLAIN, "mAh,V", *PLAIN], "line 12: a curve has two numbers"),
        (lines("{q},{v}", str.maketrans(".", ",")), "line 1: a curve has two numbers"),
        (lines("1,{q},{v},remark"), "line 1: a curve has two numbers"),
        (changed(PLAIN, 3, "1e999,3.84"), "line 4: a number is too large"),
        (lines("{q:,};{v:.3f}", str.maketrans(",", ".")), "leaps back up at 300"),
        (changed(lines("{q},{v},ok"), 0, '0,4.15,"one\nsecond"'), "line 2: a curve has two"),
        (PLAIN[:5], "has 5 points"),
        ([], "has 0 points"),
    ],
)
def test_a_doubtful_curve_is_refused_with_the_cause(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, "\n".join(rows)))
