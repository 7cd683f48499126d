"""Vectors for the outputs that a battery management system reads."""

import copy
from functools import partial

import numpy as np

from zgauge.gauging.outputs import FloatOutputs
from zgauge.verification.checks import Check, Closeness, extreme_value, require_same
from zgauge.verification.gauge import Gauges, StandIn
from zgauge_core.structs import flatten
from zgauge_hil.verifier import Lockstep
from zgauge_profile import Profile

_TOLERANCE_PCT = 1.0
_REQUESTS = ((10_000, 0), (600_000, 30_000))  # horizon_ms and polarization_uv
_STEPS = (("drive 1C 2min", 5.0), ("discharge 1C 25min", 60.0), ("charge C/2 50min", 120.0))


class _Outputs:
    """Compares fields as shares of their value, or of a typical size if they are smaller."""

    def __init__(self, cores: Lockstep, profile: Profile) -> None:
        self.gauges, self.cores = Gauges(cores, profile), cores
        self.closeness = Closeness(_TOLERANCE_PCT, "%")
        cell = profile.pack.require_cell()
        self._typical = {
            "uah": cell.capacity_ah,
            "ua": cell.capacity_ah,
            "uwh": cell.capacity_ah * cell.v_max,
            "uv": cell.v_max / 10,
            "ppm": 1.0,
            "s": 3600.0,
        }

    def compare(self, name: str, arguments: tuple[int, ...], **expected: float) -> dict[str, int]:
        """Call zg_NAME. `expected` has floats in SI units, under the names of the core's fields."""
        result = flatten(self.cores.call(name, *arguments), "soc_ppm")
        found = {path.rpartition(".")[2]: value for path, value in result}
        where = f"call {self.cores.calls}, zg_{name}"
        for field, value in expected.items():
            unit = field.rpartition("_")[2]
            gap = found[field] / (1 if unit == "s" else 1e6) - value
            self.closeness.require(where, field, 100 * gap / max(abs(value), self._typical[unit]))
        return found

    def read_cell(self) -> None:
        model = self.gauges.model.outputs
        health, left = model.health(), model.remaining()
        self.compare(
            "read_health",
            (),
            capacity_uah=health.capacity_ah,
            capacity_bound_uah=health.capacity_bound_ah,
            health_ppm=health.health_pct / 100,
            resistance_growth_ppm=health.resistance_growth_pct / 100,
            cycle_ppm=health.cycles % 1,
        )
        self.compare(
            "read_remaining",
            (),
            charge_uah=left.usable_ah,
            energy_uwh=left.usable_wh,
            usable_soc_ppm=left.usable_soc_pct / 100,
            to_empty_s=np.nan_to_num(left.to_empty_s, nan=-1),
            to_full_s=np.nan_to_num(left.to_full_s, nan=-1),
            polarization_uv=left.polarization_v,
        )
        for request in _REQUESTS:
            limits = model.limits(*request)
            self.compare(
                "read_limits",
                request,
                charge_ua=limits.charge_limit_a,
                discharge_ua=limits.discharge_limit_a,
            )
        self.compare("display", (), soc_ppm=model.display_pct() / 100)

    def read_series(self, cells: list[FloatOutputs]) -> None:
        string = FloatOutputs.series(cells, *_REQUESTS[0])
        found = self.compare(
            "read_series",
            _REQUESTS[0],
            charge_ua=string.charge_limit_a,
            discharge_ua=string.discharge_limit_a,
            charge_uah=string.usable_ah,
            usable_soc_ppm=string.usable_soc_pct / 100,
            imbalance_ppm=string.imbalance_pct / 100,
        )
        require_same("zg_read_series", "weakest", found["weakest"], string.weakest)
        require_same("zg_read_series", "fullest", found["fullest"], string.fullest)


def _check(profile: Profile, cores: Lockstep) -> str:
    outputs, cell, cells = _Outputs(cores, profile), StandIn(profile, 70.0), []
    outputs.read_cell()
    for step, period_s in _STEPS:
        outputs.gauges.run(cell.run(step, period_s))
        outputs.read_cell()
        cores.add_cell()
        cells.append(copy.deepcopy(outputs.gauges.model.outputs))
    outputs.read_series(cells)
    rng = np.random.default_rng(6)
    for name in 2 * ("read_limits", "read_series"):
        cores.call(name, *extreme_value("int32_t[2]", rng))
    return str(outputs.closeness)


def output_checks(name: str, profile: Profile) -> list[Check]:
    """Return a check of the outputs on this profile, if it has a cell model."""
    return [Check(f"outputs: {name}", partial(_check, profile))] if profile.cell else []
