"""The impedance tables in the integer formats of zg_impedance_profile."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zgauge_core._native import lib
from zgauge_core.structs import Fields
from zgauge_profile import ImpedanceModel, ProfileError
from zgauge_profile.impedance_model import Curve, ToneTable
from zgauge_profile.schema import Array

_LIMIT = 2**28
_MICRO = 1e6


def quantise_impedance(model: ImpedanceModel) -> Fields:
    """Return the struct's fields, or refuse, naming the profile field that does not fit."""
    count = len(model.temperature_c)
    _check_count("temperature_c", count, lib.ZG_IMPEDANCE_TEMPERATURES)
    fields: Fields = {
        "temperature_count": count,
        "temperature_mdegc": _rising("temperature_c", model.temperature_c, 1e3),
    }
    if model.linear:
        fields["linear_millihz"] = round(model.linear.frequency_hz * 1e3)
        fields["linear"] = _curve("linear", model.linear)
    if model.cubic:
        fields["cubic_millihz"] = np.rint(model.cubic.frequency_hz * 1e3)
        fields["cubic"] = _curve("cubic", model.cubic)
        fields["cubic_in_rp"] = int(model.cubic.quantity == "rct")
    if meter := model.thermometer:
        fields["thermometer_mix"] = np.rint(meter.mix * 2**14)
        fields["thermometer_uohm"] = _rising("thermometer.reading_ohm", meter.reading_ohm, _MICRO)
        fields["thermometer_bound_mdegc"] = np.rint(meter.bound_c * 1e3)
    if model.tones:
        fields |= _tones(model.tones)
    return fields


def _check_count(name: str, count: int, most: int) -> None:
    if count > most:
        raise ProfileError(f"impedance.{name} has {count} entries; the core holds {most}")


def _scaled(name: str, values: ArrayLike, scale: Any, limit: int = _LIMIT) -> Any:
    largest = np.broadcast_to(limit / scale, np.shape(values))
    for index in map(tuple, np.argwhere(np.abs(values) > largest)):
        raise ProfileError(
            f"impedance.{name}{''.join(f'[{i}]' for i in index)} is {np.asarray(values)[index]:g}; "
            f"the core holds at most {largest[index]:g} either way"
        )
    return np.rint(np.multiply(values, scale))


def _rising(name: str, values: ArrayLike, scale: float) -> Any:
    scaled = _scaled(name, values, scale)
    if (np.diff(scaled) <= 0).any():
        raise ProfileError(f"impedance.{name} has entries closer than the core's {1 / scale:g}")
    return scaled


def _curve(name: str, curve: Curve) -> Any:
    per_power = _MICRO * (2**20 / 1e6) ** np.arange(4)  # the core's variable is soc_ppm / 2^20
    return np.column_stack(
        [
            _scaled(f"{name}.coefficients", curve.coefficients, per_power),
            _rising(f"{name}.soc_range", curve.soc_range, 1e6),
            _scaled(f"{name}.tolerance", curve.tolerance, _MICRO),
            _scaled(f"{name}.gap_tolerance", curve.gap_tolerance, _MICRO),
        ]
    )


def _nodes(name: str, places: Array, spread: Array) -> Any:
    """A row for each node: its place on each axis, and then its spread."""
    rows = _scaled(name, places, 2**4, 2**15 - 1).reshape(spread.size, -1)
    return np.column_stack([rows, np.rint(spread.ravel() * 2**8)])


def _tones(table: ToneTable) -> Fields:
    _check_count("tones.frequency_hz", len(table.frequency_hz), lib.ZG_MAX_TONES)
    _check_count("tones.soc", len(table.soc), lib.ZG_TONE_SOCS)
    _check_count("tones.spread", table.spread.size, lib.ZG_TONE_NODES)
    nodes = _nodes("tones.nodes", table.nodes, table.spread)
    fields: Fields = {}
    if table.soh is not None:
        _check_count("tones.aged_soh", len(table.layer_soh) - 1, lib.ZG_TONE_LAYERS - 1)
        fields["tone_layer_count"] = len(table.layer_soh)
        fields["tone_soh_ppm"] = -_rising("tones.aged_soh", -table.layer_soh, 1e6)
    if table.aged_nodes is not None:
        assert not (table.aged_spread is None or table.soh_floor is None or table.soh_gain is None)
        room = lib.ZG_TONE_NODES + lib.ZG_MORE_NODES - len(nodes)
        _check_count("tones.aged_spread", table.aged_spread.size, room)
        nodes = np.vstack([nodes, _nodes("tones.aged_nodes", table.aged_nodes, table.aged_spread)])
        fields["tone_soh_floor_ppm"] = np.rint(table.soh_floor * 1e6)
        fields["tone_soh_gain"] = round(table.soh_gain * 2**8)
    return fields | {
        "tone_count": len(table.frequency_hz),
        "tone_millihz": np.rint(table.frequency_hz * 1e3),
        "tone_soc_count": len(table.soc),
        "tone_soc_ppm": _rising("tones.soc", table.soc, 1e6),
        "tone_floor_ppm": np.rint(table.floor * 1e6),
        "tone_floor_rise": round(table.floor_rise_per_k * 1e3 * 2**10),
        "tone_gain": round(table.gain * 2**8),
        "tone_misfit_limit": round(table.misfit_limit * 2**8),
        "tone_knee_uohm": _scaled("tones.knee_ohm", table.knee_ohm, _MICRO),
        "tone_weight": _scaled("tones.weights", table.weights, 2**16),
        "tone_offset": _scaled("tones.offset", table.offset, 2**8, 2**25),
        "tone_node": nodes[: lib.ZG_TONE_NODES],
        "more_node": nodes[lib.ZG_TONE_NODES :],
        "tone_removes_inductance": int(table.inductance == "removed"),
        "tone_extrapolates": int(table.temperature_ends == "extrapolated"),
        "tone_usual_misfit": round((table.usual_misfit or 0) * 2**8),
    }
