"""Draw a product that a sensible engineer would build, and the profile that describes it.

Currents are C-rates of the rated capacity, and voltages are those of one cell.
"""

import math
from dataclasses import dataclass
from functools import cache

import zgauge

MINUTE, HOUR, DAY, YEAR = 60, 3600, 86400, 365 * 86400
CELL_AH = 3.0  # of the bundled profiles
LIMITS_V = {"nmc": (3.0, 4.2), "lfp": (2.5, 3.6)}
GENTLE_V = {"nmc": (4.05, 4.15), "lfp": (3.45, 3.55)}
DAILY_SWING_C = 4.0
MOST_OFFSET_C = 0.001  # of an untrimmed shunt monitor
BURST = 2.0  # the current of a burst, over that of the usual load
SLOTS = ("whole", 488, 264, "compact")

# Each sample period in seconds, and how many samples a life has at it.
SAMPLES = {
    0.01: 90_000,
    0.1: 30_000,
    1: 7000,
    2: 6000,
    5: 5000,
    20: 4000,
    MINUTE: 4000,
    5 * MINUTE: 4000,
    10 * MINUTE: 4000,
    HOUR: 4000,
    6 * HOUR: 2000,
    DAY: 700,
}


@dataclass(frozen=True)
class Battery:
    soc_pct: float
    fade_pct: float
    spread_seed: int

    def __str__(self):
        return f"a battery at {self.soc_pct:.0f} %, faded by {self.fade_pct:.0f} %"


@dataclass(frozen=True)
class Charger:
    kind: str
    rate_c: float
    voltage_v: float
    taper_c: float = 0.0  # it stops below this current; 0 holds the voltage for ever

    def __str__(self):
        until = f", until {self.taper_c:.2g} C" if self.taper_c else ""
        return f"{self.kind} charger of {self.rate_c:.2g} C to {self.voltage_v:.2f} V{until}"


@dataclass(frozen=True)
class Channel:
    """One sensor's errors. The gain's is a share, and the rest are in the reading's unit."""

    tolerance: float = 0.0
    gain_error: float = 0.0
    offset: float = 0.0
    noise: float = 0.0
    dead_band: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Product:
    chemistry: str
    label: str | None  # the chemistry as typed from the label; None for a calibrated profile
    series: int
    parallel: int
    most_fade_pct: float
    self_discharge_pct_per_month: float
    wiring_share: float  # of the top voltage, lost at 1 C
    ambient_c: float
    period_s: float
    sleeper: bool  # it loses its RAM between any two samples
    instant: bool
    voltage: Channel
    current: Channel | None
    temperature: Channel | None
    charger_pin: bool
    clock: bool
    counter: bool  # hardware that counts charge while the firmware sleeps
    slot: str | int
    sleep_call: bool  # it wakes with update_after_sleep, and not with an ordinary sample
    load_c: float
    standby_c: float
    awake_c: float  # the load at the moment of waking
    charger: Charger
    throttles: bool  # the firmware sets the charge current; otherwise it only has an enable pin

    @property
    def capacity_ah(self):
        return CELL_AH * self.parallel

    @property
    def wiring_ohm(self):
        return self.wiring_share * LIMITS_V[self.chemistry][1] * self.series / self.capacity_ah

    @property
    def counts(self):
        """Do the samples add up to the charge that flowed?"""
        return self.current is not None and (not self.instant or self.period_s <= 2)

    def samples_in(self, seconds, at_least=1):
        return max(round(seconds / self.period_s), at_least)

    def settings(self):
        """All that the engineer can declare, and all of it true."""
        settings = {
            "series": self.series,
            "parallel": self.parallel,
            "voltage_tolerance_pct": 100 * self.voltage.tolerance,
            "readings": "instant" if self.instant else "mean",
            "current_sensor": "shunt" if self.current else "none",
            "thermometer": "cell" if self.temperature else "none",
            "most_fade_pct": self.most_fade_pct,
            "wiring_ohm": 1.5 * self.wiring_ohm,
        }
        if self.current:
            settings["current_tolerance_pct"] = 100 * self.current.tolerance
            settings["dead_band_a"] = self.current.dead_band * self.capacity_ah
        if self.charger.voltage_v < LIMITS_V[self.chemistry][1]:
            settings["v_full"] = self.charger.voltage_v * self.series
        return settings

    def profile(self):
        return _cell_profile(self.chemistry, self.label).with_settings(**self.settings())

    def __str__(self):
        settings = (
            f"{key}={value:.3g}" if isinstance(value, float) else f"{key}={value}"
            for key, value in self.settings().items()
        )
        profile = f"a label profile ({self.label})" if self.label else "a calibrated profile"
        sensors = f"voltage off by {self.voltage.gain_error:+.2%}"
        sensors += f" with {1e3 * self.voltage.noise:.1f} mV of noise"
        if self.current:
            sensors += f"; current off by {self.current.gain_error:+.2%}"
            sensors += f" and {self.current.offset:+.1e} C"
        return "\n".join(
            [
                f"{self.chemistry} at {self.ambient_c:.0f} °C with {profile}, "
                f"{'waking' if self.sleeper else 'sampled'} every {span_text(self.period_s)}",
                f"settings: {' '.join(settings)}",
                f"sensors: {sensors}; {'a' if self.charger_pin else 'no'} charger pin",
                f"sleep: {'a' if self.clock else 'no'} clock, {'a' if self.counter else 'no'} "
                f"counter, slot {self.slot}, wakes with "
                f"{'the sleep call' if self.sleep_call else 'an ordinary sample'}",
                f"load of {self.load_c:.2g} C, standby {self.standby_c:.2g} C; {self.charger}, "
                f"{'throttled' if self.throttles else 'enabled'} by the firmware",
            ]
        )


