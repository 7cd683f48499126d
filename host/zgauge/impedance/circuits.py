"""Fitting an equivalent circuit to a spectrum, with no initial guess.

Once the arcs' time constants and exponents are fixed, the impedance is linear in all other
parameters. So a grid over those few is searched with non-negative least squares, and its best
distinct points start a bounded fit of everything. Each point is weighted by 1 / |Z|.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from zgauge.data import Array, ComplexArray, Spectrum
from zgauge.errors import InputError

_STARTS = 6
_GRID_EXPONENTS = (0.55, 0.8)
_LEAST_EXPONENT = 0.1
_TAU_MARGIN = math.log(1e9)  # far outside the measured range, a ZARC becomes a bare CPE
_MERGED = 3.0  # arcs whose time constants are closer than this factor cannot be told apart
_POOR_RESIDUAL = 0.05


@dataclass(frozen=True)
class Circuit:
    """R and one or two arcs, of which the first `zarcs` are depressed; with `ends`, L and W too.

    A parameter vector holds the linear parameters (each arc's resistance, R, L, the Warburg
    coefficient), then each arc's log time constant, then each ZARC's exponent.
    """

    formula: str
    arcs: int
    zarcs: int
    ends: bool

    @property
    def linear(self) -> int:
        return self.arcs + (3 if self.ends else 1)

    def split(self, x: Array) -> tuple[Array, Array, Array]:
        """Return the linear parameters, the log time constants and every arc's exponent."""
        linear, log_tau, exponents = np.split(x, [self.linear, self.linear + self.arcs])
        return linear, log_tau, np.concatenate([exponents, np.ones(self.arcs - self.zarcs)])

    def jacobian(self, x: Array, omega: Array) -> ComplexArray:
        """Return dZ/dx. Its first columns are also the basis that the linear parameters weigh."""
        linear, log_tau, exponents = self.split(x)
        logarithm = np.log(1j * omega)[:, None] + log_tau
        arcs = 1 / (1 + np.exp(exponents * logarithm))
        slope = linear[: self.arcs] * arcs * (arcs - 1)
        series = [np.ones(len(omega)), 1j * omega, (1 - 1j) / np.sqrt(omega)]
        shapes = [slope * exponents, (slope * logarithm)[:, : self.zarcs]]
        return np.column_stack([arcs, *series[: self.linear - self.arcs], *shapes])

    def impedance(self, x: Array, omega: Array) -> ComplexArray:
        return np.asarray(self.jacobian(x, omega)[:, : self.linear] @ x[: self.linear])


CIRCUITS = {
    "zarc-rc": Circuit("L + R + ZARC + Rct||Cdl + W", arcs=2, zarcs=1, ends=True),
    "two-zarc": Circuit("L + R + ZARC + ZARC + W", arcs=2, zarcs=2, ends=True),
    "zarc": Circuit("R + ZARC", arcs=1, zarcs=1, ends=False),
}


class Estimate(NamedTuple):
    """A value and its standard error, which is infinite where the spectrum does not fix it."""

    value: float
    error: float


@dataclass(frozen=True, eq=False)
class CircuitFit:
    """`residual` is the root mean square of |fitted - measured| / |measured| over `spectrum`."""

    spectrum: Spectrum
    circuit: str
    parameters: Mapping[str, Estimate]
    residual: float
    converged: bool
    notes: tuple[str, ...]
    _x: Array = field(repr=False)

    def impedance_ohm(self, frequency_hz: Array) -> ComplexArray:
        """Return the fitted circuit's impedance."""
        return CIRCUITS[self.circuit].impedance(self._x, 2 * np.pi * np.atleast_1d(frequency_hz))


