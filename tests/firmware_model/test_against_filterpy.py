"""The float gauge's three evaluations against filterpy's filter with all seventeen sigma points."""

import copy

import numpy as np
import pytest
from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter

import zgauge
import zgauge_model
from support.formats import frozen_profile
from zgauge_model.gauge import measure as measure_module
from zgauge_model.gauge import spkf
from zgauge_model.gauge import step as step_module

N = spkf.STATES
HOURS = 60 / 3600


def textbook(mean, covariance, transition=None):
    """With kappa = 3 - n the points lie sqrt(3) deviations out, as the central difference's do."""
    points = JulierSigmaPoints(N, kappa=3 - N)
    other = UnscentedKalmanFilter(N, 1, HOURS, hx=None, fx=transition, points=points)
    other.x, other.P, other.Q = mean.copy(), covariance.copy(), np.zeros((N, N))
    return other


def correct(other, measured, function, noise):
    """Draw the points afresh, so that they include the process noise."""
    other.sigmas_f = other.points_fn.sigma_points(other.x, other.P)
    assert len(other.sigmas_f) == 17
    other.update([measured], R=noise**2, hx=lambda state: [function(state)])


def assert_equal(ours, other):
    sigma = np.sqrt(np.diag(other.P))
    assert abs((ours.mean - other.x) / sigma).max() < 1e-7
    assert abs((ours.covariance - other.P) / np.outer(sigma, sigma)).max() < 1e-7


def count(state, hours, counted, offset):
    """Counting, made linear about an estimate of the offset."""
    moved = (counted - hours * offset) * (1 + state[spkf.INVERSE_CAPACITY])
    moved -= hours * (state[spkf.OFFSET] - offset)
    return state + moved * np.eye(N)[spkf.SOC]


@pytest.mark.parametrize("seed", range(3))
def test_a_whole_run_on_a_curved_cell_is_the_textbook_filter(seed):
    """The two filters never see each other's numbers."""
    rng = np.random.default_rng(seed)
    sigma = np.array([0.1, 1, 1, 0.07, 0.05, 0.03, 0.01, 0.002])
    walk = 0.01 * sigma
    ours = spkf.Filter()
    for state in range(N):
        ours.reset(state, 0.8 * (state == spkf.SOC), sigma[state])
    other = textbook(ours.mean, ours.covariance, count)
    truth = ours.mean + 0.5 * sigma * rng.uniform(-1, 1, N)
    noise, bends = 2e-3, []

    def ocv(soc):
        return 0.8 + 0.15 * soc + 0.02 * np.sin(9 * soc) - 0.1 * np.exp(-8 * soc)

    for _ in range(100):
        current = rng.normal(-0.3, 0.5)
        linear = np.array([0, 2e-3, 1e-3, 0.03 * current, 0, -0.03, current, 1])
        truth = count(truth, HOURS, current * HOURS, truth[spkf.OFFSET])
        measured = ocv(truth[spkf.SOC]) + linear @ truth + noise * rng.normal()

        ours.predict(current * HOURS, HOURS)
        for state in range(N):
            ours.add_noise(state, walk[state] ** 2, 10)
        soc, reach = ours.mean[spkf.SOC], spkf.SPREAD * ours.sigma(spkf.SOC)
        curve = spkf.fit_curve(*(ocv(soc + side * reach) for side in (-1, 0, 1)), reach)
        innovation = measured - curve.mean - linear @ ours.mean
        sensitivity = linear + curve.slope * np.eye(N)[spkf.SOC]
        ours.correct(sensitivity, innovation, np.hypot(noise, curve.curvature / 18**0.5), np.inf)
        bends.append(abs(curve.curvature))

        other.Q = np.diag(walk**2)
        other.predict(counted=current * HOURS, offset=other.x[spkf.OFFSET])
        correct(other, measured, lambda x, linear=linear: ocv(x[spkf.SOC]) + linear @ x, noise)
        assert_equal(ours, other)
    assert max(bends) > 5 * noise, "the curve must bend enough to tell this from a linear filter"


def test_the_gauges_own_corrections_are_the_textbook_filters(monkeypatch):
    """filterpy gets the real cell model. Only the sizes of the errors are taken from the gauge."""
    real_measure, real_correct = step_module.take_residual, spkf.Filter.correct
    calls, compared = [], []

    def recording_correct(self, *arguments):
        before, gain = copy.deepcopy(self), real_correct(self, *arguments)
        calls.append((before, copy.deepcopy(self), *arguments))
        return gain

    def compared_measure(state, prediction, use):
        cell, estimate, voltage = state.cell, state.filter, state.pending.voltage
        conditions, moved = prediction.conditions, prediction.moved
        calls.clear()
        latest = real_measure(state, prediction, use)
        ((before, after, sensitivity, innovation, noise, limit),) = calls
        linear = sensitivity * (np.arange(N) != spkf.SOC)
        # The conditions hold the mean resistance, and the current less the mean offset.
        centre = before.mean * (np.arange(N) >= spkf.RESISTANCE)

        def curve(soc):
            return cell.evaluate(conditions, soc - moved / 2).voltage

        soc, reach = before.mean[spkf.SOC], spkf.SPREAD * before.sigma(spkf.SOC)
        bend = curve(soc - reach) + curve(soc + reach) - 2 * curve(soc)
        other = textbook(before.mean, before.covariance)
        white = np.sqrt(noise**2 - bend**2 / 18)
        correct(other, voltage, lambda x: curve(x[spkf.SOC]) + linear @ (x - centre), white)
        assert abs(innovation) < limit * np.sqrt(other.S[0, 0])
        assert_equal(after, other)
        # The gauge may then keep its capacity, and widen that and the SOC. Nothing else changes.
        held, widened = spkf.INVERSE_CAPACITY, [spkf.SOC, spkf.INVERSE_CAPACITY]
        assert estimate.mean[held] in (before.mean[held], after.mean[held])
        np.testing.assert_equal(np.delete(estimate.mean, held), np.delete(after.mean, held))
        added = estimate.covariance - after.covariance
        assert (added[widened, widened] >= 0).all()
        added[widened, widened] = 0
        assert not added.any()
        compared.append(abs(bend))
        return latest

    monkeypatch.setattr(spkf.Filter, "correct", recording_correct)
    monkeypatch.setattr(step_module, "take_residual", compared_measure)
    monkeypatch.setattr(measure_module, "measure_load_step", lambda *arguments: None)
    cell = zgauge.SimulatedCell(soc_pct=40)
    log = zgauge.simulate(cell, "drive 0.7C 20min", period_s=5).log
    profile = frozen_profile()
    gauge = zgauge_model.Gauge(profile.cell, product=profile.product.normalised(profile.cell))
    for sample in zip(log.voltage_v, log.current_a, log.temperature_c, strict=True):
        gauge.update(*sample, 5000)
    assert len(compared) == len(log) - 1 and max(compared) > 1e-4
