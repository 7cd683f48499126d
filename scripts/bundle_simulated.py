"""Calibrate the bundled profiles of the simulator's cells. `make profiles` runs this."""

from pathlib import Path

import zgauge
from zgauge.profiles import store
from zgauge.simulator import calibration_logs, calibration_spectra
from zgauge.simulator.chemistry import CHEMISTRIES

for chemistry in CHEMISTRIES:
    cell, name = zgauge.SimulatedCell(chemistry), f"simulated-{chemistry}"
    calibration = zgauge.calibrate(
        calibration_logs(chemistry),
        capacity_ah=cell.capacity_ah,
        v_min=cell.v_min,
        v_max=cell.v_max,
        name=name,
        credit="Calibrated on zgauge's own simulator; it describes no real cell.",
    )
    with_impedance = zgauge.calibrate_impedance(calibration_spectra(chemistry), calibration.profile)
    store.save_profile(
        with_impedance.profile, Path(store.__file__).parent / "bundled" / f"{name}.toml"
    )
    print(f"calibrated {name}")
