"""Draw what happens to a product. The gauge has no say in it, so a seed is always the same life."""

from dataclasses import dataclass

from lives.product import (
    DAY,
    HOUR,
    LIMITS_V,
    MINUTE,
    SAMPLES,
    SLOTS,
    YEAR,
    Battery,
    Charger,
    draw_battery,
    log_uniform,
    span_text,
)

LONGEST_LIFE_S = 2 * YEAR


@dataclass(frozen=True)
class Load:
    seconds: float
    rate_c: float
    shape: str = "steady"  # or "wavering", or "bursts"
    inrush_c: float = 0.0

    def __str__(self):
        if not self.rate_c:
            return f"rest for {span_text(self.seconds)}"
        inrush = f", after an inrush of {self.inrush_c:.1f} C" if self.inrush_c else ""
        return f"load of {self.rate_c:.2g} C ({self.shape}) for {span_text(self.seconds)}{inrush}"


@dataclass(frozen=True)
class Charge:
    seconds: float
    charger: Charger
    load_c: float = 0.0

    def __str__(self):
        load = f", with a load of {self.load_c:.2g} C" if self.load_c else ""
        return f"{self.charger}, for {span_text(self.seconds)}{load}"


@dataclass(frozen=True)
class Sleep:
    """The RAM is lost. A reset is a short sleep."""

    seconds: float
    clock: bool
    slot: str | int
    charger: Charger | None = None
    battery: Battery | None = None  # put in meanwhile

    def __str__(self):
        text = f"off for {span_text(self.seconds)} {'with' if self.clock else 'without'} a clock"
        text += f", slot {self.slot}" + (", charging" if self.charger else "")
        return text + (f", swapped for {self.battery}" if self.battery else "")


@dataclass(frozen=True)
class Disconnect:
    """The gauge runs on, and reads dead terminals."""

    seconds: float
    battery: Battery | None = None  # None: the same battery, whose protection switch was open

    def __str__(self):
        what = f"hot swap for {self.battery}" if self.battery else "protection switch open"
        return f"{what}, dead for {span_text(self.seconds)}"


@dataclass(frozen=True)
class Fault:
    """A sensor misreads for some samples, while the events that follow go on."""

    sensor: str
    how: str  # "glitch" and "dead" read `value`; "stuck" repeats; "flaky" mostly fails
    samples: int
    value: float | None = None  # None is a reading that the driver reports as failed

    def __str__(self):
        value = "" if self.value is None else f", reading {self.value:.3g}"
        return f"{self.sensor} sensor: {self.how} for {self.samples} samples{value}"


def draw_events(rng, product, battery):
    return _Author(rng, product, battery).write()


