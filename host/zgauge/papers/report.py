"""What reproducing a paper yields, and its form as text."""

import textwrap
from dataclasses import dataclass

from zgauge.data import Array

_WIDTH = 100


@dataclass(frozen=True)
class Row:
    """One result beside the paper's. `here` is computed on every run.

    `paper` is the figure as printed, or empty if the paper gives none. `remark` names a misprint
    or a shortfall. Both numbers are shown with `format`.
    """

    quantity: str
    paper: float | str
    here: float | str
    format: str = ".3g"
    remark: str = ""


def at_most(quantity: str, claim: float, here: float, format: str = ".1f") -> Row:
    """A row for a claim that smaller is better, which says so if it is not met."""
    return Row(quantity, claim, here, format, "" if here <= claim else "short of the paper")


@dataclass(frozen=True)
class Panel:
    """One plot. Both mappings go from a legend label to x and y."""

    title: str
    x_label: str
    y_label: str
    lines: dict[str, tuple[Array, Array]]
    points: dict[str, tuple[Array, Array]] | None = None


@dataclass(frozen=True)
class Report:
    """`notes` says what had to be assumed. A paper has up to two panels."""

    title: str
    rows: list[Row]
    notes: list[str]
    panels: list[Panel]

    def __getitem__(self, quantity: str) -> Row:
        return {row.quantity: row for row in self.rows}[quantity]

    def __str__(self) -> str:
        table = [("", "paper", "here", "")]
        for row in self.rows:
            paper, here = (
                value if isinstance(value, str) else format(value, row.format)
                for value in (row.paper, row.here)
            )
            table.append((row.quantity, paper or "-", here, row.remark))
        first, second, third = (max(len(cells[column]) for cells in table) for column in range(3))
        lines = [
            f"  {quantity:{first}}  {paper:>{second}}  {here:>{third}}  {remark}".rstrip()
            for quantity, paper, here, remark in table
        ]
        notes = [
            textwrap.fill(
                note,
                _WIDTH,
                initial_indent="  * ",
                subsequent_indent="    ",
                break_on_hyphens=False,
            )
            for note in self.notes
        ]
        return "\n".join([self.title, *lines, *notes])
