"""Calibrating all the lookups from sweeps of known SOC, with cross-validated bounds."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from zgauge.data import Array, ComplexArray, Spectrum
from zgauge.errors import InputError
from zgauge.impedance.calibration import curves
from zgauge.impedance.calibration.bounds import Bound, fit_bound, fit_floor_rise
from zgauge.impedance.calibration.design import Design, Mask
from zgauge.impedance.calibration.labels import design_of
from zgauge.impedance.calibration.scatter import FeatureSpace
from zgauge.impedance.calibration.scores import (
    HealthScore,
    LookupScore,
    Score,
    format_scores,
    listed,
)
from zgauge.impedance.calibration.table import fit_table
from zgauge.impedance.lookups import sampling
from zgauge.impedance.lookups.engines import CoreLookups, Method
from zgauge_model.impedance.randles import fit_randles
from zgauge_model.impedance.slices import Lookup, Outcome, plausible
from zgauge_model.impedance.tones import HealthLookup
from zgauge_profile import ImpedanceModel, Profile
from zgauge_profile.impedance_model import CubicCurve, Curve, LinearCurve, ToneTable

# Each curve's degree, and two shares of its reading that are assumed: one standard deviation
# between cells, where too few were measured, and how far ageing moves it, if they were of one age.
_CURVES: dict[type[Curve], tuple[int, float, float]] = {
    LinearCurve: (1, 0.02, 0.2),
    CubicCurve: (3, 0.08, 1.0),
}
_INDUCTIVE_HZ = 10.0  # below this, no cell is inductive

C = TypeVar("C", bound=Curve)


@dataclass(frozen=True, eq=False)
class ImpedanceCalibration:
    """A profile with impedance tables, and how each method did on held-out sweeps.

    `health` is how the health of tones did, or None without an ageing table.
    """

    profile: Profile
    scores: dict[str, LookupScore]
    cells: int
    notes: tuple[str, ...]
    health: HealthScore | None = None
    holds_out_cells: bool = True

    @property
    def all_scores(self) -> dict[str, Score]:
        return {**self.scores, **({"health": self.health} if self.health else {})}

    def __str__(self) -> str:
        model = self.profile.impedance
        assert model is not None
        held = f"each of {self.cells} cells" if self.holds_out_cells else "SOC levels"
        held += " of the one cell" * (self.cells == 1)
        unit = "points of SOC and of health" if self.health else "SOC points"
        lines = [f"In {unit}, holding out {held} in turn:", *format_scores(self.all_scores), ""]
        for method, score in self.scores.items():
            lines.append(f"{method} measures at {listed(score.frequency_hz, 'g')} Hz")
        lines.append(f"calibrated at {listed(model.temperature_c, '.1f')} °C")
        if model.tones and len(soh := model.tones.layer_soh):
            lines[-1] += f", and at {listed(100 * soh, '.0f')} % health"
        if model.thermometer:
            lines.append(f"thermometer within {listed(model.thermometer.bound_c, '.1f')} K there")
        return "\n".join(lines)


def calibrate_impedance(
    spectra: Sequence[Spectrum],
    profile: Profile | None = None,
    *,
    tones_hz: Sequence[float] | None = None,
    cubic_hz: Sequence[float] | None = None,
    cubic_quantity: str = "tau",
) -> ImpedanceCalibration:
    """Fit linear, cubic, tones and, over several temperatures, the thermometer.

    Every spectrum needs its `soc_pct`. Spectra with the same `name` are taken to be of one cell.
    If they have a `soh_pct`, and it differs between them, tones also tells the health.
    The tables replace those of `profile`, if one is given. The frequencies are chosen from the
    measured ones unless given. `cubic_quantity` is "tau" or "rct".
    """
    design, notes = design_of(spectra)
    sections: dict[str, Any] = {}
    scores: dict[str, LookupScore] = {}
    health = None
    for method, frequency_hz in _choose_frequencies(spectra, tones_hz, cubic_hz).items():
        tones_ohm = np.array([sampling.sample(sweep, frequency_hz) for sweep in spectra])
        usable = np.array([all(map(plausible, row)) for row in tones_ohm])
        notes += _check_usable(method, design, usable, frequency_hz)
        used, tones_ohm = design[usable], tones_ohm[usable]
        if method == "tones":
            sections[method], folds = _calibrate_tones(used, frequency_hz, tones_ohm)
        elif method == "cubic":
            reading = _circle_readings(frequency_hz, tones_ohm, cubic_quantity)
            sections[method], folds = calibrate_curve(
                CubicCurve, used, reading, frequency_hz=frequency_hz, quantity=cubic_quantity
            )
        else:
            sections[method], folds = calibrate_curve(
                LinearCurve, used, abs(tones_ohm[:, 0]), frequency_hz=frequency_hz[0]
            )
            sections["thermometer"] = curves.fit_thermometer(used, tones_ohm[:, 0])
        answers = _held_out_answers(method, used, tones_ohm, folds)
        scores[method] = LookupScore(frequency_hz, *answers[:3])
        if method == "tones" and sections[method].aged_soh is not None:
            health = HealthScore(*answers[3:])

    model = ImpedanceModel(temperature_c=design.slice_c, **sections)
    CoreLookups(model)  # refuses what the core cannot hold
    if len(design.slice_c) > 1 and model.thermometer is None:
        notes.append("no thermometer: the impedance does not change steadily with temperature")
    profile = replace(profile or Profile(name="cell"), impedance=model)
    return ImpedanceCalibration(
        profile, scores, design.cell_count(), tuple(notes), health, design.holds_out_cells()
    )


def _choose_frequencies(
    spectra: Sequence[Spectrum], tones_hz: Sequence[float] | None, cubic_hz: Sequence[float] | None
) -> dict[Method, Array]:
    shared_hz = sampling.shared_frequencies(spectra)
    if not len(shared_hz):
        raise InputError("the sweeps have no frequency in common")
    lowest = np.array([sampling.sample(sweep, shared_hz[0])[0] for sweep in spectra])
    if shared_hz[0] < _INDUCTIVE_HZ and np.mean(lowest.imag > 0) > 0.9:
        raise InputError(
            f"the imaginary part is positive at {shared_hz[0]:g} Hz; "
            "it must be negative where the cell is capacitive"
        )
    chosen: dict[Method, Array] = {"linear": np.array([sampling.choose_linear(spectra, shared_hz)])}
    if cubic_hz is not None:
        chosen["cubic"] = _given("cubic", cubic_hz, 2, 2)[::-1]
    elif (pair := sampling.choose_cubic(spectra, shared_hz)) is not None:
        chosen["cubic"] = pair
    if tones_hz is not None:
        chosen["tones"] = _given("tones", tones_hz, 1, sampling.TONES)
    else:
        chosen["tones"] = sampling.choose_tones(shared_hz)
    return chosen


def _given(method: str, frequency_hz: Sequence[float], least: int, most: int) -> Array:
    distinct: Array = np.unique(np.round(np.array(frequency_hz, float), 3))
    if not (least <= len(distinct) <= most and ((distinct > 0) & (distinct <= 1e6)).all()):
        count = f"{least} to {most}" if least < most else least
        raise InputError(f"{method} takes {count} different frequencies, from 0.001 Hz to 1 MHz")
    return distinct


def _check_usable(method: str, design: Design, usable: Mask, frequency_hz: Array) -> list[str]:
    what = f"at {listed(frequency_hz, 'g')} Hz with a real part from 0 to 268 ohms"
    for rows, temperature_c in zip(design.slices(), design.slice_c, strict=True):
        if design[rows & usable].level_count() < min(design[rows].level_count(), 2):
            raise InputError(
                f"{method} finds too few sweeps at {temperature_c:g} °C with readings {what}"
            )
    left = (~usable).sum()
    return [f"{method} leaves out {left} sweeps that lack readings {what}"] if left else []


Folds = list[tuple[Mask, Curve | ToneTable]]
"""For each fold, its held-out sweeps and the section fitted without them."""


def calibrate_curve(kind: type[C], design: Design, reading: Array, **rest: Any) -> tuple[C, Folds]:
    """Fit a curve to readings, which may be NaN. `rest` has the fields that are not fitted."""
    degree, spread, ageing = _CURVES[kind]
    shape = curves.fit_shape(design, reading, degree)
    shapes = [(h, curves.fit_shape(design[~h], reading[~h], degree)) for h in design.folds()]
    residual = np.full(len(reading), np.nan)
    for held, without in shapes:
        residual[held] = curves.held_out_residuals(design, reading, held, without)
    one_known_age = len(layer_soh := design.layers()[0]) == 1 and np.isfinite(layer_soh[0])
    allowance = ageing if one_known_age else 0
    tolerances = curves.fit_tolerance(design, reading, residual, shape, spread, allowance)
    curve = kind(**shape, **tolerances, **rest)
    return curve, [(held, replace(curve, **without)) for held, without in shapes]


def _circle_readings(frequency_hz: Array, tones_ohm: ComplexArray, quantity: str) -> Array:
    """Each sweep's time constant or resistance; NaN where its two tones make no circle."""
    circles = [fit_randles(high, low, frequency_hz[0]) for high, low in tones_ohm]
    reading = np.array([c.rp_ohm if quantity == "rct" else c.tau_s for c in circles])
    reading[[circle.outcome is not Outcome.FOUND for circle in circles]] = np.nan
    return reading


