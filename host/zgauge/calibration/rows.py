"""The rows that the model is fitted to, in shares of v_max and C-rates."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zgauge.calibration.anchoring import Rating
from zgauge.calibration.signals import MergedLog, backlash, lag
from zgauge.data import Array
from zgauge_model.gauge import tuning
from zgauge_model.gauge.cell import R2

TAU_S = (15.0, 180.0, 3000.0)
HYSTERESIS_WIDTHS = (0.025, 0.05, 0.1, 0.2)
_FOLDS = 5
_GAP = 0.004  # of the capacity: the counter moved this much more than the logged current explains
_REST_WEIGHT = 0.02  # an hour at rest counts like this share of a full discharge


@dataclass(frozen=True, eq=False)
class Rows:
    soc: Array  # at the middle of each step
    temperature_c: Array
    voltage: Array
    drive: Array  # a column for each of the five resistances
    hysteresis: Array  # a column for each of HYSTERESIS_WIDTHS
    load: Array
    weight: Array
    log: NDArray[np.intp]  # its index
    fold: NDArray[np.intp]  # the logs of one fold are left out together

    def __getitem__(self, index: Any) -> "Rows":
        return Rows(*(getattr(self, field.name)[index] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.soc)

    def directions(self) -> tuple[bool, bool]:
        """Return whether there is sustained discharging, and sustained charging."""
        return bool(self.drive[:, R2].min() <= -0.01), bool(self.drive[:, R2].max() >= 0.01)


def rows_of(log: MergedLog, soc: Array, rating: Rating) -> Rows:
    """Weigh each step by the charge it moved: model error goes with SOC, not with time."""
    step_s = log.step_s
    moved = np.diff(soc, prepend=soc[0])
    current = log.current_a / rating.capacity_ah
    counted = np.diff(log.charge_ah, prepend=0) / rating.capacity_ah
    logged = abs(counted - current * step_s / 3600) <= _GAP
    current = np.where(logged, current, counted * 3600 / np.maximum(step_s, 1e-3))
    load = lag(abs(current) * logged, step_s, TAU_S[0])
    voltage = log.voltage_v / rating.v_max
    usable = logged & (soc > -tuning.SOC_MARGIN) & (soc < 1 + tuning.SOC_MARGIN)
    usable &= (voltage > rating.v_min / rating.v_max / 2) & (voltage < 1.25)
    usable &= (abs(current) < 60) & (log.temperature_c >= -60) & (log.temperature_c <= 125)
    hours = np.minimum(step_s, 120) / 3600
    ends = np.where(abs(soc - 0.5) > 0.47, 4, 1)  # their segments of the curve are shorter
    kinetic = current / (1 + tuning.KINETIC_FADE * abs(current))
    return Rows(
        soc=soc - moved / 2,
        temperature_c=log.temperature_c,
        voltage=voltage,
        drive=np.column_stack([current, kinetic, *(lag(current, step_s, tau) for tau in TAU_S)]),
        hysteresis=np.column_stack([backlash(soc, width) for width in HYSTERESIS_WIDTHS]),
        load=load,
        weight=hours * (np.minimum(load, 1) + _REST_WEIGHT) * ends * usable,
        log=np.zeros(len(soc), np.intp),
        fold=np.zeros(len(soc), np.intp),
    )


def join(parts: list[Rows]) -> Rows:
    """Return the rows that have weight, from all logs, which are dealt into folds.

    They are dealt in order of temperature, so that no fold takes all the logs of one.
    """
    names = [field.name for field in fields(Rows)]
    rows = Rows(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))
    log = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    order = np.argsort([np.median(part.temperature_c) for part in parts], kind="stable")
    return replace(rows, log=log, fold=np.argsort(order)[log] % _FOLDS)[rows.weight > 0]


def thin(rows: Rows, about: int) -> Rows:
    """Draw about this many rows, favouring the heavy ones, and keep each one's expected weight."""
    if len(rows) <= about:
        return rows
    chance = np.minimum(1, about * np.sqrt(rows.weight) / np.sqrt(rows.weight).sum())
    drawn = np.random.default_rng(0).random(len(rows)) < chance
    kept = rows[drawn]
    kept.weight[:] /= chance[drawn]
    return kept
