"""The cell model in the integer formats of zg_profile."""

import zlib
from typing import Any

import numpy as np

from zgauge_core._native import ffi, lib
from zgauge_core.structs import Fields, encode
from zgauge_profile import CellModel, ProfileError

_CELL_MODEL_SIZE = ffi.offsetof("zg_profile", "predecessor")
RESISTANCES = ("r0_ohm", "r_kinetic_ohm", "r1_ohm", "r2_ohm", "r3_ohm")


def table_steps(cell: CellModel) -> dict[str, float]:
    """Return what one count of each 16-bit table stands for."""
    volt, ampere = cell.v_max, cell.capacity_ah
    return {
        **dict.fromkeys(RESISTANCES, volt / ampere / 2**16),
        **dict.fromkeys(("hysteresis_v", "ocv_shift_v", "error_v"), volt / 2**18),
        "error_ohm": volt / ampere / 2**18,
        "sustained_a": ampere / 2**10,
    }


def quantise_cell(cell: CellModel) -> Fields:
    """Return the struct's fields, or refuse, naming the profile field that does not fit."""
    if len(cell.temperature_c) > lib.ZG_TEMPERATURES:
        raise ProfileError(
            f"cell.temperature_c has {len(cell.temperature_c)} entries; "
            f"the core holds {lib.ZG_TEMPERATURES}"
        )
    volt, ampere = cell.v_max, cell.capacity_ah
    step = table_steps(cell)

    def scaled(name: str, unit: float, low: int = 0, high: int = 2**16 - 1) -> Any:
        """Count a field in steps of `unit`."""
        values = np.asarray(getattr(cell, name))
        steps = np.rint(values / unit)
        for index in map(tuple, np.argwhere((steps < low) | (steps > high))):
            raise ProfileError(
                f"cell.{name}{''.join(f'[{i}]' for i in index)} is {values[index]:g}; for this "
                f"capacity_ah and v_max the core holds {low * unit:.4g} to {high * unit:.4g}"
            )
        return steps

    rate_per_ua = round(2**78 / (3.6e12 * cell.capacity_ah))
    fields: Fields = {
        "capacity_uah": round(cell.capacity_ah * 1e6),
        "rate_per_ua": [rate_per_ua % 2**32, rate_per_ua >> 32],
        "v_max_uv": round(volt * 1e6),
        "voltage_gain": round(2**49 / (volt * 1e6)),
        "v_min": scaled("v_min", volt / 2**24, high=2**24),
        "v_full": scaled("v_full", volt / 2**24, high=2**24),
        "voltage_sigma": scaled("voltage_sigma_v", volt / 2**24, 256, 2**22),
        "taper": scaled("taper_a", ampere / 2**24, high=2**24),
        "typical_load": scaled("typical_load_a", ampere / 2**24, 1, 2**28),
        "offset_sigma": scaled("offset_sigma_a", ampere / 2**30, high=2**28),
        "capacity_sigma": np.rint(cell.capacity_sigma * 2**30),
        "resistance_sigma": round(cell.resistance_sigma * 2**24),
        "lasting_share": round(cell.lasting_share * 2**24),
        "hysteresis_gain": round(2**25 / cell.hysteresis_width),
        "branch_rate": np.rint(2**40 / (cell.tau_s * 1e3)),
        "soc_range": np.rint(cell.soc_range * 2**30),
        "temperature_range_mdegc": np.rint(cell.temperature_range_c * 1e3),
        "temperature_count": len(cell.temperature_c),
        "temperature_mdegc": np.rint(cell.temperature_c * 1e3),
        "diffusion": np.rint(cell.diffusion_s / 3600 * 2**30),
        "ocv": scaled("ocv_v", volt / 2**24, high=5 * 2**22),
        "hysteresis": scaled("hysteresis_v", step["hysteresis_v"]),
        "sustained": scaled("sustained_a", step["sustained_a"]),
        "table": np.stack(
            [
                *(scaled(name, step[name]) for name in RESISTANCES),
                scaled("ocv_shift_v", step["ocv_shift_v"], -(2**15), 2**15 - 1) + 2**15,
                scaled("error_v", step["error_v"]),
                scaled("error_ohm", step["error_ohm"]),
            ],
            axis=-1,
        ),
    }
    model = slice(ffi.offsetof("zg_profile", "capacity_uah"), _CELL_MODEL_SIZE)
    return {"id": zlib.crc32(encode("zg_profile", fields)[model]), **fields}
