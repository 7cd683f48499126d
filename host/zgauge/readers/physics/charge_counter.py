"""One net charge counter from whatever the tester counted, checked against the current."""

from dataclasses import dataclass, replace

import numpy as np

from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.readers.columns.labels import Column
from zgauge.readers.physics.missing_values import fill_missing
from zgauge.readers.tables.table import Table
from zgauge.readers.vocabulary.units import SIZES

_BLOCK_ROWS = 250_000
_MOST_STRETCHES = 20
_SLIPS = (  # counted charge over integrated current, if this quantity is really in this unit
    (1e3, "charge", "mAh"),
    (1e-3, "current", "mA"),
    (1e-6, "current", "uA"),
    (1e-3, "time", "ms"),
    (60.0, "time", "min"),
    (3600.0, "time", "h"),
)


@dataclass(frozen=True)
class Counter:
    """One way to read a file's counters.

    A "pair" counts charge in and charge out. A "net" counter is signed like the current and a
    "reversed" one against it. A "magnitude" grows whichever way the current flows.
    Any of them may start again from zero at a step or cycle.
    """

    kind: str
    columns: tuple[Column, ...]
    ratio: float | None = None
    """Counted charge over integrated current; None where too little flowed to tell."""
    scatter: float = 0.0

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


def _compare(table: Table, counter: Counter, rows: slice, expected: Array) -> Counter:
    """Compare over stretches of equal throughput, so that jumps and rounding do not mislead."""
    counted = np.nan_to_num(counter.increments(table, rows, expected)) * np.sign(expected)
    throughput = np.cumsum(np.abs(expected))
    moves = np.abs(counted[counted != 0])
    if not moves.size:
        is_stuck = np.count_nonzero(expected) > 100
        return replace(counter, ratio=0.0 if is_stuck else None, scatter=1.0)
    stretches = int(min(_MOST_STRETCHES, moves.sum() / moves.min() / 10))
    if not stretches or np.count_nonzero(expected) < 5:
        return replace(counter, scatter=float(counted.sum() < 0))
    stretch = (throughput * (stretches / throughput[-1])).astype(np.intp).clip(0, stretches - 1)
    flowed = np.bincount(stretch, np.abs(expected))
    ratios = np.bincount(stretch, counted)[flowed > 0] / flowed[flowed > 0]
    ratio = float(np.median(ratios))
    scatter = np.minimum(np.abs(ratios / ratio - 1), 1).mean() if ratio > 0 else 2.0
    return replace(counter, ratio=ratio, scatter=float(scatter))


def _best_counter(table: Table, time: Array, current: Array) -> Counter | None:
    """The reading of the counters that follows the current best, if the file has any."""
    start = max(int(np.argmax(current != 0)) - 1, 0)
    rows = slice(start, start + _BLOCK_ROWS)
    expected = _integral(time, current, rows)
    found = [_compare(table, counter, rows, expected) for counter in _readings(table)]
    best = min((counter.scatter for counter in found), default=0.0)
    return next((counter for counter in found if counter.scatter <= best + 0.01), None)


def _net_charge(table: Table, counter: Counter, time: Array, current: Array, size: float) -> Array:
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


def settle_counter(
    table: Table, time: Array, current: Array, doubts: set[str], rests: bool
) -> Array | None:
    """The net counter, if it agrees with the current.

    `doubts` holds "time" and "current" if their units are unknown. A counter with a unit settles
    them: they are converted in place and taken out. In a log that only `rests`, the current is
    noise, and cannot check the counter.
    """
    if not (counter := _best_counter(table, time, current)):
        return None
    ratio, size = counter.ratio, 1.0
    has_unit = counter.columns[0].unit is not None
    if ratio is None or rests:
        return _net_charge(table, counter, time, current, size) if has_unit else None
    if slip := _unit_slip(table, counter, ratio, doubts):
        factor, quantity, unit = slip
        if quantity == "charge":
            size = 1 / factor
        else:
            values = time if quantity == "time" else current
            values *= factor
        table.notes.append(
            f"the {quantity} is read as {unit}, which makes {counter.label} match the current"
        )
        ratio /= factor
    follows = 0.5 < ratio < 2 and counter.scatter < 0.3
    if not follows and not (counter.columns[0].is_bdf and ratio):
        table.notes.append(f"{counter.label} does not follow the current, and is not used")
        return None
    if abs(ratio - 1) > 0.1:
        table.notes.append(_mismatch(counter, ratio))
    elif has_unit:
        doubts.clear()
    return _net_charge(table, counter, time, current, size)


def _mismatch(counter: Counter, ratio: float) -> str:
    return f"{counter.label} moves {ratio:.3g} times as fast as the current's integral"


def _unit_slip(
    table: Table, counter: Counter, ratio: float, doubts: set[str]
) -> tuple[float, str, str] | None:
    """The one unit that explains a counter's mismatch. Stops if there could be several."""
    slips = [slip for slip in _SLIPS if abs(ratio / slip[0] - 1) < 0.15]
    suspects = doubts | ({"charge"} if counter.columns[0].unit is None else set())
    is_settled = table.header["voltage"].is_bdf or any(c.is_given for c in table.series)
    columns = table.header[table.header.log_keys[-1]], counter.columns[0]
    in_amperes = all(SIZES[c.dimension].get(c.unit or "") == 1 for c in columns)
    if not suspects and not is_settled and in_amperes and table.has("date"):
        suspects = {"current"}  # Maccor can write mA under Amps; its dates vouch for the time
    likely = [slip for slip in slips if slip[1] in suspects]
    if len(likely) == 1:
        return likely[0]
    if slips and not is_settled:
        fixes = " or ".join(f"--unit {quantity}={unit}" for _, quantity, unit in likely or slips)
        raise InputError(
            f"{_mismatch(counter, ratio)}, so a unit is wrong; "
            f"give the right one, such as {fixes}, or --column charge=none"
        )
    return None
