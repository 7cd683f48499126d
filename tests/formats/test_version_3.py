"""A saved state or a profile of version 3 opens in this release, and means the same."""

import json
from dataclasses import asdict
from pathlib import Path

import pytest

import zgauge
import zgauge_core

FOLDER = Path(__file__).parent / "v3"
PROFILES = FOLDER.with_name("v2")  # the states were saved with that version's profile
REPORT = json.loads((FOLDER / "state.json").read_text())


@pytest.mark.parametrize(
    ("file", "size"),
    [("state", 532), ("state-488", 488), ("state-264", 264), ("state-compact", 216)],
)
def test_the_saved_state_is_restored(file, size):
    saved = (FOLDER / f"{file}.saved").read_bytes()
    assert saved[4:6] == b"\3\0" and len(saved) == size
    gauge = zgauge.Gauge(zgauge.load_profile(PROFILES / "profile.toml"))
    gauge.restore(saved)
    found = asdict(gauge.read()) | asdict(gauge.health()) | {"display_pct": gauge.display_pct()}
    rounded = size < 264  # a compact state has its uncertainties to three digits
    assert found == pytest.approx(REPORT, abs=1e-4, rel=1e-3 if rounded else 0)

    core = zgauge_core.Gauge((PROFILES / "profile.packed").read_bytes())
    core.restore(saved)
    assert (core.save_compact() if rounded else core.save(size)) == saved


def test_the_profile_has_the_sensors_offset(tmp_path):
    profile = zgauge.load_profile(FOLDER / "profile.toml")
    assert profile.product.offset_sigma_a == profile.offset_sigma_a == 0.02
    for each, version in ((profile, 3), (profile.with_settings(offset_sigma_a=None), 2)):
        zgauge.save_profile(each, tmp_path / "again.toml")
        assert (tmp_path / "again.toml").read_text().startswith(f"format_version = {version}\n")
