"""Checks, and how they are run."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from zgauge_core import structs
from zgauge_hil.device import Device, connect
from zgauge_hil.errors import BoardError
from zgauge_hil.session import Notify
from zgauge_hil.verifier import Lockstep, MismatchError

SOC_TOLERANCE_PCT = 0.05


@dataclass(frozen=True)
class Check:
    """`run` raises MismatchError, or says how close the float model was."""

    name: str
    run: Callable[[Lockstep], str]


@dataclass(frozen=True)
class Verdict:
    """`error` is set if the board could not be used."""

    name: str
    passed: bool
    detail: str
    seconds: float
    error: BoardError | None = None


def run_check(device: Device, check: Check) -> Verdict:
    start, cores = time.monotonic(), Lockstep(device)
    try:
        closeness = check.run(cores)
    except MismatchError as mismatch:
        return Verdict(check.name, False, str(mismatch), time.monotonic() - start)
    counts = {"sample": cores.samples, "call": cores.calls}
    done = " and ".join(f"{n:,} {what}{'s' * (n > 1)}" for what, n in counts.items() if n)
    detail = "; ".join(filter(None, [f"{done} bit for bit", closeness]))
    return Verdict(check.name, True, detail, time.monotonic() - start)


def verify(
    board: str, port: str | None, checks: Iterable[Check], notify: Notify
) -> Iterator[Verdict]:
    """Run every check. If the board cannot be used or is lost, the last verdict has the error."""
    try:
        with connect(board, port, notify=notify) as device:
            for check in checks:
                yield run_check(device, check)
    except BoardError as error:
        yield Verdict("connection", False, str(error), 0.0, error)


class Closeness:
    """Holds the board's results to the float model's, and remembers the largest gap."""

    def __init__(self, tolerance: float, unit: str) -> None:
        self._tolerance, self._unit = tolerance, unit
        self._largest = 0.0

    def require(self, where: str, field: str, gap: float, allowance: float = 0.0) -> None:
        allowed = self._tolerance + allowance
        self._largest = max(self._largest, abs(gap))
        if not abs(gap) <= allowed:
            raise MismatchError(
                f"{where}: {field} is {abs(gap):.3g} {self._unit} from the float model's, "
                f"and {allowed:.3g} are allowed"
            )

    def __str__(self) -> str:
        return f"float model within {self._largest:.2g} {self._unit}"


def require_same(where: str, field: str, board: object, model: object) -> None:
    if board != model:
        raise MismatchError(f"{where}: {field} is {board} on the board and {model} in floats")


def extreme_value(ctype: str | np.dtype[Any], rng: np.random.Generator) -> Any:
    """Draw a value of a C type whose integers are of any magnitude, and often at their limits."""
    dtype = structs.dtype_of(ctype) if isinstance(ctype, str) else ctype
    if dtype.names:
        return {name: extreme_value(dtype[name], rng) for name in dtype.names}
    if dtype.shape:
        return [extreme_value(dtype.base, rng) for _ in range(dtype.shape[0])]
    limits = np.iinfo(dtype)
    drawn = int(rng.integers(limits.min, limits.max, dtype=dtype)) >> int(rng.integers(limits.bits))
    return (limits.min, limits.max, 0, drawn)[min(int(rng.integers(8)), 3)]
