"""Counts the core's instructions and bytes: python -m bench"""

import json
from collections.abc import Iterable
from pathlib import Path

import click

from bench.figures import Results, measure
from bench.image import CPUS, BenchError
from bench.workloads import PROFILE
from zgauge.files.writing import atomic_path

BUILD = Path(__file__).resolve().parents[1] / "build"
RECORDED = (
    *("update", "update_worst", "update_sparse", "update_sparse_worst"),
    *("tick", "tick_worst", "tick_sparse", "tick_sparse_worst", "first_tick", "string"),
    *("demod_per_pair", "flash", "stack", "state"),
)
MHZ, UA_PER_MHZ, CYCLES_PER_INSTRUCTION = 16, 100, 1.5
INSTRUCTIONS = {
    "tick": "tick, mean at 1 Hz",
    "update": "  zg_update",
    "read": "  zg_read",
    "limits": "  zg_read_limits",
    "remaining": "  zg_read_remaining",
    "display": "  zg_display",
    "tick_worst": "tick, worst seen at 1 Hz",
    "update_worst": "  zg_update",
    "tick_sparse": "tick, mean from 10 s apart",
    "update_sparse": "  zg_update",
    "tick_sparse_worst": "tick, worst seen from 10 s apart",
    "update_sparse_worst": "  zg_update",
    "first_tick": "first tick, worst seen",
    "cold_start": "  zg_update",
    "string": "string of 16, mean at 1 Hz",
    "demod_per_pair": "zg_demod_feed, a sample pair",
    "demod_small_blocks": "  in blocks of 32",
    "demod_oversampled": "  at 200 samples a cycle",
}
BYTES = {
    "flash": "flash, whole core",
    "flash_gauge": "flash, gauge without impedance",
    "flash_tick": "  tick, save and restore",
    "flash_least": "  init, update and read alone",
    "stack": "stack",
    "state": "state of a cell",
    "demod_state": "state of the demodulator",
    "profile": "profile",
    "profile_with_impedance": "profile with impedance",
}
DRAINS = {  # a figure, and the seconds between its runs
    "update at 1 Hz": ("update", 1),
    "tick at 1 Hz": ("tick", 1),
    "tick every 10 s": ("tick_sparse", 10),
    "tick every minute": ("tick_sparse", 60),
    "string of 16 at 1 Hz": ("string", 1),
}


def print_row(label: str, cells: Iterable[str]) -> None:
    click.echo(f"{label:<36}{''.join(f'{cell:>15}' for cell in cells)}")


def print_table(results: dict[str, Results]) -> None:
    for title, labels in (("instructions", INSTRUCTIONS), ("bytes", BYTES)):
        print_row(title, (CPUS[target] for target in results))
        for key, label in labels.items():
            print_row(f"  {label}", (f"{found.figures[key]:,.10g}" for found in results.values()))
    click.echo("instructions of other calls, worst seen")
    for name in next(iter(results.values())).calls:
        print_row(f"  {name}", (f"{found.calls[name]:,}" for found in results.values()))


def print_drains(results: dict[str, Results]) -> None:
    click.echo(
        f"calculated µA (ms awake), at {MHZ} MHz, {UA_PER_MHZ} µA/MHz and "
        f"{CYCLES_PER_INSTRUCTION} cycles an instruction"
    )
    for label, (key, period_s) in DRAINS.items():
        megacycles = [r.figures[key] * CYCLES_PER_INSTRUCTION / 1e6 for r in results.values()]
        cells = (f"{m * UA_PER_MHZ / period_s:.2f} ({1e3 * m / MHZ:.1f})" for m in megacycles)
        print_row(f"  {label}", cells)


def print_profile(target: str, found: Results, name: str) -> None:
    twin = found.twin
    if not (calls := len(twin.counts.get(name, ()))):
        raise BenchError(f"the bench does not call {name}; choose from {', '.join(twin.counts)}")
    click.echo(f"\n{name} on the {CPUS[target]}, mean of {calls} calls")
    print_row("", ("instructions", "times entered", "bytes of flash"))
    entries = twin.entries(name)
    for function, spent in twin.profile(name).most_common():
        size = twin.image.sizes.get(function, "")
        cells = f"{spent / calls:,.1f}", f"{entries[function] / calls:,.1f}", str(size)
        print_row(f"  {function}", cells)
    chain = (f"{link.name} {link.frame_bytes}" for link in twin.image.deepest_path(name))
    click.echo(f"  stack, {twin.image.stack_bytes(name)} bytes: {' > '.join(chain)}")


@click.command(help=__doc__)
@click.option("--cpu", "targets", multiple=True, type=click.Choice(list(CPUS)), help="Only these.")
@click.option("--profile", default=PROFILE, show_default=True, help="Of a 2.9 Ah NMC or NCA cell.")
@click.option(
    "--breakdown", multiple=True, metavar="CALL", help="Show where a call such as zg_update goes."
)
def main(targets: tuple[str, ...], profile: str, breakdown: tuple[str, ...]) -> None:
    try:
        results = {t: measure(t, BUILD / "bench" / t, profile) for t in targets or CPUS}
        print_table(results)
        print_drains(results)
        for name in breakdown:
            for target, found in results.items():
                print_profile(target, found, name)
    except BenchError as error:
        raise click.ClickException(str(error)) from None
    if not targets:
        record = {t: {key: found.figures[key] for key in RECORDED} for t, found in results.items()}
        with atomic_path(BUILD / "bench.json") as scratch:
            scratch.write_text(json.dumps(record, indent=2) + "\n")
    for target, found in results.items():
        for fault in found.faults():
            click.echo(f"{target}: {fault}", err=True)


if __name__ == "__main__":
    main()
