"""Checks of the gauge: on a log, and on vectors from the simulated cell."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from zgauge.data import DEFAULT_TEMPERATURE_C, Array, Log, Progress
from zgauge.gauging.engines import FloatEngine
from zgauge.gauging.units import core_units, from_core
from zgauge.profiles.packed import pack_profile
from zgauge.simulator import SimulatedCell, simulate
from zgauge.verification.checks import (
    SOC_TOLERANCE_PCT,
    Check,
    Closeness,
    extreme_value,
    require_same,
)
from zgauge_core.gauge import UNCOUNTED
from zgauge_core.structs import Fields
from zgauge_hil.calls import SAMPLE, Records, make_samples
from zgauge_hil.verifier import Lockstep
from zgauge_model.gauge.flags import Charger
from zgauge_profile import Profile

_STRETCH = 512
_CURRENT_TOLERANCE = 0.01  # in C
_PLATEAU = 0.035  # of v_max: less change than this over the middle of the OCV table


def _samples_of(log: Log) -> Records:
    """Return a log as zg_sample records. A gap too long for one, 49 days, is cut to that."""
    celsius = log.temperature_c
    if celsius is None:
        celsius = np.full(len(log), DEFAULT_TEMPERATURE_C)
    amperes = np.zeros(len(log)) if log.current_a is None else log.current_a
    voltage_uv, current_ua, temperature_mdegc = core_units(log.voltage_v, amperes, celsius)
    elapsed_ms = np.diff(np.rint((log.time_s - log.time_s[0]) * 1e3), prepend=0)
    return make_samples(
        voltage_uv=voltage_uv,
        current_ua=current_ua,
        temperature_mdegc=temperature_mdegc,
        elapsed_ms=np.minimum(elapsed_ms, np.iinfo(np.uint32).max),
    )


class Gauges:
    """Both cores and the float model, from a cold start. Its text is how close they stayed."""

    def __init__(self, cores: Lockstep, profile: Profile) -> None:
        self.cores = cores
        self.model = FloatEngine(profile)
        self.closeness = Closeness(SOC_TOLERANCE_PCT, "points")
        self._one_c = profile.pack.require_cell().capacity_ah
        cores.use(pack_profile(profile))

    def __str__(self) -> str:
        return str(self.closeness)

    def set_soc(self, soc_pct: float) -> None:
        self.cores.call("set_soc", round(soc_pct * 1e4))
        self.model.set_soc(soc_pct)

    def set_charger(self, present: bool) -> None:
        charger = Charger.PRESENT if present else Charger.ABSENT
        self.cores.call("set_charger", int(charger))
        self.model.set_charger(charger)

    def compare_current(self) -> None:
        gap_a = self.cores.call("read_current") / 1e6 - self.model.current_a()
        Closeness(_CURRENT_TOLERANCE, "C").require("zg_read_current", "result", gap_a / self._one_c)

    def fuse(self, offset_pct: float, bound_pct: float) -> None:
        """Offer an SOC at a distance from the present one."""
        soc_pct = round(self.read()["soc_pct"] + offset_pct) % 100
        status = self.cores.call("fuse", round(soc_pct * 1e4), round(bound_pct * 1e4))
        require_same("zg_fuse", "acceptance", status == 0, self.model.fuse(soc_pct, bound_pct))

    def read(self) -> Fields:
        return from_core(self.cores.call("read"))

    def run(
        self,
        samples: Records,
        progress: Progress = lambda share: None,
        charger: Array | None = None,
    ) -> None:
        """`charger` has 0 or 1 for each sample."""
        starts = np.arange(0, len(samples), _STRETCH)
        if charger is not None:
            starts = np.union1d(starts, 1 + np.flatnonzero(np.diff(charger)))
        for start, end in pairwise([*starts.tolist(), len(samples)]):
            if charger is not None:
                self.set_charger(bool(charger[start]))
            self._run(samples[start:end])
            progress(end / len(samples))

    def _run(self, samples: Records) -> None:
        first = self.cores.samples + 1
        board = from_core(self.cores.update(samples))
        model = self.model.run(
            samples["voltage_uv"] / 1e6,
            samples["current_ua"] / 1e6,
            samples["temperature_mdegc"] / 1e3,
            samples["elapsed_ms"].astype(np.int64),
        )
        for number, gap in enumerate((board["soc_pct"] - model["soc_pct"]).tolist(), first):
            self.closeness.require(f"sample {number}", "report.soc_ppm", gap)


def log_check(log: Log, profile: Profile, progress: Progress) -> Check:
    """Return a check that follows a log from a cold start."""
    profile.require_cell()

    def follow(cores: Lockstep) -> str:
        gauges = Gauges(cores, profile)
        gauges.run(_samples_of(log), progress, log.charger)
        return str(gauges)

    return Check(f"log: {log.name}", follow)


class StandIn:
    """The simulated cell that is most like the profile's, with its voltage scaled to fit."""

    def __init__(self, profile: Profile, soc_pct: float, ambient_c: float = 25.0) -> None:
        model = profile.pack.require_cell()
        low_v, high_v = np.quantile(model.ocv_v, (0.35, 0.65))
        self._cell = SimulatedCell(
            "lfp" if high_v - low_v < _PLATEAU * model.v_max else "nmc",
            capacity_ah=model.capacity_ah,
            soc_pct=soc_pct,
            ambient_c=ambient_c,
        )
        self._scale = model.v_max / self._cell.v_max

    def run(self, step: str, period_s: float) -> Records:
        log = simulate(self._cell, step, period_s=period_s).log
        return _samples_of(replace(log, voltage_v=self._scale * log.voltage_v))[1:]


