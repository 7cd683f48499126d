"""Impedance in the loop: the analogue chain here; demodulator, lookup and fusion on the board."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from zgauge.impedance.lookups.engines import frequencies
from zgauge.impedance.lookups.estimates import choose_method
from zgauge.impedance.measuring.waveform import Waveform
from zgauge.scenarios.scenario import Impedance
from zgauge.simulator import SimulatedCell
from zgauge.simulator.analogue import FrontEnd, build_front_end
from zgauge_core.demod import DemodStatus
from zgauge_hil.device import Device
from zgauge_model.impedance.slices import Outcome
from zgauge_profile import Profile

_CYCLES, _SHORTEST_S = 50, 0.1
_HEADROOM = 1.2  # for the impedance to rise as the cell empties or cools
_SOC_COLUMNS = {"lookup_soc_pct": "soc_ppm", "lookup_bound_pct": "soc_bound_ppm"}
_SOH_COLUMNS = {"lookup_soh_pct": "soh_ppm", "lookup_soh_bound_pct": "soh_bound_ppm"}


@dataclass
class _Tone:
    frequency_hz: float
    chain: FrontEnd
    resistor_ohm: float
    scale: Any = None


class Probe:
    """A chain for each of a lookup's tones. A measurement takes no simulated time."""

    def __init__(
        self, settings: Impedance, profile: Profile, cell: SimulatedCell, rng: np.random.Generator
    ) -> None:
        self._method = choose_method(profile, settings.method)
        assert profile.impedance is not None
        tones_hz = frequencies(profile.impedance, self._method)
        table = profile.impedance.tones if self._method == "tones" else None
        self._columns = _SOC_COLUMNS | (_SOH_COLUMNS if table and table.soh_gain else {})
        self._cell, self._rng = cell, rng
        self._tones = []
        for hertz, ohm in zip(tones_hz, np.abs(cell.impedance_ohm(tones_hz)), strict=True):
            chain = build_front_end(hertz, _HEADROOM * ohm, rng)
            self._tones.append(_Tone(hertz, chain.detuned(settings.detuning_pct / 100), ohm))

    def measure(self, device: Device, temperature_c: float) -> dict[str, float]:
        """Correct the board's gauge, and return the lookup's columns: NaN if it has no answer."""
        readings = [self._read(device, tone) for tone in self._tones]
        if None in readings:
            return dict.fromkeys(self._columns, math.nan)
        found = self._look_up(device, readings, round(temperature_c * 1e3))
        if found["outcome"] >= Outcome.NO_ROOT:
            return dict.fromkeys(self._columns, math.nan)
        if found.get("soh_ppm"):
            device.call("fuse_health", found["soh_ppm"], found["soh_bound_ppm"])
        device.call("fuse", found["soc_ppm"], found["soc_bound_ppm"])
        return {column: found[field] / 1e4 for column, field in self._columns.items()}

    def _read(self, device: Device, tone: _Tone) -> dict[str, int] | None:
        if tone.scale is None:
            _feed(device, tone, self._record(tone, tone.resistor_ohm))
            status, scale = device.call("demod_calibrate", round(tone.resistor_ohm * 1e9))
            if status != DemodStatus.OK:
                return None
            tone.scale = scale
        _feed(device, tone, self._record(tone, self._cell.impedance_ohm))
        _, result = device.call("demod_read", tone.scale)
        if result["status"] != DemodStatus.OK:
            return None
        return {f"{part}_uohm": round(result[f"{part}_nohm"] / 1e3) for part in ("real", "imag")}

    def _record(self, tone: _Tone, impedance_ohm: Any) -> Waveform:
        seconds = max(_SHORTEST_S, _CYCLES / tone.frequency_hz)
        return tone.chain.record(impedance_ohm, seconds, self._rng)

    def _look_up(self, device: Device, readings: list[Any], mdegc: int) -> Any:
        if self._method == "linear":
            return device.call("lookup_linear", readings[0], mdegc)
        if self._method == "tones":
            return device.call("lookup_health", readings, mdegc, device.call("read_prior"))
        circle = device.call("fit_randles", readings, round(self._tones[0].frequency_hz * 1e3))
        return device.call("lookup_cubic", circle, mdegc, None)


def _feed(device: Device, tone: _Tone, waveform: Waveform) -> None:
    device.call("demod_init", waveform.config(tone.frequency_hz))
    device.feed(waveform.pairs())
