import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zgauge.files.csv_table import CHUNK_ROWS, table_file, write_table


def test_numbers_are_short_and_unknowns_empty(capsys):
    a = np.array([0, -0.5, 100, 0.9999996, -1e-9, np.nan])
    write_table(None, {"a": a, "b": np.arange(6) * 10})
    assert capsys.readouterr().out == "a,b\n0,0\n-0.5,10\n100,20\n1,30\n0,40\n,50\n"


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.integers(0, 12))
def test_any_number_reads_back_to_its_last_decimal(tmp_path_factory, values, decimals):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    write_table(path, {"x": np.array(values)}, {"x": decimals})
    read = [float(line) for line in path.read_text().split()[1:]]
    assert read == pytest.approx(values, rel=1e-15, abs=0.501 * 10.0**-decimals)


def test_chunks_join_into_one_compressed_table(tmp_path):
    values = np.arange(CHUNK_ROWS + 10) / 4
    with table_file(tmp_path / "t.csv.gz") as append:
        append({"x": values[:3]})
        append({"x": values[3:]})
    with gzip.open(tmp_path / "t.csv.gz") as file:
        assert np.array_equal(np.loadtxt(file, skiprows=1), values)


def test_an_interrupted_table_leaves_the_old_file(tmp_path):
    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), table_file(tmp_path / "t.csv") as append:
        append({"x": np.ones(3)})
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
