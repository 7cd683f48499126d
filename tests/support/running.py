"""Follows a simulated cell with a gauge, and judges the result."""

import numpy as np

import zgauge
from bench.running import feed


def follow(gauge, cell, steps, **options):
    """Take the cell through the steps. Returns the gauge's columns and the true SOC."""
    run = zgauge.simulate(cell, steps, **options)
    return feed(gauge, run.log), run.soc_pct


def inside(columns, truth_pct):
    """The share of rows whose error is within the gauge's own bound."""
    return np.mean(abs(columns["soc_pct"] - truth_pct) <= columns["soc_bound_pct"])


def flagged(columns, flag):
    return (columns["flags"] & flag) != 0
