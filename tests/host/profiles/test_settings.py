"""Product settings: in the profile, from Python, with --set, and as the gauges get them."""

from dataclasses import asdict, fields, replace

import numpy as np
import pytest

import zgauge
from support.formats import ALL_SETTINGS, FOLDER, frozen_profile
from support.spectra import batch
from zgauge.profiles.packed import pack_profile
from zgauge.profiles.quantise import quantise_profile
from zgauge_profile import ProfileError
from zgauge_profile.product import Product

PROFILE = FOLDER / "profile.toml"
KEYS = [field.name for field in fields(Product)]


def in_core(**settings):
    return quantise_profile(frozen_profile().with_settings(**settings))["zg_profile"]


def test_the_core_gets_shares_of_the_packs_voltage_and_capacity():
    assert list(ALL_SETTINGS) == KEYS
    profile = in_core(**ALL_SETTINGS)
    assert profile["offset_sigma"] / 2**30 == pytest.approx(0.005)
    product = profile["product"]
    assert [product.pop(name) for name in ("flags", "series", "parallel")] == [7, 4, 2]
    assert {name: value / 2**24 for name, value in product.items()} == pytest.approx(
        {
            "voltage_tolerance": 0.01,
            "current_tolerance": 0.03,
            "current_range": 2,
            "dead_band": 0.01,
            "wiring": 0.1 * 5.996 / 16.8,
            "v_full": 0.975,
            "peak_load": 3,
            "reserve": 0.05,
            "fade": 0.1,
        },
        abs=1e-7,
    )


def test_zero_is_not_unset_and_a_range_beyond_the_count_never_clips():
    product = in_core(dead_band_a=0, wiring_ohm=0, current_range_a=1000)["product"]
    assert product["dead_band"] == product["wiring"] == product["current_range"] == 0
    assert in_core()["product"]["dead_band"] == round(0.02 * 2**24)
    assert in_core(current_sensor="none")["product"]["wiring"] == round(0.01 * 2**24)


@pytest.mark.parametrize("settings", [{}, ALL_SETTINGS], ids=["defaults", "all"])
def test_settings_survive_the_file_where_each_is_shown(tmp_path, settings):
    profile = frozen_profile().with_settings(**settings)
    zgauge.save_profile(profile, tmp_path / "p.toml")
    assert asdict(zgauge.load_profile(tmp_path / "p.toml").product) == asdict(profile.product)
    text = (tmp_path / "p.toml").read_text(encoding="utf-8")
    section = text[text.index("[product]") : text.index("[cell]")]
    assert all(f"{key} =" in section for key in KEYS)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("serie=4", "serie is not a setting (did you mean series?)"),
        ("series=2.5", "series is 2.5; it must be a whole number"),
        ("series=0", "series is 0"),
        ("series=nan", "series is nan"),
        ("series=", "series is None"),
        ("series=400", "series is 400 and parallel is 1, so the pack's v_max is 1680"),
        ("voltage_tolerance_pct=-1", "voltage_tolerance_pct is -1"),
        ("voltage_tolerance_pct=one", "voltage_tolerance_pct must be a number"),
        ("current_range_a=0", "current_range_a is 0"),
        ("dead_band_a=20", "dead_band_a is 20"),
        ("wiring_ohm=50", "wiring_ohm is 50"),
        ("readings=rms", "readings is 'rms'; it must be mean or instant"),
        ("v_full=4088", "v_full is 4088"),
        ("v_full=3", "v_full is 3"),
        ("peak_load_a=inf", "peak_load_a is inf"),
        ("reserve_pct=100", "reserve_pct is 100"),
    ],
)
def test_a_bad_setting_is_refused_by_name_with_the_keys(cli, setting, message):
    done = cli("profiles", PROFILE, "--set", setting)
    assert done.code == 2 and message in done.err and ", ".join(KEYS) in done.err


def test_a_bad_setting_in_the_file_is_named(tmp_path):
    path = tmp_path / "p.toml"
    for line, message in (("colour = 1", "product.colour .* wiring_ohm"), ("v_full = 9", "is 9")):
        path.write_text(f"{PROFILE.read_text('utf-8')}\n[product]\n{line}\n", encoding="utf-8")
        with pytest.raises(zgauge.InputError, match=message):
            zgauge.load_profile(path)


def test_set_and_python_give_the_same_profile(cli, tmp_path):
    words = [word for key, value in ALL_SETTINGS.items() for word in ("--set", f"{key}={value}")]
    assert cli("export", "--profile", PROFILE, *words, "--packed", tmp_path / "p").code == 0
    assert (tmp_path / "p").read_bytes() == pack_profile(
        frozen_profile().with_settings(**ALL_SETTINGS)
    )


def test_set_needs_a_value_and_a_profile(cli):
    assert "write KEY=VALUE" in cli("profiles", PROFILE, "--set", "series").err
    assert "--set needs --profile" in cli("flash", "--board", "virtual", "--set", "series=2").err


def test_voltages_are_checked_against_the_pack_as_it_ends_up():
    pack = frozen_profile().with_settings(v_full=16.4, series=4)
    assert pack.with_settings(series=1, v_full=None).product.v_full is None
    with pytest.raises(ProfileError, match=r"v_full is 16\.4"):
        pack.with_settings(series=1)


@pytest.mark.parametrize("engine", ["c", "float"])
def test_a_4s2p_pack_gauges_as_its_cell_does(engine):
    steps = ["drive 1C 10min", "rest 5min", "charge 1C 10min"]
    log = zgauge.simulate(zgauge.SimulatedCell(soc_pct=60), steps, period_s=10).log
    pack_log = replace(log, voltage_v=4 * log.voltage_v, current_a=2 * log.current_a)
    pack_profile = frozen_profile().with_settings(series=4, parallel=2)
    cell = zgauge.estimate(log, frozen_profile(), engine=engine, outputs=True)
    pack = zgauge.estimate(pack_log, pack_profile, engine=engine, outputs=True)
    for name in ("soc_pct", "soc_bound_pct", "display_pct", "flags"):
        np.testing.assert_allclose(pack[name], cell[name], atol=0.01)
    for name, factor in (("capacity_ah", 2), ("discharge_limit_a", 2), ("usable_wh", 8)):
        np.testing.assert_allclose(pack[name], factor * cell[name], rtol=2e-3)


@pytest.mark.parametrize("method", ["cubic", "tones"])
def test_a_packs_impedance_gives_the_soc_of_its_cell(method):
    sweeps = batch("nmc", [9], temperatures=(25,))
    doubled = [replace(sweep, impedance_ohm=2 * sweep.impedance_ohm) for sweep in sweeps]
    pack = frozen_profile().with_settings(series=4, parallel=2).pack
    found = [
        [result.soc_pct for result in zgauge.soc_from_impedance(readings, profile, method)]
        for readings, profile in ((sweeps, frozen_profile()), (doubled, pack))
    ]
    assert any(found[0]) and found[1] == pytest.approx(found[0], abs=0.2, nan_ok=True)


def test_a_packs_line_of_impedance_is_its_cells_scaled():
    cell = zgauge.load_profile("icr-18650m")
    line, scaled = (p.impedance.linear for p in (cell, cell.with_settings(series=3).pack))
    np.testing.assert_allclose(scaled.coefficients, 3 * line.coefficients)
    np.testing.assert_allclose(scaled.tolerance, 3 * line.tolerance)
