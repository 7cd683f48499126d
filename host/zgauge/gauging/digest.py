"""What is kept of an estimate of any length, for its summary and its plot."""

from collections import Counter

import numpy as np

from zgauge.data import Array, Log
from zgauge.gauging.engines import Columns
from zgauge_model.gauge.flags import Flag

_KEPT_ROWS = 20_000
_AGED = 0.05  # of the capacity


class Digest:
    """Tallies the flags, and keeps evenly spaced rows from the first to the last."""

    def __init__(self, rows: int) -> None:
        self.rows = np.unique(np.linspace(0, rows - 1, min(rows, _KEPT_ROWS)).round().astype(int))
        self.seen = 0
        self.flagged: Counter[Flag] = Counter()
        self.first_s: dict[Flag, float] = {}
        self.columns: Columns = {}
        self.flags_since = np.zeros(len(self.rows), np.int64)  # any set since the kept row before

    def add(self, chunk: Columns) -> None:
        count = len(chunk["flags"])
        first, last = np.searchsorted(self.rows, [self.seen, self.seen + count])
        for name, values in chunk.items():
            if name not in self.columns:
                self.columns[name] = np.zeros(len(self.rows), values.dtype)
            self.columns[name][first:last] = values[self.rows[first:last] - self.seen]
        raised = np.flatnonzero(chunk["flags"])
        following = np.searchsorted(self.rows, self.seen + raised)
        np.bitwise_or.at(self.flags_since, following, chunk["flags"][raised].astype(np.int64))
        for flag in Flag(int(np.bitwise_or.reduce(chunk["flags"]))):
            times_s = chunk["time_s"][chunk["flags"] & int(flag) != 0]
            self.flagged[flag] += len(times_s)
            self.first_s.setdefault(flag, float(times_s[0]))
        self.seen += count

    def reference_soc(
        self, log: Log, capacity_ah: float, soc0_pct: float | None
    ) -> tuple[Array, str] | None:
        """The log's true SOC in the kept rows, or else the tester's counter as one; and its name.

        A counter knows only differences, so it is pinned at the best fixed point there is. On a
        cell that has aged, `capacity_ah` gives way to the capacity that the gauge has learned.
        """
        if log.true_soc_pct is not None:
            return log.true_soc_pct[self.rows], "true SOC"
        if log.charge_ah is None:
            return None
        learned_ah = float(self.columns["capacity_ah"][-1])
        aged = abs(learned_ah / capacity_ah - 1) > _AGED
        counted_pct = 100 * log.charge_ah[self.rows] / (learned_ah if aged else capacity_ah)
        flags = self.columns["flags"]
        full = np.flatnonzero(flags & int(Flag.FULL))
        if soc0_pct is not None and not flags[0] & int(Flag.RESTARTED):
            row, soc_pct, where = 0, soc0_pct, "from the given start"
        elif len(full):
            row, soc_pct, where = int(full[0]), 100.0, "from the first full charge"
        else:
            row = int(self.columns["soc_bound_pct"].argmin())
            soc_pct, where = self.columns["soc_pct"][row], "aligned where the gauge is surest"
        if aged:
            where += f", over the learned {learned_ah:.3g} Ah"
        return counted_pct + (soc_pct - counted_pct[row]), f"tester's counter, {where}"
