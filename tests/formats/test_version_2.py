"""What version 2 of each format wrote opens in this release, and means the same."""

import json
from dataclasses import asdict
from pathlib import Path

import pytest

import zgauge
import zgauge_core
from support.formats import SAMPLE_SETTINGS, resealed
from zgauge.profiles.packed import pack_profile
from zgauge_core._native import ffi, lib

FOLDER = Path(__file__).parent / "v2"
PACKED = (FOLDER / "profile.packed").read_bytes()
REPORT = json.loads((FOLDER / "state.json").read_text())


@pytest.fixture(scope="module")
def profile():
    return zgauge.load_profile(FOLDER / "profile.toml")


def test_the_files_are_of_version_2():
    assert (FOLDER / "profile.toml").read_text().startswith("format_version = 2\n")
    assert PACKED[4:6] == (FOLDER / "state.saved").read_bytes()[4:6] == b"\2\0"


def test_the_toml_profile_has_its_settings_and_its_predecessor(profile):
    assert asdict(profile.product).items() >= SAMPLE_SETTINGS.items()
    assert profile.board.monitor == "divider"
    zgauge.Gauge(profile).restore((FOLDER.with_name("v1") / "state.saved").read_bytes())


@pytest.mark.parametrize(
    ("struct", "unpack"),
    [("zg_profile *", lib.zg_unpack_profile), ("zg_impedance_profile *", lib.zg_unpack_impedance)],
)
def test_the_packed_profile_is_still_that_of_the_toml(profile, struct, unpack):
    stored, fresh, packed = ffi.new(struct), ffi.new(struct), pack_profile(profile)
    assert unpack(stored, PACKED, len(PACKED)) == unpack(fresh, packed, len(packed)) == lib.ZG_OK
    assert ffi.buffer(stored)[:] == ffi.buffer(fresh)[:]


@pytest.mark.parametrize("file", ["state.saved", "state-264.saved"])
def test_the_saved_state_is_restored_under_either_profile(profile, file):
    saved = (FOLDER / file).read_bytes()
    gauge, core = zgauge.Gauge(profile), zgauge_core.Gauge(PACKED)
    gauge.restore(saved)
    core.restore(saved)
    assert asdict(gauge.read()) | asdict(gauge.health()) == pytest.approx(REPORT, abs=1e-4)
    assert core.state() == gauge._engine.gauge.state()


def test_every_word_of_the_saved_state_has_a_place():
    """A word that is changed in the record changes the restored state."""
    saved, core = (FOLDER / "state.saved").read_bytes(), zgauge_core.Gauge(PACKED)
    core.restore(saved)
    whole, lost = core.state(), []
    for at in range(24, len(saved) - 4, 4):
        record = resealed(saved[:at] + bytes([saved[at] ^ 1]) + saved[at + 1 :])
        refused = lib.zg_restore(core.pointer, record, len(record)) != lib.ZG_OK
        if not refused and core.state() == whole:
            lost.append((at - 24) // 4)
    assert lost == [45]  # whether an SOC was given, which means nothing once the gauge runs


def test_a_restored_state_carries_on(profile):
    gauge = zgauge.Gauge(profile)
    gauge.restore((FOLDER / "state.saved").read_bytes())
    volts = gauge._engine.gauge.state()["sensors"]["voltage"] / 2**24 * profile.pack.cell.v_max
    gauge.update(volts, None, elapsed_s=1)
    assert gauge.read().flags == 0
    assert gauge.read().soc_pct == pytest.approx(REPORT["soc_pct"], abs=0.5)
