"""Fitted circuits as text and as CSV."""

import csv
import statistics
from collections.abc import Sequence

from zgauge.files.writing import PathLike, atomic_path
from zgauge.impedance.circuits import CIRCUITS, CircuitFit


def sweep_names(fits: Sequence[CircuitFit]) -> list[str]:
    """Name each fit after its spectrum, numbering those that share a name."""
    names = [fit.spectrum.name for fit in fits]
    return [
        f"{name} #{names[: place + 1].count(name)}" if names.count(name) > 1 else name
        for place, name in enumerate(names)
    ]


def describe(fit: CircuitFit, name: str) -> str:
    """Return a table of one fit's parameters."""
    lines = [
        f"{name}: {CIRCUITS[fit.circuit].formula} on {len(fit.spectrum.frequency_hz)} points, "
        f"residual {100 * fit.residual:.2f} %"
    ]
    for parameter, (value, error) in fit.parameters.items():
        lines.append(f"  {parameter:<24}{value:>11.5g} +- {error:.2g}")
    return "\n".join(lines)


def gather_notes(fits: Sequence[CircuitFit], names: Sequence[str]) -> list[str]:
    """Return each note once, after the first few spectra that it concerns."""
    concerned: dict[str, list[str]] = {}
    for fit, name in zip(fits, names, strict=True):
        for note in fit.spectrum.notes + fit.notes:
            concerned.setdefault(note, []).append(name)
    return [
        f"{', '.join(some[:3])}{f' and {len(some) - 3} more' if some[3:] else ''}: {note}"
        for note, some in concerned.items()
    ]


def summarise(fits: Sequence[CircuitFit], names: Sequence[str]) -> str:
    """Return one line about all the fits."""
    residuals = [100 * fit.residual for fit in fits]
    return (
        f"{sum(fit.converged for fit in fits)} of {len(fits)} converged; residual: median "
        f"{statistics.median(residuals):.2f} %, worst {max(residuals):.2f} % "
        f"({names[residuals.index(max(residuals))]})"
    )


def write_fits(fits: Sequence[CircuitFit], names: Sequence[str], path: PathLike) -> None:
    """Write a row for each fit, with each parameter followed by its standard error."""
    header = ["spectrum", "soc_pct", "temperature_c", "converged", "residual_pct"]
    header += [name + suffix for name in fits[0].parameters for suffix in ("", "_error")]
    with (
        atomic_path(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for fit, name in zip(fits, names, strict=True):
            labels = fit.spectrum.soc_pct, fit.spectrum.temperature_c
            numbers = [*labels, fit.converged, 100 * fit.residual]
            numbers += [number for estimate in fit.parameters.values() for number in estimate]
            # A spreadsheet would run a name that starts like a formula.
            text = f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
            writer.writerow([text, *("" if n is None else f"{n:.7g}" for n in numbers)])
