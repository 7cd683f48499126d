"""Fixed lives keep every invariant, and every invariant can fail."""

import random
from dataclasses import replace
from functools import cache

import pytest

from lives import __main__ as command
from lives import invariants
from lives.events import Charge, Disconnect, Fault, Load, Sleep
from lives.product import DAY, HOUR, MINUTE, SAMPLES, SLOTS, Battery, Channel, Charger, draw_product
from lives.report import first_of_each, violation_text
from lives.run import Life, draw_life, live
from zgauge import Flag

SEEDS = range(32)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_life_keeps_every_invariant(seed):
    life = draw_life(seed)
    samples = live(life)
    broken = first_of_each(invariants.check(life.product, samples))
    lines = [violation_text(samples, violation) for violation in broken]
    replay = f"PYTHONPATH=tests .venv/bin/python -m lives --seed {seed} --plot"
    assert not broken, "\n".join([*lines, f"Replay it with: {replay}"])


def test_the_fixed_lives_hold_every_kind_of_product_and_event():
    lives = [draw_life(seed) for seed in SEEDS]
    products = [life.product for life in lives]
    assert {min(SAMPLES), DAY} <= {product.period_s for product in products}
    assert len({(product.chemistry, product.label is None) for product in products}) == 4
    assert len({(product.sleeper, product.current is None) for product in products}) == 4

    def all_of(kind):
        return [event for life in lives for event in life.events if isinstance(event, kind)]

    chargers = {"CC-CV", "early-stop", "gentle", "float", "solar", "trickle"}
    assert {charge.charger.kind for charge in all_of(Charge)} == chargers
    assert {fault.how for fault in all_of(Fault)} == {"glitch", "dead", "stuck", "flaky"}
    assert {sleep.slot for sleep in all_of(Sleep)} == set(SLOTS)
    assert len({(sleep.clock, sleep.battery is None) for sleep in all_of(Sleep)}) == 4
    assert len({gap.battery is None for gap in all_of(Disconnect)}) == 2
    assert any(load.inrush_c for load in all_of(Load))


# One scripted life, whose record the tests below falsify. These are its events' places.
REST, LOAD, OUTAGE, MENDED, SWAP, SWAPPED, CHARGE = range(7)
CHARGER = Charger("CC-CV", 0.5, 4.2, 0.05)
PRODUCT = replace(
    draw_product(random.Random(0)),
    chemistry="nmc",
    label=None,
    ambient_c=25.0,
    period_s=10,
    sleeper=False,
    instant=False,
    voltage=Channel(0.002, noise=0.001),
    current=Channel(0.015, noise=0.0005),
    load_c=0.3,
    standby_c=0.001,
    charger=CHARGER,
    throttles=False,
)
EVENTS = [
    Load(10 * MINUTE, 0.0),
    Load(HOUR, 0.3),
    Fault("voltage", "dead", 6),
    Load(HOUR, 0.0),
    Disconnect(20, Battery(25, 0, 2)),
    Load(10 * MINUTE, 0.0),
    Charge(3 * HOUR, CHARGER),
]
SCRIPTED = Life(0, PRODUCT, Battery(80, 0, 1), EVENTS)


@cache
def flawless():
    """The scripted life, as a gauge that knew the truth would have shown it."""
    return [
        sample._replace(
            display_pct=sample.truth.most_pct,
            flags=0,
            charge_limit_c=1.0,
            discharge_limit_c=1.0,
            restored_pct=sample.truth.most_pct,
            restored_limit_c=0.0,
            resumed_pct=sample.truth.most_pct,
        )
        for sample in live(SCRIPTED, sleep_call=False)
    ]


def broken_by(event, change):
    samples = [s._replace(**change(s)) if s.event == event else s for s in flawless()]
    return {violation.invariant for violation in invariants.check(PRODUCT, samples)}


def shown(display_pct):
    return {"display_pct": display_pct, "restored_pct": display_pct, "resumed_pct": display_pct}


WRONG_GAUGES = [
    ("full_only_when_full", REST, lambda s: shown(100)),
    ("empty_only_when_empty", LOAD, lambda s: shown(0)),
    ("near_the_usable_charge", LOAD, lambda s: shown(80)),
    ("near_the_usable_charge", CHARGE, lambda s: shown(min(s.display_pct, 85))),
    ("no_climb_without_a_charger", REST, lambda s: shown(s.display_pct + s.time_s / 60 - 10)),
    ("right_after_a_swap", SWAPPED, lambda s: shown(50)),
    ("restore_keeps_the_display", LOAD, lambda s: {"restored_pct": s.display_pct - 1.1}),
    ("restore_keeps_the_display", LOAD, lambda s: {"resumed_pct": s.display_pct + 1.1}),
    ("no_current_before_a_sample", LOAD, lambda s: {"restored_limit_c": 0.1}),
    ("faults_clear", MENDED, lambda s: {"flags": Flag.VOLTAGE_FAULT}),
    ("no_false_alarm", REST, lambda s: {"flags": Flag.STUCK_CURRENT}),
    ("no_false_alarm", REST, lambda s: {"flags": Flag.IMPLAUSIBLE}),
    ("current_is_allowed", MENDED, lambda s: {"discharge_limit_c": 0.0}),
    ("current_is_allowed", MENDED, lambda s: {"charge_limit_c": 0.0}),
]


@pytest.mark.parametrize(("invariant", "event", "change"), WRONG_GAUGES)
def test_a_wrong_gauge_breaks_its_invariant(invariant, event, change):
    assert invariant in broken_by(event, change)


def test_every_invariant_has_a_wrong_gauge():
    names = {invariant.__name__ for invariant in invariants.INVARIANTS}
    assert {name for name, _, _ in WRONG_GAUGES} == names


def test_a_flawless_gauge_breaks_nothing():
    assert invariants.check(PRODUCT, flawless()) == []


def test_a_gauge_may_show_and_flag_anything_without_a_battery():
    assert not broken_by(SWAP, lambda s: shown(0) | {"flags": Flag.VOLTAGE_FAULT})


def test_a_gauge_may_leave_out_a_surprising_reading():
    assert not broken_by(REST, lambda s: {"flags": Flag.IMPLAUSIBLE * (s.time_s < 25)})


def test_a_seed_is_always_the_same_life():
    assert draw_life(5) == draw_life(5)
    assert live(SCRIPTED, sleep_call=False) == live(SCRIPTED, sleep_call=False)


def test_a_failed_soak_prints_its_seed_and_draws_it(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(command, "PLOTS", tmp_path)
    monkeypatch.setattr(command, "draw_life", lambda seed: replace(SCRIPTED, seed=seed))
    monkeypatch.setattr("lives.firmware.Firmware.display_pct", lambda _: 100.0)
    assert command.main(["--years", "1e-6", "--first-seed", "77", "--without-sleep-call"])
    assert "seed 77: full_only_when_full" in capsys.readouterr().out
    assert (tmp_path / "77.png").is_file()
