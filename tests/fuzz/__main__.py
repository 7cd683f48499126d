"""`make fuzz`: every target for a while, with a new seed, on a corpus that is kept in build/."""

import argparse
import sys

from fuzz.build import TARGETS, build, fuzz
from support import native

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("targets", nargs="*", default=TARGETS, help=", ".join(TARGETS))
parser.add_argument("--seconds", type=int, default=30, help="for each target")
arguments = parser.parse_args()

folder = native.ROOT / "build" / "fuzz"
build(folder)
failed = False
for name in arguments.targets:
    try:
        runs = fuzz(folder, name, f"-max_total_time={arguments.seconds}")
        print(f"{name:8}{runs:>12,} inputs, no failure", flush=True)
    except AssertionError as failure:
        print(f"{failure}\nTo repeat it, run {folder / name} on the file named above.", flush=True)
        failed = True
sys.exit(failed)