def _calibrate_tones(
    design: Design, frequency_hz: Array, tones_ohm: ComplexArray
) -> tuple[ToneTable, Folds]:
    spaces = FeatureSpace.candidates(frequency_hz, tones_ohm, len(design.layers()[0]) > 1)
    fits = [(space, *_cross_validate(design, space, tones_ohm)) for space in spaces]
    space, final, tables, bound = min(fits, key=lambda fit: fit[-1].cost)
    rise = fit_floor_rise(design, space, tones_ohm, final.floor_rise_per_k, bound)
    final = replace(final, floor_rise_per_k=rise)
    return bound.applied_to(final), [(held, bound.applied_to(table)) for held, table in tables]


def _cross_validate(
    design: Design, space: FeatureSpace, tones_ohm: ComplexArray
) -> tuple[ToneTable, list[tuple[Mask, ToneTable]], Bound]:
    """Return the table of all sweeps, that of each fold, and the bound that the folds support."""
    cells = design.peer_count()
    final = fit_table(design, space, tones_ohm, cells)
    tables = []
    for held in design.folds():
        with suppress(InputError):  # these sweeps alone tie the healths together
            tables.append((held, fit_table(design[~held], space, tones_ohm[~held], cells)))
    return final, tables, fit_bound(design, tones_ohm, tables, final)


def _held_out_answers(
    method: Method, design: Design, tones_ohm: ComplexArray, folds: Folds
) -> Array:
    """Run the C lookup on every held-out sweep.

    Returns rows in percent: the true SOC, its answer and its bound, and then the same for health.
    """
    rows = []
    for held, section in folds:
        sections: dict[str, Any] = {method: section}
        lookups = CoreLookups(ImpedanceModel(temperature_c=design.slice_c, **sections))
        for i in np.flatnonzero(held):
            found: Lookup | HealthLookup
            soc = soh = np.nan, np.nan
            if method == "tones":
                found = lookups.health(tones_ohm[i], design.temperature_c[i])
                soh = (found.soh, found.soh_bound) if found.soh else soh
            else:
                found = lookups.soc(method, tones_ohm[i], design.temperature_c[i])
            if found.outcome < Outcome.NO_ROOT:
                soc = found.soc, found.soc_bound
            rows.append([design.soc[i], *soc, design.soh[i], *soh])
    return np.asarray(100 * np.reshape(rows, (-1, 6)).T)
