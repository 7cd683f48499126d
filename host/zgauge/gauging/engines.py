"""The C core and the float model behind one interface, in SI units with SOC in percent."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

import zgauge_core
import zgauge_model
from zgauge.data import Array
from zgauge.errors import InputError
from zgauge.gauging.outputs import HORIZON_MS, CoreOutputs, FloatOutputs
from zgauge.gauging.units import Integers, core_units, from_core, output_columns
from zgauge.profiles.packed import pack_profile
from zgauge_core.outputs import run as run_outputs
from zgauge_core.structs import Fields
from zgauge_model.gauge import fusion
from zgauge_model.gauge.flags import Charger
from zgauge_model.prior import Prior
from zgauge_profile import Profile

Columns = dict[str, NDArray[Any]]


class Engine(Protocol):
    @property
    def outputs(self) -> CoreOutputs | FloatOutputs: ...
    def set_soc(self, soc_pct: float) -> None: ...
    def set_charger(self, charger: Charger) -> None: ...
    def current_a(self) -> float: ...
    def run(
        self, volts: Array, amperes: Array, celsius: Array, ms: Integers, outputs: bool = False
    ) -> Columns: ...
    def update_after_sleep(
        self, volts: Array, amperes: Array, celsius: Array, ms: int, charge_ah: float | None
    ) -> None: ...
    def read(self) -> Fields: ...
    def fuse(self, soc_pct: float, bound_pct: float) -> bool: ...
    def fuse_health(self, soh_pct: float, bound_pct: float) -> bool: ...
    def read_prior(self) -> Prior: ...
    def save(self) -> bytes: ...
    def restore(self, saved: bytes) -> None: ...


class CoreEngine:
    def __init__(self, profile: Profile) -> None:
        profile.require_cell()
        self.gauge = zgauge_core.Gauge(pack_profile(profile))
        self.outputs = CoreOutputs(self.gauge)

    def set_soc(self, soc_pct: float) -> None:
        self.gauge.set_soc(round(soc_pct * 1e4))

    def set_charger(self, charger: Charger) -> None:
        self.gauge.set_charger(charger)

    def current_a(self) -> float:
        return self.gauge.read_current() / 1e6

    def run(
        self, volts: Array, amperes: Array, celsius: Array, ms: Integers, outputs: bool = False
    ) -> Columns:
        if outputs:
            rows = run_outputs(self.gauge, HORIZON_MS, *core_units(volts, amperes, celsius), ms)
            return from_core(rows["report"]) | output_columns(rows)
        return from_core(self.gauge.run(*core_units(volts, amperes, celsius), ms))

    def update_after_sleep(
        self, volts: Array, amperes: Array, celsius: Array, ms: int, charge_ah: float | None
    ) -> None:
        voltage, current, temperature = (int(x[0]) for x in core_units(volts, amperes, celsius))
        charge_uc = None if charge_ah is None else round(charge_ah * 3600e6)
        self.gauge.update_after_sleep(voltage, current, temperature, ms, charge_uc)

    def read(self) -> Fields:
        return from_core(self.gauge.read())

    def fuse(self, soc_pct: float, bound_pct: float) -> bool:
        return self.gauge.fuse(round(soc_pct * 1e4), round(bound_pct * 1e4))

    def fuse_health(self, soh_pct: float, bound_pct: float) -> bool:
        return self.gauge.fuse_health(round(soh_pct * 1e4), round(bound_pct * 1e4))

    def read_prior(self) -> Prior:
        return Prior(*(ppm / 1e6 for ppm in self.gauge.read_prior().values()))

    def save(self) -> bytes:
        return self.gauge.save()

    def restore(self, saved: bytes) -> None:
        self.gauge.restore(saved)


class FloatEngine:
    def __init__(self, profile: Profile) -> None:
        pack = profile.pack.require_cell()
        pack = replace(pack, offset_sigma_a=profile.offset_sigma_a)
        self.gauge = zgauge_model.Gauge(pack, product=profile.product.normalised(pack))
        self.outputs = FloatOutputs(self.gauge)

    def set_soc(self, soc_pct: float) -> None:
        self.gauge.set_soc(soc_pct / 100)

    def set_charger(self, charger: Charger) -> None:
        self.gauge.set_charger(charger)

    def current_a(self) -> float:
        return self.gauge.read_current()

    def run(
        self, volts: Array, amperes: Array, celsius: Array, ms: Integers, outputs: bool = False
    ) -> Columns:
        columns = {name: np.empty(len(volts), type(value)) for name, value in self.read().items()}
        samples = zip(volts.tolist(), amperes.tolist(), celsius.tolist(), ms.tolist(), strict=True)
        for row, sample in enumerate(samples):
            self.gauge.update(*sample)
            for name, value in (self.read() | (self.outputs.row() if outputs else {})).items():
                if name not in columns:
                    columns[name] = np.empty(len(volts))
                columns[name][row] = value
        return columns

    def update_after_sleep(
        self, volts: Array, amperes: Array, celsius: Array, ms: int, charge_ah: float | None
    ) -> None:
        self.gauge.update_after_sleep(volts.item(), amperes.item(), celsius.item(), ms, charge_ah)

    def read(self) -> Fields:
        report = self.gauge.read()
        return {
            "soc_pct": 100.0 * report.soc,
            "soc_bound_pct": 100.0 * report.soc_bound,
            "capacity_ah": report.capacity_ah,
            "current_offset_a": report.current_offset_a,
            "flags": int(report.flags),
        }

    def fuse(self, soc_pct: float, bound_pct: float) -> bool:
        return self.gauge.fuse(soc_pct / 100, bound_pct / 100)

    def fuse_health(self, soh_pct: float, bound_pct: float) -> bool:
        return fusion.fuse_health(self.gauge, soh_pct / 100, bound_pct / 100)

    def read_prior(self) -> Prior:
        return fusion.read_prior(self.gauge)

    def save(self) -> bytes:
        raise InputError("only the C engine saves its state")

    def restore(self, saved: bytes) -> None:
        raise InputError("only the C engine restores a saved state")
