"""The lookup of SOC and health, and what passes between it and the gauge, in C and in float."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from support.spectra import aged_batch, aged_calibration, calibrated
from zgauge import SimulatedCell, calibrate_impedance, simulate
from zgauge.gauging.engines import CoreEngine, FloatEngine
from zgauge.impedance.lookups.engines import CoreLookups, FloatLookups
from zgauge.impedance.lookups.sampling import sample
from zgauge.profiles.quantise_impedance import quantise_impedance
from zgauge.profiles.store import load_profile
from zgauge_core import lookup as core
from zgauge_core._native import lib
from zgauge_core.errors import CoreError
from zgauge_core.structs import encode
from zgauge_model.impedance.slices import Outcome
from zgauge_model.impedance.tone_features import project
from zgauge_model.prior import Prior
from zgauge_profile import ImpedanceModel
from zgauge_profile.impedance_model import ToneTable

both_lookups = pytest.mark.parametrize("engine", [CoreLookups, FloatLookups])
both_gauges = pytest.mark.parametrize("engine", [CoreEngine, FloatEngine])
READING = np.array([0.03 - 0.01j])


def ambiguous_model():
    """Age acts just like charge: READING fits 30 % SOC when new, and 70 % at 80 % health."""
    weights, nodes = np.zeros((8, 1, 2)), np.zeros((2, 1, 11, 8))
    soc = np.linspace(0, 1, 11)
    nodes[:, 0, :, 0] = 100 * (soc - [[0.3], [0.7]])
    table = ToneTable(
        frequency_hz=[1.0],
        soc=soc,
        floor=[0.01],
        floor_rise_per_k=0,
        gain=3,
        misfit_limit=12,
        knee_ohm=0.001,
        weights=weights,
        offset=np.zeros(8),
        nodes=nodes[0],
        spread=np.ones((1, 11)),
        soh=1,
        aged_soh=[0.8],
        soh_floor=[0.01],
        soh_gain=3,
        aged_nodes=nodes[1:],
        aged_spread=np.ones((1, 1, 11)),
    )
    assert not project(table, READING).any()
    return ImpedanceModel(temperature_c=[25], tones=table)


def tones_of(model, soh_pct, soc_pct=60):
    return sample(aged_batch([soh_pct], 20, [soc_pct])[0], model.tones.frequency_hz)


@both_lookups
def test_each_half_of_the_prior_narrows_the_other_answer_and_leaves_its_own(engine):
    lookups = engine(ambiguous_model())
    alone = lookups.health(READING, 25)
    assert (alone.soc, alone.soh) == pytest.approx((0.5, 0.9), abs=0.005)

    knows_soc = lookups.health(READING, 25, Prior(0.35, 0.02, 0.9, 1))
    assert knows_soc.soh == pytest.approx(0.975, abs=0.005)
    assert knows_soc.soh_bound < alone.soh_bound / 4
    assert (knows_soc.soc, knows_soc.soc_bound) == (alone.soc, alone.soc_bound)

    knows_health = lookups.health(READING, 25, Prior(0.5, 1, 0.84, 0.01))
    assert knows_health.soc == pytest.approx(0.62, abs=0.01)
    assert knows_health.soc_bound < alone.soc_bound / 3
    assert (knows_health.soh, knows_health.soh_bound) == (alone.soh, alone.soh_bound)


@both_lookups
def test_an_answer_that_comes_back_as_the_prior_narrows_nothing(engine):
    model = aged_calibration().profile.impedance
    lookups, tones = engine(model), tones_of(model, 80)
    first = lookups.health(tones, 25)
    again = lookups.health(tones, 25, Prior(*astuple(first)[1:]))
    assert astuple(again) == pytest.approx(astuple(first), abs=0.003)


@both_lookups
def test_a_clear_reading_overrules_a_wrong_prior(engine):
    model = aged_calibration().profile.impedance
    found = engine(model).health(tones_of(model, 75), 25, Prior(0.2, 0.01, 1, 0.01))
    assert abs(found.soc - 0.6) < found.soc_bound and found.soh == pytest.approx(0.75, abs=0.03)


@both_lookups
def test_a_cell_that_the_gauge_knows_to_be_too_old_gets_no_answer(engine):
    new = calibrate_impedance(aged_batch([100] * 3)).profile.impedance
    unknown = calibrated("nmc").profile.impedance
    tones = tones_of(new, 100)

    def outcome(model, soh_bound):
        return engine(model).health(tones, 25, Prior(0.6, 0.1, 0.85, soh_bound)).outcome

    assert outcome(new, 0.09) is Outcome.UNCALIBRATED
    assert outcome(new, 0.11) is outcome(unknown, 0.09) is Outcome.FOUND


def test_c_follows_float_and_the_tones_lookup_gives_the_same_soc():
    model = aged_calibration().profile.impedance
    in_c, in_float = CoreLookups(model), FloatLookups(model)
    for sweep in aged_batch([100, 92, 78, 70], 20, range(13, 100, 12), temperatures=(18, 26)):
        tones = np.round(sample(sweep, model.tones.frequency_hz), 6)
        for prior in (Prior(sweep.soc_pct / 100, 0.03, sweep.soh_pct / 100, 0.04), None):
            c, f = (each.health(tones, sweep.temperature_c, prior) for each in (in_c, in_float))
            assert c.outcome is f.outcome is Outcome.FOUND
            assert (c.soc, c.soh) == pytest.approx((f.soc, f.soh), abs=0.01 * f.soc_bound)
            # C rounds distances to a sixteenth, and the misfit's widening magnifies that.
            bounds = pytest.approx((f.soc_bound, f.soh_bound), abs=0.02)
            assert (c.soc_bound, c.soh_bound) == bounds
        assert in_c.soc("tones", tones, sweep.temperature_c).soc == c.soc


@pytest.mark.parametrize(
    "change",
    [
        {"tone_layer_count": 6},
        {"tone_layer_count": -1},
        {"tone_soh_ppm": [850_000, 1_000_000, 700_000]},
        {"tone_soh_ppm": [1_000_000, 850_000, 0]},
        {"tone_soh_floor_ppm": [1, 0]},
        {"tone_layer_count": 5, "tone_soh_ppm": np.linspace(1e6, 6e5, 5), "tone_soc_count": 20},
    ],
)
def test_the_core_refuses_a_broken_ageing_table(change):
    fields = quantise_impedance(aged_calibration().profile.impedance)
    fields["tone_soc_ppm"] = np.linspace(0, 1e6, 20)
    core.Lookups(encode("zg_impedance_profile", fields))
    with pytest.raises(CoreError, match="outside the core's ranges"):
        core.Lookups(encode("zg_impedance_profile", fields | change))


def running(engine, **fields):
    profile = load_profile("simulated-nmc")
    gauge = engine(replace(profile, cell=replace(profile.cell, **fields)))
    log = simulate(SimulatedCell(soc_pct=60), "rest 10s").log
    gauge.run(log.voltage_v, log.current_a, log.temperature_c, np.full(len(log), 1000))
    return gauge


@both_gauges
def test_a_narrower_health_is_adopted_and_a_repeat_adds_nothing(engine):
    gauge = running(engine)
    bound = gauge.read_prior().soh_bound / 4
    assert gauge.fuse_health(97, 100 * bound)
    once = gauge.read_prior()
    assert (once.soh, once.soh_bound) == pytest.approx((0.97, bound), abs=1e-4)
    assert gauge.read()["capacity_ah"] == pytest.approx(3 * once.soh, rel=1e-3)
    for soh_pct in [97] * 50 + [97.5]:
        assert gauge.fuse_health(soh_pct, 100 * bound)
    assert gauge.read_prior() == once


@both_gauges
def test_a_much_older_cell_is_recognised_though_its_inverse_capacity_is_vaguer(engine):
    gauge = running(engine, capacity_sigma=0.1)
    assert gauge.fuse_health(70, 20)
    assert gauge.read_prior()[2:] == pytest.approx((0.7, 0.2), abs=1e-3)


@both_gauges
def test_a_vague_health_and_an_outlier_change_nothing(engine):
    gauge = running(engine)
    before = gauge.read_prior()
    assert gauge.fuse_health(90, 100) and not gauge.fuse_health(41, 1)
    assert gauge.read_prior() == before


@pytest.mark.parametrize(("soh_ppm", "bound_ppm"), [(0, 0), (1_200_001, 1), (900_000, -1)])
def test_a_health_out_of_range_is_invalid(soh_ppm, bound_ppm):
    gauge = running(CoreEngine).gauge
    assert lib.zg_fuse_health(gauge.pointer, soh_ppm, bound_ppm) == lib.ZG_INVALID
