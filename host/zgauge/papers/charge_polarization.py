"""Jiang, Zhang, Zhang, Shi and Liu (2013): two RC branches for the polarization while charging."""

import numpy as np

from zgauge.data import Array
from zgauge.gauging.estimation import estimate
from zgauge.papers.ladder import Ladder
from zgauge.papers.report import Panel, Report, Row, at_most
from zgauge.papers.two_rc import Branches, fit_branches
from zgauge.profiles.store import load_profile
from zgauge.simulator import SimulatedCell, simulate

CAPACITY_AH, CHARGE_A, STEP_S, NOISE_V = 90.0, 30.0, 900, 1e-4
TABLE_1 = {  # SOC in percent: Rpa in milliohms, Q, n, and Rpa·Q as printed
    3: (0.59, 43.38, 0.76, 25.5),
    10: (0.41, 34.39, 0.81, 14.2),
    20: (0.40, 26.97, 0.84, 10.8),
    30: (0.41, 26.19, 0.85, 10.8),
    40: (0.34, 28.62, 0.86, 9.8),
    50: (0.30, 29.35, 0.88, 8.9),
    60: (0.26, 29.95, 0.90, 7.9),
}
TABLE_2 = {  # SOC in percent: Rpa in milliohms and its time constant in seconds; the same for Rpc
    10: ((0.31, 25.19), (0.72, 255.8)),
    20: ((0.31, 76.74), (0.72, 150.1)),
    30: ((0.29, 122.23), (0.68, 122.2)),
    40: ((0.31, 140.28), (0.72, 140.3)),
    50: ((0.37, 84.02), (0.88, 268.6)),
    60: ((0.35, 158.29), (0.83, 158.2)),
    70: ((0.31, 139.59), (0.72, 139.5)),
}
_RATES_C = np.array([1 / 6, 1 / 3, 1 / 2, 2 / 3, 5 / 6, 1])
_NOTES = [
    "Table 1 gives Rpa·Q as a time constant, which it is not: a ZARC's is (Rpa·Q)^(1/n).",
    "Table 2 is recovered from the step response of its own circuit: 900 s at C/3, with 0.1 mV of "
    "noise assumed. Where the time constants merge, only the sum of the resistances can be known.",
    "The paper's measured curves are not available. Assumed in their place: the simulator's NMC "
    "cell at 90 Ah, which has diffusion and Butler-Volmer kinetics and no RC ladder. The paper's "
    "cell is LiMn2O4. Linearity is the worst miss from C/6 to 1C, as a share of the largest Vp.",
    "The core is calibrated from logs at 1 Hz, in which the film and charge transfer settle within "
    "one row. It counts their linear part as ohmic, so its polarization reads low, by a nearly "
    "constant amount at one current.",
]


def reproduce() -> Report:
    tracking_rows, tracking = _track_a_charge()
    linearity_rows, linearity = _linearity()
    return Report(
        "Charge polarization with two RC branches (Jiang et al. 2013)",
        [*_table_1(), *_table_2(), *tracking_rows, *linearity_rows],
        _NOTES,
        [tracking, linearity],
    )


def _table_1() -> list[Row]:
    milliohm, q, n, printed = np.array(list(TABLE_1.values())).T
    tau_ms = 1e3 * (1e-3 * milliohm * q) ** (1 / n)
    return [
        Row("Table 1: shortest τ / ms", printed.min(), tau_ms.min(), ".1f", "see below"),
        Row("Table 1: longest τ / ms", printed.max(), tau_ms.max(), ".1f"),
    ]


def _table_2() -> list[Row]:
    rng = np.random.default_rng(0)
    rows = []
    for soc_pct, pairs in TABLE_2.items():
        printed = Branches(*(np.array(pairs) * [1e-3, 1]).T)
        trace = _ladder({soc_pct: printed}).run(0, lambda *_: CHARGE_A, lambda t, *_: t >= STEP_S)
        measured_v = trace.polarization_v + rng.normal(0, NOISE_V, len(trace.soc))
        found = fit_branches(trace.log.time_s, measured_v, CHARGE_A)
        remark = "merged" if found.merged else ""
        rows.append(
            Row(f"Table 2 at {soc_pct} % / mΩ (s)", _show(printed), _show(found), remark=remark)
        )
    return rows


