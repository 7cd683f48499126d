"""Which profiles accept a saved state, and what carries over."""

from dataclasses import asdict, replace

import pytest

import zgauge
from support.formats import ALL_SETTINGS, FOLDER, frozen_profile, resealed, worn_gauge
from zgauge.profiles.lineage import BUNDLED_PREDECESSORS, inherit
from zgauge_core import CoreError

VERSION_1 = (FOLDER / "state.saved").read_bytes()


@pytest.fixture(scope="module", params=[1, 2])
def saved(request):
    return VERSION_1 if request.param == 1 else worn_gauge(frozen_profile()).save()


def known(profile, saved):
    gauge = zgauge.Gauge(profile)
    gauge.restore(saved)
    return asdict(gauge.read()) | asdict(gauge.health())


def refitted(**factors):
    """The frozen profile with some fields scaled, as `calibrate` would write it over that one."""
    cell = frozen_profile().cell
    cell = replace(cell, **{name: getattr(cell, name) * by for name, by in factors.items()})
    return inherit(zgauge.Profile(name="again", cell=cell), frozen_profile())


def test_a_new_name_or_new_impedance_tables_keep_the_state(saved):
    renamed = replace(frozen_profile(), name="renamed", impedance=None)
    assert known(renamed, saved) == known(frozen_profile(), saved)


def test_no_setting_loses_anything(saved):
    plain, product = map(
        zgauge.Gauge, (frozen_profile(), frozen_profile().with_settings(**ALL_SETTINGS))
    )
    plain.restore(saved)
    product.restore(saved)
    if saved is not VERSION_1:  # which has no wiring or voltage error, so the settings give those
        assert product.save()[24:-4] == plain.save()[24:-4]
    assert product.read().capacity_ah == pytest.approx(2 * plain.read().capacity_ah)
    assert known(frozen_profile(), product.save()) == known(frozen_profile(), saved)


@pytest.mark.parametrize(
    "factors", [{"capacity_ah": 0.85}, {"capacity_ah": 1.2}, {"r0_ohm": 1.5}, {"ocv_v": 0.99}]
)
def test_what_was_learned_carries_over_a_recalibration(saved, factors):
    before, after = known(frozen_profile(), saved), known(refitted(**factors), saved)
    for name in ("soc_pct", "soc_bound_pct", "capacity_ah", "capacity_bound_ah", "cycles"):
        assert after[name] == pytest.approx(before[name], rel=1e-3), name
    assert after["current_offset_a"] == pytest.approx(before["current_offset_a"], abs=1e-5)
    assert before["cycles"] > 1 and before["health_pct"] < 99


@pytest.mark.parametrize("factors", [{"capacity_ah": 0.75}, {"capacity_ah": 2}, {"ocv_v": 0.96}])
def test_the_state_of_another_size_or_curve_is_refused(saved, factors):
    other = refitted(**factors)
    assert other.predecessor is None
    with pytest.raises(CoreError, match="another profile"):
        known(other, saved)


@pytest.mark.parametrize("name", ["simulated-lfp", "a123-26650-lfp", "panasonic-18650pf"])
def test_the_state_of_another_chemistry_is_refused(saved, name):
    with pytest.raises(CoreError, match="another profile"):
        known(zgauge.load_profile(name), saved)


def test_a_second_recalibration_keeps_the_settings_and_the_first_predecessor():
    second = refitted(r0_ohm=1.1).with_settings(series=3)
    third = inherit(replace(refitted(r0_ohm=1.2), predecessor=None), second)
    assert third.product.series == 3
    assert known(third, VERSION_1)["cycles"] == known(frozen_profile(), VERSION_1)["cycles"]


@pytest.mark.parametrize(("name", "released"), BUNDLED_PREDECESSORS.items())
def test_a_bundled_profile_takes_the_states_of_its_released_self(name, released, tmp_path):
    saved = resealed(VERSION_1[:8] + released.id.to_bytes(4, "little") + VERSION_1[12:])
    zgauge.save_profile(zgauge.load_profile(name), tmp_path / "copy.toml")
    before = known(frozen_profile(), VERSION_1)
    for source in (name, tmp_path / "copy.toml"):
        after = known(zgauge.load_profile(source), saved)
        assert (after["soc_pct"], after["cycles"]) == (before["soc_pct"], before["cycles"])
        learned_ah = released.capacity_ah * before["health_pct"] / 100
        assert after["capacity_ah"] == pytest.approx(learned_ah, rel=1e-4)
