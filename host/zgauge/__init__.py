"""An open battery fuel gauge.

The names in `__all__` are the Python API; every submodule is internal. Each name is imported on
first use, so that `import zgauge` costs nothing.
"""

import importlib
from typing import TYPE_CHECKING

# A new name takes one import here and one row in _HOMES. It must differ from every submodule's
# name, because importing a submodule rebinds that name. tests/host/test_api.py checks both.
if TYPE_CHECKING:
    from zgauge.calibration.label import new_profile as new_profile
    from zgauge.calibration.run import Calibration as Calibration
    from zgauge.calibration.run import calibrate as calibrate
    from zgauge.data import Log as Log
    from zgauge.data import Spectrum as Spectrum
    from zgauge.errors import InputError as InputError
    from zgauge.gauging.estimation import estimate as estimate
    from zgauge.gauging.gauge import Gauge as Gauge
    from zgauge.gauging.gauge import Report as Report
    from zgauge.gauging.gauge import read_series as read_series
    from zgauge.impedance.calibration.run import ImpedanceCalibration as ImpedanceCalibration
    from zgauge.impedance.calibration.run import calibrate_impedance as calibrate_impedance
    from zgauge.impedance.circuits import CircuitFit as CircuitFit
    from zgauge.impedance.circuits import fit_circuit as fit_circuit
    from zgauge.impedance.lookups.estimates import ImpedanceSoc as ImpedanceSoc
    from zgauge.impedance.lookups.estimates import soc_from_impedance as soc_from_impedance
    from zgauge.profiles.firmware_tree import export as export
    from zgauge.profiles.store import load_profile as load_profile
    from zgauge.profiles.store import save_profile as save_profile
    from zgauge.readers import ReadOptions as ReadOptions
    from zgauge.readers import read_log as read_log
    from zgauge.readers import read_spectra as read_spectra
    from zgauge.simulator import Channel as Channel
    from zgauge.simulator import Sensor as Sensor
    from zgauge.simulator import SimulatedCell as SimulatedCell
    from zgauge.simulator import Simulation as Simulation
    from zgauge.simulator import simulate as simulate
    from zgauge.simulator import typical_sensor as typical_sensor
    from zgauge_model.gauge.flags import Flag as Flag
    from zgauge_model.outputs.health import Health as Health
    from zgauge_model.outputs.limits import Limits as Limits
    from zgauge_model.outputs.remaining import Remaining as Remaining
    from zgauge_model.outputs.series import Series as Series
    from zgauge_profile import Profile as Profile

_HOMES = {
    "Calibration": "zgauge.calibration.run",
    "Channel": "zgauge.simulator",
    "CircuitFit": "zgauge.impedance.circuits",
    "Flag": "zgauge_model.gauge.flags",
    "Gauge": "zgauge.gauging.gauge",
    "Health": "zgauge_model.outputs.health",
    "ImpedanceCalibration": "zgauge.impedance.calibration.run",
    "ImpedanceSoc": "zgauge.impedance.lookups.estimates",
    "InputError": "zgauge.errors",
    "Limits": "zgauge_model.outputs.limits",
    "Log": "zgauge.data",
    "Profile": "zgauge_profile",
    "ReadOptions": "zgauge.readers",
    "Remaining": "zgauge_model.outputs.remaining",
    "Report": "zgauge.gauging.gauge",
    "Sensor": "zgauge.simulator",
    "Series": "zgauge_model.outputs.series",
    "SimulatedCell": "zgauge.simulator",
    "Simulation": "zgauge.simulator",
    "Spectrum": "zgauge.data",
    "calibrate": "zgauge.calibration.run",
    "calibrate_impedance": "zgauge.impedance.calibration.run",
    "estimate": "zgauge.gauging.estimation",
    "export": "zgauge.profiles.firmware_tree",
    "fit_circuit": "zgauge.impedance.circuits",
    "load_profile": "zgauge.profiles.store",
    "new_profile": "zgauge.calibration.label",
    "read_log": "zgauge.readers",
    "read_series": "zgauge.gauging.gauge",
    "read_spectra": "zgauge.readers",
    "save_profile": "zgauge.profiles.store",
    "simulate": "zgauge.simulator",
    "soc_from_impedance": "zgauge.impedance.lookups.estimates",
    "typical_sensor": "zgauge.simulator",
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
