"""`zgauge export --for esphome`, in the real ESPHome on its host platform.

ESPHome pins its dependencies exactly, so `make test` installs it apart, in .venv/esphome.
"""

import os
import re
import shutil
import struct
import subprocess
from collections import namedtuple
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import zgauge
from support import native
from support.formats import FOLDER, frozen_profile
from zgauge import Flag
from zgauge.profiles.platforms import export_for

HERE = Path(__file__).parent
ESPHOME = native.ROOT / ".venv" / "esphome" / "bin" / "esphome"
PRINTED = ["ms", "flags", "display_pct", "soc_pct", "soc_bound_pct", "health_pct"]
PRINTED += ["capacity_ah", "cycles", "usable_wh", "to_empty_min", "to_full_min"]
FAULTS = Flag.VOLTAGE_FAULT | Flag.CURRENT_FAULT | Flag.TEMPERATURE_FAULT
LABEL = zgauge.new_profile("li-ion", 3)  # the README's
CHIPS = {
    "esp8266": ["ESP8266", "ZGAUGE_COMPACT_FLASH"],
    "esp8266 restore_from_flash": ["ESP8266", "RESTORE_FROM_FLASH"],
    "esp8266 captive_portal": ["ESP8266"],
    "esp32": ["ESP32"],
    "no rtc": [],
}
PERIOD_S, AWAKE_S = 600, 5

Shown = namedtuple("Shown", "percent soc bound cycles")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    if not ESPHOME.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("`make test` installs ESPHome")
    folder = tmp_path_factory.mktemp("esphome")
    export_for("esphome", frozen_profile(), folder / "components")
    for file in ("device.yaml", "replay.h"):
        shutil.copy(HERE / file, folder)
    return folder


@pytest.fixture(scope="module")
def link(project):
    """ESPHome writes the sources, and g++ stands in for PlatformIO, which needs the network.

    Returns a function that links the device for the host, or with a chip's memories (chip.cpp).
    """
    native.run(ESPHOME, "compile", "--only-generate", "device.yaml", cwd=project)
    root = project / ".esphome/build/device/src"
    ours = root / "esphome/components/zgauge"
    options = ["-std=gnu++20", "-DUSE_HOST", f"-I{root}"]
    options += ["-DESPHOME_LOG_LEVEL=ESPHOME_LOG_LEVEL_DEBUG"]
    native.run("gcc", "-c", "-Wall", "-Werror", *ours.glob("*.c"), cwd=project)
    # Precompiling the header that most sources share takes far less time.
    (project / "shared.h").write_text('#include "esphome/core/application.h"\n')
    native.run("g++", *options, project / "shared.h")
    options += ["-Wall", "-include", project / "shared.h"]

    def compile_cpp(*words):
        said = native.run("g++", *options, *words)
        assert not re.search(r"zgauge/.*warning", said), said

    objects = {path.stem: path for path in project.glob("*.o")}
    for source in root.rglob("*.cpp"):
        name = f"{source.parent.name}-{source.stem}"
        objects[name] = project / f"{name}.o"
        compile_cpp("-c", source, "-o", objects[name])

    sdk = project / "sdk"  # chip.cpp has what is needed of these
    (sdk / "soc").mkdir(parents=True)
    for header in ("c_types.h", "spi_flash.h", "esp_attr.h", "soc/soc_caps.h"):
        (sdk / header).touch()
    export_for("esphome", LABEL, project / "label")
    battery = project / "label/zgauge/exported_battery.c"
    native.run("gcc", "-c", battery, "-o", project / "label.o")

    @cache
    def linked(chip, label=False):
        parts = objects | ({"exported_battery": project / "label.o"} if label else {})
        if chip != "host":
            del parts["host-preferences"], parts["zgauge-state_store"]
            parts["chip"] = project / f"{chip}.o"
            if not parts["chip"].exists():
                installed = next(ESPHOME.parents[1].glob("lib/*/site-packages"))
                words = [f"-I{sdk}", f"-I{installed}", *(f"-D{name}" for name in CHIPS[chip])]
                compile_cpp("-c", *words, HERE / "chip.cpp", "-o", parts["chip"])
        native.run("g++", *parts.values(), "-o", project / f"{chip}-{label}")
        return project / f"{chip}-{label}"

    return linked


