"""What happens to the battery takes the gauge from mode to mode, and sets and clears its flags."""

import numpy as np
import pytest

from bench.running import simulated
from support.running import follow
from zgauge import Flag, Gauge, SimulatedCell
from zgauge_model.gauge.supervisor import Mode

ENDS = Flag.FULL | Flag.EMPTY | Flag.RESTARTED | Flag.STARTING


class Product:
    """An LFP cell on its plateau, where the voltage confirms nothing, and no thermometer."""

    def __init__(self, engine, chemistry="lfp", soc_pct=50):
        self.cell = SimulatedCell(chemistry, soc_pct=soc_pct)
        self.gauge = Gauge(simulated(chemistry).with_settings(thermometer="none"), engine=engine)

    @property
    def mode(self):
        inner = self.gauge._engine.gauge
        return Mode(inner.state()["mode"]) if hasattr(inner, "state") else inner.mode

    @property
    def flags(self):
        return self.gauge.read().flags & ENDS

    def do(self, *steps):
        follow(self.gauge, self.cell, list(steps), period_s=5)

    def rest(self):
        self.do("rest 10s")

    def tell(self):
        self.gauge.set_soc(self.cell.soc_pct)

    def sleep(self):
        self.gauge.update_after_sleep(self.cell.voltage_v, 0, None, 600)

    def unplug(self):
        self.gauge.run(np.zeros(5), 0, None)

    def lose_shunt(self):
        self.gauge.run(np.full(5, self.cell.voltage_v), -1e9, None)

    def count_too_much(self):
        self.gauge.update(0, -3, None, 7200)

    def charge(self):
        self.do("charge C/2", "rest 1min")

    def drain(self):
        self.do("discharge 1C", "rest 10s")

    def swap(self, soc_pct):
        self.cell = SimulatedCell(self.cell.chemistry, soc_pct=soc_pct)
        self.do("rest 1min")

    def enter(self, mode):
        for step in WAY_TO[mode]:
            step(self)
        assert self.mode == mode
        return self


P = Product
WAY_TO = {
    Mode.STARTING: [],
    Mode.PRESET: [P.tell],
    Mode.SETTLING: [P.rest],
    Mode.TRACKING: [P.tell, P.rest],
    Mode.UNVERIFIED: [P.tell, P.rest, P.sleep],
    Mode.DETACHED: [P.tell, P.rest, P.unplug],
}
COUNTING = [Mode.SETTLING, Mode.TRACKING, Mode.UNVERIFIED]


@pytest.fixture(params=["c", "float"])
def engine(request):
    return request.param


@pytest.mark.parametrize("mode", COUNTING)
@pytest.mark.parametrize(
    ("happening", "then"),
    [
        (P.tell, Mode.TRACKING),
        (P.sleep, Mode.UNVERIFIED),
        (P.lose_shunt, Mode.UNVERIFIED),
        (P.unplug, Mode.DETACHED),
        (P.count_too_much, Mode.STARTING),
    ],
)
def test_from_each_counting_mode(engine, mode, happening, then):
    product = Product(engine).enter(mode)
    happening(product)
    assert product.mode == then
    assert (Flag.STARTING in product.flags) == (then == Mode.STARTING)


@pytest.mark.parametrize("mode", [Mode.STARTING, Mode.PRESET, Mode.DETACHED])
@pytest.mark.parametrize("happening", [P.unplug, P.lose_shunt])
def test_without_a_usable_reading_the_gauge_waits(engine, mode, happening):
    product = Product(engine).enter(mode)
    happening(product)
    assert product.mode == mode


@pytest.mark.parametrize("mode", Mode)
def test_a_full_charge_settles_every_doubt(mode):
    product = Product("c").enter(mode)
    product.charge()
    assert (product.mode, product.flags) == (Mode.TRACKING, Flag.FULL)


@pytest.mark.parametrize("mode", [Mode.SETTLING, Mode.UNVERIFIED])
def test_a_short_charge_to_full_settles_it_too(engine, mode):
    """It is over before the voltage has verified anything, or the search has ended."""
    product = Product(engine, soc_pct=90).enter(mode)
    product.gauge.run(np.full(30, 3.6), 0.05, None)
    assert (product.mode, product.flags & Flag.FULL) == (Mode.TRACKING, Flag.FULL)


