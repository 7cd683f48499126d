"""What a label achieves over many measured cycles: python -m bench.lives DATA.

The gauge runs once through each life in DATA/lives and is never told the SOC. The last third is
scored. Beside it run the two gauges that products otherwise use.
"""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import zgauge
from zgauge.data import Array
from zgauge_profile import CellModel
from zgauge_profile.cell_model import OCV_SOC

_LONGEST_ROW_S = 120  # a gap in the log weighs no more than this
_TABLE_PCT = np.linspace(0, 100, 11)


@dataclass(frozen=True)
class Life:
    """The readings are those of an untrimmed monitor."""

    profile: zgauge.Profile
    elapsed_s: Array
    voltage_v: Array
    current_a: Array
    temperature_c: Array
    true_pct: Array
    final_capacity_ah: float

    def late_mean(self, values: Array) -> float:
        """Average over the last third of the life."""
        time_s = np.cumsum(self.elapsed_s)
        weights = np.minimum(self.elapsed_s, _LONGEST_ROW_S) * (time_s > time_s[-1] * 2 / 3)
        return float(np.average(values, weights=weights))

    def display_error(self, shown_pct: Array) -> float:
        """A display shows 100 % where the product's charger ends, which may be short of full."""
        full_pct = self.true_pct.max() if self.profile.product.v_full else 100
        return self.late_mean(abs(shown_pct - 100 * self.true_pct / full_pct))


@dataclass(frozen=True)
class Score:
    """In points, but for the share inside the bound and the final capacity's error."""

    display: float
    soc: float
    inside_pct: float
    bound: float
    capacity_pct: float
    capacity_is_inside: bool

    def __str__(self) -> str:
        return f"{self.soc:.1f} / {self.inside_pct:.0f} % / {self.bound:.0f}"


def read_life(folder: Path) -> Life:
    about = json.loads((folder / "about.json").read_text())
    limits = {name: about[name] for name in ("v_min", "v_max")}
    label = zgauge.new_profile(about["chemistry"], about["rated_ah"], **limits)
    rows = np.loadtxt(folder / "life.bdf.csv.gz", delimiter=",", skiprows=1)
    time_s, volts, amperes, celsius, true_pct = rows.T
    return Life(
        label.with_settings(**about["settings"]),
        np.diff(time_s, prepend=time_s[0]),
        volts * 1.0005,
        amperes * 1.005 + 0.001 * about["rated_ah"],
        celsius,
        true_pct,
        about["final_capacity_ah"],
    )


def score(life: Life, current_sensor: str) -> Score:
    gauge = zgauge.Gauge(life.profile.with_settings(current_sensor=current_sensor))
    readings = life.voltage_v, life.current_a, life.temperature_c, life.elapsed_s
    found, health = gauge.run(*readings, outputs=True), gauge.health()
    error, bound = abs(found["soc_pct"] - life.true_pct), found["soc_bound_pct"]
    return Score(
        life.display_error(found["display_pct"]),
        life.late_mean(error),
        life.late_mean(100.0 * (error <= bound)),
        life.late_mean(bound),
        100 * (health.capacity_ah / life.final_capacity_ah - 1),
        abs(health.capacity_ah - life.final_capacity_ah) <= health.capacity_bound_ah,
    )


def voltage_table(cell: CellModel, volts: Array) -> Array:
    """Read each voltage off eleven points of the label's own curve."""
    return np.interp(volts, np.interp(_TABLE_PCT / 100, OCV_SOC, cell.ocv_v), _TABLE_PCT)


def counter(life: Life) -> Array:
    """Count charge against the label's capacity, from the table's first answer or the last full."""
    cell = life.profile.require_cell()
    full_v = 0.99 * (life.profile.product.v_full or cell.v_max)
    full = (life.voltage_v >= full_v) & (life.current_a < 0.2 * cell.capacity_ah)
    steps_pct = life.current_a * life.elapsed_s / 36 / cell.capacity_ah
    shown, pct = np.empty(len(full)), float(voltage_table(cell, life.voltage_v)[0])
    for row, step_pct in enumerate(steps_pct):
        shown[row] = pct = 100 if full[row] else min(max(pct + step_pct, 0), 100)
    return shown


def main(data: Path) -> None:
    print(
        "| Life | Shunt | Counter | Voltage only | Table | SOC, shunt | Capacity | SOC, voltage |"
    )
    for folder in sorted((data / "lives").iterdir()):
        life = read_life(folder)
        shunt, voltage = score(life, "shunt"), score(life, "none")
        table = voltage_table(life.profile.require_cell(), life.voltage_v)
        shown = [shunt.display, life.display_error(counter(life))]
        shown += [voltage.display, life.display_error(table)]
        displays = " | ".join(f"{error:.1f}" for error in shown)
        print(f"| {folder.name} | {displays} | {shunt} | {shunt.capacity_pct:+.0f} % | {voltage} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m bench.lives DATA")
    main(Path(sys.argv[1]))
