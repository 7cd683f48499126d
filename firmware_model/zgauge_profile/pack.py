"""Scales one cell's description to a pack of equal cells, which is gauged as one large cell."""

from dataclasses import fields, replace
from typing import Any, TypeVar

from zgauge_profile.cell_model import CellModel
from zgauge_profile.impedance_model import Curve, ImpedanceModel
from zgauge_profile.schema import Section

S = TypeVar("S", bound=Section)
C = TypeVar("C", bound=Curve)


def scale_cell(cell: CellModel, series: int, parallel: int) -> CellModel:
    return _scale_by_unit(cell, series, parallel)


def scale_impedance(tables: ImpedanceModel, series: int, parallel: int) -> ImpedanceModel:
    tables, ohms = _scale_by_unit(tables, series, parallel), series / parallel
    if tables.linear:
        tables = replace(tables, linear=_scale_curve(tables.linear, ohms))
    if tables.cubic and tables.cubic.quantity == "rct":  # a time constant stays as it is
        tables = replace(tables, cubic=_scale_curve(tables.cubic, ohms))
    return tables


def _scale_by_unit(section: S, series: int, parallel: int) -> S:
    """Scale every field whose name gives its unit, as in `r0_ohm` and `v_max`."""
    factors = {"v": series, "a": parallel, "ah": parallel, "ohm": series / parallel}
    changes: dict[str, Any] = {}
    for field in fields(section):
        value = getattr(section, field.name)
        unit = "v" if field.name.startswith("v_") else field.name.rpartition("_")[2]
        if isinstance(value, Section):
            changes[field.name] = _scale_by_unit(value, series, parallel)
        elif value is not None and unit in factors:
            changes[field.name] = value * factors[unit]
    return replace(section, **changes)


def _scale_curve(curve: C, factor: float) -> C:
    return replace(
        curve,
        coefficients=curve.coefficients * factor,
        tolerance=curve.tolerance * factor,
        gap_tolerance=curve.gap_tolerance * factor,
    )