def test_a_guessed_soc_stands_after_a_while(engine):
    product = Product(engine).enter(Mode.SETTLING)
    product.do("rest 41min")
    assert product.mode == Mode.TRACKING


def test_a_steep_curve_verifies_the_soc_after_a_sleep(engine):
    product = Product(engine, "nmc", 80).enter(Mode.TRACKING)
    product.lose_shunt()
    assert product.mode == Mode.UNVERIFIED
    product.rest()
    assert product.mode == Mode.TRACKING


def test_a_sure_first_soc_needs_no_settling(engine):
    product = Product(engine, "nmc", 95)
    product.rest()
    assert (product.mode, product.flags) == (Mode.TRACKING, 0)


def test_the_same_battery_comes_back_with_its_soc_and_the_display_waits_for_it(engine):
    product = Product(engine, soc_pct=85).enter(Mode.TRACKING)
    shown, soc_pct = product.gauge.display_pct(), product.gauge.read().soc_pct
    product.unplug()
    assert product.gauge.display_pct() == shown
    product.rest()
    assert (product.mode, product.flags) == (Mode.TRACKING, 0)
    assert product.gauge.read().soc_pct == pytest.approx(soc_pct, abs=0.5)


@pytest.mark.parametrize("mode", [*COUNTING, Mode.DETACHED, Mode.PRESET])
def test_another_battery_is_flagged_until_it_is_charged_or_told(engine, mode):
    for settle in (P.tell, P.charge):
        product = Product(engine).enter(mode)
        product.swap(3)
        assert product.flags == Flag.RESTARTED
        assert product.gauge.read().soc_pct == pytest.approx(3, abs=2)
        if settle is P.tell or engine == "c":
            settle(product)
            assert Flag.RESTARTED not in product.flags


@pytest.mark.parametrize(
    ("soc_pct", "end", "flag"), [(97, P.charge, Flag.FULL), (6, P.drain, Flag.EMPTY)]
)
@pytest.mark.parametrize(
    "happening",
    [
        lambda product: product.gauge.set_soc(50),
        lambda product: product.swap(50),
        lambda product: product.do(
            "discharge C/2 2min" if product.cell.soc_pct > 50 else "charge C/2 2min"
        ),
    ],
    ids=["told", "swapped", "moved"],
)
def test_an_end_lasts_until_the_soc_is_another(engine, soc_pct, end, flag, happening):
    product = Product(engine, "nmc", soc_pct).enter(Mode.TRACKING)
    end(product)
    product.do("rest 5min")
    assert product.flags == flag
    happening(product)
    assert flag not in product.flags


def test_a_wrong_soc_that_was_given_leaves_a_guess(engine):
    product = Product(engine)
    product.gauge.set_soc(1)
    product.rest()
    assert (product.mode, product.flags) == (Mode.SETTLING, Flag.RESTARTED)


def test_another_battery_is_not_full_even_for_a_moment(engine):
    product = Product(engine, "nmc", 97).enter(Mode.TRACKING)
    product.charge()
    product.unplug()
    product.gauge.update(3.7, 0, None)
    assert product.flags == Flag.RESTARTED


@pytest.mark.parametrize(
    ("soc_pct", "volts", "before", "after"),
    [(100, 4.2, Flag.EMPTY, Flag.FULL), (0.5, 3.0, Flag.FULL, Flag.EMPTY)],
)
def test_either_end_clears_the_other(engine, soc_pct, volts, before, after):
    """No battery gets from one to the other in a step, so the first is planted."""
    product = Product(engine, "nmc", soc_pct).enter(Mode.TRACKING)
    inner = product.gauge._engine.gauge
    state = inner.pointer.state if engine == "c" else inner
    state.flags, state.since_cut_off, state.full_soc = before, 0, 0
    product.gauge.update(volts, -0.01, None)
    assert product.flags == after
