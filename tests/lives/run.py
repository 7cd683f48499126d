"""Play a life's events through the plant, the sensors and the gauge, and record every sample."""

import math
import random
from dataclasses import dataclass
from typing import NamedTuple

from lives.events import Charge, Disconnect, Fault, Load, Sleep, draw_events
from lives.firmware import Firmware
from lives.plant import Plant, Reading, Truth
from lives.product import BURST, Battery, Product, draw_battery, draw_product
from lives.sensors import Sensors

_SHORTEST_STEP_S = 1.0  # of the plant: faster samples share a step, and differ by their noise
_INRUSH_S = 0.1


@dataclass(frozen=True)
class Life:
    seed: int
    product: Product
    battery: Battery
    events: list


class Sample(NamedTuple):
    time_s: float
    event: int  # its place among the life's events
    truth: Truth
    reading: Reading
    trouble: str | None  # "start", "swap", "disconnected", "inrush", "glitch" or "outage"
    known_s: float | None  # the time since the last sample, if the gauge was told it
    counted_c: float | None  # the mean current over that time, if the gauge was told it
    display_pct: float
    soc_pct: float
    flags: int
    charge_limit_c: float
    discharge_limit_c: float
    # A trial on a spare gauge, where one was made: what it showed when restored from the state
    # after this sample, and the larger of its limits then;
    restored_pct: float | None
    restored_limit_c: float
    # and what it showed when restored from the state before this sample, and given this sample.
    resumed_pct: float | None


def draw_life(seed):
    rng = random.Random(seed)
    product = draw_product(rng)
    battery = draw_battery(rng, product)
    return Life(seed, product, battery, draw_events(rng, product, battery))


def live(life, sleep_call=True):
    """Return the life's samples."""
    run = _Run(life, sleep_call)
    for run.event, event in enumerate(life.events):
        run.play(event)
    return run.samples


