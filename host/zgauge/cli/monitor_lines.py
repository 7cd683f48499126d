"""A stand-alone board's live values as lines for a person, and as a log for `calibrate`."""

import math
from enum import Enum
from typing import TextIO

from zgauge_core.demod import DemodStatus
from zgauge_hil.live import Impedance, Live, Reading
from zgauge_model.gauge.flags import Flag
from zgauge_model.impedance.slices import Outcome

HEADING = (
    "  time/s  voltage/V  current/A  temp/°C  SOC/%  bound  display/%  charge/A  discharge/A  state"
)

FAULT_ADVICE = {
    "monitor": "no voltage and current: check the monitor's wires, power and i2c_address",
    "thermometer": "no temperature: the thermometer is open, shorted or missing",
    "saturated": "the current is beyond the monitor's range: fit a smaller shunt",
    "no_driver": "the firmware has no driver of the name in monitor or thermometer_driver",
    "flash": "the state could not be saved: the flash is worn",
}

# Each column's label, its field of Reading, and its decimals.
_COLUMNS = {
    "Test Time / s": ("time_s", 3),
    "Voltage / V": ("voltage_v", 6),
    "Current / A": ("current_a", 6),
    "Surface Temperature / degC": ("temperature_c", 3),
    "Charger Present / 1": ("charger", 0),
    "Gauge Estimate / %": ("soc_pct", 4),
    "Gauge Bound / %": ("soc_bound_pct", 4),
    "Gauge Flags / 1": ("flags", 0),
}


def _words(member: Enum) -> str:
    return member.name.lower().replace("_", " ")


def _number(value: float | None, decimals: int, missing: str) -> str:
    return missing if value is None or math.isnan(value) else f"{value:.{decimals}f}"


def describe(live: Live) -> str:
    """Return the line under HEADING."""
    started = not live.flags & Flag.STARTING
    soc = (live.soc_pct, live.soc_bound_pct, live.display_pct) if started else 3 * (math.nan,)
    measured = live.time_s, live.voltage_v, live.current_a, live.temperature_c
    values = *measured, *soc, live.charge_limit_a, live.discharge_limit_a
    widths, decimals = (8, 9, 9, 7, 5, 5, 9, 8, 11), (1, 4, 4, 1, 1, 1, 1, 2, 2)
    cells = [_number(v, d, "-").rjust(w) for v, w, d in zip(values, widths, decimals, strict=True)]
    if math.isnan(live.current_a) and started and "monitor" not in live.faults:
        cells[2] = f"~{live.estimated_current_a:.2f}".rjust(widths[2])  # inferred from the voltage
    words = [str(flag.name).lower() for flag in Flag if live.flags & flag]
    words += [f"{fault}!" for fault in live.faults] + ["charger"] * bool(live.charger)
    return "  ".join([*cells, " ".join(words) or "ok"])


def describe_impedance(found: Impedance) -> str:
    if found.status != DemodStatus.OK:
        return f"the impedance was not measured: {_words(DemodStatus(found.status))}"
    text = f"impedance {found.ohm.real * 1e3:.3f} {found.ohm.imag * 1e3:+.3f}j mΩ"
    if found.outcome >= Outcome.NO_ROOT:
        return f"{text}, which gives no SOC: {_words(Outcome(found.outcome))}"
    verdict = "taken in" if found.fused else "left out by the gauge"
    return f"{text}, so SOC {found.soc_pct:.1f} ± {found.soc_bound_pct:.1f} %: {verdict}"


class Recorder:
    """Writes each reading at once, so that the log is whole however the recording ends.

    A sensor that the product lacks has no column, and a sample without a voltage no row.
    """

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._labels: list[str] = []

    def add(self, reading: Reading) -> None:
        if math.isnan(reading.voltage_v):
            return
        cells = {
            label: _number(getattr(reading, field), decimals, "")
            for label, (field, decimals) in _COLUMNS.items()
        }
        if not self._labels:
            awaited = ["Surface Temperature / degC"] * ("thermometer" in reading.faults)
            self._labels = [label for label, cell in cells.items() if cell or label in awaited]
            self._file.write(",".join(self._labels) + "\n")
        self._file.write(",".join(cells[label] for label in self._labels) + "\n")
        self._file.flush()
