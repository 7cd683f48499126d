"""Novonix logs whose current has no sign, so that only the step type gives its direction."""

import numpy as np
import pytest
from openpyxl import Workbook

from support.exports import said, save
from zgauge.errors import InputError
from zgauge.readers import read_log

HEADER = "Step Type,Run Time (h),Current (A),Potential (V)"
SIGNS = [0, 1, 1, -1, -1, 0, 1, -1]
TYPES = [0, 7, 8, 9, 10, 0, 1, 2]


def records(types, signs, volts_per_row=0.0):
    """Ten rows for each step, and the signed current. By default the voltage tells nothing."""
    current = np.repeat(signs, 10) * 0.5
    volts = 3.3 + volts_per_row * np.cumsum(np.sign(current))
    columns = np.repeat(types, 10), np.arange(len(current)) / 60, np.abs(current), volts
    return list(zip(*(column.tolist() for column in columns), strict=True)), current


@pytest.fixture
def read(tmp_path):
    def run(rows, header=HEADER):
        return read_log(save(tmp_path, "\n".join([header, *(str(row)[1:-1] for row in rows), ""])))

    return run


@pytest.mark.parametrize("volts_per_row", [0, 1e-4, 0.02])
@pytest.mark.parametrize(
    "header",
    [HEADER, HEADER.replace("Type", "Number"), "Novonix UHPC data file\nStep Type,t/h,I/A,U/V"],
)
@pytest.mark.parametrize(("types", "signs"), [(TYPES, SIGNS), ([9, 10], [-1, -1]), ([2], [-1])])
def test_the_step_type_signs_the_current(read, header, types, signs, volts_per_row):
    rows, current = records(types, signs, volts_per_row)
    log = read(rows, header)
    np.testing.assert_array_equal(log.current_a, current)
    assert said(log, "Novonix's step types")


def test_the_step_type_is_read_from_a_workbook(tmp_path):
    rows, current = records(TYPES, SIGNS)
    book = Workbook()
    for row in (HEADER.split(","), *rows):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    np.testing.assert_array_equal(read_log(tmp_path / "a.xlsx").current_a, current)


@pytest.mark.parametrize(
    ("label", "types"),
    [("Type", [0, 7, 0, 1, 0, 9]), ("Type", [0, 7, 0, 5, 0, 9]), ("Number", [1, 2, 3, 4, 5, 6])],
    ids=["discharge as type 1", "unknown type", "count of steps"],
)
def test_the_voltage_decides_where_the_number_does_not(read, label, types):
    rows, current = records(types, [0, 1, 0, -1, 0, -1], 0.03)
    np.testing.assert_array_equal(read(rows, HEADER.replace("Type", label)).current_a, current)


def test_a_second_step_is_not_taken_for_a_discharge(read):
    rows, current = records([1, 2], [0, 1], 1e-4)
    np.testing.assert_array_equal(read(rows, HEADER.replace("Type", "Number")).current_a, current)


def test_an_unknown_type_at_a_flat_voltage_is_refused(read):
    with pytest.raises(InputError, match=r"step types are unknown.*--column state="):
        read(records([0, 5, 0, 2], [0, 1, 0, -1])[0])


def test_a_signed_current_is_left_alone(read):
    rows, current = records([1, 1], [-1, -1])
    signed = [(kind, hours, -amperes, volts) for kind, hours, amperes, volts in rows]
    np.testing.assert_array_equal(read(signed).current_a, current)


def test_the_numbers_of_another_cycler_mean_nothing(read):
    rows, current = records([0, 2], [0, 1], 0.001)
    np.testing.assert_array_equal(read(rows, "Step Type,t/h,I/A,U/V").current_a, current)
