"""Piecewise linear tables as a linear problem: their basis, smoothness and solution."""

from typing import Any

import numpy as np
from scipy import linalg, optimize, sparse

from zgauge.data import Array
from zgauge_profile.cell_model import TABLE_SOC

Matrix = Any  # SciPy's sparse arrays have no annotations


def _place(knots: Array, values: Array, margin: float) -> tuple[Any, Array]:
    """Return the two knots around each value, and their weights."""
    if len(knots) == 1:
        return np.zeros((len(values), 1), int), np.ones((len(values), 1))
    values = np.clip(values, knots[0] - margin, knots[-1] + margin)
    lower = np.clip(np.searchsorted(knots, values, "right") - 1, 0, len(knots) - 2)
    upper = (values - knots[lower]) / np.diff(knots)[lower]
    return np.column_stack([lower, lower + 1]), np.column_stack([1 - upper, upper])


def _matrix(columns: Any, weights: Array, width: int) -> Matrix:
    starts = np.arange(len(columns) + 1) * columns[0].size
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), (len(columns), width))


def curve_basis(knots: Array, values: Array, margin: float = 0) -> Matrix:
    """Return the matrix that interpolates a curve, and extrapolates it by at most `margin`."""
    return _matrix(*_place(knots, values, margin), len(knots))


def table_basis(knots_c: Array, temperature_c: Array, soc: Array) -> Matrix:
    """Return the matrix that interpolates a flattened table over temperature and SOC."""
    (row, down), (column, across) = _place(knots_c, temperature_c, 0), _place(TABLE_SOC, soc, 0)
    columns = row[:, :, None] * len(TABLE_SOC) + column[:, None, :]
    return _matrix(columns, down[:, :, None] * across[:, None, :], len(knots_c) * len(TABLE_SOC))


def scale_rows(basis: Matrix, factors: Array) -> Matrix:
    return sparse.diags_array(factors) @ basis


def differences(size: int, order: int) -> Array:
    """Return the matrix that takes differences of this order; 0 gives the identity."""
    return np.diff(np.eye(size), order, axis=0)


def roughness(rows: int, orders: dict[tuple[int, int], float], size: Array | None = None) -> Array:
    """Return a penalty on a table's differences, keyed by their order in temperature and SOC.

    Where `size` is large, differences cost less: resistance may climb steeply where it is high.
    """
    penalty = np.zeros((rows * len(TABLE_SOC),) * 2)
    for (down, across), cost in orders.items():
        steps = np.kron(differences(rows, down), differences(len(TABLE_SOC), across))
        if size is not None:
            steps /= (abs(steps) @ size / abs(steps).sum(axis=1))[:, None] ** 2
        penalty += cost * steps.T @ steps
    return penalty


def normal_equations(basis: Matrix, target: Array, weight: Array) -> tuple[Array, Array]:
    return (basis.T @ scale_rows(basis, weight)).toarray(), basis.T @ (weight * target)


def solve_constrained(gram: Array, moment: Array, limits: Array, lowest: Array) -> Array:
    """Solve normal equations subject to limits @ x >= lowest.

    This is least-distance programming, as in chapter 23 of Lawson and Hanson's Solving Least
    Squares Problems. Few limits bind, so only those that a solution breaks are taken in.
    """
    scale = np.sqrt(np.diag(gram))
    root = linalg.cholesky(gram / np.outer(scale, scale) + 1e-12 * np.eye(len(gram)))
    free = linalg.cho_solve((root, False), moment / scale) / scale
    solution: Array = free
    taken = np.zeros(len(lowest), bool)
    while (broken := (limits @ solution < lowest - 1e-9) & ~taken).any():
        taken |= broken
        normals = linalg.solve_triangular(root, (limits[taken] / scale).T, trans="T")
        dual = np.vstack([normals, lowest[taken] - limits[taken] @ free])
        dual /= np.linalg.norm(dual, axis=0)
        last = np.r_[np.zeros(len(gram)), 1]
        residual = dual @ optimize.nnls(dual, last, maxiter=50 * len(gram))[0] - last
        solution = free - linalg.solve_triangular(root, residual[:-1] / residual[-1]) / scale
    return solution
