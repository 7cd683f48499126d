"""Replay one simulated life, or soak the gauge in fresh ones. Exits 1 if an invariant breaks.

PYTHONPATH=tests .venv/bin/python -m lives --seed 7 --plot
PYTHONPATH=tests .venv/bin/python -m lives --years 100 --jobs 2
"""

import argparse
import random
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path

from lives.invariants import INVARIANTS, check
from lives.plot import plot_life
from lives.product import YEAR
from lives.report import describe, first_of_each, violation_text
from lives.run import draw_life, live

PLOTS = Path(__file__).resolve().parents[2] / "build" / "soak"


def draw_plot(life, samples, violations):
    PLOTS.mkdir(parents=True, exist_ok=True)
    path = PLOTS / f"{life.seed}.png"
    plot_life(path, life, samples, violations)
    return path


def replay(seed, sleep_call, plot):
    life = draw_life(seed)
    samples = live(life, sleep_call)
    violations = check(life.product, samples)
    print(describe(life, samples, violations))
    if plot:
        print(f"Plot: {draw_plot(life, samples, violations)}")
    return bool(violations)


def soak_one(seed, sleep_call, plot):
    """Return the life's years and samples, and a line for each invariant that it breaks."""
    life = draw_life(seed)
    try:
        samples = live(life, sleep_call)
    except Exception as error:
        error.add_note(f"in the life of seed {seed}")
        raise
    violations = check(life.product, samples)
    if violations and plot:
        draw_plot(life, samples, violations)
    broken = {v.invariant: violation_text(samples, v) for v in first_of_each(violations)}
    return samples[-1].time_s / YEAR, len(samples), broken


def outcomes(work, first_seed, jobs):
    """Yield each seed with its outcome, in order, so that the jobs do not change the result."""
    if jobs == 1:
        yield from ((seed, work(seed)) for seed in count(first_seed))
    with ProcessPoolExecutor(jobs) as pool:
        for start in count(first_seed, 8 * jobs):
            seeds = range(start, start + 8 * jobs)
            yield from zip(seeds, pool.map(work, seeds), strict=True)


def soak(years, first_seed, jobs, sleep_call, plot):
    print(f"Soaking for {years:g} years from seed {first_seed}", flush=True)
    began, totals, failures = time.monotonic(), Counter(), Counter()
    work = partial(soak_one, sleep_call=sleep_call, plot=plot)
    for seed, (lived, samples, broken) in outcomes(work, first_seed, jobs):
        totals.update(lives=1, years=lived, samples=samples, failed=bool(broken))
        failures.update(list(broken))
        for text in broken.values():
            print(f"seed {seed}: {text}", flush=True)
        if totals["years"] >= years:
            break
    print(
        f"\n{totals['lives']} lives, {totals['years']:.1f} years and {totals['samples']:,} samples "
        f"in {time.monotonic() - began:.0f} s; {totals['failed']:d} lives failed"
    )
    for invariant in INVARIANTS:
        print(f"{failures[invariant.__name__]:6}  {invariant.__name__}: {invariant.__doc__}")
    if failures:
        print("Replay a life with --seed." + (f" The plots are in {PLOTS}" if plot else ""))
    return bool(failures)


def main(words=None):
    parser = argparse.ArgumentParser(
        "lives", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument("--seed", type=int, help="replay this life, and describe it")
    task.add_argument("--years", type=float, help="run fresh lives until they add up to this")
    parser.add_argument("--first-seed", type=int, help="where a soak starts (default: at random)")
    parser.add_argument("--jobs", type=int, default=1, help="processes for a soak (default: 1)")
    parser.add_argument(
        "--plot",
        action=argparse.BooleanOptionalAction,
        help="draw into build/soak (default: only a soak's failures)",
    )
    parser.add_argument(
        "--without-sleep-call",
        action="store_true",
        help="use only what release 0.2.0 has: no update_after_sleep, and no save_compact",
    )
    args = parser.parse_args(words)
    if args.jobs < 1 or (args.years is not None and not args.years > 0):
        parser.error("--jobs and --years must be above 0")
    sleep_call = not args.without_sleep_call
    if args.seed is not None:
        return replay(args.seed, sleep_call, args.plot)
    first_seed = random.randrange(10**9) if args.first_seed is None else args.first_seed
    return soak(args.years, first_seed, args.jobs, sleep_call, args.plot is not False)


if __name__ == "__main__":
    sys.exit(int(main()))
