"""Calibrating the ageing table, and what the lookups do on cells of other ages."""

from dataclasses import replace

import numpy as np
import pytest

from bench import lookup_ageing as ageing
from bench.lookup_accuracy import cell_left_out, others, read_cells
from support.spectra import aged_batch, aged_calibration, batch, write_sweeps
from zgauge import InputError, calibrate_impedance, soc_from_impedance
from zgauge.profiles.quantise_impedance import quantise_impedance
from zgauge.profiles.store import load_profile, save_profile
from zgauge.readers import read_spectra
from zgauge_profile import ProfileError

UNSEEN = {"first_cell": 20, "socs": range(14, 100, 12)}


@pytest.fixture(scope="module")
def cells(data):
    return read_cells(data / ageing.FOLDER)


def safe_share(error, bound):
    """Of sweeps that are inside their bound or have no answer."""
    return np.mean(~(error > bound))


def test_measured_cells_left_out_give_soc_and_health(cells):
    soc_error, soc_bound, soh_error, soh_bound = ageing.score(ageing.quarter_left_out(cells))
    assert soc_error.mean() <= 3.2 and soc_bound.mean() <= 18
    assert soh_error.mean() <= 3.5 and soh_bound.mean() <= 16
    assert min(safe_share(soc_error, soc_bound), safe_share(soh_error, soh_bound)) >= 0.95


def test_a_calibration_on_new_cells_says_so_and_protects_itself(cells):
    ((new, aged),) = ageing.calibrated_at(cells, lambda soh: soh == 100)
    calibration = calibrate_impedance(new)
    assert any("new cells only" in note for note in calibration.notes)
    for method in calibration.scores:
        found = soc_from_impedance(aged, calibration.profile, method)
        soc, bound = np.array([(f.soc_pct, f.soc_bound_pct) for f in found], float).T
        assert safe_share(np.abs(soc - [sweep.soc_pct for sweep in aged]), bound) >= 0.9
        assert all(each.soh_pct is None for each in found)
    error, bound, *_ = ageing.score(cell_left_out([c for c in cells if c[0].soh_pct == 100]))
    assert (error <= bound).all() and bound.mean() < 15


def test_measured_cells_older_than_the_table_stay_inside_their_bounds(cells):
    rows = ageing.score(ageing.calibrated_at(cells, lambda soh: soh >= 90))
    assert min(safe_share(*rows[:2]), safe_share(*rows[2:])) >= 0.9


@pytest.mark.parametrize("only_new", [False, True])
def test_the_fixture_does_not_matter(cells, only_new):
    chosen = [cell for cell in cells if cell[0].soh_pct == 100] if only_new else cells[::2]
    profile = calibrate_impedance(others(chosen[1:])).profile
    bare = ageing.answers(profile, chosen[0])
    for ohm, henry in [(0.005, 500e-9), (-0.003, -200e-9)]:
        wired = ageing.answers(profile, ageing.with_fixture(chosen[0], ohm, henry))
        assert wired[::2] == pytest.approx(bare[::2], abs=2 if only_new else 0.1, nan_ok=True)


def test_healths_between_the_layers_are_found():
    unseen = aged_batch([97, 91, 78, 74], temperatures=[24], **UNSEEN)
    soc_error, soc_bound, soh_error, soh_bound = ageing.answers(aged_calibration().profile, unseen)
    assert soh_error.mean() < 2 and (soh_error <= soh_bound).all()
    assert soc_error.mean() < 10  # guessing scores 24
    assert safe_share(soc_error, soc_bound) >= 0.95


def test_bounds_hold_for_sweeps_without_a_temperature():
    unseen = aged_batch([100, 90, 80], temperatures=(15, 30), **UNSEEN)
    blind = [replace(sweep, temperature_c=None) for sweep in unseen]
    rows = ageing.answers(load_profile("simulated-nmc"), blind)
    assert min(safe_share(*rows[:2]), safe_share(*rows[2:])) >= 0.95


def test_every_cell_may_have_a_health_of_its_own():
    calibration = calibrate_impedance(aged_batch(np.linspace(100, 72, 12)))
    layer_soh = calibration.profile.impedance.tones.layer_soh
    assert len(layer_soh) == 5 and layer_soh[[0, -1]] == pytest.approx([1, 0.72])
    _, _, error, bound = ageing.answers(calibration.profile, aged_batch([100, 88, 73], **UNSEEN))
    assert error.mean() < 2 and (error <= bound).all()


