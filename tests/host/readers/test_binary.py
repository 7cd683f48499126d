"""Binary formats, archives, and files that hold more than one table."""

import struct
import sys
import zipfile
from types import SimpleNamespace

import numpy as np
import pyarrow
import pytest
from pyarrow import parquet
from scipy.io import savemat

from support.exports import PLAIN, ROWS, assert_is_the_log, said, save, truth
from zgauge.errors import InputError
from zgauge.readers import ReadOptions, read_log


def ulog(*batteries):
    """A ULog with one instance of battery_status for each function from a row to volts."""

    def message(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    fields = b"uint64_t timestamp;double voltage_v;double current_a;double discharged_mah;"
    parts = [b"ULog\x01\x12\x35\x01", bytes(8), message(b"F", b"battery_status:" + fields)]
    for number, volts in enumerate(batteries):
        parts.append(message(b"A", struct.pack("<BH", number, number) + b"battery_status"))
        records = (struct.pack("<HQddd", number, r.t * 10**6, volts(r), -r.i, 0) for r in ROWS)
        parts += [message(b"D", record) for record in records]
    return b"".join(parts)


def test_a_ulog_gives_its_first_connected_battery(tmp_path):
    path = save(tmp_path, ulog(lambda r: 0, lambda r: r.v, lambda r: 2 * r.v), "a.ulg")
    assert_is_the_log(log := read_log(path))
    assert said(log, "not 'battery_status_2'")
    other = read_log(path, ReadOptions(table="battery_status_2"))
    np.testing.assert_array_equal(other.voltage_v, 2 * truth("v"))


def test_parquet_with_dates_words_and_a_null(tmp_path):
    columns = {
        "timestamp": [row.when for row in ROWS],
        "Voltage / V": [None if row.n == 5 else row.v for row in ROWS],
        "Current / mA": [round(abs(row.i) * 1000) for row in ROWS],
        "state": [row.word("rest", "charge", "discharge") for row in ROWS],
        "cells": [[1, 2]] * len(ROWS),
    }
    parquet.write_table(pyarrow.table(columns), tmp_path / "a.parquet")
    assert_is_the_log(log := read_log(tmp_path / "a.parquet"))
    assert said(log, "no voltage at row 5")


def test_a_missing_library_is_named_with_its_pip_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    with pytest.raises(InputError, match="pip install pyulog"):
        read_log(save(tmp_path, ulog(lambda r: r.v), "a.ulg"))


def test_a_biologic_file_without_a_current_has_it_from_its_charge(tmp_path, monkeypatch):
    columns = truth("t"), truth("v"), truth("i") * 1000 / 6, truth("i")
    records = np.rec.fromarrays(columns, names=["time/s", "Ewe/V", "dq/mA.h", "control/V/mA"])
    monkeypatch.setattr("galvani.BioLogic.MPRfile", lambda file: SimpleNamespace(data=records))
    assert_is_the_log(read_log(save(tmp_path, b"BIO-LOGIC MODULAR FILE\x1a", "a.mpr")))


def test_an_arbin_database_is_sorted_and_joined_with_its_thermometer(tmp_path, monkeypatch):
    fields = {"Data_Point": "n", "Test_Time": "t", "Voltage": "v", "Current": "i"}
    fields |= {"Step_Index": "step", "Charge_Capacity": "q_in", "Discharge_Capacity": "q_out"}
    ones = {name: [1] * len(ROWS) for name in ("Test_ID", "Auxiliary_Index", "Data_Type")}
    tables = {
        "Channel_Normal_Table": ones | {name: truth(key)[::-1] for name, key in fields.items()},
        "Auxiliary_Table": ones | {"Data_Point": truth("n"), "X": truth("temp")},
        "Aux_Global_Data_Table": {"Auxiliary_Index": [1], "Data_Type": [1], "Unit": ["C"]},
    }
    database = SimpleNamespace(catalog=tables, parse_table=tables.get)
    monkeypatch.setattr("access_parser.AccessParser", lambda path: database)
    assert_is_the_log(log := read_log(save(tmp_path, b"\0\1\0\0Standard Jet DB", "a.res")))
    np.testing.assert_array_equal(log.temperature_c, truth("temp"))


def archive(folder, members):
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return folder / "a.zip"


@pytest.mark.parametrize("content", [PLAIN, ulog(lambda r: r.v)], ids=["text", "binary"])
def test_a_zip_with_one_log(tmp_path, content):
    members = {"run/": "", "run/log": content, "__MACOSX/run/._log": "x", "README.txt": "hello"}
    assert_is_the_log(read_log(archive(tmp_path, members)))


def test_other_archives_are_refused_with_the_cause(tmp_path):
    inner = archive(tmp_path, {"a.csv": PLAIN}).read_bytes()
    for members, cause in [
        ({"a.csv": PLAIN, "b.csv": PLAIN}, r"several files \('a.csv', 'b.csv'\)"),
        ({"a.png": "x"}, "no file of measurements"),
        ({"a.zip": inner}, "archive within an archive"),
        ({"a.csv": bytes(40 << 20)}, "200 times its size"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_log(archive(tmp_path, members))


def test_every_matlab_struct_is_accounted_for(tmp_path):
    def part(rows):
        return {"time": truth("t")[rows], "voltage": truth("v")[rows], "current": truth("i")[rows]}

    structs = {
        "first": part(slice(80)) | {"temperature": np.ones(7)},
        "second": part(slice(80, None)),
        "other": {"seconds": truth("t"), "u_load": truth("v")},
    }
    savemat(tmp_path / "a.mat", structs)
    assert_is_the_log(log := read_log(tmp_path / "a.mat"))
    assert said(log, "'first', 'second' are joined")
    assert said(log, "not read", "'other'") and said(log, "'temperature' in 'first' not read")


def test_a_matrix_of_matlab_structs_is_seen(tmp_path):
    tests = np.empty((2, 2), [(name, object) for name in ("time", "voltage", "current")])
    for index in np.ndindex(2, 2):
        tests[index] = truth("t"), truth("v"), truth("i")
    savemat(tmp_path / "a.mat", {"tests": tests})
    with pytest.raises(InputError, match="several tests"):
        read_log(tmp_path / "a.mat")
