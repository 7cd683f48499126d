"""How good each lookup proved on sweeps that its calibration had not seen."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from zgauge.data import Array


class Score(ABC):
    """Figures from the answers on held-out sweeps, in points."""

    GOOD_PCT: ClassVar[float]
    """A mean error up to this is good, and up to twice this fair."""
    LEVELS: ClassVar[tuple[int, str]]
    """How many different true values must be held out to say anything of the rest, and of what."""

    @abstractmethod
    def columns(self) -> tuple[Array, Array, Array]:
        """The true values, the answers and their bounds; NaN where there was no answer."""

    @property
    def answered(self) -> float:
        """The share of sweeps that got an answer."""
        return _mean(np.isfinite(self.columns()[1]).astype(float))

    @property
    def error_pct(self) -> float:
        """The mean error. No answer counts as the guess."""
        true, answer, _ = self.columns()
        return _mean(np.abs(np.where(np.isfinite(answer), answer, _mean(true)) - true))

    @property
    def guess_error_pct(self) -> float:
        """The mean error of always answering the mean of the true values."""
        true = self.columns()[0]
        return _mean(np.abs(true - _mean(true)))

    @property
    def bound_pct(self) -> float:
        """The answers' mean bound."""
        return _mean(self.columns()[2])

    @property
    def covered(self) -> float:
        """The share of answers that are inside their bound."""
        true, answer, bound = self.columns()
        return _mean((np.abs(answer - true) <= bound)[np.isfinite(answer)].astype(float))

    @property
    def validated(self) -> bool:
        return len(np.unique(self.columns()[0].round())) >= self.LEVELS[0]

    @property
    def verdict(self) -> str:
        if not self.validated:
            return f"not validated: too few {self.LEVELS[1]}"
        if self.error_pct >= 0.85 * self.guess_error_pct:
            return "no better than guessing"
        if self.error_pct <= self.GOOD_PCT:
            return "good"
        return "fair" if self.error_pct <= 2 * self.GOOD_PCT else "weak"


@dataclass(frozen=True, eq=False)
class LookupScore(Score):
    """One entry for each held-out sweep, in percent; NaN where the lookup gave no answer."""

    GOOD_PCT = 5
    LEVELS = 3, "SOC levels"

    frequency_hz: Array
    true_soc_pct: Array
    soc_pct: Array
    soc_bound_pct: Array

    def columns(self) -> tuple[Array, Array, Array]:
        return self.true_soc_pct, self.soc_pct, self.soc_bound_pct


@dataclass(frozen=True, eq=False)
class HealthScore(Score):
    """The same for the health that tones gives."""

    GOOD_PCT = 2
    LEVELS = 2, "cells of each age"

    true_soh_pct: Array
    soh_pct: Array
    soh_bound_pct: Array

    def columns(self) -> tuple[Array, Array, Array]:
        return self.true_soh_pct, self.soh_pct, self.soh_bound_pct


def _mean(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else float("nan")


def format_scores(scores: Mapping[str, Score]) -> list[str]:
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
