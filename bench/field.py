"""SOC errors on measured cells, through a product's sensors: python -m bench.field DATA."""

import json
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import zgauge
from bench.accuracy import SETTLING_S, calibrated, climate_of, rows_of
from bench.running import feed
from zgauge import Log, Profile

CELLS = ("panasonic-18650pf", "calce-inr18650-20r", "plett-p14", "a123-26650-lfp", "plett-a123-lfp")
GROUPS = ("warm", "cold", "LFP")
Random = np.random.Generator


def _shunt_monitor(log: Log, profile: Profile, rng: Random) -> Log:
    gain = 1 + 0.002 * rng.uniform(-1, 1) + rng.normal(0, 3e-4, len(log))
    offset_a = 0.03 * rng.uniform(-1, 1) * profile.require_cell().capacity_ah
    amperes = log.require_current("a shunt") * (1 + 0.015 * rng.uniform(-1, 1)) + offset_a
    return replace(log, voltage_v=log.voltage_v * gain, current_a=amperes)


def _dead_band(log: Log, profile: Profile, rng: Random) -> Log:
    visible = abs(log.require_current("a shunt")) >= 0.02 * profile.require_cell().capacity_ah
    log = _shunt_monitor(log, profile, rng)
    return replace(log, current_a=log.current_a * visible)


def _wiring(log: Log, profile: Profile, rng: Random) -> Log:
    """The run ends where the product would have cut off for good."""
    cell = profile.require_cell()
    ohm = rng.uniform(0.01, 0.04) * cell.v_max / cell.capacity_ah
    volts = log.voltage_v + ohm * log.require_current("wiring")
    collapsed = np.flatnonzero(volts < 0.9 * cell.v_min)
    return rows_of(replace(log, voltage_v=volts), slice(collapsed[0] if len(collapsed) else None))


def _aged(log: Log, profile: Profile, rng: Random) -> Log:
    return replace(log, current_a=log.require_current("ageing") * rng.uniform(0.75, 0.9))


def _own_adc(log: Log, profile: Profile, rng: Random) -> Log:
    gain = 1 + 0.01 * rng.uniform(-1, 1) + rng.normal(0, 1e-3, len(log))
    return replace(log, voltage_v=log.voltage_v * gain)


def _single_readings(log: Log, profile: Profile, rng: Random) -> Log:
    return rows_of(log, np.flatnonzero(np.diff(log.time_s // 30, prepend=-1)))


def _unchanged(log: Log, profile: Profile, rng: Random) -> Log:
    return log


# How each trial changes the log, and what its engineer declares.
TRIALS: dict[str, tuple[Callable[[Log, Profile, Random], Log], dict[str, float | str]]] = {
    "clean": (_unchanged, {}),
    "shunt monitor": (_shunt_monitor, {}),
    "dead band": (_dead_band, {}),
    "wiring": (_wiring, {}),
    "aged cell": (_aged, {}),
    "the MCU's own ADC": (_own_adc, {"voltage_tolerance_pct": 1}),
    "one conversion every 30 s": (_single_readings, {"readings": "instant"}),
    "no thermometer": (_unchanged, {"thermometer": "none"}),
    "voltage only": (_unchanged, {"current_sensor": "none"}),
    "neither": (_unchanged, {"current_sensor": "none", "thermometer": "none"}),
}


def _starts(log: Log, rng: Random) -> Iterator[Log]:
    """The whole drive, and the rest of it from a random point under load."""
    assert log.charge_ah is not None
    yield log
    drawn_ah = rng.uniform(0.1, 0.6) * log.charge_ah.min()
    yield rows_of(log, slice(np.flatnonzero(log.charge_ah <= drawn_ah)[0], None))


def score_cell(folder: Path, seed: int = 0) -> dict[tuple[str, str], np.ndarray]:
    """Return the mean error, share inside the bound and mean bound, by trial and group."""
    profile, rng = calibrated(folder), np.random.default_rng(seed)
    capacity_ah = json.loads((folder / "cell.json").read_text())["capacity_ah"]
    runs = defaultdict(list)
    for path in sorted((folder / "check").iterdir()):
        group = "LFP" if "lfp" in folder.name else climate_of(path)
        for clean in _starts(zgauge.read_log(path), rng):
            for trial, (change, settings) in TRIALS.items():
                log = change(clean, profile, rng)
                if len(log) == 0 or np.ptp(log.time_s) < 2 * SETTLING_S:
                    continue
                assert log.charge_ah is not None
                found = feed(zgauge.Gauge(profile.with_settings(**settings)), log)
                error = abs(found["soc_pct"] - 100 * (1 + log.charge_ah / capacity_ah))
                bound, since_s = found["soc_bound_pct"], log.time_s - log.time_s[0]
                weights = np.diff(since_s, prepend=0) * (since_s >= SETTLING_S)
                runs[trial, group].append(np.average([error, error <= bound, bound], 1, weights))
    return {key: np.mean(each, axis=0) for key, each in runs.items()}


def main(data: Path) -> None:
    cells = [score_cell(data / name) for name in CELLS]
    print(f"| Trial | {' | '.join(GROUPS)} |")
    for trial in TRIALS:
        means = (np.mean([c[trial, g] for c in cells if (trial, g) in c], axis=0) for g in GROUPS)
        texts = (
            f"{error:.1f} / {100 * inside:.0f} % / {bound:.1f}" for error, inside, bound in means
        )
        print(f"| {trial} | {' | '.join(texts)} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m bench.field DATA")
    main(Path(sys.argv[1]))
