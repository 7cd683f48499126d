"""The firmware's folders depend on one another in one direction only."""

import re

import pytest

from zgauge_hil.sources import firmware_dir

MAY_USE = {
    "common": set(),
    "drivers": {"common"},
    "bootloader": {"common"},
    "app": {"common"},
    "standalone": {"common", "drivers", "app"},
}
HOMES = {path.name: path.parent.name for path in firmware_dir().glob("*/*.h")}


@pytest.mark.parametrize("folder", MAY_USE)
def test_includes_run_one_way(folder):
    for path in (firmware_dir() / folder).glob("*.[ch]"):
        used = {HOMES[name] for name in re.findall(r'#include "(\w+\.h)"', path.read_text())}
        joins_the_parts = path == firmware_dir() / "app" / "main.c"
        assert joins_the_parts or used <= MAY_USE[folder] | {folder}, path
