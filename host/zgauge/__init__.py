"""An open battery fuel gauge.

The names in `__all__` are the Python API; every submodule is internal. Each name is imported on
first use, so that `import zgauge` costs nothing.
"""

import importlib
from typing import TYPE_CHECKING

# A new name takes one import here and one row in _HOMES. It must differ from every submodule's
# name, because importing a submodule rebinds that name. tests/host/test_api.py checks both.
if TYPE_CHECKING:
    from zgauge.circuits import CircuitFit as CircuitFit
    from zgauge.circuits import fit_circuit as fit_circuit
    from zgauge.data import Log as Log
    from zgauge.data import Spectrum as Spectrum
    from zgauge.errors import InputError as InputError
    from zgauge.lookups.calibration import ImpedanceCalibration as ImpedanceCalibration
    from zgauge.lookups.calibration import calibrate_impedance as calibrate_impedance
    from zgauge.lookups.estimates import ImpedanceSoc as ImpedanceSoc
    from zgauge.lookups.estimates import soc_from_impedance as soc_from_impedance
    from zgauge.simulator import SimulatedCell as SimulatedCell
    from zgauge.simulator import Simulation as Simulation
    from zgauge.simulator import simulate as simulate

_HOMES = {
    "CircuitFit": "zgauge.circuits",
    "ImpedanceCalibration": "zgauge.lookups.calibration",
    "ImpedanceSoc": "zgauge.lookups.estimates",
    "InputError": "zgauge.errors",
    "Log": "zgauge.data",
    "SimulatedCell": "zgauge.simulator",
    "Simulation": "zgauge.simulator",
    "Spectrum": "zgauge.data",
    "fit_circuit": "zgauge.circuits",
    "calibrate_impedance": "zgauge.lookups.calibration",
    "simulate": "zgauge.simulator",
    "soc_from_impedance": "zgauge.lookups.estimates",
}

if not TYPE_CHECKING:  # hidden, so that a type checker still reports a misspelt name
    __all__ = sorted(_HOMES)

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'zgauge' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
        return globals()[name]

    def __dir__():
        return __all__
