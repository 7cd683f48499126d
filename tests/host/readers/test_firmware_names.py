"""The names that firmware gives its columns."""

import numpy as np
import pytest

from support.exports import assert_is_the_log, log_text, save, truth
from zgauge.errors import InputError
from zgauge.readers import read_log


@pytest.fixture
def read(tmp_path):
    def run(header, cells):
        return read_log(save(tmp_path, log_text(header, lambda r: ",".join(map(str, cells(r))))))

    return run


def named(**labels_by_unit):
    """Each label, with how many of its unit make a volt, an ampere or a second."""
    counts = {"whole": 1, "milli": 1e3, "micro": 1e6}
    return [(label, counts[key]) for key, text in labels_by_unit.items() for label in text.split()]


@pytest.mark.parametrize(
    ("label", "count"),
    named(
        whole="bat_v batV vbat VBATT v_battery batteryVoltage batt_volts pack_v busVoltage_V",
        milli="batt_mV battery_mv vbat_mv battMv batmV cell_mv mv_batt batteryMillivolts volt_mV",
    ),
)
def test_voltage(read, label, count):
    assert_is_the_log(read(f"t/s,{label},I/A", lambda r: (r.t, r.v * count, r.i)))


@pytest.mark.parametrize(
    ("label", "count"),
    named(
        whole="bat_a ibat batt_i batteryCurrent batt_amps pack_curr",
        milli="ibat_ma batt_mA battery_ma i_batt_mA batCurrentMa bat_cur_ma mA_bat avg_current_ma",
        micro="batt_uA ibat_ua",
    ),
)
def test_current(read, label, count):
    assert_is_the_log(read(f"t/s,U/V,{label}", lambda r: (r.t, r.v, r.i * count)))


@pytest.mark.parametrize(
    ("label", "count"),
    named(
        whole="uptime_s ts_s",
        milli="millis millis() t_ms ts_ms tick_ms time_boot_ms elapsedMillis currentMillis now_ms "
        "uptimeMillis timestamp_millis",
        micro="micros TimeUS time_micros",
    ),
)
def test_time(read, label, count):
    assert_is_the_log(read(f"{label},U/V,I/A", lambda r: (r.t * count, r.v, r.i)))


@pytest.mark.parametrize(
    "label", ["tbat", "batt_c", "batt_temp_c", "batteryTemp", "ntc_c", "batt_t"]
)
def test_temperature(read, label):
    log = read(f"t/s,U/V,I/A,{label}", lambda r: (r.t, r.v, r.i, r.temp))
    np.testing.assert_array_equal(log.temperature_c, truth("temp"))


@pytest.mark.parametrize(
    "label",
    ["battery", "batt_pct", "batt_adc", "vbat_raw", "batt_mW", "vbus", "solar_mv", "cell1_mv"],
)
def test_other_readings_are_not_taken_for_the_voltage(read, label):
    with pytest.raises(InputError, match="found no voltage column"):
        read(f"t/s,{label},I/A", lambda r: (r.t, r.v, r.i))


def test_a_loop_counter_is_not_taken_for_the_current(read):
    header = "i,millis,batt_mV,batt_mA"
    assert_is_the_log(read(header, lambda r: (r.n, r.t * 1e3, r.v * 1e3, r.i * 1e3)))


def test_the_letters_of_several_cells_are_no_units(read):
    table = "t/s,pack_v,cell_a,cell_b,cell_c", lambda r: (r.t, 3 * r.v, r.v, r.v, r.v)
    with pytest.raises(InputError, match="found no current column"):
        read(*table)
    assert read(f"{table[0]},I/A", lambda r: (*table[1](r), r.i)).temperature_c is None


@pytest.mark.parametrize("label", ["ticks", "boots", "steps", "currents", "current_min"])
def test_a_count_is_not_taken_for_the_time(read, label):
    with pytest.raises(InputError, match="found no time column"):
        read(f"{label},U/V,I/A", lambda r: (r.t, r.v, r.i))


@pytest.mark.parametrize("label", ["batt", "battery", "cell", "batt_pct"])
def test_a_level_is_not_taken_for_the_temperature(read, label):
    assert read(f"t/s,U/V,I/A,{label}", lambda r: (r.t, r.v, r.i, 50)).temperature_c is None
