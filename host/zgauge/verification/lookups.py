"""Vectors for the impedance lookups: readings made up from a profile's own curves and tables."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from zgauge.data import Array, ComplexArray
from zgauge.impedance.lookups.engines import to_tones
from zgauge.profiles.packed import pack_profile
from zgauge.simulator import SimulatedCell
from zgauge.verification.checks import (
    SOC_TOLERANCE_PCT,
    Check,
    Closeness,
    extreme_value,
    require_same,
)
from zgauge.verification.gauge import Gauges, StandIn
from zgauge_core.lookup import Tone
from zgauge_core.structs import Fields
from zgauge_hil.calls import CALLS
from zgauge_hil.verifier import Lockstep
from zgauge_model.impedance import lookup, randles, tones
from zgauge_model.impedance.slices import Lookup, Outcome
from zgauge_model.impedance.tone_features import features, project, without_inductance
from zgauge_model.prior import Prior
from zgauge_profile import ImpedanceModel, Profile
from zgauge_profile.impedance_model import AXES, Curve, ToneTable

_PLACES = (0.23, 0.52, 0.81)  # within the calibrated range of SOC
_LEADS_OHM_PER_HZ = 1e-6
_TOLERANCE_C = 0.05
_SHARE_OF_BOUND = 0.02  # the flatter a curve, the further its rounded table moves the answer


def _ohm(tone: Tone) -> complex:
    return complex(*tone) / 1e6


def _along(curve: Curve, row: int) -> Iterator[tuple[float, float]]:
    """Yield some SOCs with the curve's reading at each."""
    for soc in np.interp(_PLACES, (0, 1), curve.soc_range[row]):
        yield soc, float(lookup.evaluate(curve.coefficients[row], soc))


def _readings_at(table: ToneTable, point: Array) -> list[Tone]:
    """Bend a simulated spectrum, as little as can be, until it lies at a point on the axes."""
    start_ohm = SimulatedCell(soc_pct=50.0).impedance_ohm(table.frequency_hz)
    if table.inductance == "removed":
        start_ohm = without_inductance(start_ohm, table.frequency_hz)
    inverse = np.linalg.pinv(table.weights.reshape(AXES, -1), 1e-3)
    step = inverse @ (point - project(table, start_ohm))
    bent = np.clip(features(start_ohm, table.knee_ohm) + step.reshape(-1, 2), -30, 30)
    parts = np.sign(bent) * table.knee_ohm * (2 ** np.abs(bent) - 1)
    parts[:-1, 0] += parts[-1, 0]
    parts[:, 1] += _LEADS_OHM_PER_HZ * table.frequency_hz * (table.inductance == "removed")
    return to_tones([complex(*part) for part in parts])


