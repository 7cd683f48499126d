"""SOC from the time constant of a circle through two readings, on three lithium polymer cells.

J.-H. Lee and W. Choi, Journal of Power Electronics 11(2), 2011.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from zgauge.data import Array, ComplexArray
from zgauge.impedance.calibration.curves import fit_polynomial
from zgauge.impedance.calibration.design import Design
from zgauge.impedance.calibration.run import calibrate_curve
from zgauge.impedance.lookups.engines import CoreLookups, to_tones
from zgauge.impedance.lookups.sampling import CUBIC_HZ
from zgauge.papers.report import Panel, Report, Row
from zgauge_core.lookup import fit_randles
from zgauge_model.impedance.lookup import History
from zgauge_model.impedance.slices import Outcome
from zgauge_profile import ImpedanceModel, Profile
from zgauge_profile.impedance_model import CubicCurve

TEMPERATURE_C = 25.0
SOC_PCT = np.arange(20.0, 101.0, 20.0)
_PRINTED_UNITS = np.array([1e-7, 1e-4, 1e-2, 1])  # of a, b, c and d in Table IV
# What the paper shows only in figures.
_OHMIC_OHM, _WARBURG_OHM_PER_ROOT_S = 0.075, 3e-3
_FILM_OHM, _FILM_HZ, _FILM_EXPONENT = 0.02, 150, 0.8


class Cell(NamedTuple):
    """Tables I to III, Table IV as printed (a, b, c, d, R²), and the two-frequency accuracy."""

    rct_mohm: tuple[float, ...]
    cdl_f: tuple[float, ...]

    rct_fit: tuple[float, ...]
    tau_fit: tuple[float, ...]
    accuracy_pct: float


CELLS = {
    "BNK": Cell(
        (93.5, 80.0, 50.0, 40.7, 52.6),
        (2.74, 2.69, 2.65, 2.67, 2.48),
        (3.927, -0.579, 0.157, 0.083, 0.990),
        (9.135, -1.315, 2.884, 0.245, 0.989),
        98.11,
    ),
    "Aenergy": Cell(
        (96.4, 63.4, 46.7, 36.4, 37.5),
        (3.27, 3.26, 3.23, 3.42, 3.41),
        (-0.496, 0.222, -0.279, 0.144, 0.999),
        (-2.385, 0.881, -0.995, 0.480, 1.000),
        99.15,
    ),
    "Sony": Cell(
        (105, 63.1, 55.7, 51.3, 58.1),
        (4.40, 4.47, 4.19, 4.20, 4.57),
        (-2.431, 0.617, -0.497, 0.181, 0.989),
        (-6.656, 2.073, -1.921, 0.764, 0.993),
        95.77,
    ),
}


def _tau_s(cell: Cell) -> Array:
    """Table IV follows from these products, not from the rounded time constants as printed."""
    return np.multiply(cell.rct_mohm, cell.cdl_f) / 1e3


def profile(name: str) -> Profile:
    """A bundled profile: the product's own calibration on the cell's time constants."""
    design = Design.of_one_cell(SOC_PCT / 100, TEMPERATURE_C)
    tau_s = _tau_s(CELLS[name])
    cubic, _ = calibrate_curve(CubicCurve, design, tau_s, frequency_hz=CUBIC_HZ, quantity="tau")
    return Profile(
        name=f"{name} lithium polymer",
        credit="From Tables I to III of J.-H. Lee and W. Choi, J. Power Electronics 11(2), 2011.",
        impedance=ImpedanceModel(temperature_c=design.slice_c, cubic=cubic),
    )


def impedance_ohm(cell: Cell, level: int, frequency_hz: Array) -> ComplexArray:
    """The paper's circuit at one of its five SOCs: R + ZARC + Rct‖Cdl + Warburg."""
    s = 2j * np.pi * frequency_hz
    film = _FILM_OHM / (1 + (1j * frequency_hz / _FILM_HZ) ** _FILM_EXPONENT)
    transfer = cell.rct_mohm[level] / 1e3 / (1 + s * _tau_s(cell)[level])
    return np.asarray(_OHMIC_OHM + film + transfer + _WARBURG_OHM_PER_ROOT_S * np.sqrt(2 / s))


def _cubic(values: Array) -> Polynomial:
    """In SOC percent."""
    return Polynomial(fit_polynomial(SOC_PCT / 100, values, 3) / 100.0 ** np.arange(4))