def fit_circuit(
    spectrum: Spectrum,
    circuit: str = "zarc-rc",
    *,
    min_hz: float = 0.0,
    max_hz: float = math.inf,
) -> CircuitFit:
    """Fit "zarc-rc", "two-zarc" or "zarc" to the points of a spectrum from min_hz to max_hz."""
    if circuit not in CIRCUITS:
        raise InputError(f"there is no circuit {circuit!r}; choose from {', '.join(CIRCUITS)}")
    model = CIRCUITS[circuit]
    spectrum = _usable(spectrum, model, min_hz, max_hz)
    omega, measured = 2 * np.pi * spectrum.frequency_hz, spectrum.impedance_ohm
    fits = [_refine(model, omega, measured, start) for start in _starts(model, omega, measured)]
    best = min(fits, key=lambda fit: fit.cost)
    x = _ordered(model, best.x)
    residual = math.sqrt(2 * best.cost / len(omega))
    jacobian = _weighted(model.jacobian(x, omega), measured)
    parameters = _estimates(model, x, jacobian, 2 * best.cost / (len(jacobian) - len(x)))
    notes = _notes(model, x, parameters, residual) + _drift_note(spectrum)
    return CircuitFit(spectrum, circuit, parameters, residual, bool(best.success), notes, x)


def _usable(spectrum: Spectrum, model: Circuit, min_hz: float, max_hz: float) -> Spectrum:
    frequency = np.asarray(spectrum.frequency_hz, np.float64)
    impedance = np.asarray(spectrum.impedance_ohm, np.complex128)
    keep = (frequency >= min_hz) & (frequency <= max_hz) & (frequency > 0)
    keep &= np.isfinite(frequency) & np.isfinite(impedance) & (impedance != 0)
    needed = (model.linear + model.arcs + model.zarcs) // 2 + 1
    if (found := len(np.unique(frequency[keep]))) < needed:
        raise InputError(
            f"{spectrum.name or 'the spectrum'} has {found} usable frequencies, and "
            f"{model.formula} needs {needed}; widen the range or choose a smaller circuit"
        )
    return replace(spectrum, frequency_hz=frequency[keep], impedance_ohm=impedance[keep])


def _weighted(values: ComplexArray, measured: ComplexArray) -> Array:
    """Return the real parts above the imaginary ones, as shares of the measured magnitude."""
    shares = (values.T / np.abs(measured)).T
    return np.concatenate([shares.real, shares.imag])


def _starts(model: Circuit, omega: Array, measured: ComplexArray) -> list[Array]:
    from scipy.optimize import nnls

    low, high = -math.log(omega.max()) - 1, -math.log(omega.min()) + 1
    log_taus = np.linspace(low, high, min(2 + round(high - low), 24))
    target = _weighted(measured, measured)
    pairing = itertools.combinations if model.zarcs == model.arcs else itertools.permutations
    found = []
    for places, exponents in itertools.product(
        pairing(range(len(log_taus)), model.arcs),
        itertools.product(_GRID_EXPONENTS, repeat=model.zarcs),
    ):
        x = np.concatenate([np.zeros(model.linear), log_taus[list(places)], exponents])
        basis = _weighted(model.jacobian(x, omega)[:, : model.linear], measured)
        norms = np.linalg.norm(basis, axis=0)
        solution, misfit = nnls(basis / norms, target, maxiter=100)
        x[: model.linear] = solution / norms
        found.append((misfit, np.array(places), x))
    chosen: list[tuple[Any, Array]] = []
    for _, place, x in sorted(found, key=lambda entry: entry[0]):
        if len(chosen) < _STARTS and all(np.abs(place - other).max() > 2 for other, _ in chosen):
            chosen.append((place, x))
    return [x for _, x in chosen]


