"""What version 3 of the saved state wrote opens in this release, and means the same."""

import json
from dataclasses import asdict
from pathlib import Path

import pytest

import zgauge
import zgauge_core

FOLDER = Path(__file__).parent / "v3"
PROFILES = FOLDER.with_name("v2")  # the profile is still of that version
REPORT = json.loads((FOLDER / "state.json").read_text())


@pytest.mark.parametrize(
    ("file", "size"),
    [("state", 508), ("state-488", 488), ("state-264", 264), ("state-compact", 192)],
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
