"""The gauge: takes samples and estimates, and reports what it knows."""

import math
from dataclasses import dataclass

from zgauge_model.gauge import cell as c
from zgauge_model.gauge import samples, spkf, tuning
from zgauge_model.gauge.bias import soc_bound
from zgauge_model.gauge.flags import Charger, Flag
from zgauge_model.gauge.priors import set_priors
from zgauge_model.gauge.state import State
from zgauge_model.gauge.supervisor import Event, Mode
from zgauge_profile.cell_model import CellModel
from zgauge_profile.product import NormalisedProduct


@dataclass(frozen=True)
class Report:
    """SOC runs from 0 to 1, and its bound is three standard deviations."""

    soc: float
    soc_bound: float
    capacity_ah: float
    current_offset_a: float
    flags: Flag


class Gauge(State):
    """One cell's gauge. Without `soc` it finds its start from the first sample."""

    def __init__(
        self, model: CellModel, soc: float | None = None, product: NormalisedProduct | None = None
    ) -> None:
        super().__init__(model, product)
        set_priors(self)
        if soc is not None:
            self.set_soc(soc)

    def set_soc(self, soc: float) -> None:
        """Say what the SOC is. The gauge drops it if the voltage disagrees."""
        # Full and empty are usually known better than what lies between.
        self._assign_soc(soc, tuning.GIVEN_SOC_SIGMA + soc * (1 - soc) / 32)

    def update(
        self, voltage_v: float, current_a: float, temperature_c: float, elapsed_ms: int
    ) -> None:
        """Take the mean voltage and current of the interval that has just ended."""
        samples.update(self, samples.convert(self, voltage_v, current_a, temperature_c), elapsed_ms)

    def update_after_sleep(
        self,
        voltage_v: float,
        current_a: float,
        temperature_c: float,
        asleep_ms: int = 0,
        charge_ah: float | None = None,
    ) -> None:
        """Take the readings of the moment after a sleep, with its length and charge if known."""
        reading = samples.convert(self, voltage_v, current_a, temperature_c)
        charge = None if charge_ah is None else charge_ah / self.cell.model.capacity_ah
        samples.update_after_sleep(self, reading, asleep_ms, charge)

    def read(self) -> Report:
        mean = self.filter.mean
        soc = c.clamp(float(mean[spkf.SOC]) + self.pending.counted, 0, 1)
        capacity_ah = self.cell.model.capacity_ah
        return Report(
            soc=soc,
            soc_bound=min(soc_bound(self), max(soc, 1 - soc)),
            capacity_ah=capacity_ah / (1 + float(mean[spkf.INVERSE_CAPACITY])),
            current_offset_a=capacity_ah * float(mean[spkf.OFFSET]),
            flags=self.flags,
        )

    def set_charger(self, charger: Charger) -> None:
        """Say whether a charger is plugged in, from the next sample on."""
        self.charger = charger

    def read_current(self) -> float:
        """The last step's current in amperes: as read less the offset, or else as inferred."""
        current = self.sensors.current
        if current != 0:
            current -= float(self.filter.mean[spkf.OFFSET])
        if self.product.no_current_sensor and self.charger is Charger.ABSENT:
            current = min(current, 0.0)
        return current * self.cell.model.capacity_ah

    def fuse(self, soc: float, bound: float) -> bool:
        """Take in an SOC found another way, such as from impedance. False for an outlier."""
        sigma = max(min(bound, 1) / 3, 2**-12)
        if self.mode is Mode.STARTING:
            self._assign_soc(soc, min(sigma, spkf.UNKNOWN_SIGMA))
            self.unfused = 0.0
            return True
        own = self.filter.sigma(spkf.SOC)
        if abs(soc - self.filter.mean[spkf.SOC]) > tuning.FUSE_GATE * math.hypot(own, sigma):
            return False
        # Repeats share their error: until charge has moved, they can only restore `sigma`.
        weight = min(1.0, self.unfused / tuning.FUSE_SOC_SPAN)
        if own > sigma:
            weight = max(weight, 1 - (sigma / own) ** 2)
        if weight >= 1 / 64:
            self.filter.observe(spkf.SOC, soc, sigma / math.sqrt(weight))
            self.unfused = 0.0
        return True

    def _assign_soc(self, soc: float, sigma: float) -> None:
        self.filter.reset(spkf.SOC, soc, sigma)
        self.bias_sigma = 0.0
        self.raise_event(Event.SOC_GIVEN)
        self.clear_windows()
