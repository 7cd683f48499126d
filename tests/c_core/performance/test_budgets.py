"""The core stays inside its budgets. The figures are those of `make bench`, and deterministic."""

import functools
import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import bench.__main__ as command
from bench.figures import BUDGETS, OVERRUNS, measure
from bench.host import drive_log, run_filterpy
from bench.image import CPUS
from bench.workloads import PROFILE
from zgauge import Gauge
from zgauge.profiles.store import load_profile


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    return functools.cache(lambda target: measure(target, tmp_path_factory.mktemp(target)))


@pytest.mark.parametrize("target", CPUS)
def test_the_core_is_within_its_budgets_but_for_the_known_overruns(measured, target):
    found = measured(target)
    assert found.forbidden == []
    assert {
        key: over for key, over in found.overruns().items() if over > OVERRUNS.get(key, 0)
    } == {}


def test_the_bench_records_its_figures_and_names_every_fault(measured, tmp_path, monkeypatch):
    found = measured("m3")
    grown = found.figures | {key: budget + 1 for key, budget in found.budgets.items()}
    bloated = replace(found, figures=grown, forbidden=["a float"])
    monkeypatch.setattr(command, "BUILD", tmp_path)
    monkeypatch.setattr(command, "measure", lambda *_: bloated)
    printed = CliRunner().invoke(command.main, ["--breakdown", "zg_update"]).output
    assert "zg_read_limits" in printed and "zg_lookup_tones" in printed and "entered" in printed
    assert "m3: a float" in printed
    assert all(f"m3: {key} is" in printed for key in BUDGETS["m3"])
    assert f"{grown['tick'] * 1.5e-4:.2f} (" in printed  # µA
    keys = ["update", "update_worst", "demod_per_pair", "flash", "stack", "state"]
    keys += ["update_sparse", "update_sparse_worst", "first_tick", "string"]
    keys += ["tick", "tick_worst", "tick_sparse", "tick_sparse_worst"]
    record = {cpu: {key: bloated.figures[key] for key in keys} for cpu in ("m0", "m3", "m4")}
    assert json.loads((tmp_path / "bench.json").read_text()) == record


def test_the_filterpy_peer_is_a_working_gauge():
    profile, log = load_profile(PROFILE), drive_log()
    ours = Gauge(profile).run(log.voltage_v, log.current_a, log.temperature_c)["soc_pct"]
    assert np.abs(run_filterpy(profile.cell, log) - ours)[300:].mean() < 10
