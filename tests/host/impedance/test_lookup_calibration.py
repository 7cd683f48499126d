"""Calibrating the lookups: accuracy and honest bounds on cells that were not seen."""

from dataclasses import replace

import numpy as np
import pytest

from bench import lookup_accuracy as accuracy
from bench.lookup_accuracy import errors_and_bounds
from support.spectra import batch, calibrated, cubic_model, scaled
from zgauge import InputError, Spectrum, calibrate_impedance, soc_from_impedance
from zgauge.impedance.lookups.engines import METHODS
from zgauge.impedance.lookups.sampling import sample
from zgauge.profiles.quantise_impedance import quantise_impedance
from zgauge_profile import ProfileError


@pytest.mark.parametrize(
    ("folder", "most_error", "most_bound"),
    [("samsung-icr18650-eis", 2.2, 8), ("ifr14500-lfp-eis", 3.6, 14)],
)
def test_measured_cells_left_out_in_turn(data, folder, most_error, most_bound):
    results = accuracy.score(accuracy.cell_left_out(accuracy.read_cells(data / folder)))
    for error, bound in results.values():
        assert np.mean(error <= bound) >= 0.95
    error, bound = results["tones"]
    assert error.mean() <= most_error and bound.mean() <= most_bound


@pytest.mark.parametrize("folder", ["samsung-icr18650-eis", "ifr14500-lfp-eis"])
def test_the_bounds_from_one_measured_cell_hold_for_the_others(data, folder):
    results = accuracy.score(accuracy.one_cell(accuracy.read_cells(data / folder)[:4]))
    for error, bound in results.values():
        assert np.mean(error <= bound) >= 0.95
    assert results["tones"][0].mean() < 8


def test_the_verdicts_tell_the_methods_apart(data):
    sweeps = accuracy.others(accuracy.read_cells(data / "samsung-icr18650-eis"))
    calibration = calibrate_impedance(sweeps)
    verdicts = {method: score.verdict for method, score in calibration.scores.items()}
    assert verdicts == {"linear": "no better than guessing", "cubic": "weak", "tones": "good"}
    assert calibration.cells == 4


def test_measured_temperatures_left_out_in_turn(data):
    sweeps = accuracy.others(accuracy.read_cells(data / "panasonic-18650pf" / "eis"))
    splits = list(accuracy.temperature_left_out(sweeps))
    error, bound = accuracy.thermometer_errors_and_bounds(splits)
    assert error.mean() < 2 and (error <= bound).all()
    for error, bound in accuracy.score(splits).values():
        assert np.mean(error <= bound) >= 0.95


def test_a_sweep_without_a_temperature_takes_the_thermometers():
    (sweep,) = batch("nmc", [20], [30], [12])
    profile = calibrated("nmc", (10, 25, 40)).profile
    (found,) = soc_from_impedance([replace(sweep, temperature_c=None)], profile)
    assert found.temperature_c == found.thermometer_c == pytest.approx(12, abs=5)


def test_bounds_hold_between_the_calibrated_temperatures_and_socs():
    profile = calibrated("nmc", (10, 25, 40)).profile
    unseen = batch("nmc", range(20, 30), range(3, 100, 9), (7, 17, 33))
    for method in METHODS:
        error, bound = errors_and_bounds(profile, unseen, method)
        assert np.mean(error <= bound) >= 0.95
    assert error.mean() < 10  # guessing scores 25


@pytest.mark.parametrize("factor", [0.03, 100])
def test_the_size_of_the_cell_does_not_matter(factor):
    unseen = batch("nmc", [20, 21, 22])
    usual = errors_and_bounds(calibrated("nmc", (10, 25, 40)).profile, unseen)
    sized = errors_and_bounds(
        calibrated("nmc", (10, 25, 40), factor).profile, scaled(unseen, factor)
    )
    assert sized.mean(axis=1) == pytest.approx(usual.mean(axis=1), rel=0.15)


@pytest.mark.parametrize(
    "frequency_hz",
    [
        np.geomspace(1e4, 0.01, 37),
        np.geomspace(1, 500, 9),
        [0.1, 1, 10, 1000],
        [1.45, 0.32],
        [1000],
    ],
)
def test_any_frequency_grid_calibrates_with_honest_bounds(frequency_hz):
    grid = {"socs": range(10, 101, 10), "frequency_hz": np.array(frequency_hz, float)}
    calibration = calibrate_impedance(batch("nmc", range(6), **grid))
    assert ("cubic" in calibration.scores) == (len(frequency_hz) > 1)
    for method in calibration.scores:
        unseen = batch("nmc", range(20, 30), **grid)
        error, bound = errors_and_bounds(calibration.profile, unseen, method)
        assert np.mean(error <= bound) >= 0.95


