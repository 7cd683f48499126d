"""The files in tests/formats, which every later release must open.

`make formats` writes the saved states and the profile TOML of version 3. It is only
for a version that has never been released: after a release, a new one gets a new folder. The
profile of version 1 also serves tests that must not change when a bundled profile is recalibrated.
"""

import json
import zlib
from dataclasses import asdict
from functools import cache
from pathlib import Path

import zgauge
import zgauge_core
from bench.running import feed
from zgauge.profiles.packed import pack_profile
from zgauge.simulator import typical_sensor

FOLDER = Path(__file__).resolve().parents[1] / "formats" / "v1"
NEWEST = FOLDER.with_name("v3")
ALL_SETTINGS = {
    "series": 4,
    "parallel": 2,
    "voltage_tolerance_pct": 1,
    "current_tolerance_pct": 3,
    "current_range_a": 11.992,
    "offset_sigma_a": 0.02998,
    "dead_band_a": 0.05996,
    "wiring_ohm": 0.1,
    "readings": "instant",
    "current_sensor": "none",
    "thermometer": "none",
    "v_full": 16.38,
    "peak_load_a": 17.988,
    "reserve_pct": 5,
    "most_fade_pct": 10,
}
# Those of the sample in tests/formats/v2.
SAMPLE_SETTINGS = {key: value for key, value in ALL_SETTINGS.items() if key != "offset_sigma_a"}
AWKWARD_NAMES = [
    "",
    "18650",
    "zg",
    "int",
    'He said "3 Ah" \\',
    "*/ #error /* ??/",
    "two\nlines\r\n[cell]\tand\x00\x1b\x7f",
    "../../电池 №1 🔋",
    "long " * 100,
]


@cache
def frozen_profile():
    """A simulated 3 Ah NMC cell, with every kind of impedance table."""
    return zgauge.load_profile(FOLDER / "profile.toml")


def resealed(record, version=None):
    """Give a packed profile or a saved state the right size and CRC, and another version."""
    version = version or record[4]
    body = record[:4] + (version | len(record) << 16).to_bytes(4, "little") + record[8:-4]
    return body + zlib.crc32(body).to_bytes(4, "little")


def worn_gauge(profile):
    """A gauge that has learned a faded cell and an offset, and is in the middle of a drive."""
    cell = zgauge.SimulatedCell(fade_pct=5)
    sensor = typical_sensor(cell, current_offset_a=0.05)
    steps = ["discharge 1C", "charge 1C", "drive 1C 20min"]
    gauge = zgauge.Gauge(profile)
    feed(gauge, zgauge.simulate(cell, steps, period_s=10, sensor=sensor).log)
    return gauge


def main():
    NEWEST.mkdir(exist_ok=True)
    profile = zgauge.load_profile(FOLDER.with_name("v2") / "profile.toml")
    zgauge.save_profile(profile.with_settings(offset_sigma_a=0.02), NEWEST / "profile.toml")
    gauge = worn_gauge(frozen_profile())
    core, pack = zgauge_core.Gauge(pack_profile(profile)), zgauge.Gauge(profile)
    gauge.display_pct()
    for each in (core, pack):
        each.restore(gauge.save())
    (NEWEST / "state.saved").write_bytes(core.save())
    for size in (264, 488):
        (NEWEST / f"state-{size}.saved").write_bytes(core.save(size))
    (NEWEST / "state-compact.saved").write_bytes(core.save_compact())
    report = asdict(pack.read()) | asdict(pack.health()) | {"display_pct": pack.display_pct()}
    (NEWEST / "state.json").write_text(json.dumps(report, indent=2) + "\n")


if __name__ == "__main__":
    main()