class _Author:
    """Keeps a rough SOC, so that the battery is charged about when a person would charge it."""

    def __init__(self, rng, product, battery):
        self.rng, self.product = rng, product
        self.soc = battery.soc_pct / 100
        self.awake_s = product.period_s * SAMPLES[product.period_s]

    def write(self):
        rng, period_s = self.rng, self.product.period_s
        # Each life has only some kinds of trouble, so that one kind does not hide another.
        rare = [self.reset, self.sleep, self.swap, self.open_switch, self.glitch, self.outage]
        kinds = [kind for kind in [*rare, self.trickle] if rng.random() < 0.4]
        refills = [self.charge] * 2 + [kind for kind in (self.swap, self.trickle) if kind in kinds]
        kinds += [self.load] * 5 + [self.rest] * 2 + [self.charge]

        events, awake_s, total_s = [], 0.0, 0.0
        low = self.draw_low()
        while awake_s < self.awake_s and total_s < LONGEST_LIFE_S:
            if not events:
                event = rng.choice([self.rest, self.rest, self.load, self.load, self.charge])()
            elif self.soc <= low:
                event, low = rng.choice(refills)(), self.draw_low()
            else:
                event = rng.choice(kinds)()
            events.append(event)
            seconds = getattr(event, "seconds", 0)
            awake_s += period_s if isinstance(event, Sleep) else seconds
            total_s += seconds
        return events

    def draw_low(self):
        """Where the next charge begins. Zero runs the battery to its cut-off."""
        return self.rng.choice([0.0, self.rng.uniform(0.05, 0.6)])

    def span(self, least, most):
        """A time between these shares of the life."""
        return self.awake_s * log_uniform(self.rng, least, most)

    def move(self, rate_c, seconds):
        self.soc = min(max(self.soc + rate_c * seconds / HOUR, 0), 1)

    def rest(self):
        seconds = self.span(0.01, 0.1)
        self.move(-self.product.standby_c, seconds)
        return Load(seconds, 0.0)

    def load(self):
        rng, product = self.rng, self.product
        rate_c = product.load_c * rng.uniform(0.3, 1)
        seconds = min(self.span(0.01, 0.15), (self.soc + 0.1) / rate_c * HOUR)
        motor = product.load_c > 0.2 and rng.random() < 0.3
        self.move(-rate_c, seconds)
        shape = rng.choice(["steady", "wavering", "bursts"])
        return Load(seconds, rate_c, shape, rng.uniform(2, 6) if motor else 0.0)

    def charge(self):
        rng, charger = self.rng, self.product.charger
        solar = charger.kind == "solar"
        mean_c = charger.rate_c / 4 if solar else charger.rate_c
        seconds = (1.1 - self.soc) / mean_c * HOUR * rng.choice([rng.uniform(0.2, 0.8), 1.5, 3])
        if rng.random() < (0.7 if charger.kind == "float" else 0.2):  # it is left plugged in
            seconds += self.span(0.02, 0.1)
        seconds = min(seconds, 0.4 * self.awake_s)
        self.move(mean_c, max(seconds, self.product.period_s))
        return Charge(seconds, charger, self.product.load_c * rng.uniform(0, 0.3) * solar)

    def trickle(self):
        """The battery gains less than C/400."""
        product, gain_c = self.product, self.rng.uniform(1 / 1000, 1 / 420)
        seconds = min(self.span(0.05, 0.2), 1.2 / gain_c * HOUR)
        self.move(gain_c, seconds)
        charger = Charger("trickle", gain_c + product.standby_c, product.charger.voltage_v)
        return Charge(seconds, charger)

    def off(self, seconds, **meanwhile):
        """Even a product with a clock sometimes loses the time."""
        clock = self.product.clock and self.rng.random() < 0.8
        slot = self.rng.choice([self.product.slot, self.rng.choice(SLOTS)])
        return Sleep(seconds, clock, slot, **meanwhile)

    def reset(self):
        return self.off(log_uniform(self.rng, 0.1, 2 * MINUTE))

    def sleep(self):
        seconds = log_uniform(self.rng, 5 * MINUTE, 90 * DAY)
        if self.rng.random() < 0.25:
            seconds = min(seconds, 2 * DAY)
            self.move(self.product.charger.rate_c / 2, seconds)
            return self.off(seconds, charger=self.product.charger)
        self.move(-self.product.standby_c, seconds)
        return self.off(seconds)

    def swap(self):
        battery = draw_battery(self.rng, self.product)
        self.soc = battery.soc_pct / 100
        seconds = log_uniform(self.rng, 3, 2 * MINUTE)
        if self.product.sleeper or self.rng.random() < 0.5:
            return self.off(seconds, battery=battery)
        return Disconnect(seconds, battery)

    def open_switch(self):
        return Disconnect(self.span(0.002, 0.03))

    def sensor(self):
        fitted = [name for name in ("current", "temperature") if getattr(self.product, name)]
        return self.rng.choice(["voltage", "voltage", *fitted])

    def glitch(self):
        rng, sensor = self.rng, self.sensor()
        v_min, v_max = LIMITS_V[self.product.chemistry]
        values = {
            "voltage": [0.0, 0.8 * v_min, 0.8 * v_min, rng.uniform(v_min, v_max), 1.1 * v_max],
            "current": [0.0, self.product.load_c * rng.uniform(-10, 10), 100.0],
            "temperature": [-40.0, 85.0, -127.0],
        }
        return Fault(sensor, "glitch", rng.choice([1, 2]), rng.choice([None, *values[sensor]]))

    def outage(self):
        rng, sensor = self.rng, self.sensor()
        how = rng.choice(["dead", "dead", "stuck", "stuck", "flaky"])
        broken_wire = {"voltage": 0.0, "current": 0.0, "temperature": -127.0}[sensor]
        value = rng.choice([None, broken_wire]) if how == "dead" else None
        return Fault(sensor, how, self.product.samples_in(self.span(0.005, 0.08), 3), value)
