"""How good each lookup proved on sweeps that its calibration had not seen."""

from dataclasses import dataclass

import numpy as np

from zgauge.data import Array


@dataclass(frozen=True, eq=False)
class LookupScore:
    """One entry for each held-out sweep, in percent; NaN where the lookup gave no answer."""

    frequency_hz: Array
    true_soc_pct: Array
    soc_pct: Array
    soc_bound_pct: Array

    @property
    def answered(self) -> float:
        """The share of sweeps that got an answer."""
        return _mean(np.isfinite(self.soc_pct).astype(float))

    @property
    def error_pct(self) -> float:
        """The mean error in SOC points. No answer counts as the guess."""
        answers = np.where(np.isfinite(self.soc_pct), self.soc_pct, _mean(self.true_soc_pct))
        return _mean(np.abs(answers - self.true_soc_pct))

    @property
    def guess_error_pct(self) -> float:
        """The mean error of always answering the mean SOC."""
        return _mean(np.abs(self.true_soc_pct - _mean(self.true_soc_pct)))

    @property
    def bound_pct(self) -> float:
        """The answers' mean bound."""
        return _mean(self.soc_bound_pct)

    @property
    def covered(self) -> float:
        """The share of answers that are inside their bound."""
        inside = np.abs(self.soc_pct - self.true_soc_pct) <= self.soc_bound_pct
        return _mean(inside[np.isfinite(self.soc_pct)].astype(float))

    @property
    def validated(self) -> bool:
        """Whether three SOCs or more were held out; fewer say nothing about the rest."""
        return len(np.unique(self.true_soc_pct.round())) >= 3

    @property
    def verdict(self) -> str:
        if not self.validated:
            return "not validated: too few SOC levels"
        if self.error_pct >= 0.85 * self.guess_error_pct:
            return "no better than guessing"
        return "good" if self.error_pct <= 5 else "fair" if self.error_pct <= 10 else "weak"


def _mean(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else float("nan")


def format_scores(scores: dict[str, LookupScore]) -> list[str]:
    """A table with a row for each method."""
    lines = ["method  mean error  guessing  mean bound  inside bound  answered"]
    for method, score in scores.items():
        cells = (
            (score.error_pct, ".1f", 10),
            (score.guess_error_pct, ".1f", 8),
            (score.bound_pct, ".1f", 10),
            (score.covered, ".0%", 12),
            (score.answered, ".0%", 8),
        )
        texts = [
            (format(v, form) if score.validated and np.isfinite(v) else "-").rjust(width)
            for v, form, width in cells
        ]
        lines.append("  ".join([f"{method:6}", *texts, score.verdict]))
    return lines


def listed(values: Array, form: str) -> str:
    """Numbers with commas between them."""
    return ", ".join(format(value, form) for value in values)
