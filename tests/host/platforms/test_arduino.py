"""`zgauge export --for arduino`, built by arduino-builder for a Mega and run in simavr."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import zgauge
from support import native
from support.formats import FOLDER, frozen_profile
from zgauge.profiles.platforms import export_for

MEGA_EXAMPLES = ["VoltageOnly", "INA226", "SaveState"]
EXAMPLES = [*MEGA_EXAMPLES, "DeepSleep"]
MEGA = "arduino:avr:mega:cpu=atmega2560"
ADC_STEP_V, BUS_STEP_V, SHUNT_STEP_A = 5 / 1024 * 2, 1.25e-3, 2.5e-6 / 0.01


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sketchbook") / "libraries" / "ZGauge"
    export_for("arduino", frozen_profile(), folder)
    return folder


@pytest.fixture(scope="module")
def build(library):
    """Every sketch takes the same name and place, so that the library is compiled only once."""
    sketch, built = library.parents[1] / "sketch", library.parents[1] / "build"
    sketch.mkdir()
    built.mkdir()

    def compile_sketch(source, **headers):
        shutil.copy(source, sketch / "sketch.ino")
        for name, text in headers.items():
            (sketch / f"{name}.h").write_text(text)
        words = ["arduino-builder", "-compile", "-fqbn", MEGA, "-warnings", "all"]
        words += ["-hardware", "/usr/share/arduino/hardware", "-tools", "/usr/bin"]
        words += ["-hardware", "/usr/share/arduino-builder", "-libraries", library.parent]
        words += ["-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"]
        said = native.run(*words, "-build-path", built, sketch / "sketch.ino")
        assert not re.search(r"(ZGauge|sketch\.ino).*warning|WARNING", said), said
        return built / "sketch.ino.elf", said

    return compile_sketch


@pytest.fixture
def emulate(library, build):
    """Return the lines that an example prints on a log, and the SOC and bound in them."""

    def run(example, log, plugged_in=1, restart_at=-1, eeprom=b"\xff"):
        codes = [
            log.voltage_v / ADC_STEP_V,
            log.voltage_v / BUS_STEP_V,
            log.current_a / SHUNT_STEP_A,
        ]
        table = np.rint(np.transpose(np.broadcast_arrays(*codes, plugged_in))).astype(int)
        rows = ", ".join("{{{}, {}, {}, {}}}".format(*row) for row in table)
        header = f"const int16_t rows[][4] PROGMEM = {{{rows}}};\n"
        header += f"const uint32_t PERIOD_MS = {1000 * (log.time_s[1] - log.time_s[0]):.0f};\n"
        header += f"const size_t RESTART_AT = {restart_at};\n"
        header += f"const uint8_t eeprom[] PROGMEM = {{{', '.join(map(str, eeprom))}}};\n"
        source = (library / "examples" / example / f"{example}.ino").read_text()
        program, _ = build(Path(__file__).with_name("rig.ino"), rows=header, example=source)
        said = native.run("simavr", "-m", "atmega2560", "-f", 16_000_000, program, timeout=300)
        found = re.findall(r"SOC ([\d.]+\d) \+- ([\d.]+\d)", said)
        return said, np.array(found, dtype=float)

    return run


def on_the_laptop(gauge, volts, amperes, period_s):
    for voltage_v, current_a in zip(volts, amperes, strict=True):
        gauge.update(voltage_v, current_a, elapsed_s=period_s)
        yield gauge.read().soc_pct, gauge.read().soc_bound_pct


def rounded(values, step):
    return np.rint(values / step) * step


def voltage_only_gauge():
    settings = {"current_sensor": "none", "thermometer": "none", "readings": "instant"}
    return zgauge.Gauge(frozen_profile().with_settings(**settings))


def test_the_manifests_agree(library):
    lines = (library / "library.properties").read_text().splitlines()
    properties = dict(line.split("=", 1) for line in lines)
    manifest = json.loads((library / "library.json").read_text())
    assert properties["name"] == manifest["name"] == "ZGauge"
    assert f'"{properties["version"]}"' in (library / "src/zgauge/version.h").read_text()
    assert manifest["version"] == properties["version"]
    assert sorted(path.stem for path in library.glob("examples/*/*")) == sorted(EXAMPLES)


@pytest.mark.parametrize("example", MEGA_EXAMPLES)
def test_each_example_leaves_3_kib_of_a_megas_ram(library, build, example):
    _, said = build(library / "examples" / example / f"{example}.ino")
    assert int(re.search(r"Global variables use (\d+)", said)[1]) < 5 * 1024


def test_voltage_only_gives_the_laptops_result(emulate):
    cell = zgauge.SimulatedCell(soc_pct=80)
    drive = zgauge.simulate(cell, ["rest 1min", "discharge C/2 30min"], period_s=30)
    _, found = emulate("VoltageOnly", drive.log)
    volts = rounded(drive.log.voltage_v, ADC_STEP_V)
    wanted = list(on_the_laptop(voltage_only_gauge(), volts, [None] * len(volts), 30))
    assert found == pytest.approx(np.array(wanted), abs=0.02)
    assert abs(found[-1, 0] - drive.soc_pct[-1]) < min(5, found[-1, 1])


def test_the_ina226_gives_the_laptops_result_and_survives_being_unplugged(emulate):
    log = zgauge.simulate(zgauge.SimulatedCell(soc_pct=70), "drive 0.3C 15min", period_s=10).log
    plugged_in = ~np.isin(np.arange(len(log)), range(60, 70))
    said, found = emulate("INA226", log, plugged_in)
    gauge = zgauge.Gauge(frozen_profile().with_settings(thermometer="none"))
    volts, amperes = rounded(log.voltage_v, BUS_STEP_V), rounded(log.current_a, SHUNT_STEP_A)
    wanted = np.array(list(on_the_laptop(gauge, volts, amperes, 10)))
    assert found[:60] == pytest.approx(wanted[:60], abs=0.02)
    assert abs(found[-1, 0] - wanted[-1, 0]) < found[-1, 1]
    faulty = ["SENSOR FAULT" in line for line in said.splitlines() if "SOC" in line]
    assert all(faulty[61:70]) and not any(faulty[:60]) and not any(faulty[75:])


def test_the_state_comes_back_from_eeprom(emulate):
    """Saves come after 30 and 60 minutes, and the restart just after the second."""
    log = zgauge.simulate(zgauge.SimulatedCell(), "discharge C/2 70min", period_s=120).log
    said, found = emulate("SaveState", log, restart_at=31)
    assert re.findall("no saved state|restored", said) == ["no saved state", "restored"]
    before, after = voltage_only_gauge(), voltage_only_gauge()
    volts = rounded(log.voltage_v, ADC_STEP_V)
    list(on_the_laptop(before, volts[:31], [None] * 31, 120))
    after.restore(before.save())
    assert found[31] == pytest.approx(next(on_the_laptop(after, volts[31:32], [None], 0)), abs=0.02)


def test_what_the_released_sketch_left_in_eeprom_is_restored(emulate):
    """Its record, in the second slot, is shorter than the one that the sketch now reads."""
    saved = (FOLDER.with_name("v2") / "state.saved").read_bytes()
    log = zgauge.simulate(zgauge.SimulatedCell(soc_pct=61), "rest 1min", period_s=30).log
    said, found = emulate("SaveState", log, eeprom=b"\x01" + b"\xff" * 1000 + saved)
    assert len(saved) == 488 and re.findall("no saved state|restored", said) == ["restored"]
    gauge = voltage_only_gauge()
    gauge.restore(saved)
    wanted = on_the_laptop(gauge, rounded(log.voltage_v[:1], ADC_STEP_V), [None], 0)
    assert found[0] == pytest.approx(next(wanted), abs=0.02)


def test_deep_sleep_gives_the_laptops_result_with_a_new_gauge_at_each_wake(emulate):
    drive = zgauge.simulate(zgauge.SimulatedCell(soc_pct=90), "discharge C/20 6h", period_s=600)
    said, found = emulate("DeepSleep", drive.log)
    assert re.findall("no saved state|restored", said)[:3] == ["no saved state", *["restored"] * 2]
    gauge = voltage_only_gauge()
    millivolts = np.rint(drive.log.voltage_v / BUS_STEP_V) * 5 // 8
    for volts, printed in zip(millivolts / 500, found, strict=True):
        gauge.update_after_sleep(volts, None, asleep_s=600)
        assert printed == pytest.approx(
            (gauge.read().soc_pct, gauge.read().soc_bound_pct), abs=0.02
        )
    assert abs(found[-1, 0] - drive.soc_pct[-1]) < min(5, found[-1, 1])


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--name", "mine"], "--name is for plain C"),
        (["--set", "current_sensor=none"], "constructor sets current_sensor"),
        (["--profile", "sony"], "cannot run a gauge"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(cli, tmp_path, words, complaint):
    start = ["export", "--profile", FOLDER / "profile.toml", "--for", "arduino"]
    done = cli(*start, "-o", tmp_path / "ZGauge", *words)
    assert done.code == 2 and complaint in done.err and not any(tmp_path.iterdir())


def test_an_export_is_renewed_but_never_mixed_with_another_kind(cli, tmp_path):
    start = ["export", "--profile", FOLDER / "profile.toml", "-o", tmp_path]
    assert cli(*start, "--for", "arduino").code == 0
    before = (tmp_path / "src/core/exported_battery.c").read_text()
    assert cli(*start, "--for", "arduino", "--set", "series=2").code == 0
    assert (tmp_path / "src/core/exported_battery.c").read_text() != before
    for other in ([], ["--for", "esphome"]):
        assert "another platform" in cli(*start, *other).err