class _Run:
    def __init__(self, life, sleep_call):
        self.product = life.product
        self.rng = random.Random(f"{life.seed} running")
        self.plant = Plant(life.product, life.battery)
        self.sensors = Sensors(life.product, self.rng)
        self.firmware = Firmware(life.product, sleep_call)
        self.step_s = max(life.product.period_s, _SHORTEST_STEP_S)
        self.samples, self.event, self.trouble = [], 0, "start"
        self.limits_c = (0.0, 0.0)

    def play(self, event):
        plant = self.plant
        match event:
            case Load():
                plant.plug(None)
                if event.inrush_c and self.limits_c[1] and plant.is_above_cut_off():
                    self.inrush(event.inrush_c)
                loads = _loads_c(event, self.rng)
                for _ in self.steps(event.seconds):
                    self.step(loads)
            case Charge():
                plant.plug(event.charger, event.seconds)
                loads = _loads_c(Load(event.seconds, event.load_c), self.rng)
                for _ in self.steps(event.seconds):
                    self.step(loads)
            case Sleep():
                plant.plug(event.charger)
                self.fit(event.battery)
                self.sleep(event.seconds, 0.0, event.clock, event.slot)
            case Disconnect():
                plant.plug(None)
                for _ in self.steps(event.seconds):
                    self.dead_step()
                self.fit(event.battery)
            case Fault():
                self.sensors.break_down(event)

    def steps(self, seconds):
        return range(math.ceil(seconds / self.step_s))

    def fit(self, battery):
        if battery:
            self.plant.fit(battery)
            self.trouble = "swap"

    def flow(self, seconds, load_c, throttled):
        """Obey the limits. A charger that is not throttled is switched off when both are zero."""
        charge_c, discharge_c = self.limits_c
        if not throttled:
            charge_c = math.inf if charge_c or discharge_c else 0.0
        self.plant.run(seconds, min(load_c, discharge_c), charge_c)

    def step(self, loads):
        product = self.product
        if product.sleeper:
            self.sleep(self.step_s - 1, next(loads), product.clock, product.slot)
            return
        # A glance at the end of a long interval need not see the load of the rest of it.
        for share in (0.9, 0.1) if product.instant and not product.counts else (1,):
            self.flow(share * self.step_s, next(loads), product.throttles)
        self.sample_awake()

    def inrush(self, inrush_c):
        """It ends just as a sample is taken."""
        if self.product.period_s > _INRUSH_S:
            self.flow(self.step_s - _INRUSH_S, 0.0, False)
        self.plant.force(_INRUSH_S, inrush_c)
        self.trouble = self.trouble or "inrush"
        self.sample_awake()

    def dead_step(self):
        self.plant.force(self.step_s, 0.0)
        self.trouble = "disconnected"
        dead = Reading(0.0, 0.0, self.plant.now().temperature)
        if self.product.sleeper:
            self.sample_on_waking(dead, self.product.clock, self.product.slot)
        else:
            self.sample_awake(dead)

    def sleep(self, seconds, load_c, clock, slot):
        self.flow(seconds, load_c, False)
        self.plant.run(1.0, self.product.awake_c, math.inf)
        self.sample_on_waking(self.plant.now(), clock, slot)

    def sample_awake(self, true=None):
        plant, firmware, period_s = self.plant, self.firmware, self.product.period_s
        true = true or (plant.now() if self.product.instant else plant.mean())
        truth, plugged = plant.truth(true.voltage), plant.offered_c() > 0
        count, counts = round(plant.seconds / period_s), self.product.counts
        trial = self.rng.randrange(count)
        for index in range(count):
            reading, fault = self.sensors.read(true)
            firmware.update(reading, period_s, plugged)
            resumed_pct = None
            if self.samples and self.samples[-1].restored_pct is not None:
                resumed_pct = firmware.try_resume(reading, period_s, plugged)
            time_s = plant.time_s - (count - 1 - index) * period_s
            told = period_s, reading.current if counts else None
            self.record(time_s, truth, reading, fault, told, index == trial, resumed_pct)
        self.end_interval()

    def sample_on_waking(self, true, clock, slot):
        plant, firmware = self.plant, self.firmware
        reading, fault = self.sensors.read(true)
        asleep_s, counted_c, charge_c_s = plant.seconds if clock else None, None, None
        shunt_sound = not fault or fault.sensor != "current"
        if self.product.counter and firmware.wakes_with_sleep_call and shunt_sound:
            counted_c = self.sensors.count(plant.mean().current)
            charge_c_s = counted_c * plant.seconds
        firmware.wake(slot, reading, asleep_s, charge_c_s, plant.offered_c() > 0)
        truth = plant.truth(true.voltage)
        self.record(plant.time_s, truth, reading, fault, (asleep_s, counted_c), True, None)
        self.end_interval()

    def record(self, time_s, truth, reading, fault, told, trial, resumed_pct):
        """The limits are read, and a restore is tried, once in each step of the plant."""
        firmware, trouble = self.firmware, self.trouble
        if fault and fault.how != "glitch":
            trouble = "outage"
        elif fault and trouble in (None, "inrush"):
            trouble = "glitch"
        display_pct, report = firmware.display_pct(), firmware.gauge.read()
        if trial:
            self.limits_c = firmware.limits_c()
        restored = firmware.try_restore() if trial else (None, 0.0)
        shown = display_pct, report["soc_ppm"] / 1e4, report["flags"], *self.limits_c
        self.samples.append(
            Sample(
                time_s, self.event, truth, reading, trouble, *told, *shown, *restored, resumed_pct
            )
        )

    def end_interval(self):
        self.plant.begin_interval()
        self.trouble = None


def _loads_c(load, rng):
    """Yield the current that the product asks for in each step."""
    while True:
        if load.shape == "bursts":
            steps = rng.randint(1, 30)
            yield from [BURST * load.rate_c] * steps
            yield from [0.0] * rng.randint(1, 2 * steps)
        else:
            yield load.rate_c * (rng.uniform(0.5, 1.5) if load.shape == "wavering" else 1)
