"""`make fuzz`: every target for a while, with a new seed, on a corpus that is kept in build/."""

import argparse
import os
import sys

from fuzz.build import TARGETS, build, fuzz
from support import native

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("targets", nargs="*", default=TARGETS, help=", ".join(TARGETS))
parser.add_argument("--seconds", type=int, default=22, help="of CPU a target; 5 times for gauge")
arguments = parser.parse_args()

folder = native.ROOT / "build" / "fuzz"


def fuzz_for(name, cpu_s):
    """Return how many inputs were tried. libFuzzer watches the clock, so a busy machine repeats."""
    runs, end_s = 0, sum(os.times()[2:4]) + cpu_s
    while (left_s := round(end_s - sum(os.times()[2:4]))) > 0:
        runs += fuzz(folder, name, f"-max_total_time={left_s}")
    return runs


build(folder)
failed = False
for name in arguments.targets:
    try:
        runs = fuzz_for(name, arguments.seconds * (5 if name == "gauge" else 1))
        print(f"{name:8}{runs:>12,} inputs, no failure", flush=True)
    except AssertionError as failure:
        print(f"{failure}\nTo repeat it, run {folder / name} on the file named above.", flush=True)
        failed = True
sys.exit(failed)
