"""Time `zgauge estimate` on a short log and on long ones: python -m bench.estimate_scale"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import zgauge
from zgauge.files.csv_table import table_file

ROWS = (1_000, 1_000_000, 10_000_000)


def write_cycles(path: Path, rows: int) -> None:
    """Repeat one simulated drive and recharge, which ends as it began."""
    steps = ["rest 1min", "drive 1C", "rest 10min", "charge 1C", "rest 30min"]
    log = zgauge.simulate(zgauge.SimulatedCell(), steps).log
    assert log.temperature_c is not None and log.charge_ah is not None
    with table_file(path) as append:
        for first in range(0, rows, len(log)):
            count = min(len(log), rows - first)
            columns = {
                "Test Time / s": first + np.arange(count),
                "Voltage / V": log.voltage_v,
                "Current / A": log.current_a,
                "Surface Temperature / degC": log.temperature_c,
                "Net Capacity / Ah": log.charge_ah,
            }
            append({name: values[:count] for name, values in columns.items()})


def main() -> None:
    print(f"{'rows':>12} {'wall / s':>9} {'CPU / s':>8} {'peak / MiB':>11}")
    with tempfile.TemporaryDirectory() as folder:
        log, out = Path(folder, "log.csv"), Path(folder, "out.csv")
        command = [sys.executable, "-m", "zgauge", "estimate", str(log), "-o", str(out)]
        for rows in ROWS:
            write_cycles(log, rows)
            began = time.monotonic()
            with subprocess.Popen(
                [*command, "--profile", "simulated-nmc"], stdout=subprocess.DEVNULL
            ) as child:
                _, status, usage = os.wait4(child.pid, 0)
            if status:
                sys.exit("zgauge estimate failed")
            wall_s, cpu_s = time.monotonic() - began, usage.ru_utime + usage.ru_stime
            peak_mib = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
            print(f"{rows:12,} {wall_s:9.2f} {cpu_s:8.2f} {peak_mib:11.0f}", flush=True)


if __name__ == "__main__":
    main()
