"""How readings reach the gauge on a board: here, as samples over its serial port."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

from zgauge.data import DEFAULT_TEMPERATURE_C, Array
from zgauge.gauging.units import core_units, from_core
from zgauge.profiles.packed import pack_profile
from zgauge.scenarios.plant import Moment
from zgauge.scenarios.scenario import Scenario, within
from zgauge_core.structs import dtype_of
from zgauge_hil.calls import make_samples
from zgauge_hil.device import Device, connect
from zgauge_hil.link import Tamper
from zgauge_hil.session import Notify
from zgauge_model.gauge.flags import Charger
from zgauge_profile import Profile

LOST_STATE = "reboots that lost the state"
_LONGEST_MS = 2**32 - 1
_STAND_INS = {"current_a": 0.0, "temperature_c": DEFAULT_TEMPERATURE_C}


def readings(sensed: Mapping[str, Any]) -> tuple[Array, Array, Array]:
    """Volts, amperes and °C, with a harmless value for a sensor that is not fitted."""
    amperes, celsius = (np.nan_to_num(sensed[name], nan=v) for name, v in _STAND_INS.items())
    return sensed["voltage_v"], amperes, celsius


class Feed(ABC):
    """`events` counts what happened to the board; one that is named in `failures` fails the run."""

    reported: tuple[str, ...]
    """The names of the columns that update() returns."""
    failures: tuple[str, ...] = (LOST_STATE,)
    batch: int
    """How many moments are worth sending at once."""

    def __init__(self, scenario: Scenario, profile: Profile) -> None:
        self.events: Counter[str] = Counter()
        self._faults = scenario.faults
        self._soc0_pct = scenario.gauge_soc0_pct
        self._packed = pack_profile(profile)

    @property
    @abstractmethod
    def device(self) -> Device:
        """The board, while it is connected."""

    @abstractmethod
    def connect(self, first: Moment, notify: Notify) -> AbstractContextManager[None]:
        """Have the gauge run on the board, while the block lasts."""

    @abstractmethod
    def update(self, sensed: Mapping[str, Array]) -> Array:
        """Take moments as columns, and return the board's report for each: NaN if it made none."""

    def charge_limit_a(self, horizon_ms: int, polarization_v: float | None) -> float:
        limits = self.device.call("read_limits", horizon_ms, round(1e6 * (polarization_v or 0)))
        return float(limits["charge_ua"] / 1e6)

    def _tell_soc(self) -> None:
        if self._soc0_pct is not None:
            self.device.call("set_soc", round(self._soc0_pct * 1e4))

    def reboot(self) -> None:
        self.device.save()
        restored = self.device.reset().state == "loaded"
        self.events["reboots" if restored else LOST_STATE] += 1


class SerialFeed(Feed):
    reported = tuple(from_core(np.zeros(0, dtype_of("zg_report"))))
    batch = 128

    def __init__(self, scenario: Scenario, profile: Profile, board: str, port: str | None) -> None:
        super().__init__(scenario, profile)
        self._board, self._port = board, port
        self._line_rng = np.random.default_rng([int(scenario.seed), 1]).spawn(1)[0]

    @property
    def device(self) -> Device:
        return self._device

    @contextmanager
    def connect(self, first: Moment, notify: Notify) -> Iterator[None]:
        """An emulator's flash is ours to write; a real board's profile and state are kept."""
        self._heard_ms = round(first.time_s * 1e3)
        with connect(self._board, self._port, notify=notify) as self._device:
            session = self.device.session
            if session.emulated and session.board.serial_update:
                self.device.store_profile(self._packed)
            else:
                self.device.try_profile(self._packed)
            self._tell_soc()
            if self._faults.damaged_frames_pct:
                self.device.link.tamper = self._bad_line(self._faults.damaged_frames_pct / 100)
            yield

    def update(self, sensed: Mapping[str, Array]) -> Array:
        heard = ~within(sensed["time_s"], self._faults.dropouts_s)
        reports = np.full((len(heard), len(self.reported)), math.nan)
        if heard.any():
            reports[heard] = self._send({name: values[heard] for name, values in sensed.items()})
        self.events["lost samples"] += int((~heard).sum())
        return reports

    def _send(self, sensed: Mapping[str, Array]) -> Array:
        """The first sample after a dropout spans it, as a clock would say."""
        clock_ms = np.rint(sensed["time_s"] * 1e3).astype(np.int64)
        uv, ua, mdegc = core_units(*readings(sensed))
        elapsed_ms = np.minimum(np.diff(clock_ms, prepend=self._heard_ms), _LONGEST_MS)
        self._heard_ms = int(clock_ms[-1])
        samples = make_samples(
            voltage_uv=uv, current_ua=ua, temperature_mdegc=mdegc, elapsed_ms=elapsed_ms
        )
        reports, pins = [], sensed["charger"]
        changes = np.flatnonzero(np.diff(pins == 1)) + 1
        for block, pin in zip(np.split(samples, changes), pins[np.r_[0, changes]], strict=True):
            if not math.isnan(pin):
                self.device.call("set_charger", int(Charger.PRESENT if pin else Charger.ABSENT))
            reports.append(self.device.update(block))
        return np.column_stack(list(from_core(np.concatenate(reports)).values()))

    def _bad_line(self, share: float) -> Tamper:
        def tamper(direction: str, frame: bytes) -> bytes:
            if self._line_rng.random() >= share:
                return frame
            self.events["damaged frames"] += 1
            if self._line_rng.random() < 0.5:
                return b""
            damaged = bytearray(frame)
            damaged[self._line_rng.integers(len(frame))] ^= int(self._line_rng.integers(1, 256))
            return bytes(damaged)

        return tamper
