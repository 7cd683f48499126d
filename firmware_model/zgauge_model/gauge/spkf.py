"""A central-difference sigma-point Kalman filter whose measurement is nonlinear in SOC alone.

With SOC first in the Cholesky factor, only two of the 2n sigma points move it, and the others sum
in closed form. So three evaluations give what the textbook filter gets from seventeen. The core
keeps a square root of the covariance; this keeps the covariance itself, as a check on it.
"""

import math
from dataclasses import dataclass

import numpy as np

from zgauge_profile.schema import Array

SOC = 0  # 0 to 1
ERROR = 1  # the slow model error, in its own standard deviations
HISTORY = 2  # the unknown load before the start, likewise
RESISTANCE = 3  # present over calibrated resistance, less 1
INVERSE_CAPACITY = 4  # calibrated over present capacity, less 1
OFFSET = 5  # what the current sensor reads at rest, in C
WIRING = 6  # series resistance that the tables lack
VOLTAGE_ERROR = 7  # what the voltage sensor reads too much
STATES = 8

SPREAD = math.sqrt(3)  # sigma points lie this many deviations out, which suits a Gaussian
UNKNOWN_SIGMA = 0.25  # of a state that could be anything
MOST_SIGMA = 0.45  # that the core can hold
_STEEPEST = 64.0
_LOWEST = np.array([0, -16, -16, -0.7, -0.55, -0.5, -1 / 64, -1 / 8])
_HIGHEST = np.array([1, 16, 16, 1.9, 1.5, 0.5, 1, 1 / 8])


@dataclass(frozen=True)
class Curve:
    """A function of SOC as three sigma points see it."""

    mean: float
    slope: float
    curvature: float  # the second difference, whose variance is curvature² / 18


def fit_curve(below: float, centre: float, above: float, reach: float) -> Curve:
    """Summarise a function from its values at the mean SOC and `reach` to either side."""
    curvature = above + below - 2 * centre
    slope = min(max((above - below) / (2 * reach), -_STEEPEST), _STEEPEST)
    return Curve(centre + curvature / 6, slope, curvature)


class Filter:
    """The mean and covariance of the states."""

    def __init__(self) -> None:
        self.mean = np.zeros(STATES)
        self.covariance = np.zeros((STATES, STATES))

    def sigma(self, state: int) -> float:
        return math.sqrt(max(self.covariance[state, state], 0))

    def reset(self, state: int, mean: float, sigma: float) -> None:
        """Forget one state, and its correlation with the others."""
        self.scale(state, 0)
        self.mean[state] = mean
        self.covariance[state, state] = sigma**2

    def scale(self, state: int, factor: float) -> None:
        """Multiply one state by a factor from 0 to 1."""
        self.mean[state] *= factor
        self.covariance[state, :] *= factor
        self.covariance[:, state] *= factor

    def add_noise(self, state: int, variance: float, most_sigma: float) -> None:
        """Add independent noise to one state, but not beyond `most_sigma` in all."""
        headroom = most_sigma**2 - self.covariance[state, state]
        self.covariance[state, state] += max(0.0, min(variance, headroom))

    def add_shared_noise(self, sigmas: Array) -> None:
        """Add one noise that moves every state together, each by its own deviation."""
        self.covariance += np.outer(sigmas, sigmas)

    def widen(self, state: int, sigma: float) -> None:
        """Add independent noise until the deviation is `sigma`, or UNKNOWN_SIGMA at most."""
        self.add_noise(state, 1, min(sigma, UNKNOWN_SIGMA))

    def limit(self, state: int, most_sigma: float) -> None:
        """Narrow one state's deviation to `most_sigma`, if it is wider."""
        if (sigma := self.sigma(state)) > most_sigma:
            mean = self.mean[state]
            self.scale(state, most_sigma / sigma)
            self.mean[state] = mean

    def predict(self, counted: float, hours: float, above_noise: bool = True) -> float:
        """Count charge, given as a share of the calibrated capacity. Returns the change in SOC.

        A count that is not `above_noise` says nothing of capacity.
        """
        # Linear about the estimated offset, so that a rest teaches nothing of capacity.
        counted = min(max(counted - hours * self.mean[OFFSET], -1), 1)
        transition = np.eye(STATES)
        transition[SOC, INVERSE_CAPACITY] = counted * above_noise
        transition[SOC, OFFSET] = -hours
        self.covariance = transition @ self.covariance @ transition.T
        moved = float(counted * (1 + self.mean[INVERSE_CAPACITY]))
        self.mean[SOC] += moved
        self.confine()
        return moved

    def propagate_inferred_error(self, sensitivity: Array, gain: float) -> None:
        """The SOC has moved by `gain` times a residual, so its error takes on that residual's."""
        transition = np.eye(STATES)
        transition[SOC] -= gain * sensitivity
        if (sigma := math.sqrt(self.variance_along(transition[SOC]))) > UNKNOWN_SIGMA:
            transition[SOC] *= UNKNOWN_SIGMA / sigma
        self.covariance = transition @ self.covariance @ transition.T

    def variance_along(self, sensitivity: Array) -> float:
        """Return the variance of a weighted sum of the states."""
        return max(0.0, float(sensitivity @ self.covariance @ sensitivity))

    def correct(self, sensitivity: Array, innovation: float, noise: float, limit: float) -> float:
        """Take in a measurement whose own standard deviation is `noise`.

        An innovation counts for at most `limit` of its standard deviations. Returns the gain of
        the inverse capacity, for `keep_capacity`.
        """
        sigma = math.sqrt(self.variance_along(sensitivity) + noise**2)
        gain = self.covariance @ sensitivity / sigma
        self.mean += gain * min(max(innovation / sigma, -limit), limit)
        self.covariance -= np.outer(gain, gain)
        self.confine()
        return float(gain[INVERSE_CAPACITY])

    def keep_capacity(self, before: float, gain: float) -> None:
        """Take back what a correction taught of the inverse capacity, whose mean was `before`.

        That makes it a Schmidt-Kalman update, which considers this state without estimating it.
        """
        self.mean[INVERSE_CAPACITY] = before
        self.covariance[INVERSE_CAPACITY, INVERSE_CAPACITY] += gain**2

    def observe(self, state: int, value: float, noise: float) -> float:
        """Take in a direct measurement of one state. Returns what `correct` does."""
        return self.correct(np.eye(STATES)[state], value - self.mean[state], noise, 100)

    def confine(self) -> None:
        """Hold every mean within its range."""
        self.mean = np.minimum(np.maximum(self.mean, _LOWEST), _HIGHEST)