@pytest.fixture(scope="module")
def device(link):
    return link("host")


@pytest.fixture
def play(device, tmp_path):
    """Run the device once on (seconds, sensor, value) events. Its preferences stay in tmp_path."""

    def run(events):
        script = "".join(f"{1000 * s:.0f} {name} {value}\n" for s, name, value in events)
        said = native.run(device, input=script, env={"HOME": str(tmp_path)}, timeout=120)
        rows = np.array([line.split() for line in re.findall(r"full (\d.*)", said)], dtype=float)
        table = dict(zip(PRINTED, rows.reshape(-1, len(PRINTED)).T, strict=True))
        table["faults"] = table["flags"].astype(int) & FAULTS
        return table | {"bare": np.array(re.findall(r"bare (\S+)\n", said), dtype=float)}, said

    return run


@pytest.fixture(scope="module")
def drive():
    cell = zgauge.SimulatedCell(soc_pct=80)
    return zgauge.simulate(cell, ["rest 1min", "drive 1C 12min", "charge C/2 4min"], period_s=10)


def events(log, start_s=0):
    for time_s, *values in zip(
        log.time_s, log.voltage_v, -log.current_a, log.temperature_c, strict=True
    ):
        yield from (
            (start_s + time_s, name, value) for name, value in zip("vit", values, strict=True)
        )


def test_every_output_is_that_of_estimate(play, drive):
    found, _ = play(events(drive.log))
    wanted = zgauge.estimate(drive.log, frozen_profile(), outputs=True)
    for way in ("empty", "full"):
        seconds = found[f"to_{way}_min"] * 60
        assert seconds == pytest.approx(wanted[f"to_{way}_s"], rel=0.01, nan_ok=True)
        assert np.isfinite(seconds).any()
    for name in PRINTED[1:-2]:
        assert found[name] == pytest.approx(wanted[name], abs=0.02), name


@pytest.mark.parametrize("charger_is_known", [False, True])
def test_a_voltage_alone_is_gauged_as_by_estimate(play, drive, charger_is_known):
    log = replace(drive.log, charger=1.0 * (drive.log.time_s > 780) if charger_is_known else None)
    script = [(s, "bare_v", value) for s, name, value in events(log) if name == "v"]
    if charger_is_known:
        script += [(s, "plug", value) for s, value in zip(log.time_s, log.charger, strict=True)]
    found, _ = play(sorted(script))
    settings = {"current_sensor": "none", "thermometer": "none", "readings": "instant"}
    wanted = zgauge.estimate(
        replace(log, current_a=None, temperature_c=None), frozen_profile().with_settings(**settings)
    )
    assert found["bare"] == pytest.approx(wanted["soc_pct"], abs=0.02)
    assert np.isnan(found["soc_pct"]).all() and len(found["soc_pct"]) > 0  # it never had a value


@pytest.mark.parametrize("failure", ["nan", "silence"])
@pytest.mark.parametrize("sensor", ["v", "i", "t"])
def test_a_failed_sensor_is_flagged_until_it_is_back(play, drive, sensor, failure):
    script = []
    for time_s, name, value in events(drive.log):
        if name != sensor or not 300 <= time_s < 480:
            script.append((time_s, name, value))
        elif failure == "nan":
            script.append((time_s, name, "nan"))
    found, _ = play(script)
    flag = {"v": Flag.VOLTAGE_FAULT, "i": Flag.CURRENT_FAULT, "t": Flag.TEMPERATURE_FAULT}[sensor]
    seconds = found["ms"] / 1000
    assert set(found["faults"][(seconds > 380) & (seconds < 480)]) == {flag}
    assert not found["faults"][(seconds < 300) | (seconds > 520)].any()
    assert abs(found["soc_pct"][-1] - drive.soc_pct[-1]) < found["soc_bound_pct"][-1]


