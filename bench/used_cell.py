"""The scenario `used-cell` with and without impedance, simulated: python -m bench.used_cell"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from zgauge.data import Array
from zgauge.profiles.store import load_profile
from zgauge.scenarios.prepare import Target, scenario_run
from zgauge.scenarios.scenario import Scenario, find_scenario, load_scenario
from zgauge.scenarios.verdict import judge

CELLS = 12


def variant(chemistry: str, number: int) -> Scenario:
    """Another cell of the batch, which wakes at another SOC."""
    scenario = load_scenario(find_scenario("used-cell"))
    soc_pct = 62 + 3 * number
    cell = replace(scenario.cell, chemistry=chemistry, spread_seed=number, soc_pct=soc_pct)
    return replace(scenario, profile=f"simulated-{chemistry}", cell=cell, seed=number)


def errors(scenario: Scenario) -> Array:
    """The SOC's mean error and share inside its bound; capacity's error after a minute and last."""
    run = scenario_run(scenario, Path(), load_profile(scenario.profile), Target("virtual"))
    run.execute(None, lambda: None, lambda note: None)
    columns = run.columns()
    measures = {each.name: each.value for each in judge(columns, scenario.limits)}
    capacity_pct = 100 * np.abs(columns["capacity_ah"] / columns["true_capacity_ah"] - 1)
    early_pct = capacity_pct[columns["time_s"].searchsorted(60)]
    return np.array(
        [measures["mean_error_pct"], measures["inside_bound_pct"], early_pct, capacity_pct[-1]]
    )


def main() -> None:
    print(f"simulated, means of {CELLS} cells, on the emulated virtual board")
    print("cell | impedance | SOC error | inside % | capacity error % after a minute | at the end")
    for chemistry in ("nmc", "lfp"):
        swept = [variant(chemistry, number) for number in range(CELLS)]
        for name, runs in ("no", [replace(s, impedance=None) for s in swept]), ("yes", swept):
            means = np.mean([errors(scenario) for scenario in runs], axis=0)
            print(chemistry, name, *(f"{mean:.1f}" for mean in means), sep=" | ")


if __name__ == "__main__":
    main()