class _Run:
    """Asks both cores and the float model, at one of the calibrated temperatures."""

    def __init__(self, cores: Lockstep, model: ImpedanceModel, row: int, soc: Closeness) -> None:
        self.cores, self.model, self.row, self.soc = cores, model, row, soc
        self.mdegc = round(model.temperature_c[row] * 1e3)
        self.degc = self.mdegc / 1e3

    def _ask(self, name: str, expected: Any, *arguments: Any) -> tuple[str, Fields]:
        found = self.cores.call(name, *arguments)
        where = f"call {self.cores.calls}, zg_{name}"
        require_same(where, "outcome", Outcome(found["outcome"]).name, expected.outcome.name)
        return where, found

    def _ask_soc(self, name: str, expected: Lookup | tones.HealthLookup, *arguments: Any) -> None:
        """Compare the SOC and, if the lookup tells it, the health."""
        where, found = self._ask(name, expected, *arguments)
        for part in ("soc", "soh") if "soh_ppm" in found else ("soc",):
            gap_pct = found[f"{part}_ppm"] / 1e4 - 100 * getattr(expected, part)
            slack_pct = _SHARE_OF_BOUND * 100 * getattr(expected, f"{part}_bound")
            self.soc.require(where, f"{part}_ppm", gap_pct, slack_pct)

    def linear(self) -> None:
        if (curve := self.model.linear) is None:
            return
        for _, magnitude_ohm in _along(curve, self.row):
            (tone,) = to_tones([magnitude_ohm * np.exp(-0.1j)])
            expected = lookup.lookup_linear(self.model, _ohm(tone), self.degc)
            self._ask_soc("lookup_linear", expected, tone, self.mdegc)

    def cubic(self) -> None:
        if (curve := self.model.cubic) is None:
            return
        omega, high_millihz = 2 * np.pi * curve.frequency_hz, round(curve.frequency_hz[0] * 1e3)
        for soc, reading in _along(curve, self.row):
            in_rp = curve.quantity == "rct"
            rp_ohm, tau_s = (reading, omega.prod() ** -0.5) if in_rp else (0.05, reading)
            high, low = to_tones(0.03 + rp_ohm / (1 + 1j * omega * tau_s))
            fitted = randles.fit_randles(_ohm(high), _ohm(low), curve.frequency_hz[0])
            _, circle = self._ask("fit_randles", fitted, [high, low], high_millihz)
            # The lookup starts from the board's circle, so that its rounding is not counted twice.
            rounded = randles.Randles(
                fitted.outcome, rp_ohm=circle["rp_uohm"] / 1e6, tau_s=circle["tau_us"] / 1e6
            )
            for past in (None, lookup.History(round(soc, 2) + 0.05, -0.04)):
                expected = lookup.lookup_cubic(self.model, rounded, self.degc, past)
                history = past and [round(share * 1e6) for share in past]
                self._ask_soc("lookup_cubic", expected, circle, self.mdegc, history)

    def tones(self) -> None:
        """A search of an ageing table is slow, so it is made once by each call."""
        if (table := self.model.tones) is None:
            return
        if table.aged_soh is None:
            for place in _PLACES:
                self._tones(table, place)
            self._health(table, _PLACES[1])
            return
        if self.row == 0:
            self._tones(table, _PLACES[0])
        if self.row == len(self.model.temperature_c) - 1:
            self._health(table, _PLACES[-1])

    def _near(self, table: ToneTable, place: float) -> tuple[list[Tone], ComplexArray]:
        """Readings near the node that lies this far along both SOC and age."""
        layers = table.layers[self.row, ..., :AXES]
        node = layers[int(place * len(layers)), int(place * len(table.soc))]
        readings = _readings_at(table, node + 0.3)
        return readings, np.array([_ohm(tone) for tone in readings])

    def _tones(self, table: ToneTable, place: float) -> None:
        readings, spectrum_ohm = self._near(table, place)
        expected = tones.lookup_tones(self.model, spectrum_ohm, self.degc)
        self._ask_soc("lookup_tones", expected, readings, self.mdegc)

    def _health(self, table: ToneTable, place: float) -> None:
        readings, spectrum_ohm = self._near(table, place)
        prior = Prior(place, 0.05, round(min(table.layer_soh, default=1), 2), 0.04)
        expected = tones.lookup_health(self.model, spectrum_ohm, self.degc, prior)
        prior_ppm = [round(share * 1e6) for share in prior]
        self._ask_soc("lookup_health", expected, readings, self.mdegc, prior_ppm)

    def thermometer(self) -> None:
        if (meter := self.model.thermometer) is None:
            return
        reading_ohm = np.interp(self.row + 0.4, range(len(meter.bound_c)), meter.reading_ohm)
        parts = np.array([0.03, 0.0])
        parts += meter.mix * (reading_ohm - meter.mix @ parts) / (meter.mix @ meter.mix)
        (tone,) = to_tones([complex(*parts)])
        expected = lookup.lookup_temperature(self.model, _ohm(tone))
        where, found = self._ask("lookup_temperature", expected, tone)
        gap_c = found["temperature_mdegc"] / 1e3 - expected.temperature_c
        Closeness(_TOLERANCE_C, "K").require(where, "temperature_mdegc", gap_c)


def _check(profile: Profile, model: ImpedanceModel, cores: Lockstep) -> str:
    cores.use(pack_profile(profile))
    closeness, rng = Closeness(SOC_TOLERANCE_PCT, "points"), np.random.default_rng(4)
    for row in range(len(model.temperature_c)):
        run = _Run(cores, model, row, closeness)
        for method in (run.linear, run.cubic, run.tones, run.thermometer):
            method()
    for name in 3 * [name for name in CALLS if name.startswith(("lookup", "fit"))]:
        cores.call(name, *(extreme_value(ctype, rng) for ctype in CALLS[name].inputs))
    return str(closeness)


def _fusion(profile: Profile, cores: Lockstep) -> str:
    """A health, its repeat, a better one and an outlier, and then values of any size."""
    gauges, cell = Gauges(cores, profile), StandIn(profile, 70.0)
    for soh, bound in ((0.96, 0.04), (0.96, 0.04), (0.94, 0.02), (0.5, 0.01)):
        gauges.run(cell.run("drive 1C 30s", 2.0))
        status = cores.call("fuse_health", round(soh * 1e6), round(bound * 1e6))
        accepted = gauges.model.fuse_health(100 * soh, 100 * bound)
        require_same("zg_fuse_health", "acceptance", status == 0, accepted)
        found, expected = cores.call("read_prior"), gauges.model.read_prior()
        for name in ("soh", "soh_bound"):
            gap_pct = found[f"{name}_ppm"] / 1e4 - 100 * getattr(expected, name)
            gauges.closeness.require("zg_read_prior", f"{name}_ppm", gap_pct)
    rng = np.random.default_rng(6)
    for _ in range(8):
        cores.call("fuse_health", *(extreme_value("int32_t", rng) for _ in range(2)))
    return str(gauges)


def lookup_checks(name: str, profile: Profile) -> list[Check]:
    """Return checks of the profile's impedance tables, if it has any."""
    if (model := profile.pack.impedance) is None:
        return []
    checks = [Check(f"lookups: {name}", partial(_check, profile, model))]
    if profile.cell and model.tones and model.tones.aged_soh is not None:
        checks.append(Check(f"health fusion: {name}", partial(_fusion, profile)))
    return checks
