"""The accuracy targets on measured cells, from `calibrate` with no hand tuning."""

import pytest

from bench.accuracy import score_ageing, score_soc

# The most mean error and mean bound, in SOC points.
TARGETS = {
    "panasonic-18650pf": {
        ("warm", "known"): (0.5, 3),
        ("warm", "faulty"): (0.7, 3),
        ("warm", "blind"): (0.9, 3),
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
# Where a target is missed (docs/accuracy.md says why), what was reached may not get worse.
REACHED = {
    ("panasonic-18650pf", "warm", "faulty"): (0.7, 3.1),
    ("panasonic-18650pf", "warm", "blind"): (0.9, 5.2),
    ("a123-26650-lfp", "warm", "faulty"): (4.0, 9.5),
}


@pytest.mark.parametrize("cell", TARGETS)
def test_soc_on_logs_that_calibration_never_saw(data, cell):
    scores = score_soc(data / cell)
    assert scores.keys() == TARGETS[cell].keys()
    for key, score in scores.items():
        mean, bound = REACHED.get((cell, *key), TARGETS[cell][key])
        assert score.mean <= mean, key
        assert score.bound <= bound, key
        assert score.inside_pct >= 95, key


def test_capacity_of_an_ageing_cell(data):
    results = list(score_ageing(data / "calce-cs2-ageing"))
    assert [measured for _, measured, _ in results] == pytest.approx(
        [1.138, 1.028, 0.979, 0.871], abs=0.003
    )
    for name, measured_ah, health in results:
        assert health.capacity_ah == pytest.approx(measured_ah, rel=0.04), name
        assert abs(health.capacity_ah - measured_ah) < health.capacity_bound_ah, name
