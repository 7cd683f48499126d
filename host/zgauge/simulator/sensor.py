"""What a measurement front end does to the truth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zgauge.data import Array
from zgauge.errors import require
from zgauge.simulator.cell import SimulatedCell


@dataclass(frozen=True, kw_only=True)
class Channel:
    """One channel's errors, in its own unit. `noise` is a standard deviation for each sample."""

    gain: float = 1.0
    offset: float = 0.0
    noise: float = 0.0
    resolution: float = 0.0

    def read(self, truth: ArrayLike, rng: np.random.Generator) -> Array:
        values = np.asarray(truth, dtype=np.float64) * self.gain + self.offset
        values = values + rng.normal(0, self.noise, np.shape(values))
        if self.resolution:
            values = np.round(values / self.resolution) * self.resolution
        return values + 0.0  # no negative zero


@dataclass(frozen=True, kw_only=True)
class Sensor:
    """Volts, amperes and °C. The default is ideal."""

    voltage: Channel = Channel()
    current: Channel = Channel()
    temperature: Channel = Channel()


def typical_sensor(
    cell: SimulatedCell,
    *,
    current_offset_a: float = 0.0,
    current_gain: float = 1.0,
    voltage_offset_v: float = 0.0,
    noise: float = 1.0,
) -> Sensor:
    """A battery monitor sized for the cell. `noise` scales both noise and quantisation."""
    require("noise", noise, 0, 1000)
    require("current_gain", current_gain, -10, 10)
    require("current_offset_a", current_offset_a, -1e6, 1e6)
    require("voltage_offset_v", voltage_offset_v, -1e3, 1e3)
    volts, amps = noise * cell.series, noise * cell.capacity_ah
    return Sensor(
        voltage=Channel(offset=voltage_offset_v, noise=1e-3 * volts, resolution=5e-4 * volts),
        current=Channel(
            gain=current_gain, offset=current_offset_a, noise=2e-3 * amps, resolution=5e-4 * amps
        ),
        temperature=Channel(noise=0.05 * noise, resolution=0.1 * noise),
    )
