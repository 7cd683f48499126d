"""`make fuzz`: every target for a while, with a new seed, on a corpus that is kept in build/."""

import argparse
import os
import sys

from fuzz.build import TARGETS, build, fuzz
from support import native

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("targets", nargs="*", default=TARGETS, help=", ".join(TARGETS))
parser.add_argument("--seconds", type=int, default=25, help="for each target; gauge gets 4 times")
arguments = parser.parse_args()

folder = native.ROOT / "build" / "fuzz"
build(folder)
failed = False
for name in arguments.targets:
    seconds, before = arguments.seconds * (4 if name == "gauge" else 1), sum(os.times()[2:4])
    try:
        runs = fuzz(folder, name, f"-max_total_time={seconds}")
        spent = sum(os.times()[2:4]) - before
        print(f"{name:8}{runs:>12,} inputs in {spent:3.0f} s of CPU, no failure", flush=True)
    except AssertionError as failure:
        print(f"{failure}\nTo repeat it, run {folder / name} on the file named above.", flush=True)
        failed = True
sys.exit(failed)
