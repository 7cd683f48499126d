"""Runs the core on a board and on this computer in lockstep, and compares every bit."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zgauge_core import structs
from zgauge_hil.calls import CALLS, Records
from zgauge_hil.device import Device
from zgauge_hil.laptop import Laptop

Core = Device | Laptop


class MismatchError(Exception):
    """The board's result is not the expected one. The message names the step and the field."""

    exit_code = 1


def _compare(where: str, name: str, board: Any, laptop: Any) -> None:
    pairs = zip(structs.flatten(board, name), structs.flatten(laptop, name), strict=True)
    for (field, ours), (_, theirs) in pairs:
        if ours != theirs:
            raise MismatchError(f"{where}: {field} is {ours} on the board and {theirs} on the host")


class Lockstep:
    """Does everything on both cores. Returns the board's results, or raises MismatchError.

    It works in a trial, so the board's stored profile and state stay as they are.
    """

    def __init__(self, device: Device) -> None:
        self._device = device
        self._laptop = Laptop()
        self._journal: list[Callable[[Core], Any]] = []
        self.samples = 0
        self.calls = 0

    def _both(self, step: Callable[[Core], Any]) -> tuple[Any, Any]:
        self._journal.append(step)
        return step(self._device), step(self._laptop)

    def _compare_state(self, where: str) -> None:
        _compare(where, "state", self._device.state(), self._laptop.state())

    def _step(self, name: str, step: Callable[[Core], Any], touches: tuple[str, ...]) -> Any:
        self.calls += 1
        where = f"call {self.calls}, zg_{name}"
        board, laptop = self._both(step)
        if "gauge" in touches:
            self._compare_state(where)
        if "demod" in touches:
            _compare(where, "demod", self._device.demod_state(), self._laptop.demod_state())
        _compare(where, "result", _named(board), _named(laptop))
        return board

    def use(self, packed: bytes) -> None:
        """Go on with a packed profile and a cold gauge."""
        self._journal.clear()
        self._both(lambda core: core.try_profile(packed))
        if self._laptop.has_cell:
            self._compare_state("zg_init")

    def call(self, name: str, *arguments: Any) -> Any:
        """As Device.call()."""
        return self._step(name, lambda core: core.call(name, *arguments), CALLS[name].held)

    def add_cell(self) -> None:
        self._both(lambda core: core.add_cell())

    def feed(self, pairs: NDArray[np.uint32]) -> int:
        return int(self._step("demod_feed", lambda core: core.feed(pairs), ("demod",)))

    def update_after_sleep(self, sample: Records, charge_uc: int) -> Any:
        return self._step(
            "update_after_sleep",
            lambda core: core.update_after_sleep(sample, charge_uc),
            ("gauge",),
        )

    def snapshot(self, compact: bool = False) -> bytes:
        name = "save_compact" if compact else "save"
        return bytes(self._step(name, lambda core: list(core.snapshot(compact)), ()))

    def restore(self, saved: bytes) -> int:
        return int(self._step("restore", lambda core: core.restore(saved), ("gauge",)))

    def update(self, samples: Records) -> Records:
        """Apply samples and return the reports. Messages count samples from 1.

        The state's CRC is compared after each sample, and the state itself after the last.
        """
        board, laptop = self._both(lambda core: core.trace(samples))
        if (differing := np.flatnonzero(board != laptop)).size:
            first = int(differing[0])
            where = f"sample {self.samples + first + 1}"
            self._replay(samples[: first + 1])
            self._compare_state(where)
            _compare(where, "", _fields(board[first]), _fields(laptop[first]))
        self.samples += len(samples)
        self._compare_state(f"sample {self.samples}")
        reports: Records = board["report"]
        return reports

    def _replay(self, samples: Records) -> None:
        """Do all but the last step again, and then only these samples, to see the state there."""
        for core in (self._device, self._laptop):
            for step in self._journal[:-1]:
                step(core)
            core.trace(samples)


def _named(result: Any) -> Any:
    """Turn a call's pair of status and output into one set of fields."""
    return {"returned": result[0], **result[1]} if isinstance(result, tuple) else result


def _fields(answer: np.void) -> structs.Fields:
    report = structs.decode("zg_report", answer["report"].tobytes())
    return {"report": report, "state_crc": int(answer["state_crc"])}
