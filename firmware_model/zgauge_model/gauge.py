"""The gauge: takes samples, and decides what the filter gets to see."""

import math
from dataclasses import dataclass, replace

from zgauge_model import cell as c
from zgauge_model import spkf, tuning
from zgauge_model.cell_model import CellModel
from zgauge_model.drift import Drift
from zgauge_model.measure import measure
from zgauge_model.schema import Array
from zgauge_model.sensors import Flag, Sensors, Step
from zgauge_model.wake import wake

_ENDS = Flag.FULL | Flag.EMPTY
_LATCHED = _ENDS | Flag.STARTING | Flag.RESTARTED | Flag.UNCALIBRATED
_UNKNOWN_SIGMA = 0.25
_MOST_CURRENT = 60.0
_MOST_COUNTED = 1.25
_LONGEST_MS = 2**30


@dataclass(frozen=True)
class Report:
    """SOC runs from 0 to 1, and its bound is three standard deviations."""

    soc: float
    soc_bound: float
    capacity_ah: float
    current_offset_a: float
    flags: Flag


class Gauge:
    """One cell's gauge. Without `soc` it finds its start from the first sample."""

    def __init__(self, model: CellModel, soc: float | None = None) -> None:
        self.cell = c.Cell(model)
        self.filter = spkf.Filter()
        self.filter.reset(spkf.SOC, 0.5, _UNKNOWN_SIGMA)
        self.filter.reset(spkf.RESISTANCE, 0, tuning.RESISTANCE_SIGMA)
        self.filter.reset(spkf.INVERSE_CAPACITY, 0, model.capacity_sigma)
        self.filter.reset(spkf.OFFSET, 0, self.cell.offset_sigma)
        self.memory = c.Memory()
        self.sensors = Sensors()
        self.drift = Drift()
        self.flags = Flag.STARTING
        self.cycles = 0.0
        self.pending = Step()
        self.undisplayed_soc = 0.0  # what has passed since the display last moved
        self.undisplayed_ms = 0
        self._given = False
        self._skipped = False  # the last step did not correct
        self._outlier_ms = 0
        self._unfused = 1.0
        if soc is not None:
            self.set_soc(soc)

    def set_soc(self, soc: float) -> None:
        """Say what the SOC is. The gauge drops it if the voltage disagrees."""
        # Full and empty are usually known better than what lies between.
        self._place(soc, tuning.GIVEN_SOC_SIGMA + soc * (1 - soc) / 32)

    def update(
        self, voltage_v: float, current_a: float, temperature_c: float, elapsed_ms: int
    ) -> None:
        """Take the mean voltage and current of the interval that has just ended."""
        voltage = c.clamp(voltage_v / self.cell.model.v_max, 0, 2)
        current = c.clamp(current_a / self.cell.model.capacity_ah, -_MOST_CURRENT, _MOST_CURRENT)
        if Flag.STARTING in self.flags:
            self._step(Step(voltage, current, temperature_c))
            return
        for start in range(0, elapsed_ms, _LONGEST_MS):
            self._merge(voltage, current, temperature_c, min(elapsed_ms - start, _LONGEST_MS))

    def _merge(self, voltage: float, current: float, temperature_c: float, elapsed_ms: int) -> None:
        before = self.pending
        total_ms = before.elapsed_ms + elapsed_ms
        self.pending = Step(
            before.voltage + (voltage - before.voltage) * (elapsed_ms / total_ms),
            before.current + (current - before.current) * (elapsed_ms / total_ms),
            temperature_c,
            before.counted + current * elapsed_ms / 3.6e6,
            total_ms,
        )
        if total_ms >= tuning.STEP_MS:
            step, self.pending = self.pending, Step()
            self._step(step)

    def read(self) -> Report:
        mean = self.filter.mean
        soc = c.clamp(float(mean[spkf.SOC]) + self.pending.counted, 0, 1)
        capacity_ah = self.cell.model.capacity_ah
        return Report(
            soc=soc,
            soc_bound=min(3 * self.filter.sigma(spkf.SOC), max(soc, 1 - soc)),
            capacity_ah=capacity_ah / (1 + float(mean[spkf.INVERSE_CAPACITY])),
            current_offset_a=capacity_ah * float(mean[spkf.OFFSET]),
            flags=self.flags,
        )

    def fuse(self, soc: float, bound: float) -> bool:
        """Take in an SOC found another way, such as from impedance. False for an outlier."""
        sigma = max(min(bound, 1) / 3, 2**-12)
        if Flag.STARTING in self.flags and not self._given:
            self._place(soc, min(sigma, _UNKNOWN_SIGMA))
            self._unfused = 0.0
            return True
        own = self.filter.sigma(spkf.SOC)
        if abs(soc - self.filter.mean[spkf.SOC]) > tuning.FUSE_GATE * math.hypot(own, sigma):
            return False
        # Repeats share their error: until charge has moved, they can only restore `sigma`.
        weight = min(1.0, self._unfused / tuning.FUSE_SOC_SPAN)
        if own > sigma:
            weight = max(weight, 1 - (sigma / own) ** 2)
        if weight >= 1 / 64:
            self.filter.observe(spkf.SOC, soc, sigma / math.sqrt(weight))
            self._unfused = 0.0
        return True

    def conditions(self, at: c.Slice, current: float, branch: Array) -> c.Conditions:
        """Describe this cell, with its present hysteresis and resistance, under a given load."""
        scale = 1 + float(self.filter.mean[spkf.RESISTANCE])
        return c.Conditions(at, c.drive(current, branch), self.memory.hysteresis, scale)

    def _place(self, soc: float, sigma: float) -> None:
        self.filter.reset(spkf.SOC, soc, sigma)
        self.flags &= ~(Flag.FULL | Flag.EMPTY | Flag.RESTARTED)
        self._given = Flag.STARTING in self.flags

    def _step(self, step: Step) -> None:
        step, flags, usable = self.sensors.screen(step, self.cell.v_min)
        self.flags = self.flags & _LATCHED | flags
        if Flag.STARTING not in self.flags:
            self._track(step, usable)
        if Flag.STARTING in self.flags and usable:
            self._start(step)

    def _slice(self, step: Step) -> c.Slice:
        at = self.cell.slice(step.temperature_c)
        low, high = self.cell.model.soc_range
        self.flags &= ~Flag.UNCALIBRATED
        if at.beyond_k > 0 or not low <= self.filter.mean[spkf.SOC] <= high:
            self.flags |= Flag.UNCALIBRATED
        return at

    def _track(self, step: Step, usable: bool) -> None:
        """Count and correct. This sets STARTING if the gauge has lost track."""
        bounded = self.drift.bound_offset(self.filter, step.current, step.elapsed_ms)
        current = step.current - float(self.filter.mean[spkf.OFFSET])
        counted = c.clamp(step.counted, -_MOST_COUNTED, _MOST_COUNTED)
        moved = c.clamp(self.filter.predict(counted, step.elapsed_ms / 3.6e6), -1, 1)
        if self.filter.sigma(spkf.SOC) > tuning.LOST_SIGMA or abs(counted) == _MOST_COUNTED:
            self.filter.reset(spkf.SOC, 0.5, _UNKNOWN_SIGMA)
            self.flags = self.flags & ~_ENDS | Flag.STARTING | Flag.RESTARTED
            return
        branch = self.cell.advance(self.memory, current, moved, step.elapsed_ms / 1e3)
        self._tally(step, moved)

        # Short steps take turns between correcting and the other work on the covariance.
        short = step.elapsed_ms < tuning.CORRECT_MS
        cut_off = step.voltage <= self.cell.v_min + tuning.EMPTY_MARGIN
        due = not short or cut_off or (self._skipped and not bounded)
        span_ms = step.elapsed_ms * (2 if short and self._skipped else 1)
        self._skipped = not due
        self.drift.add_noise(self.filter, moved, step.elapsed_ms, short and (due or bounded))
        if due and usable:
            conditions = self.conditions(self._slice(step), current, branch)
            self._correct(replace(step, elapsed_ms=span_ms), conditions, moved)

    def _start(self, step: Step) -> None:
        at, current = self._slice(step), step.current - float(self.filter.mean[spkf.OFFSET])
        self.memory, fits = wake(self.cell, self.filter, at, step.voltage, current, self._given)
        if self._given and not fits:
            self.flags |= Flag.RESTARTED
        self.flags &= ~(Flag.STARTING | _ENDS)
        self._given = False
        self._outlier_ms = 0

    def _tally(self, step: Step, moved: float) -> None:
        # At rest, noise in both directions must cancel rather than add up to cycles.
        quiet = abs(step.current) < tuning.QUIET_CURRENT
        if (self.memory.branch[2] if quiet else moved) < 0:
            self.cycles = max(math.floor(self.cycles), self.cycles - moved)
        self._unfused = min(1.0, self._unfused + abs(moved))
        self.undisplayed_soc = c.clamp(self.undisplayed_soc + moved, -1, 1)
        self.undisplayed_ms += step.elapsed_ms

    def _correct(self, step: Step, conditions: c.Conditions, moved: float) -> None:
        point, agrees = measure(
            self.cell, self.filter, self.memory, conditions, step.voltage, moved, step.elapsed_ms
        )
        self.sensors.resistance = float(point.table[c.R0])
        confirmed = agrees or self._outlier_ms > 0  # one wild sample decides nothing
        if agrees:
            self._outlier_ms = 0
        else:
            self.flags |= Flag.IMPLAUSIBLE
            self._outlier_ms += min(step.elapsed_ms, tuning.OUTLIER_SAMPLE_MS)
        if confirmed:
            self._watch_ends(step, float(conditions.drive[c.R0]), point)
        most_offset = 4 * self.cell.offset_sigma + tuning.OFFSET_MARGIN
        if (
            self._outlier_ms >= tuning.OUTLIER_MS
            or abs(self.filter.mean[spkf.ERROR]) > tuning.RESTART_ERROR
            or abs(self.filter.mean[spkf.OFFSET]) > most_offset
        ):
            self._restart()

    def _restart(self) -> None:
        """Another battery, or one that has aged unseen: doubt what was learned about it."""
        for state in (spkf.RESISTANCE, spkf.INVERSE_CAPACITY):
            sigma = tuning.RESTART_SIGMA + abs(self.filter.mean[state]) / 2
            self.filter.add_noise(state, 1, min(sigma, _UNKNOWN_SIGMA))
        self.filter.reset(spkf.OFFSET, 0, self.cell.offset_sigma)
        self.flags |= Flag.STARTING | Flag.RESTARTED

    def _watch_ends(self, step: Step, current: float, point: c.Point) -> None:
        recent, sustained = self.memory.branch[:2]
        if step.voltage <= self.cell.v_min + tuning.EMPTY_MARGIN and current <= 0:
            self.flags |= Flag.EMPTY
        elif sustained > tuning.QUIET_MEAN:
            self.flags &= ~Flag.EMPTY

        tapered = max(abs(recent), abs(sustained) / 2, current / 2) <= self.cell.taper
        if step.voltage >= self.cell.v_full and tapered:
            sigma = tuning.FULL_SIGMA + min(abs(point.polarization), 0.1)
            if Flag.FULL not in self.flags:
                self.filter.observe(spkf.SOC, 1, sigma)
            # Only the arrival teaches anything: a float charge must not move the capacity.
            self.filter.reset(spkf.SOC, 1, sigma)
            self.memory.hysteresis_low = self.memory.hysteresis_high = 1
            self.flags = self.flags & ~(Flag.RESTARTED | Flag.EMPTY) | Flag.FULL
            self._outlier_ms = 0
        elif self.filter.mean[spkf.SOC] < 1 - 3 * tuning.FULL_SIGMA:
            self.flags &= ~Flag.FULL