def _show(branches: Branches) -> str:
    pairs = zip(branches.ohm, branches.tau_s, strict=True)
    return " + ".join(f"{1e3 * ohm:.2f} ({tau_s:.0f})" for ohm, tau_s in pairs)


def _ladder(table: dict[int, Branches]) -> Ladder:
    """A circuit of polarization alone, whose branches are interpolated over SOC."""
    socs = np.array(list(table)) / 100
    values = np.array([_as_two(branches) for branches in table.values()]).T

    def branches(soc: float) -> list[tuple[float, float]]:
        first, first_s, second, second_s = (float(np.interp(soc, socs, row)) for row in values)
        return [(first, first_s), (second, second_s)]

    return Ladder(CAPACITY_AH, lambda soc: 0.0, lambda soc: 0.0, branches)


def _as_two(branches: Branches) -> list[float]:
    ohm = branches.ohm / 2 if branches.merged else branches.ohm
    return [ohm[0], branches.tau_s[0], ohm[-1], branches.tau_s[-1]]


def _charge_v(soc_pct: float, current_a: float, seconds: int, period_s: float = 1.0) -> Array:
    """The simulated cell's polarization from rest, at the start and after each period."""
    cell = SimulatedCell(capacity_ah=CAPACITY_AH, soc_pct=soc_pct)
    volts = [0.0]
    for _ in range(round(seconds / period_s)):
        cell.step(current_a, period_s)
        volts.append(cell.polarization_v)
    return np.array(volts)


def _track_a_charge() -> tuple[list[Row], Panel]:
    """Identify at each tenth of SOC, and follow one charge from 20 to 80 % with the result."""
    time_s = np.arange(STEP_S + 1.0)
    table = {
        soc_pct: fit_branches(time_s, _charge_v(soc_pct, CHARGE_A, STEP_S), CHARGE_A)
        for soc_pct in TABLE_2
    }
    trace = _ladder(table).run(0.2, lambda *_: CHARGE_A, lambda t, soc, volts: soc >= 0.8)
    true_v = _charge_v(20, CHARGE_A, len(trace.soc) - 1)
    worst_mv = 1e3 * np.abs(trace.polarization_v - true_v).max()
    gauge_v = _gauge_polarization_v(len(trace.soc) - 1)
    rows = [
        at_most("C/3 charge, two RC: worst error / mV", 3.5, worst_mv),
        at_most("C/3 charge, C core: worst error / mV", 3.5, 1e3 * np.abs(gauge_v - true_v).max()),
    ]
    lines = {
        "simulated cell": (100 * trace.soc, 1e3 * true_v),
        "two RC branches": (100 * trace.soc, 1e3 * trace.polarization_v),
        "C core": (100 * trace.soc, 1e3 * gauge_v),
    }
    return rows, Panel("Polarization over a C/3 charge", "SOC / %", "Polarization / mV", lines)


def _gauge_polarization_v(seconds: int) -> Array:
    """The core's own output over the same charge. At equal C-rate, size changes no voltage."""
    log = simulate(SimulatedCell(soc_pct=20), f"charge C/3 {seconds}s").log
    return estimate(log, load_profile("simulated-nmc"), 20, outputs=True)["polarization_v"]


def _linearity() -> tuple[list[Row], Panel]:
    """Charge from 10 % at several currents, and compare the polarization at equal SOC."""
    amps = CAPACITY_AH * _RATES_C
    rows, lines, points = [], {}, {}
    for soc_pct in (30, 50, 70):
        spans_s = 36 * (soc_pct - 10) / _RATES_C
        pairs = zip(amps, spans_s, strict=True)
        millivolts = np.array([1e3 * _charge_v(10, a, round(s), s)[-1] for a, s in pairs])
        line = np.polyval(np.polyfit(amps, millivolts, 1), amps)
        departure_pct = 100 * np.abs(millivolts - line).max() / millivolts.max()
        quantity = f"Vp off a line in current at {soc_pct} % / %"
        rows.append(Row(quantity, "about linear", departure_pct, ".1f"))
        lines[f"line, {soc_pct} %"], points[f"cell, {soc_pct} %"] = (amps, line), (amps, millivolts)
    title = "Polarization against charge current"
    return rows, Panel(title, "Current / A", "Polarization / mV", lines, points)