def test_the_slower_sensor_sets_the_pace_and_no_charge_is_lost(play, drive):
    """The voltage comes three seconds after every third current; millis() wraps on the way."""
    start_s = 2**32 / 1000 // 1 - 500
    script = [(s, name, value) for s, name, value in events(drive.log) if name == "i"]
    script += [
        (s + 3, name, value) for s, name, value in events(drive.log) if name != "i" and s % 30 == 0
    ]
    found, _ = play((s + start_s, name, value) for s, name, value in sorted(script))
    assert set(np.diff(found["ms"][-30:]) % 2**32) == {30_000}
    assert abs(found["soc_pct"][-1] - drive.soc_pct[-1]) < min(2, found["soc_bound_pct"][-1])


@pytest.mark.parametrize("ending", ["shutdown", "power cut"])
def test_the_state_survives_a_restart(play, drive, ending):
    cut = [(drive.log.time_s[-1] + 1, "power", 0)] * (ending == "power cut")
    idle = [(passes / 100, "idle", 0) for passes in range(1, 50)]  # ESPHome logs a part on each
    before, said = play([*events(drive.log), *cut])
    assert "no saved state" in said
    after, said = play([(0, *last[1:]) for last in list(events(drive.log))[-3:]] + idle)
    assert "state restored" in said
    assert (
        after["cycles"][0] == pytest.approx(before["cycles"][-1], abs=1e-3)
        and after["cycles"] > 0.1
    )
    assert after["soc_pct"][0] == pytest.approx(before["soc_pct"][-1], abs=3 if cut else 0.5)


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("ment: A,", "ment: mA,", "'i' is in mA, and the gauge needs A"),
        ("restore: false", "restore: false\n    time_asleep: 1min", "time_asleep needs the state"),
        ("counting_v\n    current: i", "counting_v", "charge_counter needs 'current'"),
    ],
    ids=["a wrong unit", "a time without a state", "a counter without a current"],
)
def test_a_mistake_is_refused(project, right, wrong, complaint):
    text = (project / "device.yaml").read_text(encoding="utf-8")
    (project / "wrong.yaml").write_text(text.replace(right, wrong), encoding="utf-8")
    done = subprocess.run(
        [ESPHOME, "config", project / "wrong.yaml"], capture_output=True, text=True
    )
    assert done.returncode and complaint in done.stdout


class Node:
    """A device that boots once for each wake. Its memories are files in `home`."""

    def __init__(self, program, home, gauge="plain", knows_the_time=True):
        self.program, self.home, self.gauge = program, home, gauge
        self.knows_the_time, self.clock_s, self.erases = knows_the_time, 0, 0
        (home / "flash").write_bytes(b"\xff" * 4096)
        self.lose_power()

    def lose_power(self):
        (self.home / "rtc").write_bytes(np.random.default_rng(0).bytes(4096))
        self.clock_s = 0

    def wake(self, asleep_s, volts, awake_s=AWAKE_S, **others):
        """Take one reading and sleep at once. Returns what the gauge shows, if it updates."""
        self.clock_s += asleep_s
        readings = others | ({} if volts is None else {f"{self.gauge}_v": volts}) | {"sleep": 0}
        script = "".join(f"{ms} idle 0\n" for ms in range(1, 50))  # ESPHome logs a part on each
        script += "".join(f"{1000 * awake_s} {name} {x}\n" for name, x in readings.items())
        environment = {"HOME": str(self.home), "SLEEPER": self.gauge}
        environment["CLOCK_S"] = f"{self.clock_s:.0f}"
        environment["ASLEEP_MS"] = f"{1000 * asleep_s * self.knows_the_time:.0f}"
        self.said = native.run(self.program, input=script, env=environment, timeout=120)
        self.clock_s += awake_s
        self.erases += self.said.count("sector erased")
        found = re.search(r"woke (\S+) (\S+) (\S+) (\S+)\n", self.said)
        return found and Shown(*map(float, found.groups()))


