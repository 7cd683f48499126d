"""The circle, the cubic's roots and every outcome, in C and in float."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from support.spectra import batch, calibrated, cubic_model, scaled
from zgauge.impedance.lookups.engines import (
    METHODS,
    CoreLookups,
    FloatLookups,
    frequencies,
    to_lookup,
    to_tones,
)
from zgauge.impedance.lookups.sampling import sample
from zgauge.profiles.quantise_impedance import quantise_impedance
from zgauge_core import lookup as core
from zgauge_core._native import ffi, lib
from zgauge_core.errors import CoreError
from zgauge_core.structs import encode
from zgauge_model.impedance.lookup import History, lookup_cubic
from zgauge_model.impedance.randles import Randles, fit_randles
from zgauge_model.impedance.slices import Outcome

PAIR_HZ = np.array([1.45, 0.32])
VALLEY = [0.59, -1.4, 1, 0]  # 0.1 + (soc - 0.7)^2


def open_core(model):
    return core.Lookups(encode("zg_impedance_profile", quantise_impedance(model)))


def c_cubic(model, tau_s, history=None):
    past = history and tuple(round(1e6 * value) for value in history)
    return to_lookup(open_core(model).cubic({"tau_us": round(1e6 * tau_s)}, 25000, past))


def float_cubic(model, tau_s, history=None):
    return lookup_cubic(model, Randles(Outcome.FOUND, tau_s=tau_s), 25, history)


both_cubics = pytest.mark.parametrize("cubic", [c_cubic, float_cubic])
both_engines = pytest.mark.parametrize("engine", [CoreLookups, FloatLookups])


def test_outcomes_have_the_same_numbers_in_c_and_float():
    in_c = ffi.typeof("zg_outcome").relements
    assert in_c == {f"ZG_LOOKUP_{outcome.name}": outcome.value for outcome in Outcome}


@given(st.floats(-3, 1), st.floats(0.3, 3), st.floats(0.05, 1))
def test_the_circle_recovers_a_randles_circuit_from_a_milliohm_to_ten_ohms(decade, ratio, tau_s):
    rs_ohm, rp_ohm = 10**decade, ratio * 10**decade
    readings = rs_ohm + rp_ohm / (1 + 2j * np.pi * PAIR_HZ * tau_s)
    exact = fit_randles(*readings, 1.45)
    wanted = pytest.approx((rs_ohm, rp_ohm, tau_s / rp_ohm, tau_s))
    assert (exact.rs_ohm, exact.rp_ohm, exact.cp_f, exact.tau_s) == wanted

    tones = to_tones(readings)
    rounded = fit_randles(*(complex(*tone) / 1e6 for tone in tones), 1.45)
    assert core.fit_randles(tones, 1450) == {
        "outcome": Outcome.FOUND,
        "rs_uohm": pytest.approx(rounded.rs_ohm * 1e6, rel=1e-5, abs=1),
        "rp_uohm": pytest.approx(rounded.rp_ohm * 1e6, rel=1e-5, abs=1),
        "cp_mf": pytest.approx(rounded.cp_f * 1e3, rel=2e-3, abs=1),
        "tau_us": pytest.approx(rounded.tau_s * 1e6, rel=1e-4),
    }
    assert rounded.tau_s == pytest.approx(tau_s, rel=0.03)


@pytest.mark.parametrize(
    "pair",
    [
        (0.05 - 0.01j, 0.05 - 0.01j),  # one point
        (0.05 - 0.01j, 0.05001 - 0.02j),  # a vertical line
        (0.06 - 0.01j, 0.05 - 0.01j),  # swapped
        (0.05 + 0.01j, 0.06 - 0.01j),  # inductive
        (0.05 + 0j, 0.06 + 0j),  # on the axis
        (0.001 - 0.02j, 0.002 - 0.019j),  # a negative Rs
        (300 - 1j, 400 - 1j),  # an open circuit
    ],
)
@both_engines
def test_a_degenerate_circle_is_reported(engine, pair):
    assert engine(cubic_model(VALLEY)).soc("cubic", pair, 25).outcome is Outcome.DEGENERATE


@both_cubics
@settings(max_examples=300)
@given(
    shape=st.lists(st.integers(-1000, 1000), min_size=3, max_size=3),
    low=st.integers(0, 40),
    high=st.integers(60, 100),
    through=st.integers(-200, 1200),
)
def test_roots_are_those_of_numpy_inside_the_range(cubic, shape, low, high, through):
    """Three free roots, or one and a complex pair, around a reading of 5 s."""
    first, second, third = np.array(shape) / 1000
    pair = [1, -2 * abs(first), first**2 + second * abs(second) / 4]
    falling = np.polymul([1, -through / 1000], pair) * np.copysign(0.5 + abs(third), third)
    roots = np.roots(falling)
    # Leave out what rounding may decide: grazing, and a root on the very end.
    assume(np.abs(np.polyval(np.polyder(falling), roots)).min() > 0.01)
    real = np.sort(roots[roots.imag == 0].real)
    assume(np.abs(real[:, None] - [low / 100, high / 100]).min() > 1e-3)
    inside = real[(real > low / 100) & (real < high / 100)]
    assume(np.diff(inside).min(initial=1) > 1 / 128)

    model = cubic_model(falling[::-1] + np.array([5, 0, 0, 0]), (low / 100, high / 100), 0)
    found = cubic(model, 5)
    assert found.outcome is [Outcome.NO_ROOT, Outcome.FOUND, *[Outcome.TWO_ROOTS] * 2][len(inside)]
    if len(inside):
        assert found.roots == pytest.approx((inside[0], inside[-1]), abs=3e-4)
        assert np.abs(inside - found.soc).max() <= found.soc_bound
    for root in inside:
        assert cubic(model, 5, History(root, 0)).soc == pytest.approx(root, abs=3e-4)


@both_cubics
def test_the_charge_moved_decides_between_two_roots_on_either_branch(cubic):
    model = cubic_model(VALLEY)
    assert cubic(model, 0.11).roots == pytest.approx((0.6, 0.8), abs=1e-4)
    for last, moved, wanted in [
        (0.68, 0.1, 0.8),
        (0.72, -0.1, 0.6),
        (0.5, 0.1, 0.6),
        (0.9, -0.1, 0.8),
    ]:
        found = cubic(model, 0.11, History(last, moved))
        assert (found.outcome, found.soc) == (Outcome.FOUND, pytest.approx(wanted, abs=1e-4))
        assert found.soc_bound < 0.01


@both_cubics
def test_the_bound_spans_both_branches_where_scatter_joins_them(cubic):
    found = cubic(cubic_model(VALLEY, tolerance=0.03), 0.11, History(0.8, 0))
    assert found.soc_bound == pytest.approx(0.3, abs=0.01)


@both_cubics
def test_a_near_miss_a_far_miss_and_a_flat_curve_are_told_apart(cubic):
    model = cubic_model(VALLEY, tolerance=0.01)
    near = cubic(model, 0.095)
    assert (near.outcome, near.soc) == (Outcome.NEAREST, pytest.approx(0.7, abs=0.005))
    assert cubic(model, 0.085).outcome is Outcome.NO_ROOT
    assert cubic(cubic_model([0.2, 0.009, 0, 0], tolerance=0.01), 0.205).outcome is Outcome.FLAT
    assert cubic(cubic_model([0.2, 0, 0, 0], tolerance=0), 0.2).outcome is Outcome.FLAT


@both_cubics
def test_a_full_cell_just_above_the_curves_end_stays_full(cubic):
    model = cubic_model(VALLEY, tolerance=0.01)
    found = cubic(model, 0.195, History(0.95, 0.05))
    assert (found.outcome, found.soc) == (Outcome.NEAREST, 1)
    assert cubic(model, 0.195, History(0.45, 0)).soc == pytest.approx(0.392, abs=1e-3)
    # History does not drag a root along its own branch.
    assert cubic(model, 0.185, History(1, 0)).soc == pytest.approx(0.9915, abs=1e-3)


@both_engines
def test_the_cubic_can_be_in_rct(engine):
    readings = 0.05 + 0.08 / (1 + 2j * np.pi * PAIR_HZ * 0.2)
    found = engine(cubic_model([0.1, -0.05, 0, 0], quantity="rct")).soc("cubic", readings, 25)
    assert found.soc == pytest.approx(0.4, abs=1e-3)


@pytest.mark.parametrize(("factor", "within"), [(0.03, 0.03), (1, 0.003), (100, 0.003)])
def test_c_follows_float_from_a_milliohm_to_ohms_and_between_temperatures(factor, within):
    model = calibrated("nmc", (10, 25, 40), factor).profile.impedance
    # Narrow tolerances make the weak lookups answer too.
    narrow = {n: replace(c := getattr(model, n), tolerance=c.tolerance / 10) for n in METHODS[:2]}
    model = replace(model, **narrow)
    in_c, in_float = CoreLookups(model), FloatLookups(model)
    answers = dict.fromkeys(METHODS, 0)
    for sweep in scaled(batch("nmc", [20, 21], range(2, 100, 8), (8, 20, 25, 37)), factor):
        for method in METHODS:
            tones = np.round(sample(sweep, frequencies(model, method)), 6)
            for history in (None, History(sweep.soc_pct / 100, 0)):
                c, f = (
                    e.soc(method, tones, sweep.temperature_c, history) for e in (in_c, in_float)
                )
                if c.outcome == f.outcome or factor >= 1:
                    assert c.outcome == f.outcome
                    # Between two SOCs that both fit, rounding tips the balance a little.
                    assert c.soc == pytest.approx(f.soc, abs=within + 0.02 * f.soc_bound)
                    assert c.soc_bound == pytest.approx(f.soc_bound, abs=0.008 + within, rel=0.02)
                    answers[method] += c.outcome < Outcome.NO_ROOT
        c, f = (e.temperature(tones[-1]) for e in (in_c, in_float))
        assert c.temperature_c == pytest.approx(f.temperature_c, abs=30 * within)
        assert c.bound_c == pytest.approx(f.bound_c, rel=5 * within)
    assert min(answers.values()) > 40


@both_engines
def test_tones_refuses_what_it_was_not_calibrated_for(engine):
    model = calibrated("nmc").profile.impedance
    lookups = engine(model)
    tones = sample(batch("nmc", [20], [50])[0], model.tones.frequency_hz)
    outcomes = [lookups.soc("tones", tones, t).outcome for t in (19.9, 20, 30, 30.1)]
    assert outcomes == [Outcome.UNCALIBRATED, Outcome.FOUND, Outcome.FOUND, Outcome.UNCALIBRATED]
    for wrong in (tones.conj(), tones[::-1], np.full(len(tones), 0.03 + 0j), 10 * tones):
        assert lookups.soc("tones", wrong, 25).outcome is Outcome.NO_ROOT
    assert lookups.soc("tones", -tones, 25).outcome is Outcome.DEGENERATE
    assert lookups.temperature(tones[-1]).outcome is Outcome.UNCALIBRATED


def test_absent_methods_are_uncalibrated():
    for lookups in open_core(cubic_model(VALLEY)), core.Lookups(encode("zg_impedance_profile", {})):
        tone = (50000, -1000)
        for found in lookups.linear(tone, 25000), lookups.tones([tone], 25000):
            assert found["outcome"] == lib.ZG_LOOKUP_UNCALIBRATED


def test_the_binding_refuses_bad_tables_and_arguments():
    model = calibrated("nmc").profile.impedance
    with pytest.raises(CoreError, match="outside the core's ranges"):
        core.Lookups(encode("zg_impedance_profile", quantise_impedance(model) | {"tone_count": 9}))
    with pytest.raises(CoreError, match="not a zg_impedance_profile"):
        core.Lookups(b"short")
    with pytest.raises(CoreError, match="takes 8 tones, not 1"):
        open_core(model).tones([(1, 1)], 0)
    with pytest.raises(CoreError, match="32-bit"):
        open_core(model).linear((2**31, 0), 0)
