"""Identifying two RC branches from the polarization that a current step raises."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, nnls

from zgauge.data import Array

_F_CRITICAL = 6.9  # two more parameters must beat chance at the 0.1 % level


@dataclass(frozen=True)
class Branches:
    """Ordered by time constant. Branches that the data cannot tell apart are merged into one."""

    ohm: Array
    tau_s: Array

    @property
    def merged(self) -> bool:
        return len(self.ohm) == 1


def fit_branches(time_s: Array, polarization_v: Array, current_a: float) -> Branches:
    """Fit the response to a step from rest, by nonlinear least squares and with no first guess."""
    one, one_cost = _fit(time_s, polarization_v / current_a, 1)
    two, two_cost = _fit(time_s, polarization_v / current_a, 2)
    gain = (one_cost - two_cost) / 2
    return two if gain > _F_CRITICAL * two_cost / (len(time_s) - 4) else one


def _fit(time_s: Array, response_ohm: Array, count: int) -> tuple[Branches, float]:
    """Search the time constants; for each choice, the resistances are a linear problem."""
    unit_ohm = np.abs(response_ohm).max()

    def solve(log_tau: Array) -> tuple[Array, Array]:
        basis = -np.expm1(-time_s[:, None] / np.exp(log_tau))
        weights = nnls(basis, response_ohm / unit_ohm)[0]
        return weights, basis @ weights - response_ohm / unit_ohm

    low, high = np.log(time_s[time_s > 0].min() / 10), np.log(10 * time_s.max())
    start = np.linspace(low, high, count + 3)[2:-1]
    found = least_squares(lambda x: solve(x)[1], start, bounds=(low, high), gtol=1e-14)
    log_tau = np.sort(found.x)
    return Branches(solve(log_tau)[0] * unit_ohm, np.exp(log_tau)), 2 * found.cost
