"""One net charge counter from whatever the tester counted, checked against the current."""

from dataclasses import dataclass

import numpy as np

from zgauge.data import Array
from zgauge.readers.columns.labels import Column
from zgauge.readers.physics.missing_values import fill_missing
from zgauge.readers.tables.table import Table

_BLOCK_ROWS = 250_000
_MOST_STRETCHES = 20


@dataclass(frozen=True)
class Counter:
    """One way to read a file's counters.

    A "pair" counts charge in and charge out. A "net" counter is signed like the current and a
    "reversed" one against it. A "magnitude" grows whichever way the current flows.
    Any of them may start again from zero at a step or cycle.
    """

    kind: str
    columns: tuple[Column, ...]

    @property
    def label(self) -> str:
        return " and ".join(f"'{column.label}'" for column in self.columns)

    def increments(self, table: Table, rows: slice, expected: Array) -> Array:
        """What was counted between the rows. `expected` is the current's integral there."""
        counts = [table.values(column)[rows] for column in self.columns]
        new_step = np.abs(np.diff(table.values("step")[rows])) > 0 if table.has("step") else False
        if self.kind == "pair":
            gained = _growth(np.abs(counts[0]), expected.clip(0), new_step)
            return gained - _growth(np.abs(counts[1]), (-expected).clip(0), new_step)
        if self.kind == "magnitude":
            return _growth(np.abs(counts[0]), np.abs(expected), new_step) * np.sign(expected)
        signed = counts[0] if self.kind == "net" else -counts[0]
        change = np.diff(signed)
        shrinks = np.abs(signed[1:]) < np.abs(signed[:-1])
        restarts = np.abs(signed[1:] - expected) < 0.1 * np.abs(change - expected)
        sudden = np.abs(change) > 3 * np.abs(expected)
        return np.where(restarts & (new_step | (shrinks & sudden)), signed[1:], change)


def _growth(count: Array, expected: Array, new_step: np.ndarray | bool) -> Array:
    change = np.diff(count)
    nearer = np.abs(count[1:] - expected) < np.abs(change - expected)
    restarts = (count[1:] < count[:-1] / 2) | ((new_step | (change < 0)) & nearer)
    return np.where(restarts, count[1:], change)


@dataclass(frozen=True)
class Comparison:
    counter: Counter
    ratio: float | None
    """Counted charge over integrated current; None where too little flowed to tell."""
    scatter: float = 0.0


def _readings(table: Table) -> list[Counter]:
    def usable(*quantities: str) -> tuple[Column, ...]:
        has_values = all(table.has(q) and not np.isnan(table.values(q)).all() for q in quantities)
        return tuple(table.header[quantity] for quantity in quantities) if has_values else ()

    single, pair = usable("charge"), usable("charge_in", "charge_out")
    if single and single[0].is_bdf:
        return [Counter("net", single)]
    kinds = ("net", "magnitude", "reversed") if single else ()
    return ([Counter("pair", pair)] if pair else []) + [Counter(kind, single) for kind in kinds]


def _integral(time: Array, current: Array, rows: slice) -> Array:
    return current[rows][1:] * np.diff(time[rows]) / 3600


def _compare(table: Table, counter: Counter, rows: slice, expected: Array) -> Comparison:
    """Compare over stretches of equal throughput, so that jumps and rounding do not mislead."""
    counted = np.nan_to_num(counter.increments(table, rows, expected)) * np.sign(expected)
    throughput = np.cumsum(np.abs(expected))
    moves = np.abs(counted[counted != 0])
    if not moves.size:
        return Comparison(counter, 0.0 if np.count_nonzero(expected) > 100 else None, 1.0)
    stretches = int(min(_MOST_STRETCHES, moves.sum() / moves.min() / 10))
    if not stretches or np.count_nonzero(expected) < 5:
        return Comparison(counter, None, float(counted.sum() < 0))
    stretch = (throughput * (stretches / throughput[-1])).astype(np.intp).clip(0, stretches - 1)
    flowed = np.bincount(stretch, np.abs(expected))
    ratios = np.bincount(stretch, counted)[flowed > 0] / flowed[flowed > 0]
    ratio = float(np.median(ratios))
    if ratio <= 0:
        return Comparison(counter, ratio, 2.0)
    return Comparison(counter, ratio, float(np.minimum(np.abs(ratios / ratio - 1), 1).mean()))


def compare_counters(table: Table, time: Array, current: Array) -> Comparison | None:
    """The reading of the counters that follows the current best, if the file has any."""
    start = max(int(np.argmax(current != 0)) - 1, 0)
    rows = slice(start, start + _BLOCK_ROWS)
    expected = _integral(time, current, rows)
    found = [_compare(table, counter, rows, expected) for counter in _readings(table)]
    best = min((comparison.scatter for comparison in found), default=0.0)
    return next((comparison for comparison in found if comparison.scatter <= best + 0.01), None)


def net_charge(table: Table, counter: Counter, time: Array, current: Array, size: float) -> Array:
    """The counter in Ah, with its restarts taken out. `size` is its unit in Ah."""
    for column in counter.columns:
        values = table.values(column)
        values *= size
        fill_missing(table, values, "charge")
    written = table.values(counter.columns[0])
    net = np.zeros_like(time)
    for start in range(0, len(time) - 1, _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS + 1)
        net[rows][1:] = counter.increments(table, rows, _integral(time, current, rows))
    net[0] = written[0] if counter.kind == "net" else 0.0
    np.cumsum(net, out=net)
    never_restarts = counter.kind == "net" and abs(net[-1] - written[-1]) < 1e-9 * np.ptp(written)
    return written if never_restarts else net
