"""The core stays inside its budgets. The figures are those of `make bench`, and deterministic."""

import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import bench.__main__ as command
from bench.figures import BUDGETS, measure
from bench.host import drive_log, run_filterpy
from bench.image import CPUS
from bench.workloads import PROFILE
from zgauge import Gauge
from zgauge.profiles.store import load_profile


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return {target: measure(target, tmp_path_factory.mktemp(target)) for target in CPUS}


# One test for all, so that parallel workers do not each repeat the measurement.
def test_the_core_is_within_its_budgets_and_the_bench_says_so(results, monkeypatch, tmp_path):
    monkeypatch.setattr(command, "BUILD", tmp_path)
    monkeypatch.setattr(command, "measure", lambda target, *_: results[target])
    outcome = CliRunner().invoke(command.main, ["--breakdown", "zg_update"])
    assert outcome.exit_code == 0, outcome.output

    record = json.loads((tmp_path / "bench.json").read_text())
    keys = ["update", "update_worst", "demod_per_pair", "flash", "stack", "state"]
    assert record == {t: {key: results[t].figures[key] for key in keys} for t in ("m0", "m3", "m4")}
    assert "zg_lookup_tones" in outcome.output and "times entered" in outcome.output

    grown = {key: budget + 1 for key, budget in results["m0"].budgets.items()} | {
        "update_worst": 1e6
    }
    bloated = replace(results["m0"], figures=results["m0"].figures | grown, forbidden=["a float"])
    monkeypatch.setattr(command, "measure", lambda *_: bloated)
    outcome = CliRunner().invoke(command.main, ["--cpu", "m0"])
    assert outcome.exit_code == 1 and "m0: a float" in outcome.output
    assert outcome.output.count("over its budget") == len(BUDGETS["m0"]) + 1


def test_the_filterpy_peer_is_a_working_gauge():
    profile, log = load_profile(PROFILE), drive_log()
    ours = Gauge(profile).run(log.voltage_v, log.current_a, log.temperature_c)["soc_pct"]
    assert np.abs(run_filterpy(profile.cell, log) - ours)[300:].mean() < 10
