"""The calls that the product makes to the C core. It speaks in volts of one cell, C and °C."""

import zgauge_core
from lives.product import SLOTS
from zgauge.profiles.packed import pack_profile
from zgauge_core import outputs

_FAILED_32, _FAILED_64 = -(2**31), -(2**63)
_CHARGER_ABSENT, _CHARGER_PRESENT = 1, 2
_LONGEST_MS = 2**32 - 1  # 49 days; the firmware saturates a longer time
_SMALLEST_SLOT = 264


class Firmware:
    """Without `sleep_call` it needs neither update_after_sleep nor save_compact."""

    def __init__(self, product, sleep_call=True):
        self.product, self.has_sleep_call = product, sleep_call
        self.packed = pack_profile(product.profile())
        self.gauge = zgauge_core.Gauge(self.packed)
        self.spare = zgauge_core.Gauge(self.packed)  # to try a restore without disturbing the life
        self.horizon_ms = round(1e3 * max(2 * product.period_s, 10))
        self.uv, self.ua = 1e6 * product.series, 1e6 * product.capacity_ah
        self.trials = 0

    @property
    def wakes_with_sleep_call(self):
        return self.has_sleep_call and self.product.sleep_call

    def update(self, reading, elapsed_s, plugged):
        self._update(self.gauge, reading, elapsed_s, plugged)

    def wake(self, slot, reading, asleep_s, charge_c_s, plugged):
        """Lose the RAM, and take a sample. The time asleep and the charge may be None."""
        saved = self._save(slot)
        self.gauge = zgauge_core.Gauge(self.packed)
        self.gauge.restore(saved)
        if self.wakes_with_sleep_call:
            self._set_charger(self.gauge, plugged)
            charge_uc = None if charge_c_s is None else round(charge_c_s * self.ua)
            self.gauge.update_after_sleep(*self._sample(reading, asleep_s or 0), charge_uc)
        else:
            self.update(reading, asleep_s or 0, plugged)

    def display_pct(self):
        return outputs.display(self.gauge) / 1e4

    def limits_c(self):
        """For charge and for discharge."""
        return self._limits_c(self.gauge)

    def try_restore(self):
        """Restore the spare from each kind of slot in turn, and return what it shows and allows."""
        self.trials += 1
        self.spare.restore(self._save(SLOTS[self.trials % len(SLOTS)]))
        # The limits are slow to read, and seven shares no factor with the number of slots.
        allowed_c = max(self._limits_c(self.spare)) if self.trials % 7 == 0 else 0.0
        return outputs.display(self.spare) / 1e4, allowed_c

    def try_resume(self, reading, elapsed_s, plugged):
        """Give the restored spare its first sample, and return what it shows."""
        self._update(self.spare, reading, elapsed_s, plugged)
        return outputs.display(self.spare) / 1e4

    def _update(self, gauge, reading, elapsed_s, plugged):
        self._set_charger(gauge, plugged)
        gauge.update(*self._sample(reading, elapsed_s))

    def _set_charger(self, gauge, plugged):
        if self.product.charger_pin:
            gauge.set_charger(_CHARGER_PRESENT if plugged else _CHARGER_ABSENT)

    def _limits_c(self, gauge):
        limits = outputs.read_limits(gauge, self.horizon_ms)
        return limits["charge_ua"] / self.ua, limits["discharge_ua"] / self.ua

    def _sample(self, reading, elapsed_s):
        voltage, current, temperature = reading
        return (
            _FAILED_32 if voltage is None else round(voltage * self.uv),
            _FAILED_64 if current is None else round(current * self.ua),
            _FAILED_32 if temperature is None else round(temperature * 1e3),
            min(round(elapsed_s * 1e3), _LONGEST_MS),
        )

    def _save(self, slot):
        if slot == "whole":
            return self.gauge.save()
        if slot == "compact" and self.has_sleep_call:
            return self.gauge.save_compact()
        return self.gauge.save(_SMALLEST_SLOT if slot == "compact" else slot)
