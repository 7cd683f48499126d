"""What the simulated cells are made of. The values are typical of each type, and of no product.

Resistances are in ohms times ampere-hours and currents in C, so that they hold for any capacity.
All values are for 25 °C.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, tanh


@dataclass(frozen=True)
class Chemistry:
    """One cell type. `potential_v` maps the filling of the particle's surface, 0 to 1, to volts."""

    potential_v: Callable[[float], float]
    v_min: float
    v_max: float
    hysteresis_v: float  # half the gap between the charge and the discharge branch
    ohmic_ohm_ah: float
    film_ohm_ah: float
    electrolyte_ohm_ah: float
    electrolyte_s: float
    exchange_c: float  # exchange current with half of the sites filled
    double_layer_f_per_ah: float
    diffusion_s: float  # particle radius squared over diffusivity


def _nmc_v(x: float) -> float:
    knees_v = 0.05 * exp((x - 1) / 0.04) - 0.39 * exp(-x / 0.025) - 0.12 * exp(-x / 0.1)
    return 3.5475 + 0.30 * x + 0.28 * x * x + 0.018 * tanh((x - 0.58) / 0.07) + knees_v


def _lfp_v(x: float) -> float:
    knees_v = 0.23 * exp((x - 1) / 0.007) - 0.62 * exp(-x / 0.02)
    stages_v = 0.042 * tanh((x - 0.19) / 0.1) + 0.016 * tanh((x - 0.69) / 0.04)
    return 3.258 + 0.025 * x + stages_v + knees_v


CHEMISTRIES = {
    "nmc": Chemistry(
        potential_v=_nmc_v,
        v_min=3.0,
        v_max=4.2,
        hysteresis_v=0.002,
        ohmic_ohm_ah=0.055,
        film_ohm_ah=0.014,
        electrolyte_ohm_ah=0.028,
        electrolyte_s=25.0,
        exchange_c=1.1,
        double_layer_f_per_ah=4.0,
        diffusion_s=2400.0,
    ),
    "lfp": Chemistry(
        potential_v=_lfp_v,
        v_min=2.5,
        v_max=3.6,
        hysteresis_v=0.018,
        ohmic_ohm_ah=0.03,
        film_ohm_ah=0.008,
        electrolyte_ohm_ah=0.03,
        electrolyte_s=40.0,
        exchange_c=1.4,
        double_layer_f_per_ah=3.0,
        diffusion_s=2000.0,
    ),
}