def span_text(seconds):
    for unit, size in (("d", DAY), ("h", HOUR), ("min", MINUTE)):
        if seconds >= 2 * size:
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds:.4g} s"


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


@cache
def _cell_profile(chemistry, label):
    if label is None:
        return zgauge.load_profile(f"simulated-{chemistry}")
    v_min, v_max = LIMITS_V[chemistry]
    return zgauge.new_profile(label, CELL_AH, v_min=v_min, v_max=v_max)


def draw_battery(rng, product):
    soc_pct = rng.choice([rng.uniform(8, 100), rng.uniform(30, 90), rng.uniform(97, 100)])
    return Battery(soc_pct, rng.uniform(0, product.most_fade_pct), rng.randrange(2**32))


def draw_product(rng):
    period_s = rng.choice(list(SAMPLES))
    chemistry = rng.choice(["nmc", "nmc", "lfp"])
    flat = chemistry == "lfp"  # its voltage says little, so all of its charge must be counted
    sleeper = period_s >= 20 and rng.random() < (0.2 if flat else 0.45)
    shunt = flat or rng.random() < 0.55
    instant = sleeper or (rng.random() < 0.35 and (period_s <= 2 or not flat))
    counter = shunt and (rng.random() < 0.4 or (flat and sleeper))
    thermometer = rng.random() < 0.65  # without one, the product lives indoors
    ambient_c = rng.uniform(4, 36) if thermometer else rng.uniform(19, 27)

    # A discharge lasts for many samples, and the load suits the sensors and the climate.
    heaviest_c = 0.05 if sleeper else 1.0 if shunt and ambient_c > 15 else 0.4
    discharge_h = period_s * SAMPLES[period_s] * rng.uniform(0.05, 0.4) / HOUR
    load_c = min(1 / discharge_h, heaviest_c * rng.uniform(0.4, 1))
    throttles = not sleeper and rng.random() < 0.6
    return Product(
        chemistry=chemistry,
        label=rng.choice([None, None, chemistry, chemistry if flat else "li-ion"]),
        series=rng.choice([1, 1, 1, 2, 4, 13]),
        parallel=rng.choice([1, 1, 2, 30]),
        most_fade_pct=rng.choice([5.0, 20.0]),
        self_discharge_pct_per_month=rng.uniform(0, 2),
        wiring_share=rng.uniform(0, 0.015 if shunt else 0.006),
        ambient_c=ambient_c,
        period_s=period_s,
        sleeper=sleeper,
        instant=instant,
        voltage=_draw_voltmeter(rng, flat),
        current=_draw_shunt(rng, load_c) if shunt else None,
        temperature=Channel(offset=rng.uniform(-1, 1), noise=0.1) if thermometer else None,
        charger_pin=rng.random() < 0.3,
        clock=rng.random() < 0.6,
        counter=counter,
        slot=rng.choice(SLOTS),
        sleep_call=counter or rng.random() < 0.6,
        load_c=load_c,
        standby_c=min(load_c / 50, log_uniform(rng, 1e-4, 2e-3)),
        awake_c=rng.uniform(0.005, 0.04),
        charger=_draw_charger(rng, chemistry, period_s, load_c, throttles),
        throttles=throttles,
    )


def _draw_voltmeter(rng, flat):
    """From a monitor chip to a microcontroller's own converter, which will not do for LFP."""
    tolerance = rng.choice([0.001, 0.002] if flat else [0.001, 0.002, 0.005, 0.01])
    noise_v = min(tolerance, 0.005) * rng.choice([0.1, 0.3, 1])  # 5 mV at worst
    return Channel(tolerance, rng.uniform(-tolerance, tolerance), noise=noise_v)


def _draw_shunt(rng, load_c):
    """It is sized for the load."""
    tolerance = rng.choice([0.005, 0.015, 0.03])
    scale_c = min(MOST_OFFSET_C, load_c / 50)
    return Channel(
        tolerance,
        rng.uniform(-tolerance, tolerance),
        offset=scale_c * rng.uniform(-1, 1),
        noise=scale_c * rng.uniform(0.1, 1),
        dead_band=scale_c * rng.choice([0, 0, 5]),
    )


def _draw_charger(rng, chemistry, period_s, load_c, throttles):
    kind = rng.choice(["CC-CV", "CC-CV", "early-stop", "gentle", "float", "solar"])
    voltage_v = rng.uniform(*GENTLE_V[chemistry]) if kind == "gentle" else LIMITS_V[chemistry][1]
    rate_c = min(load_c * rng.uniform(4, 12), 0.5) if kind == "solar" else rng.uniform(0.3, 0.8)
    if throttles:  # firmware can only steer a charge that lasts for many samples
        rate_c = min(rate_c, HOUR / (15 * period_s))
    taper_share = {"CC-CV": rng.uniform(0.04, 0.1), "gentle": 0.1, "early-stop": 0.3}.get(kind, 0)
    return Charger(kind, rate_c, voltage_v, taper_share * rate_c)
