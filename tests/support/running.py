"""Runs a gauge on the simulator's logs."""

import functools

import numpy as np

import zgauge


@functools.cache
def simulated(chemistry):
    return zgauge.load_profile(f"simulated-{chemistry}")


def feed(gauge, log, **replaced):
    """Pass a log to a gauge that may have run before, with any of its columns replaced."""
    columns = {name: getattr(log, name) for name in ("voltage_v", "current_a", "temperature_c")}
    elapsed_s = np.diff(log.time_s, prepend=log.time_s[0])
    return gauge.run(**columns | replaced, elapsed_s=elapsed_s)


def follow(gauge, cell, steps, **options):
    """Take the cell through the steps. Returns the gauge's columns and the true SOC."""
    run = zgauge.simulate(cell, steps, **options)
    return feed(gauge, run.log), run.soc_pct


def inside(columns, truth_pct):
    """The share of rows whose error is within the gauge's own bound."""
    return np.mean(abs(columns["soc_pct"] - truth_pct) <= columns["soc_bound_pct"])


def flagged(columns, flag):
    return (columns["flags"] & flag) != 0
