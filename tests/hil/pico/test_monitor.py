"""`zgauge monitor`, and the [board] section of a profile."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from support.pico import cell_profile, new_rig, packed
from zgauge.cli import monitor_lines
from zgauge.profiles.store import load_profile, save_profile
from zgauge.readers import read_log
from zgauge_hil.watcher import watch
from zgauge_profile import ProfileError
from zgauge_profile.board import FrontEndSettings


def test_the_command_shows_and_logs_and_spares_its_log(cli, tmp_path):
    words = "monitor", "--board", "pico", "--duration-s", 1, "-o", tmp_path / "log.csv"
    done = cli(*words)
    assert done.code == 0 and "3.7000" in done.out and done.out.endswith("  ok\n")
    log = read_log(tmp_path / "log.csv")
    assert set(log.voltage_v) == {3.7} and set(log.temperature_c) == {25}
    done = cli(*words)
    assert done.code == 2 and "--force" in done.err
    done = cli("monitor", "--board", "microbit")
    assert done.code == 2 and "use a pico" in done.err


def test_a_log_has_every_sample_through_a_stall_a_fault_and_a_restart(cli, tmp_path):
    rig, notes, lines, polls = new_rig(current_a=-2.0, charger_pin="high"), [], [], count()

    def sleep(seconds):
        poll = next(polls)
        if poll == 5:
            rig.unplug("thermometer")
        if poll == 6:
            rig.plug("thermometer")
        if poll == 8:
            rig.cut_power()
            rig.run(20)
            rig.power_on()
        rig.run(25 if poll == 3 else 1.5)

    with (tmp_path / "log.csv").open("w") as file:
        recorder = monitor_lines.Recorder(file)
        session = rig.device.session
        for readings, live in watch(session, notes.append, clock=lambda: rig.time_s, sleep=sleep):
            lines.append(monitor_lines.describe(live))
            for reading in readings:
                recorder.add(reading)
            if rig.time_s > 62:
                break
    assert notes == ["the board has restarted"]
    assert any(line.endswith("thermometer!") and " - " in line for line in lines)
    log = read_log(tmp_path / "log.csv")
    steps_s = np.sort(np.diff(log.time_s))
    assert steps_s[:-1] == pytest.approx(1.08, abs=0.04) and 20 < steps_s[-1] < 25
    assert set(log.current_a) == {-2} and set(log.charger) == {0}
    assert np.isfinite(log.temperature_c).all()
    done = cli("calibrate", tmp_path / "log.csv", "-o", tmp_path / "cell.toml")
    assert done.code == 2 and "too little of a cell's range" in done.err


def test_board_settings_are_kept_in_the_profiles_file(tmp_path):
    front_end = FrontEndSettings(excitation="wien", reference_ohm=0.02)
    save_profile(cell_profile().with_settings(shunt_ohm=0.01, front_end=front_end), tmp_path / "p")
    board = load_profile(tmp_path / "p").board
    assert (board.shunt_ohm, board.front_end.reference_ohm, board.monitor) == (0.01, 0.02, "ina226")


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"series": 10}, "takes 36 V at most"),
        ({"monitor": "divider"}, "current_sensor"),
        ({"monitor": "divider", "current_sensor": "none", "series": 2}, "at least 2.6"),
        ({"monitor": "ina 226"}, "must name a driver"),
        ({"thermometer_driver": "none"}, "product.thermometer"),
        ({"shunt_ohm": 0}, "shunt_ohm is 0"),
        ({"telemetry": "can"}, "mavlink or vedirect"),
        ({"front_end": FrontEndSettings(scale_ohm=0.1)}, "eis calibrate"),
        ({"front_end": FrontEndSettings(scale_ohm=0.1), "monitor": "divider"}, "ADC pin"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, complaint):
    with pytest.raises(ProfileError, match=complaint):
        packed(**settings)


def test_a_front_end_needs_one_way_to_its_scale():
    with pytest.raises(ProfileError, match="not both"):
        replace(FrontEndSettings(scale_ohm=0.1), reference_ohm=0.1)