@pytest.fixture(scope="module")
def slow_discharge(data):
    """Every ten minutes of 20 hours from full to empty: volts, amperes, net Ah and true percent."""
    log = zgauge.read_log(data / "panasonic-18650pf/fit/25C_slow.bdf.csv.gz")
    end = log.charge_ah.argmin()
    times = np.arange(log.time_s[end] % PERIOD_S, log.time_s[end] + 1, PERIOD_S)
    columns = [
        np.interp(times, log.time_s, x) for x in (log.voltage_v, log.current_a, log.charge_ah)
    ]
    return *columns, 100 * (1 - columns[2] / log.charge_ah[end])


@pytest.mark.parametrize(
    ("chip", "knows_the_time", "erases"),
    [
        ("host", False, 0),  # it has no sector to count
        ("esp8266", True, 42),  # at the first sleep, and then every 30 minutes
        ("esp8266", False, 1),  # only the ten minutes awake are known to have passed
        ("esp32", False, 42),  # it has a clock, and need not be told
        ("no rtc", True, 125),
    ],
)
def test_a_sleeper_follows_a_measured_discharge(
    link, tmp_path, slow_discharge, chip, knows_the_time, erases
):
    node = Node(link(chip, label=True), tmp_path, knows_the_time=knows_the_time)
    volts, _, _, true_pct = slow_discharge
    shown = np.array([node.wake(PERIOD_S - AWAKE_S, value).percent for value in volts])
    error = np.abs(shown - true_pct)
    print(f"error {error.mean():.1f}, at most {error.max():.1f}; {node.erases} erases")
    assert error.mean() < 3 and error.max() < 6
    assert shown[0] > 90 and shown[-1] < 2 and np.diff(shown).max() < 1
    assert ("from flash" if chip == "no rtc" else "from RTC memory") in node.said
    assert node.erases == erases


@pytest.mark.parametrize("chip", ["esp8266", "esp32"])
def test_a_sleeper_takes_the_time_and_the_charge_since_its_last_reading(link, tmp_path, chip):
    """Some wakes end before their reading, and in one the counter is silent."""
    node = Node(link(chip), tmp_path, "counting")
    settings = {"thermometer": "none", "readings": "instant"}
    twin = zgauge.Gauge(frozen_profile().with_settings(**settings))
    cell = zgauge.SimulatedCell(soc_pct=80)
    log = zgauge.simulate(cell, "discharge C/10 3h", period_s=600 + AWAKE_S).log
    last_s = last_ah = None
    for row, (time_s, volts) in enumerate(zip(log.time_s[:-1], log.voltage_v[:-1], strict=True)):
        if row in (4, 5):
            assert node.wake(600, None) is None
            continue
        taken_ah = None if row == 9 else 7 + 0.3 * time_s / 3600
        total = {} if taken_ah is None else {"total": taken_ah}
        shown = node.wake(600, volts, i=0.3, **total)
        twin.update_after_sleep(
            volts,
            -0.3,
            asleep_s=time_s - last_s if row else None,
            charge_ah=last_ah - taken_ah if last_ah and taken_ah else None,
        )
        wanted = twin.read().soc_pct, twin.read().soc_bound_pct
        assert (shown.soc, shown.bound) == pytest.approx(wanted, abs=0.05), row
        last_s, last_ah = time_s, taken_ah