def _refine(model: Circuit, omega: Array, measured: ComplexArray, start: Array) -> Any:
    from scipy.optimize import least_squares

    # In these units every parameter has a like effect, whatever the size of the cell.
    unit = np.ones(len(start))
    basis = _weighted(model.jacobian(start, omega)[:, : model.linear], measured)
    unit[: model.linear] = 1 / np.linalg.norm(basis, axis=0)
    counts = [model.linear, model.arcs, model.zarcs]
    lower = np.repeat([0, -math.log(omega.max()) - _TAU_MARGIN, _LEAST_EXPONENT], counts)
    upper = np.repeat([np.inf, -math.log(omega.min()) + _TAU_MARGIN, 1], counts)
    fit = least_squares(
        lambda u: _weighted(model.impedance(u * unit, omega) - measured, measured),
        start / unit,
        lambda u: _weighted(model.jacobian(u * unit, omega), measured) * unit,
        bounds=(lower, upper),
    )
    fit.x *= unit
    return fit


def _ordered(model: Circuit, x: Array) -> Array:
    """Put the faster of two like arcs first."""
    linear, log_tau, exponents = model.split(x)
    if model.zarcs < 2 or log_tau[0] <= log_tau[1]:
        return x
    return np.concatenate([linear[1::-1], linear[2:], log_tau[::-1], exponents[::-1]])


def _estimates(model: Circuit, x: Array, jacobian: Array, variance: float) -> dict[str, Estimate]:
    norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-100)
    _, singular, axes = np.linalg.svd(jacobian / norms, full_matrices=False)
    root = math.sqrt(variance) * axes / np.maximum(singular, 1e-14)[:, None] / norms
    unit = np.eye(len(x))

    def estimate(value: float, gradient: Array) -> Estimate:
        error = math.hypot(*(root @ gradient))
        return Estimate(float(value), error if error < 1e6 * abs(value) else math.inf)

    linear, log_tau, exponents = model.split(x)
    names = ("r_ohm", "l_h", "warburg_ohm_per_sqrt_s")[: model.linear - model.arcs]
    found = {name: estimate(x[k], unit[k]) for k, name in enumerate(names, model.arcs)}
    for k in range(model.arcs):
        r, tau, n = max(linear[k], 1e-30), math.exp(log_tau[k]), exponents[k]
        by_tau = unit[model.linear + k]
        by_n = unit[model.linear + model.arcs + k] if k < model.zarcs else 0 * by_tau
        q = estimate(tau**n / r, tau**n / r * (n * by_tau + log_tau[k] * by_n - unit[k] / r))
        if k < model.zarcs:
            found |= {f"r{k + 1}_ohm": estimate(r, unit[k]), f"q{k + 1}": q}
            found[f"n{k + 1}"] = estimate(n, by_n)
        else:
            found |= {"rct_ohm": estimate(r, unit[k]), "cdl_f": q}
        found[f"tau{k + 1}_s"] = estimate(tau, tau * by_tau)
    return found


def _notes(
    model: Circuit, x: Array, parameters: Mapping[str, Estimate], residual: float
) -> tuple[str, ...]:
    notes = []
    _, log_tau, _ = model.split(x)
    if model.arcs == 2 and abs(log_tau[1] - log_tau[0]) < math.log(_MERGED):
        notes.append("the two time constants merge; trust only the sum of the arcs' resistances")
    elif model.arcs == 2 and log_tau[1] < log_tau[0]:
        notes.append("the ZARC took the slower arc, so Rct and Cdl describe the faster one")
    if loose := [name for name, found in parameters.items() if found.error > abs(found.value)]:
        notes.append(f"the spectrum does not fix {', '.join(loose)}")
    if residual > _POOR_RESIDUAL:
        notes.append("the fit is poor; try another circuit or a narrower range of frequencies")
    return tuple(notes)


def _drift_note(spectrum: Spectrum) -> tuple[str, ...]:
    """While a steady cell is capacitive, its real part only grows towards low frequency."""
    z = spectrum.impedance_ohm[np.argsort(-spectrum.frequency_hz)]
    if z[-1].imag < 0 and z[-1].real < 0.9 * z.real[z.imag < 0].max():
        return ("the real part falls at low frequency, as if the cell changed during the sweep",)
    return ()
