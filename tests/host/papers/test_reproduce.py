import numpy as np
import pytest

from zgauge.papers import reproduce
from zgauge.papers.report import at_most
from zgauge.papers.two_rc import fit_branches


def test_the_sigma_point_papers_claims():
    report = reproduce("spkf")
    for quantity in (
        "SPKF, variable Ro: worst above 40 % / points",
        "SPKF, variable Ro: worst / points",
        "SPKF, constant Ro: worst / points",
        "EKF: worst / points",
        "SPKF: converged after / s",
        "EKF: converged after / s",
        "Capacity, last mean / %",
    ):
        assert report[quantity].here <= report[quantity].paper, quantity
    variable, constant = (
        report[f"SPKF, {ro} Ro: worst / points"] for ro in ("variable", "constant")
    )
    assert variable.here < constant.here
    counted = report["Counting from the true start: worst / points"].here
    assert counted == pytest.approx(100 * (1 - 3.14 / 3.6), abs=0.2)


def test_the_polarization_papers_claims():
    report = reproduce("charge-polarization")
    assert report["Table 1: shortest τ / ms"].here == pytest.approx(4.5, abs=0.05)
    assert report["Table 1: longest τ / ms"].here == pytest.approx(8.0, abs=0.05)
    merged = [row.quantity.split()[3] for row in report.rows if row.remark == "merged"]
    assert merged == ["30", "40", "60", "70"]
    assert report["C/3 charge, two RC: worst error / mV"].here < 3.5
    (_, cell_mv), _, (_, core_mv) = report.panels[0].lines.values()
    assert np.ptp((core_mv - cell_mv)[600:]) < 3.5  # it reads low, but follows the shape
    assert 0.5 < report["Vp off a line in current at 50 % / %"].here < 5


def test_branches_come_back_in_order():
    time_s = np.arange(900.0)
    volts = 30 * (7e-4 * -np.expm1(-time_s / 250) + 3e-4 * -np.expm1(-time_s / 25))
    found = fit_branches(time_s, np.random.default_rng(1).normal(volts, 1e-5), 30)
    assert found.ohm == pytest.approx([3e-4, 7e-4], rel=0.01)
    assert found.tau_s == pytest.approx([25, 250], rel=0.01)


def test_a_shortfall_is_named():
    assert [bool(at_most("", 1, here).remark) for here in (1, 1.1, np.nan)] == [False, True, True]


def test_the_command_prints_and_plots(cli, tmp_path):
    outcome = cli("reproduce", "ripple-1khz", "charge-polarization", "--plot", tmp_path / "p.png")
    assert outcome.code == 0 and outcome.out.count(" here") >= 2 and "Assumed" in outcome.out
    assert (tmp_path / "p.png").stat().st_size > 10_000