def _r_squared(values: Array, estimates: Array) -> float:
    return float(1 - np.mean((values - estimates) ** 2) / np.var(values))


def _table_iv(label: str, values: Array, printed: tuple[float, ...]) -> list[Row]:
    cubic = _cubic(values)
    fitted = [*cubic.coef[::-1] / _PRINTED_UNITS, _r_squared(values, cubic(SOC_PCT))]
    names = ("a / 1e-7", "b / 1e-4", "c / 1e-2", "d", "R²")
    return [
        Row(f"{label} {name}", paper, here, ".3f", "misprint" if abs(paper / here) > 5 else "")
        for name, paper, here in zip(names, printed, fitted, strict=True)
    ]


def _circle_tau_s(cell: Cell) -> Array:
    readings = [impedance_ohm(cell, level, np.array(CUBIC_HZ)) for level in range(len(SOC_PCT))]
    circles = [fit_randles(to_tones(pair), round(CUBIC_HZ[0] * 1e3)) for pair in readings]
    return np.array([circle["tau_us"] / 1e6 for circle in circles])


def _discharge_errors(name: str) -> Array:
    """Look up each SOC with the history that a gauge would have on a discharge."""
    model = profile(name).impedance
    assert model is not None
    lookups, errors = CoreLookups(model), []
    for level, true_pct in enumerate(SOC_PCT):
        last_pct = min(true_pct + 20, 100)
        history = History(last_pct / 100, (true_pct - last_pct) / 100)
        readings = impedance_ohm(CELLS[name], level, np.array(CUBIC_HZ))
        found = lookups.soc("cubic", readings, TEMPERATURE_C, history)
        soc = found.soc if found.outcome < Outcome.NO_ROOT else np.nan
        errors.append(abs(100 * soc - true_pct))
    return np.array(errors)


def reproduce() -> Report:
    rows, lines, tables, circles = [], {}, {}, {}
    soc_pct = np.linspace(20, 100, 81)
    for name, cell in CELLS.items():
        tau_s, circle_s = _tau_s(cell), _circle_tau_s(cell)
        cubic, errors = _cubic(tau_s), _discharge_errors(name)
        rows += _table_iv(f"{name} Rct", np.array(cell.rct_mohm) / 1e3, cell.rct_fit)
        rows += _table_iv(f"{name} τ", tau_s, cell.tau_fit)
        rows += [
            Row(f"{name} τ is least at / %", "", soc_pct[cubic(soc_pct).argmin()], ".0f"),
            Row(
                f"{name} two-frequency τ: R² / %",
                cell.accuracy_pct,
                100 * _r_squared(tau_s, circle_s),
                ".2f",
            ),
            Row(f"{name} C lookup: mean SOC error / points", "", errors.mean(), ".1f"),
            Row(f"{name} C lookup: worst SOC error / points", "", errors.max(), ".1f"),
        ]
        lines[name], tables[f"{name} table"] = (soc_pct, cubic(soc_pct)), (SOC_PCT, tau_s)
        circles[name] = (tau_s, circle_s)
    notes = [
        "BNK's τ coefficient c is printed ten times too large: it would make τ 2.7 s when full, "
        "against 0.13 s measured. Its τ at 20 % is printed as 0.27 s; Rct·Cdl is 0.256 s.",
        "The spectra exist only as figures. Assumed: 75 mΩ ohmic, a 20 mΩ ZARC at 150 Hz with "
        "exponent 0.8, and a Warburg coefficient of 3 mΩ/√s. The two-frequency and lookup rows "
        "depend on these, and the paper's accuracy is taken to mean R².",
        "τ has a minimum, so a reading can have two roots or none. The paper picks a root by the "
        "sign of the current, which fails on one side of the minimum. The lookup takes the one "
        "nearest the last SOC plus the charge moved, both exact here.",
    ]
    ends = np.array([0.1, 0.5])
    panels = [
        Panel("Time constant and its cubic", "SOC / %", "τ / s", lines, tables),
        Panel(
            "From two frequencies",
            "Rct·Cdl / s",
            "Circle's τ / s",
            {"equal": (ends, ends)},
            circles,
        ),
    ]
    return Report(
        "SOC from a two-frequency time constant (Lee and Choi, 2011)", rows, notes, panels
    )