def _cycle(profile: Profile, cores: Lockstep) -> str:
    """Wake under load in the cool, and go by way of empty to full and a long sleep."""
    gauges, cell = Gauges(cores, profile), StandIn(profile, 70.0, ambient_c=12.0)
    gauges.run(cell.run("drive 1C 2min", 1.0))
    gauges.run(cell.run("drive 1C 10s", 0.25))
    gauges.fuse(2.0, 5.0)
    gauges.fuse(50.0, 0.5)
    for step, period_s in (("discharge C/2", 60), ("charge C/2", 120), ("rest 60d", 5e5)):
        gauges.run(cell.run(step, period_s))
    return str(gauges)


def _faults(profile: Profile, cores: Lockstep) -> str:
    """A wrong start, a wild sample, a swapped battery, and sensors that stick or are reversed."""
    gauges, cell = Gauges(cores, profile), StandIn(profile, 90.0)
    gauges.set_soc(20.0)
    samples = cell.run("drive 1C 5min", 10.0)
    samples["voltage_uv"][10] //= 4
    gauges.run(samples)
    samples = StandIn(profile, 40.0).run("drive C/2 30min", 10.0)
    samples["voltage_uv"][40:90] = samples["voltage_uv"][40]
    samples["current_ua"][90:140] = samples["current_ua"][90]
    samples["current_ua"][140:] *= -1
    gauges.run(samples)
    return str(gauges)


def _voltage_only(profile: Profile, cores: Lockstep) -> str:
    """No shunt and no thermometer, but a pin that tells of the charger."""
    product = profile.with_settings(current_sensor="none", thermometer="none")
    gauges, cell = Gauges(cores, product), StandIn(profile, 70.0)
    for step, period_s in (("rest 1min", 10), ("drive 1C 40s", 1), ("charge C/2", 120)):
        gauges.set_charger(step.startswith("charge"))
        gauges.run(cell.run(step, period_s))
        gauges.compare_current()
    return str(gauges)


def _cheap_sensors(profile: Profile, cores: Lockstep) -> str:
    """Instant readings of a current sensor that clips, behind long wires."""
    range_a = profile.pack.require_cell().capacity_ah
    product = profile.with_settings(readings="instant", current_range_a=range_a)
    gauges, samples = Gauges(cores, product), StandIn(profile, 70.0).run("drive 1C 90s", 1.0)
    samples["voltage_uv"] += samples["current_ua"] // 50
    samples["current_ua"] = samples["current_ua"].clip(-range_a * 1e6, range_a * 1e6).round()
    for part in np.split(samples, 6):
        gauges.run(part)
        gauges.compare_current()
    return str(gauges)


def _saving(profile: Profile, cores: Lockstep) -> str:
    cell = profile.require_cell()
    samples = StandIn(profile, 80.0).run("drive 1C 40s", 1.0)
    cores.use(pack_profile(profile))
    cores.update(samples[:20])
    saved = cores.snapshot()
    cores.call("init")
    for record in (saved[:-1], saved[:40] + bytes([saved[40] ^ 1]) + saved[41:], saved):
        cores.restore(record)
    cores.update(samples[20:])
    for scale in (1.1, 2):  # a recalibration, and another cell
        other = replace(cell, capacity_ah=scale * cell.capacity_ah)
        cores.use(pack_profile(replace(profile, cell=other)))
        cores.restore(saved)
    return ""


def _sleeping(profile: Profile, cores: Lockstep) -> str:
    """A compact state between wakes, which take turns to know the time asleep and the charge."""
    for current_sensor in ("shunt", "none"):
        cores.use(pack_profile(profile.with_settings(current_sensor=current_sensor)))
        samples = StandIn(profile, 80.0).run("discharge C/20 1h", 600.0)
        charges_uc = (samples["current_ua"] * 600).tolist()
        samples["elapsed_ms"][::3] = 0
        for wake, charge_uc in enumerate(charges_uc):
            saved = cores.snapshot(compact=True)
            cores.call("init")
            cores.restore(saved)
            cores.update_after_sleep(samples[wake : wake + 1], charge_uc if wake % 2 else UNCOUNTED)
    return ""


def _extremes(profile: Profile, cores: Lockstep) -> str:
    """Ordinary samples, each with one field of any value at all, and the cut-off at the end."""
    rng = np.random.default_rng(5)
    samples = StandIn(profile, 60.0).run("drive 1C 2min", 1.0)
    for sample in samples[1:]:
        field = rng.choice(SAMPLE.names or ())
        sample[field] = extreme_value(SAMPLE[field], rng)
    samples["voltage_uv"][-20:] = round(profile.pack.require_cell().v_min * 1e6)
    cores.use(pack_profile(profile))
    for part in np.split(samples, 4):
        cores.update(part)
        cores.call("fuse", extreme_value("int32_t", rng), extreme_value("int32_t", rng))
        cores.call("set_soc", extreme_value("int32_t", rng))
        cores.call("set_charger", extreme_value("int32_t", rng))
        cores.call("read_current")
    return ""


def cycle_checks(name: str, profile: Profile) -> list[Check]:
    """Return a check of the gauge on this profile, if it has a cell model."""
    return [Check(f"gauge: {name}", partial(_cycle, profile))] if profile.cell else []


def edge_checks(profile: Profile) -> list[Check]:
    return [
        Check("gauge: faulty sensors", partial(_faults, profile)),
        Check("gauge: voltage only", partial(_voltage_only, profile)),
        Check("gauge: cheap sensors", partial(_cheap_sensors, profile)),
        Check("gauge: save and restore", partial(_saving, profile)),
        Check("gauge: deep sleep", partial(_sleeping, profile)),
        Check("gauge: extreme input", partial(_extremes, profile)),
    ]
