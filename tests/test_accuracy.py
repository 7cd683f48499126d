"""Accuracy on measured cells, from `calibrate` with no hand tuning."""

import pytest

from bench import lives
from bench.accuracy import CYCLER, score_ageing, score_life, score_soc
from bench.field import score_cell

# The most mean error, and the most mean bound with a cycler's settings, in SOC points.
LIMITS = {
    "panasonic-18650pf": {
        ("warm", "known"): (0.5, 3),
        ("warm", "faulty"): (0.7, 3.1),
        ("warm", "blind"): (0.9, 5.2),
        ("cold", "known"): (0.8, 6),
        ("cold", "faulty"): (0.9, 6),
        ("cold", "blind"): (2.0, 6),
    },
    "a123-26650-lfp": {
        (climate, trial): limits
        for climate in ("warm", "cold")
        for trial, limits in {"known": (1.5, 8), "faulty": (4.0, 8), "blind": (6.0, 20)}.items()
    },
}
LIMITS["a123-26650-lfp"]["warm", "faulty"] = (4.0, 9.5)
# Three rows are beyond those limits (docs/accuracy.md says why), and may not get worse: the most
# mean error and the least share inside the bound, with the default settings and with a cycler's.
HELD = {
    ("panasonic-18650pf", "cold", "faulty"): [(1.15, 95), (0.9, 95)],
    ("panasonic-18650pf", "cold", "blind"): [(2.0, 95), (2.0, 94)],
    ("a123-26650-lfp", "warm", "blind"): [(6.6, 95), (7.9, 90)],
}


@pytest.mark.parametrize("cell", LIMITS)
def test_soc_on_logs_that_calibration_never_saw(data, cell):
    ordinary, exact = score_soc(data / cell), score_soc(data / cell, **CYCLER)
    assert ordinary.keys() == exact.keys() == LIMITS[cell].keys()
    for key, (mean, bound) in LIMITS[cell].items():
        limits = HELD.get((cell, *key), [(mean, 95)] * 2)
        for score, (most, least_pct) in zip((ordinary[key], exact[key]), limits, strict=True):
            assert score.mean <= most and score.inside_pct >= least_pct, key
        assert exact[key].bound <= bound, key


def test_soc_through_the_sensors_of_a_product(data):
    for key, (mean, inside, bound) in score_cell(data / "calce-inr18650-20r").items():
        most_mean, most_bound = {"voltage only": (4, 18), "neither": (8, 30)}.get(key[0], (2.5, 10))
        assert mean < most_mean and bound < most_bound, key
        assert inside > 0.95, key


def test_a_whole_life_needs_at_most_one_restart(data):
    """The log itself leaves out one discharge, which looks like a swap."""
    error_pct, restarts = score_life(data / "nasa-ageing")
    assert error_pct.mean() < 3 and error_pct.max() < 8 and restarts <= 1


def test_capacity_of_an_ageing_cell(data):
    results = list(score_ageing(data / "calce-cs2-ageing"))
    assert [measured for _, measured, _ in results] == pytest.approx(
        [1.138, 1.028, 0.979, 0.871], abs=0.003
    )
    for name, measured_ah, health in results:
        assert health.capacity_ah == pytest.approx(measured_ah, rel=0.04), name
        assert abs(health.capacity_ah - measured_ah) < health.capacity_bound_ah, name


@pytest.mark.parametrize(
    ("name", "most_error", "most_capacity_pct"),
    [
        ("a123-26650-lfp", 1.5, 6),
        ("plett-a123-lfp", 1.5, 6),
        ("car-nmc-150ah", 2.5, 12),
        ("samsung-30q-ageing", 2, 8),
        ("maxamps-lipo", 5.5, 10),
        ("bus-lfp-645ah", 5, 20),
    ],
)
def test_a_label_over_a_measured_life(data, name, most_error, most_capacity_pct):
    life = lives.read_life(data / "lives" / name)
    shunt = lives.score(life, "shunt")
    assert shunt.soc < most_error and abs(shunt.capacity_pct) < most_capacity_pct
    assert shunt.capacity_is_inside
    assert min(shunt.inside_pct, lives.score(life, "none").inside_pct) > 95
