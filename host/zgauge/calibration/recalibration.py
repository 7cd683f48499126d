"""What a new profile takes from the one that it replaces, and from that one's pack."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zgauge.calibration import rating
from zgauge.calibration.anchoring import MEASURED_CAPACITY_SIGMA, Rating
from zgauge.calibration.assemble import default_fields
from zgauge.data import Log
from zgauge.errors import InputError
from zgauge.profiles.lineage import inherit
from zgauge_profile import CellModel, Profile, ProfileError

_CAPACITY_SIGMAS = (
    MEASURED_CAPACITY_SIGMA,
    rating.CURVE_CAPACITY_SIGMA,
    rating.LABEL_CAPACITY_SIGMA,
    rating.GUESSED_CAPACITY_SIGMA,
)
_FIRST_OFFSET_SIGMA_C = 0.04  # the default in release 0.1
_REPORTED = ("capacity_ah", "v_min", "v_max", "typical_load_a")


def _highest_v(logs: Sequence[Log]) -> float:
    return max(float(np.quantile(log.voltage_v, 0.999)) for log in logs)


def _swing_ah(log: Log) -> float:
    current_a = log.require_current("calibration")
    return float(np.ptp(np.cumsum(current_a * np.diff(log.time_s, prepend=log.time_s[0])))) / 3600


def logged_cells(logs: Sequence[Log], profile: Profile) -> tuple[int, int]:
    """Return the cells in series and in parallel behind the logs: the profile's pack, or one."""
    cell, series, parallel = profile.cell, profile.product.series, profile.product.parallel
    if cell is None or series == parallel == 1:
        return 1, 1
    if series > 1:
        of_pack = _highest_v(logs) > cell.v_max * max(1.2, 0.7 * series)
    else:
        of_pack = max(map(_swing_ah, logs)) > 1.3 * cell.capacity_ah
    return (series, parallel) if of_pack else (1, 1)


def as_one_cell(log: Log, series: int, parallel: int) -> Log:
    return replace(
        log,
        voltage_v=log.voltage_v / series,
        current_a=log.require_current("calibration") / parallel,
        charge_ah=None if log.charge_ah is None else log.charge_ah / parallel,
    )


def could_be_of(logs: Sequence[Log], cell: CellModel) -> bool:
    swing_ah = max(map(_swing_ah, logs))
    return 0.92 < _highest_v(logs) / cell.v_max < 1.03 and 0.2 < swing_ah / cell.capacity_ah < 1.3


def kept_limits(logs: Sequence[Log], cell: CellModel) -> tuple[float | None, float | None]:
    """Return the earlier v_min and v_max, as far as these logs leave them standing."""
    if not could_be_of(logs, cell):
        return None, None
    return (
        cell.v_min if cell.v_min < rating.SHORT_OF_EMPTY * cell.v_max else None,
        cell.v_max if cell.v_max > 1.002 * _highest_v(logs) else None,
    )


def _edits(cell: CellModel) -> dict[str, float]:
    """Return the fields that are the user's to edit, and differ from what zgauge writes."""
    written = default_fields(Rating(cell.capacity_ah, cell.v_min, cell.v_max))
    usual = {name: [value] for name, value in written.items()}
    usual["offset_sigma_a"].append(_FIRST_OFFSET_SIGMA_C * cell.capacity_ah)
    edits = {
        name: getattr(cell, name)
        for name, values in usual.items()
        if not np.isclose(
            getattr(cell, name), values, rtol=1e-4 if name == "v_full" else 6e-3
        ).any()
    }
    if cell.capacity_sigma not in _CAPACITY_SIGMAS:
        edits["capacity_sigma"] = cell.capacity_sigma
    return edits


def carry_over(profile: Profile, earlier: Profile) -> tuple[Profile, list[str]]:
    """Return the profile with the earlier settings, and notes on what is kept and replaced."""
    cell, old = profile.require_cell(), earlier.cell
    kept = ["the settings", *["the impedance tables"] * (earlier.impedance is not None)]
    notes = []
    if old:
        edits = _edits(old)
        alike = (
            abs(cell.v_max / old.v_max - 1) < 0.06
            and 0.6 < cell.capacity_ah / old.capacity_ah < 1.6
        )
        fitting = {
            name: value
            for name, value in edits.items()
            if alike and (name != "v_full" or cell.v_min < value <= cell.v_max)
        }
        cell = replace(cell, **fitting)  # type: ignore[arg-type]
        kept += [f"{name} = {value:g}" for name, value in fitting.items()]
        changes = [
            f"{name} {getattr(old, name):g} by {getattr(cell, name):g}"
            for name in (*_REPORTED, *edits)
            if getattr(old, name) != getattr(cell, name)
        ]
        notes.append(f"replaced: {', '.join(['the tables and their errors', *changes])}")
    try:
        profile = inherit(replace(profile, cell=cell, impedance=earlier.impedance), earlier)
    except ProfileError as error:
        raise InputError(
            f"the output's settings do not suit this cell: {error}; "
            "edit them, or choose another name"
        ) from None
    return profile, [f"kept: {', '.join(kept)}", *notes]
