"""Runs each tutorial as it is written, and checks what it tells the reader to expect."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
TUTORIALS = ROOT / "docs/tutorials"


def follow(page, folder):
    """Save the page's C and run its shell blocks in one shell. Returns the last block's output."""
    text = (TUTORIALS / page).read_text(encoding="utf-8")
    for name, source in re.findall(r"Save this as `(.+?)`.*?```c\n(.*?)```", text, re.S):
        (folder / name).write_text(source)
    script = "printf '\\f'\n".join(re.findall(r"```sh\n(.*?)```", text, re.S))
    return run(script, folder).split("\f")[-1]


def run(script, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def assert_within_the_bound(estimate, log):
    error = np.abs(estimate["soc_pct"] - log[log.dtype.names[-1]])
    assert np.mean(error <= estimate["soc_bound_pct"]) > 0.99


def test_every_tutorial_is_run():
    pages = {page.name for page in TUTORIALS.glob("*.md")}
    assert pages == set(re.findall(r'follow\("(.+?)"', Path(__file__).read_text()))


def test_voltage_only(tmp_path):
    printed = follow("voltage-only.md", tmp_path)
    estimate = table(tmp_path / "soc.csv")
    assert_within_the_bound(estimate, table(tmp_path / "device.csv"))
    assert np.abs(np.diff(estimate["soc_pct"][60:])).max() < 1
    assert float(printed.split()[0]) == pytest.approx(estimate["display_pct"][-1], abs=0.6)


def test_shunt_pack(tmp_path):
    printed = follow("shunt-pack.md", tmp_path)
    estimate = table(tmp_path / "tuesday-soc.csv")
    assert_within_the_bound(estimate, table(tmp_path / "tuesday.csv"))
    soc, _bound, health = map(float, re.findall(r"[\d.]+", printed)[:3])
    assert printed.startswith("SOC") and soc == pytest.approx(estimate["soc_pct"][-1], abs=0.06)
    assert health == pytest.approx(85, abs=4)


def test_solar_lfp(tmp_path):
    follow("solar-lfp.md", tmp_path)
    estimate, log = table(tmp_path / "soc.csv"), table(tmp_path / "week.csv")
    assert_within_the_bound(estimate, log)
    true, bound = log[log.dtype.names[-1]], estimate["soc_bound_pct"]
    error, day = np.abs(estimate["soc_pct"] - true), 1 + estimate["time_s"] // 86400
    full, dull = estimate["display_pct"] == 100, (day >= 3) & (day <= 6)
    assert set(day[full]) == {1, 2, 7, 8}
    assert bound[0] > 50 and bound[day == 1].min() < 1.5 and bound[dull].max() > 20
    assert error[dull].max() == pytest.approx(6, abs=1) and error[day == 7].min() < 0.5
    assert true.min() == pytest.approx(13, abs=0.5)
    assert estimate["capacity_ah"][-1] == pytest.approx(275, abs=2)
    assert (tmp_path / "gauge/bank_profile.h").exists()


def test_cycler_to_board(tmp_path):
    follow("cycler-to-board.md", tmp_path)
    assert_within_the_bound(table(tmp_path / "soc.csv"), table(tmp_path / "kept-back.csv"))
    assert 'failures="0"' in (tmp_path / "verify.xml").read_text()


def test_the_readme_gets_from_a_label_to_a_percentage(tmp_path):
    text = (ROOT / "README.md").read_text(encoding="utf-8").partition("## From a label")[2]
    commands, calls = re.findall(r"```(?:sh|c)\n(.*?)```", text, re.S)[:2]
    main = f"int main(void) {{ int uv = 3800000;\n{calls} return percent < 35 || percent > 70; }}"
    (tmp_path / "main.c").write_text(f'#include "cell_profile.h"\n{main}\n')
    run(
        f"{commands}cc -Igauge -Igauge/include main.c gauge/*.c gauge/src/*.c\n./a.out",
        tmp_path,
    )
