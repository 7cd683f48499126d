"""Making a run of what the user names: a scenario file, or a log."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from zgauge.data import Log
from zgauge.errors import InputError
from zgauge.gauging.matching import match_profile
from zgauge.scenarios.feed import Feed, SerialFeed
from zgauge.scenarios.own_sensors import SensorFeed, suitable_board
from zgauge.scenarios.plant import make_cell
from zgauge.scenarios.recording import recorded_moments
from zgauge.scenarios.runner import Run, SimulatedRun
from zgauge.scenarios.scenario import BOARD_FAULTS, Scenario
from zgauge_hil.boards import find_board
from zgauge_profile import Profile

_PEAK_C = 5  # that a scenario's shunt is sized for: the peak of a drive at 1C


@dataclass(frozen=True)
class Target:
    """The board to run on. `settings` override those of the profile and of the scenario."""

    board: str
    port: str | None = None
    own_sensors: bool = False
    settings: dict[str, Any] = field(default_factory=dict)


def scenario_run(scenario: Scenario, folder: Path, profile: Profile, target: Target) -> Run:
    """The gauge is told which sensors the scenario lacks, unless a setting says otherwise."""
    sensor = vars(scenario.sensor)
    lacking = {name: "none" for name in ("current_sensor", "thermometer") if sensor[name] == "none"}
    own_sensors = target.own_sensors or scenario.board is not None
    target = replace(target, own_sensors=own_sensors)
    cell = make_cell(scenario.cell, folder)
    settings = lacking | scenario.settings() | target.settings
    has_pin = sensor["charger_input"] == "pin"
    profile = _configure(profile, settings, target, _PEAK_C * cell.capacity_ah, has_pin)
    return SimulatedRun(scenario, _feed(scenario, profile, target), folder, profile)


def log_run(
    log: Log, profile: Profile, target: Target, soc0_pct: float | None = None
) -> tuple[Run, list[str]]:
    """Return the run, and notes of what it assumes. The gauge is told `soc0_pct`, if given."""
    matched, notes = match_profile(log, profile.with_settings(**target.settings))
    peak_a = 0.0 if log.current_a is None else float(np.abs(log.current_a).max())
    settings = target.settings | vars(matched.product)
    profile = _configure(profile, settings, target, peak_a, log.charger is not None)
    if log.impedance_ohm is not None:
        notes.append("the log's impedance is unused; `zgauge estimate` uses it")
    if log.charge_ah is None:
        notes.append("the log has no charge counter, so the true SOC is unknown")
    elif soc0_pct is None:
        notes.append("the true SOC assumes that the log starts full; --soc0 says otherwise")
    scenario = Scenario(profile=profile.name, steps=f"replay {log.name}", gauge_soc0_pct=soc0_pct)
    start_pct = 100.0 if soc0_pct is None else soc0_pct
    moments = recorded_moments(log, profile.pack.require_cell().capacity_ah, start_pct)
    return Run(scenario, _feed(scenario, profile, target), moments), notes


def _configure(
    profile: Profile, settings: dict[str, Any], target: Target, peak_a: float, has_pin: bool
) -> Profile:
    """Apply the settings. A profile without a [board] section gets one that suits, if needed."""
    configured = profile.with_settings(**settings)
    if not target.own_sensors:
        return replace(configured, board=None)  # or the board would gauge its own battery as well
    if profile.board:
        return configured
    return profile.with_settings(**suitable_board(configured, peak_a, has_pin) | settings)


def _feed(scenario: Scenario, profile: Profile, target: Target) -> Feed:
    if target.own_sensors:
        if target.port is not None or not find_board(target.board).stand_alone:
            raise InputError("own sensors need the emulated pico: give --board pico, and no --port")
        return SensorFeed(scenario, profile)
    for name in BOARD_FAULTS:
        if getattr(scenario.faults, name) is not None:
            raise InputError(f"faults.{name} needs a [board] table, or --own-sensors")
    return SerialFeed(scenario, profile, target.board, target.port)
