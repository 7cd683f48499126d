"""The lookups' promises to firmware: no undefined behaviour, and a plain, small profile."""

import subprocess
from pathlib import Path

from zgauge_core import structs
from zgauge_core.sources import source_dir


def test_no_argument_and_no_checked_profile_causes_undefined_behaviour(tmp_path):
    core, program = source_dir(), tmp_path / "fuzz"
    names = ("fixed", "approx", "slices", "impedance", "randles", "lookup", "tones")
    sources = [Path(__file__).with_name("fuzz_lookup.c"), *(core / f"src/{n}.c" for n in names)]
    checks = ["-fsanitize=undefined,bounds-strict", "-fno-sanitize-recover=all"]
    build = ["gcc", "-std=c99", "-O1", *checks, f"-I{core / 'include'}", *sources, "-o", program]
    subprocess.run(build, check=True)
    run = subprocess.run([program], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    assert min(map(int, run.stdout.split())) > 100, "some lookup was hardly reached"


def test_the_profile_is_32_bit_words_then_16_bit_words_within_3_kib():
    layout = structs.dtype_of("zg_impedance_profile")
    widths = [layout[name].base.itemsize for name in layout.names]
    assert widths == sorted(widths, reverse=True) and set(widths) == {2, 4}
    assert sum(layout[name].itemsize for name in layout.names) == layout.itemsize <= 3072