@pytest.mark.parametrize("one_file", [False, True])
@pytest.mark.parametrize("healths", [(100, 75), (100, 88, 75)])
def test_one_cell_of_each_age_gives_wide_bounds_that_hold(healths, one_file):
    sweeps = aged_batch(healths)
    calibration = calibrate_impedance(
        [replace(s, name="a") for s in sweeps] if one_file else sweeps
    )
    assert any("is assumed" in note for note in calibration.notes)
    assert "health" in str(calibration)
    rows = ageing.answers(calibration.profile, aged_batch([100, 95, 85, 75], **UNSEEN))
    assert np.isfinite(rows).mean() > 0.9 and np.nanmean(rows[2]) < 4
    assert min(safe_share(*rows[:2]), safe_share(*rows[2:])) >= 0.95


def test_aged_cells_swept_at_one_temperature_give_a_wide_bound_at_the_others():
    new = aged_batch([100] * 3, temperatures=(10, 25))
    calibration = calibrate_impedance(new + aged_batch([80] * 3, first_cell=3))
    assert any("swept at 10.0 °C" in note for note in calibration.notes)
    cold = ageing.answers(calibration.profile, aged_batch([100, 80], temperatures=[10], **UNSEEN))
    assert np.nanmin(cold[3]) >= 20 and min(safe_share(*cold[:2]), safe_share(*cold[2:])) >= 0.95


def test_ageing_that_is_confounded_with_temperature_is_refused():
    with pytest.raises(InputError, match="every health at one temperature"):
        calibrate_impedance(aged_batch([100], temperatures=[10]) + aged_batch([80], first_cell=1))


@pytest.mark.parametrize(
    ("soh_pct", "message"), [(None, "cell1 has no health"), (0.8, "in percent"), (np.nan, "nan %")]
)
def test_a_bad_health_is_refused(soh_pct, message):
    other = [replace(sweep, soh_pct=soh_pct) for sweep in batch("nmc", [1])]
    with pytest.raises(InputError, match=message):
        calibrate_impedance(aged_batch([100]) + other)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"aged_soh": None}, "aged_soh is missing"),
        ({"soh": 0.8}, "must start below soh"),
        ({"aged_soh": [0.85]}, "aged_nodes has 2 entries where it needs 1"),
        ({"usual_misfit": 1e5}, "below misfit_limit"),
    ],
)
def test_an_inconsistent_ageing_table_is_refused(change, message):
    with pytest.raises(ProfileError, match=message):
        replace(aged_calibration().profile.impedance.tones, **change)


def test_the_ageing_table_survives_its_file(tmp_path):
    profile = aged_calibration().profile
    save_profile(profile, tmp_path / "cell.toml")
    read = quantise_impedance(load_profile(tmp_path / "cell.toml").impedance)
    np.testing.assert_equal(read, quantise_impedance(profile.impedance))


def test_the_commands_take_a_health_for_each_file_and_write_both_answers(cli, tmp_path):
    healths = [100, 100, 80, 80]
    files = [
        write_sweeps(tmp_path / f"cell{cell}.csv", aged_batch([soh], cell))
        for cell, soh in enumerate(healths)
    ]
    profile, out = tmp_path / "cell.toml", tmp_path / "out.csv"
    plot = ["--plot", tmp_path / "fit.png"]
    run = cli("eis", "calibrate", *files, "--soh", "100,100,80,80", "-o", profile, *plot)
    assert run.code == 0 and "\nhealth " in run.out and "at 100, 80 % health" in run.out

    unseen = write_sweeps(tmp_path / "unseen.csv", aged_batch([86], **UNSEEN))
    run = cli("eis", "soc", unseen, "--profile", profile, "-o", out, "--plot", tmp_path / "a.png")
    table = np.genfromtxt(out, delimiter=",", names=True)
    assert run.code == 0 and table["soh_pct"] == pytest.approx(86, abs=5)
    assert (table["soh_bound_pct"] > 5).all()

    pack = [replace(s, impedance_ohm=4 * s.impedance_ohm) for s in read_spectra(unseen)]
    found = soc_from_impedance(pack, load_profile(profile).with_settings(series=4))
    assert [each.soh_pct for each in found] == pytest.approx(table["soh_pct"], abs=0.1)