def test_labels_need_not_repeat_and_temperatures_may_outnumber_the_slices():
    rng = np.random.default_rng(0)
    sweeps = [
        sweep
        for cell in range(4)
        for t in range(-5, 50, 5)
        for sweep in batch("nmc", [cell], rng.uniform(5, 100, 12), [t + rng.normal(0, 0.5)])
    ]
    profile = calibrate_impedance(sweeps).profile
    assert len(profile.impedance.temperature_c) == 8
    error, bound = errors_and_bounds(profile, batch("nmc", range(20, 26), range(9, 99, 9), (3, 31)))
    assert np.mean(error <= bound) >= 0.95 and error.mean() < 15


def test_temperatures_measured_at_one_soc_serve_the_thermometer_but_claim_no_soc():
    sweeps = batch("nmc", [0]) + batch("nmc", [0], [50], (0, 45))
    (found,) = soc_from_impedance(batch("nmc", [0], [80], [0]), calibrate_impedance(sweeps).profile)
    assert abs(found.thermometer_c) < 3
    assert found.soc_pct is None or found.soc_bound_pct >= 100


def test_sweeps_that_say_nothing_are_no_better_than_guessing():
    (sweep,) = batch("nmc", [0], [50])
    calibration = calibrate_impedance([replace(sweep, soc_pct=soc) for soc in range(0, 101, 10)])
    assert {score.verdict for score in calibration.scores.values()} == {"no better than guessing"}


def test_three_levels_calibrate_but_claim_no_accuracy():
    text = str(calibrate_impedance(batch("nmc", [0], [10, 50, 90])))
    assert text.count("not validated") == 3 and "%" not in text


def test_a_broken_sweep_is_left_out_and_named():
    sweeps = batch("nmc", range(3))
    sweeps[5] = replace(sweeps[5], impedance_ohm=np.full(18, np.nan + 0j))
    assert any("tones leaves out 1 sweeps" in note for note in calibrate_impedance(sweeps).notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: {"soc_pct": None}, "cell0 has no SOC"),
        (lambda s: {"soc_pct": 150}, "SOC of 150"),
        (lambda s: {"soc_pct": s.soc_pct / 100}, "not a fraction"),
        (lambda s: {"soc_pct": 50}, "three SOCs"),
        (lambda s: {"temperature_c": 298}, "298 °C"),
        (lambda s: {"impedance_ohm": s.impedance_ohm * 1e6}, "0 to 268 ohms"),
        (lambda s: {"impedance_ohm": s.impedance_ohm.conj()}, "capacitive"),
    ],
)
def test_unusable_sweeps_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        calibrate_impedance([replace(sweep, **change(sweep)) for sweep in batch("nmc", [0])])


def test_sampling_interpolates_but_does_not_invent():
    (dense,) = batch("nmc", [0], [50], frequency_hz=np.geomspace(0.05, 1000, 35))
    coarse = Spectrum(dense.frequency_hz[::-2], dense.impedance_ohm[::-2])
    assert sample(coarse, dense.frequency_hz) == pytest.approx(dense.impedance_ohm, rel=0.006)
    assert np.isfinite(sample(coarse, [0.04, 0.049, 1030, 1100])).tolist() == [0, 1, 1, 0]
    assert np.isnan(sample(Spectrum(np.array([1.0, 1000.0]), np.ones(2, complex)), 30))


def test_the_quantiser_names_what_does_not_fit():
    model = calibrated("nmc").profile.impedance
    with pytest.raises(ProfileError, match=r"impedance\.cubic\.coefficients\[0\]\[2\] is 300"):
        quantise_impedance(cubic_model([0.1, 0, 300, 0]))
    with pytest.raises(ProfileError, match=r"impedance\.tones\.nodes\[0\]\[0\]\[0\]"):
        far = replace(model.tones, nodes=model.tones.nodes + 5000)
        quantise_impedance(replace(model, tones=far))
    with pytest.raises(ProfileError, match=r"impedance\.temperature_c has 9 entries"):
        quantise_impedance(type(model)(temperature_c=np.arange(9)))
    with pytest.raises(ProfileError, match=r"linear\.tolerance has 1 entries where it needs 2"):
        replace(model, temperature_c=[0, 25])