@pytest.mark.parametrize("chip", ["esp8266", "esp32"])
def test_after_a_loss_of_power_the_copy_in_flash_is_taken(link, tmp_path, slow_discharge, chip):
    node = Node(link(chip, label=True), tmp_path)
    volts, _, _, true_pct = slow_discharge
    before = [node.wake(PERIOD_S - AWAKE_S, value) for value in volts[:30]]
    for row in (80, 81):  # the cell has run down meanwhile, and then the power is cut again
        node.lose_power()
        erases, shown = node.erases, node.wake(PERIOD_S - AWAKE_S, volts[row])
        assert "from flash" in node.said and node.erases == erases + 1
        assert shown.cycles >= before[-3].cycles > 0
        assert shown.percent == pytest.approx(true_pct[row], abs=6)


@pytest.mark.parametrize(
    ("chip", "words"),
    [("esp8266", 55), ("esp8266 restore_from_flash", 68), ("esp8266 captive_portal", 0)],
)
def test_the_words_that_an_esp8266_uses(link, tmp_path, chip, words):
    node = Node(link(chip), tmp_path)
    noise = np.fromfile(tmp_path / "rtc", "<u4")
    for _ in range(2):
        node.wake(60, 3.8)
    assert "from RTC memory" in node.said and node.erases == (words > 0)
    assert np.sum(np.fromfile(tmp_path / "rtc", "<u4") != noise) == 60
    written = np.flatnonzero(np.fromfile(tmp_path / "flash", "<i4") != -1)
    assert max(written + 1, default=0) == words


def test_a_sleeper_that_has_no_clock_writes_flash_by_its_time_awake(link, tmp_path):
    node = Node(link("esp8266"), tmp_path, knows_the_time=False)
    erases = [node.wake(1, 3.8, awake_s=100) and node.erases for _ in range(38)]
    assert list(np.flatnonzero(np.diff(erases, prepend=0))) == [0, 18, 36]


def esp8266_preference(key, content):
    """Its words, and then ESPHome's check word."""
    for word in struct.unpack(f"<{len(content) // 4}I", content):
        key ^= word * 2654435769 >> 1
    return content + struct.pack("<I", key % 2**32)


@pytest.mark.parametrize("chip", ["host", "esp8266 restore_from_flash", "esp32"])
@pytest.mark.parametrize("record", ["v1/state.saved", "v2/state-264.saved"])
def test_what_a_released_component_stored_is_restored(link, tmp_path, record, chip):
    """That is two preferences of 132 bytes, under the hash of the voltage sensor's id."""
    saved, key = (FOLDER.parent / record).read_bytes(), 2166136261
    for byte in b"zgauge plain_v":
        key = (key ^ byte) * 16777619 % 2**32
    preferences = tmp_path / ".esphome/prefs/device.prefs"
    preferences.parent.mkdir(parents=True)
    preferences.write_bytes(
        struct.pack("<IB132sIB132s", key, 132, saved, key + 1, 132, saved[132:])
    )
    node = Node(link(chip), tmp_path)
    sector = esp8266_preference(key, saved[:132]) + esp8266_preference(key + 1, saved[132:])
    (tmp_path / "flash").write_bytes(sector.ljust(4096, b"\xff"))
    assert node.wake(0, 3.8).cycles > 1.3 and "from flash" in node.said


ESP8266_NODE = """
esphome: {name: node}
esp8266: {board: d1_mini}
wifi: {ssid: home}
deep_sleep: {run_duration: 5s, sleep_duration: 10min}
external_components: [source: components]
sensor:
  - {platform: template, id: v}
  - {platform: zgauge, voltage: v}
"""


@pytest.mark.parametrize("portal", ["", "captive_portal:"])
def test_an_esp8266_gets_its_time_asleep_and_leaves_room_for_credentials(project, portal):
    (project / "node.yaml").write_text(ESP8266_NODE + portal)
    said = native.run(ESPHOME, "compile", "--only-generate", "node.yaml", cwd=project)
    root = project / ".esphome/build/node/src"
    assert re.search(r"set_time_asleep_ms\([^;]*600000", (root / "main.cpp").read_text())
    compact = "ZGAUGE_COMPACT_FLASH" in (root / "esphome/core/defines.h").read_text()
    assert ("restore_from_flash: true" in said) == bool(portal) == (not compact)
