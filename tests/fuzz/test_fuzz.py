"""A short, seeded run of every target, under the address and undefined-behaviour sanitizers."""

import re

import pytest

from fuzz.build import HERE, SHORT_RUNS, TARGETS, build, fuzz
from support import native


def test_every_target_holds(tmp_path):
    """One test, so that the core is compiled once however the tests are shared out."""
    build(tmp_path)
    for name in TARGETS:
        assert fuzz(tmp_path, name, "-seed=1", f"-runs={SHORT_RUNS[name]}") >= SHORT_RUNS[name]


@pytest.mark.parametrize(
    "header", sorted(native.CORE.glob("include/zgauge/*.h")), ids=lambda h: h.name
)
def test_every_public_function_is_called_by_a_target(header):
    harness = "".join(path.read_text() for path in HERE.rglob("*.c"))
    declared = re.findall(r"^\w+ (zg_\w+)\(", header.read_text(), re.M)
    assert [name for name in declared if f"{name}(" not in harness] == []
