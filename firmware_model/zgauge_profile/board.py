"""The settings of the stand-alone firmware: what is wired to the board."""

import math
import re
from dataclasses import dataclass

from zgauge_profile.schema import ProfileError, Section, choice, number, section, text, whole

_MOST_OFFSET_V = {"ina226": 10e-6, "ina228": 1e-6}  # across the shunt, by their datasheets
_THERMAL_V = 2e-6  # what the joints of a shunt add, where its two ends differ by a kelvin or so


@dataclass(frozen=True, eq=False, kw_only=True)
class FrontEndSettings(Section):
    """The analogue circuit that measures impedance, across the pack's terminals."""

    excitation: str = choice(
        "What makes the tone: the board's PWM output, or a free-running Wien bridge.", "pwm", "wien"
    )
    reference_ohm: float | None = number(
        "The resistor that is switched in to calibrate each measurement. Unset: there is none.",
        1e-5,
        2,
        default=None,
    )
    scale_ohm: float | None = number(
        "Without that resistor: the impedance that gives both channels the same amplitude.",
        1e-5,
        2,
        default=None,
    )
    rest_s: int = whole("How long the battery must rest before it is measured.", 2, 86_400, 1800)

    def check(self) -> None:
        if (self.reference_ohm is None) == (self.scale_ohm is None):
            raise ProfileError("reference_ohm or scale_ohm must be given, and not both")


@dataclass(frozen=True, eq=False, kw_only=True)
class BoardSettings(Section):
    """Drivers are named as in hil/firmware/drivers, so that one of your own needs no entry here."""

    monitor: str = text(
        'The driver that reads voltage and current: "ina226", "ina228", or "divider" for voltage '
        "alone.",
        default="ina226",
    )
    thermometer_driver: str = text("The driver that reads the cell's temperature.", default="ntc")
    i2c_address: int = whole("The monitor's 7-bit address; 64 is 0x40.", 0x08, 0x77, 0x40)
    shunt_ohm: float = number("The monitor's shunt.", 1e-5, 4, default=0.002)
    divider_ratio: float = number(
        "The battery's voltage over that at the divider's tap.", 1, 500, default=2.0
    )
    adc_reference_v: float = number("The ADC's full scale.", 1, 3.6, default=3.3)
    ntc_ohm: float = number("The thermistor's resistance at 25 °C.", 100, 1e6, default=10_000.0)
    ntc_beta_k: float = number("The thermistor's B value.", 2000, 6000, default=3950.0)
    ntc_series_ohm: float = number(
        "The resistor from the ADC's reference to the thermistor.", 100, 1e6, default=10_000.0
    )
    charger_pin: str = choice(
        "The level of the charger pin while a charger is present.", "none", "high", "low"
    )
    limit_horizon_s: float = number(
        "How long the battery must bear the current limits.", 0.1, 3600, default=10.0
    )
    telemetry: str = choice("What the second UART sends.", "none", "mavlink", "vedirect")
    mavlink_system: int = whole("The MAVLink system ID, which is the vehicle's.", 1, 255, 1)
    front_end: FrontEndSettings | None = section(
        "The circuit that measures impedance.", FrontEndSettings, optional=True
    )

    @property
    def offset_sigma_a(self) -> float | None:
        """The deviation of the current's offset, for a monitor whose datasheet is known."""
        most_v = _MOST_OFFSET_V.get(self.monitor)
        return most_v and math.hypot(most_v / 2, _THERMAL_V) / self.shunt_ohm

    def check(self) -> None:
        for name in ("monitor", "thermometer_driver"):
            if not re.fullmatch(r"\w{1,15}", getattr(self, name), re.ASCII):
                raise ProfileError(f"{name} must name a driver in 1 to 15 letters and digits")
        if self.front_end and self.monitor == "divider":
            raise ProfileError("front_end needs the ADC pin that the divider takes; choose one")
