"""The drivers, from the battery's true values through the sensors' registers to the sample."""

import math
import shutil

import numpy as np
import pytest

from support.pico import address_of, new_rig, packed, readings, settled
from zgauge.cli.monitor_lines import describe
from zgauge_hil import builder
from zgauge_hil.boards import BOARDS
from zgauge_hil.pico.circuit import Circuit
from zgauge_hil.pico.rig import Rig
from zgauge_hil.sources import firmware_dir


@pytest.mark.parametrize(
    ("monitor", "step_v", "step_a", "range_a"),
    [("ina226", 1.25e-3, 2.5e-3, 81.92), ("ina228", 195.3125e-6, 0.3125e-3, 163.84)],
)
def test_a_monitor_reads_to_its_resolution_and_flags_its_limit(monitor, step_v, step_a, range_a):
    wiring = {"monitor": monitor, "shunt_ohm": 0.001, "i2c_address": 0x45}
    rig = new_rig(Circuit(**wiring), **wiring)
    for volts, amperes in ((3.7003, 1.2345), (33.3333, -0.97 * range_a), (2.5, -0.004), (4.1, 0)):
        reading = settled(rig, volts, amperes)
        assert reading.faults == ()
        assert reading.voltage_v == pytest.approx(volts, abs=step_v / 2 + 1e-6)
        # The counter is read a moment after the millisecond that the sample is dated to.
        assert reading.current_a == pytest.approx(amperes, abs=step_a, rel=1e-3)
    for sign in (-1, 1):
        reading, live = settled(rig, 3.7, sign * 1.1 * range_a), rig.live()
        assert reading.current_a == pytest.approx(sign * range_a, rel=1e-3)
        assert live.faults == ("saturated",) and live.charge_limit_a == live.discharge_limit_a == 0


@pytest.mark.parametrize(
    ("monitor", "clock_error", "within"),
    [("ina226", 0.0, 0.01), ("ina226", 0.1, 0.01), ("ina228", 0.0, 0.001)],
)
def test_pulses_at_the_timers_own_rate_are_counted(monitor, clock_error, within):
    """A glance once a second would see all of this load or none of it."""
    rig = new_rig(Circuit(monitor=monitor, monitor_clock_error=clock_error), monitor=monitor)
    for second in range(3, 33):
        rig.run_until(second + 0.95)
        rig.set(3.6, -10.0, 25)
        rig.run_until(second + 1.05)
        rig.set(3.7, 0.0, 25)
    rig.run(3)
    time_s, current_a = np.array([(each.time_s, each.current_a) for each in readings(rig)]).T
    assert np.diff(time_s) @ current_a[1:] == pytest.approx(-30.0, rel=within)


def test_the_ina228s_counter_is_cleared_before_it_overflows():
    rig = new_rig(monitor="ina228", current_a=-3.0)
    rig.run(2.4)
    # Twelve days at full scale are skipped, in the chip and in the driver's memory of it.
    ram, skipped = rig.hardware.chip.rp2040.sram, -(2**38) + 60_000
    at = address_of("counted") - BOARDS["pico"].layout.ram_base
    ram[at : at + 8].cast("q")[0] += skipped
    rig.hardware.monitor.charge += skipped
    rig.run(6)
    assert [r.current_a for r in readings(rig)] == pytest.approx([-3] * 7, rel=0.005)
    assert abs(rig.hardware.monitor.charge) < 2**20


def test_an_impossible_count_is_a_fault_and_no_current():
    rig = new_rig(monitor="ina228", current_a=-3.0)
    rig.run(2.4)
    rig.hardware.monitor.charge += 2**30
    rig.run(5)
    assert [r.faults for r in readings(rig)].count(("monitor",)) == 1
    assert all(r.faults or r.current_a == pytest.approx(-3, rel=0.005) for r in readings(rig))


def test_the_thermistor_follows_its_b_equation():
    parts = {"ntc_ohm": 47_000, "ntc_beta_k": 3435, "ntc_series_ohm": 33_000}
    rig = new_rig(Circuit(**parts), **parts)
    for degrees in (-35, -10.5, 0, 25, 61.3, 100):
        reading = settled(rig, 3.7, 0, degrees)
        assert reading.temperature_c == pytest.approx(degrees, abs=0.1)
    assert settled(rig, 3.7, 0, 400).faults == ("thermometer",)  # as good as shorted


def test_a_divider_alone_is_a_whole_product():
    parts = {"monitor": "divider", "divider_ratio": 6.1, "adc_reference_v": 3.0}
    product = {"series": 4, "current_sensor": "none", "thermometer": "none"}
    rig = new_rig(Circuit(**parts), voltage_v=15.2, **parts, **product)
    rig.unplug("thermometer")
    reading = settled(rig, 15.2, 0)
    assert reading.voltage_v == pytest.approx(15.2, abs=6.1 * 3.0 / 8192)
    assert math.isnan(reading.current_a) and math.isnan(reading.temperature_c)
    assert reading.faults == () and reading.time_s == pytest.approx(2.0, abs=0.002)
    settled(rig, 14.8, 0)
    live = rig.live()
    assert live.estimated_current_a < -0.5 and live.discharge_limit_a > 0
    assert f"~{live.estimated_current_a:.2f}" in describe(live)
    assert settled(rig, 19.0, 0).faults == ("monitor",)
    rig.unplug("monitor")
    assert settled(rig, 15.2, 0).faults == ("monitor",)


def test_the_wrong_chip_or_an_unknown_driver_gives_no_reading():
    rig = new_rig(Circuit(monitor="ina228"), monitor="ina226")
    assert settled(rig, 3.7, 1).faults == ("monitor",)
    rig.device.store_profile(packed(monitor="ina9000"))
    reading = settled(rig, 3.7, 1)
    assert reading.faults == ("monitor", "no_driver") and math.isnan(reading.voltage_v)


OWN_DRIVER = """
#include "driver.h"

static bool start(const board_settings *settings) { return settings != 0; }

static read_result read(const board_settings *settings, zg_sample *sample)
{
    (void)settings;
    sample->temperature_mdegc = 31250;
    while (port_charger_level()) {
        port_sleep_us(100000);
    }
    return READ_DONE;
}

DRIVER(mine, start, read);
"""


def test_one_more_file_is_one_more_driver_and_the_watchdog_ends_its_hang(tmp_path, monkeypatch):
    folder = shutil.copytree(firmware_dir(), tmp_path / "firmware")
    (folder / "drivers/mine.c").write_text(OWN_DRIVER)
    monkeypatch.setattr(builder, "firmware_dir", lambda: folder)
    profile = packed(thermometer_driver="mine", charger_pin="high")
    rig = Rig(profile, firmware=builder.build(BOARDS["pico"]))
    assert settled(rig, 3.7, 0).temperature_c == 31.25

    rig.hardware.set_charger_pin(True)
    rig.run(3.9)
    assert rig.hardware.chip.restarts == 0
    rig.run(1.2)
    rig.hardware.set_charger_pin(False)
    assert rig.hardware.chip.restarts == 1
    rig.run(3)
    assert rig.live().number <= 3 and rig.live().faults == ()
