"""What is really wired to an emulated Pico. The firmware knows only its settings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from zgauge_hil.pico.monitors import Ina226

_USED_SHARE = 0.8  # of the INA226's range, which is the narrower


@dataclass(frozen=True)
class Capture:
    """What the front end is doing as the ADC starts to convert its two channels."""

    conversion_rate_hz: float
    powered_s: float | None
    """How long it has had power; None if it has none."""
    tone_hz: float | None
    """The PWM output's frequency, if that runs."""
    on_reference: bool


FrontEnd = Callable[[Capture], tuple[Sequence[int], Sequence[int]]]
"""Gives the voltage's and the current's code at the moment of every conversion, of either."""


@dataclass(frozen=True, kw_only=True)
class Circuit:
    monitor: str = "ina226"
    """Either of the chips in monitors.py, or "divider"."""
    i2c_address: int = 0x40
    shunt_ohm: float = 0.002
    monitor_clock_error: float = 0.0
    """The share by which the monitor's conversions take longer than their nominal time."""
    divider_ratio: float = 2.0
    adc_reference_v: float = 3.3
    ntc_ohm: float = 10_000.0
    ntc_beta_k: float = 3950.0
    ntc_series_ohm: float = 10_000.0
    front_end: FrontEnd | None = None


def shunt_for(peak_a: float) -> float:
    """Return a shunt, of two digits, whose voltage at this current fills most of the range."""
    return float(f"{min(_USED_SHARE * Ina226.SHUNT_RANGE_V / max(abs(peak_a), 1e-9), 4.0):.1e}")
