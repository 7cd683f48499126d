"""Readings that reach an emulated Pico through its sensors' registers, on its own timer."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.profiles.quantise_board import MONITOR_RANGES_V
from zgauge.scenarios.feed import LOST_STATE, Feed, readings
from zgauge.scenarios.plant import Moment
from zgauge.scenarios.scenario import Scenario, within
from zgauge_hil.device import Device
from zgauge_hil.errors import BoardError
from zgauge_hil.live import Live, Reading, read_since
from zgauge_hil.pico.circuit import Circuit, shunt_for
from zgauge_hil.pico.monitors import MONITORS
from zgauge_hil.pico.rig import Rig
from zgauge_hil.session import Notify
from zgauge_profile import Profile

UNNOTICED = "rows that missed an unplugged sensor"
NOT_RESUMED = "rows that missed a sensor's return"
_CLIPPED = "saturated"
_EMULATED = (*MONITORS, "divider")
_DIVIDED_V = 3.0  # a safe level for the ADC
_ASK_EVERY_S = 0.9  # the board takes about a sample a second
_INSPECT_EVERY_S = 60.0
_BOOT_S = 1.0  # a host that speaks sooner would hold the board in its bootloader
_FIRST_SAMPLE_S = 10  # at the latest
_NOTICE_S = 10.0  # for the board to notice that a sensor has gone, or is back


def suitable_board(profile: Profile, peak_a: float, charger_input: bool) -> dict[str, Any]:
    """The board settings that an engineer would choose for this battery and its largest current."""
    v_max = profile.pack.require_cell().v_max
    settings: dict[str, Any] = {"charger_pin": "high" if charger_input else "none"}
    if profile.product.current_sensor == "none":
        return settings | {"monitor": "divider", "divider_ratio": math.ceil(v_max / _DIVIDED_V)}
    monitor = "ina226" if v_max <= MONITOR_RANGES_V["ina226"] else "ina228"
    return settings | {"monitor": monitor, "shunt_ohm": shunt_for(peak_a)}


class SensorFeed(Feed):
    """The circuit is built as the profile's [board] section says.

    A row holds what the board shows at the row's time, which is up to one of its samples old.
    The capacity is up to a minute old.
    """

    reported = ("soc_pct", "soc_bound_pct", "capacity_ah", "flags")
    failures = (LOST_STATE, UNNOTICED, NOT_RESUMED)
    batch = 8
    rig: Rig

    def __init__(self, scenario: Scenario, profile: Profile) -> None:
        super().__init__(scenario, profile)
        assert profile.board is not None
        self._board = board = profile.board
        if board.monitor not in _EMULATED or board.thermometer_driver not in ("ntc", "none"):
            raise InputError(f"the emulator has only these sensors: {', '.join(_EMULATED)}, ntc")
        if board.front_end or scenario.impedance:
            raise InputError("impedance is not simulated on a board's own sensors; leave it out")
        faults = self._faults
        if faults.damaged_frames_pct or not (faults.dropouts_s is faults.reboots_s is None):
            raise InputError(
                "dropouts_s, reboots_s and damaged_frames_pct are faults of the serial feed; on a "
                "board's own sensors, use power_cuts_s or unplugged_monitor_s"
            )
        self._spans_s = {
            "power": faults.power_cuts_s,
            "monitor": faults.unplugged_monitor_s,
            "thermometer": faults.unplugged_thermometer_s,
        }
        self._cut: set[str] = set()
        self._changed_s = self._inspected_s = -math.inf
        self._restarted = False
        self._reading: Reading | None = None
        self._capacity_ah = math.nan
        self._saves = 0
        self._answering_s = 0.0

    @property
    def device(self) -> Device:
        return self.rig.device

    @property
    def awake_share(self) -> float:
        """Of the processor's time, apart from what it spent answering the host."""
        return self.rig.awake_share - self._answering_s / self.rig.time_s

    @contextmanager
    def connect(self, first: Moment, notify: Notify) -> Iterator[None]:
        """The run's clock starts once the board has taken a sample of the first moment."""
        board = self._board
        shunt = "" if board.monitor == "divider" else f" on {1e3 * board.shunt_ohm:g} mΩ"
        notify(f"the pico and its sensors are emulated; the monitor is {board.monitor}{shunt}")
        wired = {field.name for field in fields(Circuit)} & vars(board).keys() - {"front_end"}
        circuit = Circuit(**{name: getattr(board, name) for name in wired})
        volts, amperes, celsius = map(float, readings(first._asdict()))
        self.rig = Rig(
            self._packed, circuit, voltage_v=volts, current_a=amperes, temperature_c=celsius
        )
        self._set_charger(first.charger)
        self._tell_soc()
        while not read_since(self.device.link, 0):
            if self.rig.time_s > _FIRST_SAMPLE_S:
                raise BoardError(f"the board took no sample in {_FIRST_SAMPLE_S} s")
            self.rig.run(0.25)
        self._origin_s = self.rig.time_s - first.time_s
        self._time_s = self._ask_s = first.time_s
        yield
        self._inspect()

    def update(self, sensed: Mapping[str, Array]) -> Array:
        rows = np.column_stack([sensed["time_s"], *readings(sensed), sensed["charger"]]).tolist()
        reports = np.full((len(rows), len(self.reported)), math.nan)
        for row, (time_s, volts, amperes, celsius, charger) in enumerate(rows):
            self.rig.set(volts, amperes, celsius)  # means over the interval that ends at time_s
            self._set_charger(charger)
            self._run_until(time_s)
            if time_s >= self._ask_s and "power" not in self._cut:
                self._ask()
            if last := self._reading:
                reports[row] = last.soc_pct, last.soc_bound_pct, self._capacity_ah, last.flags
        return reports

    def charge_limit_a(self, horizon_ms: int, polarization_v: float | None) -> float:
        """A board that is off, or that has a fault, allows no current."""
        if self._reading is None or self._reading.faults:
            return 0.0
        return super().charge_limit_a(horizon_ms, polarization_v)

    def _ask(self) -> None:
        """Fetch the latest sample. The outputs cost the emulator far more, so less often."""
        rig, self._ask_s = self.rig, self._time_s + _ASK_EVERY_S
        self._answering_s -= rig.awake_share * rig.time_s
        new = read_since(self.device.link, self._reading.number if self._reading else 0)
        self._reading = new[-1] if new else self._reading
        self.events["clipped samples"] += sum(_CLIPPED in reading.faults for reading in new)
        if self._restarted:
            self._restarted = False
            self.events[LOST_STATE] += self.device.session.status().state != "loaded"
        since_s = self._time_s - self._changed_s
        if not self._cut and _NOTICE_S <= since_s < math.inf:
            is_well = self._reading and set(self._reading.faults) <= {_CLIPPED}
            self.events[NOT_RESUMED] += not is_well
        if self._cut and since_s >= _NOTICE_S:
            live = self._inspect()
            safe = live and live.faults and live.charge_limit_a == live.discharge_limit_a == 0
            self.events[UNNOTICED] += not safe
        elif self._time_s >= self._inspected_s + _INSPECT_EVERY_S:
            self._inspect()
        self._answering_s += rig.awake_share * rig.time_s

    def _inspect(self) -> Live | None:
        if live := self.rig.live():
            self.events["saves"] += live.saves - self._saves
            self._inspected_s, self._saves = self._time_s, live.saves
            self._capacity_ah = live.capacity_ah
        return live

    def _set_charger(self, present: float) -> None:
        if self._board.charger_pin != "none":
            self.rig.hardware.set_charger_pin((present == 1) == (self._board.charger_pin == "high"))

    def _run_until(self, end_s: float) -> None:
        """Stop on the way wherever a fault begins or ends."""
        edges_s = {t for spans in self._spans_s.values() if spans is not None for t in spans.flat}
        for time_s in sorted({t for t in edges_s if self._time_s <= t < end_s} | {end_s}):
            self.rig.run_until(self._origin_s + time_s)
            self._time_s = time_s
            for part, spans_s in self._spans_s.items():
                if within(np.array([time_s]), spans_s)[0] != (part in self._cut):
                    self._toggle(part)

    def _toggle(self, part: str) -> None:
        self._cut ^= {part}
        self._changed_s = self._time_s
        match part, part in self._cut:
            case "power", True:
                self._inspect()
                self.rig.cut_power()
                self._reading, self._saves = None, 0
                self.events["power cuts"] += 1
            case "power", False:
                self.rig.power_on()
                self._restarted, self._ask_s = True, self._time_s + _BOOT_S
            case _, True:
                self.rig.unplug(part)
                self.events["unplugged sensors"] += 1
            case _, False:
                self.rig.plug(part)
