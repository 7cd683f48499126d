"""The answers of `eis soc` as a table, and in words."""

import sys
from collections import Counter
from collections.abc import Sequence

import numpy as np

from zgauge.data import Array, Spectrum
from zgauge.files.writing import PathLike, atomic_path
from zgauge.impedance.calibration.scores import listed
from zgauge.impedance.lookups.engines import Method, frequencies
from zgauge.impedance.lookups.estimates import ImpedanceSoc
from zgauge_profile import Profile

_HEADER = (
    "sweep,soc_pct,soc_bound_pct,outcome,low_root_pct,high_root_pct,labelled_soc_pct,"
    "temperature_c,thermometer_c,thermometer_bound_c,soh_pct,soh_bound_pct,labelled_soh_pct"
)


def write_results(
    sweeps: Sequence[Spectrum], results: Sequence[ImpedanceSoc], path: PathLike | None
) -> None:
    """Write CSV with a row for each sweep; None is standard output."""
    lines = [_HEADER]
    for number, (sweep, found) in enumerate(zip(sweeps, results, strict=True), 1):
        answer = str(number), found.soc_pct, found.soc_bound_pct, found.outcome
        temperatures = found.temperature_c, found.thermometer_c, found.thermometer_bound_c
        health = found.soh_pct, found.soh_bound_pct, sweep.soh_pct
        row = *answer, *(found.roots_pct or (None, None)), sweep.soc_pct, *temperatures, *health
        lines.append(",".join(map(_text, row)))
    text = "\n".join(lines) + "\n"
    if path is None:
        sys.stdout.write(text)
        return
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _text(value: str | float | None) -> str:
    return "" if value is None else value if isinstance(value, str) else f"{value:.3f}"


def explain(
    profile: Profile, method: Method, sweeps: Sequence[Spectrum], results: Sequence[ImpedanceSoc]
) -> list[str]:
    """Say why sweeps got no plain answer, and how far the answers are from any labels."""
    assert profile.impedance is not None
    slice_c = profile.impedance.temperature_c
    needed = listed(frequencies(profile.impedance, method), "g")
    reasons = {
        "nearest": "no root, so the SOC at which the curve comes nearest is given",
        "two_roots": "two roots, so their midpoint is given; --last-soc decides between them",
        "no_root": "no answer, as nothing in the calibrated range fits",
        "flat": f"no answer, as {method} changes less with SOC than it scatters for this cell",
        "degenerate": "no answer, as the readings make no circle or are not a cell's, in ohms",
        "uncalibrated": f"no answer, as the profile is calibrated at {listed(slice_c, '.1f')} °C",
        "missing_tones": f"no answer, as {method} needs readings at or around {needed} Hz",
    }
    counts = Counter(found.outcome for found in results)
    notes = [
        f"{counts[o]} of {len(results)} sweeps: {why}" for o, why in reasons.items() if counts[o]
    ]
    if unknown := sum(sweep.temperature_c is None for sweep in sweeps) * (len(slice_c) > 1):
        notes.append(
            f"{unknown} of {len(results)} sweeps: no temperature, so the thermometer's is used, "
            "or else the calibrated one nearest 25 °C; --temperature-c gives it"
        )
    socs, healths = beside_labels(sweeps, results)
    tones = profile.impedance.tones
    if method == "tones" and tones and tones.aged_soh is None and counts["no_root"]:
        notes.append("the profile has no ageing table, so an older cell may be what does not fit")
    return notes + _against_labels("answers", socs) + _against_labels("healths", healths)


def beside_labels(
    sweeps: Sequence[Spectrum], results: Sequence[ImpedanceSoc]
) -> tuple[Array, Array]:
    """For SOC and for health, three rows: answers, bounds and labels, NaN where there is none."""
    pairs = list(zip(sweeps, results, strict=True))
    socs = [(found.soc_pct, found.soc_bound_pct, sweep.soc_pct) for sweep, found in pairs]
    healths = [(found.soh_pct, found.soh_bound_pct, sweep.soh_pct) for sweep, found in pairs]
    return np.array(socs, float).T, np.array(healths, float).T


def _against_labels(what: str, rows: Array) -> list[str]:
    complete = ~np.isnan(rows).any(axis=0)
    if not complete.any():
        return []
    answer, bound, label = rows[:, complete]
    error = np.abs(answer - label)
    return [
        f"{len(error)} {what} are {error.mean():.1f} points from their labels on average; "
        f"{np.mean(error <= bound):.0%} are inside their bound"
    ]
