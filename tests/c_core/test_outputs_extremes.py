"""The outputs' promises to firmware: no undefined behaviour, and plain structs."""

import subprocess
from pathlib import Path

import pytest

from zgauge import load_profile
from zgauge.profiles.packed import pack_profile
from zgauge_core import Gauge, structs
from zgauge_core._native import ffi
from zgauge_core.sources import source_dir


def test_no_argument_profile_or_state_causes_undefined_behaviour(tmp_path):
    core, program = source_dir(), tmp_path / "fuzz"
    sources = [Path(__file__).with_name("fuzz_outputs.c"), *core.glob("src/*.c")]
    checks = ["-fsanitize=undefined,bounds-strict", "-fno-sanitize-recover=all"]
    build = ["gcc", "-std=c99", *checks, f"-I{core / 'include'}", *sources, "-o", program]
    subprocess.run(build, check=True)
    gauge = Gauge(pack_profile(load_profile("simulated-nmc")))
    profile = bytes(ffi.buffer(gauge.pointer.profile))
    run = subprocess.run([program], input=profile, capture_output=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    assert min(map(int, run.stdout.split())) > 100, "some output was hardly reached"


@pytest.mark.parametrize("name", ["zg_health", "zg_remaining", "zg_limits", "zg_series"])
def test_results_have_no_padding(name):
    layout = structs.dtype_of(name)
    assert sum(layout[field].itemsize for field in layout.names) == layout.itemsize
