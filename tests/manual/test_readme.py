"""The README's example, exported and compiled, over a measured discharge and recharge."""

import re
import shlex
import subprocess

import numpy as np
import pytest

import zgauge
from support import native

EXAMPLE = (native.ROOT / "README.md").read_text().partition("## From a label to a percentage")[2]
COMMANDS, CALLS = (re.search(f"```{kind}\n(.*?)```", EXAMPLE, re.S)[1] for kind in ("sh", "c"))
ONCE, EVERY_SECOND = CALLS.split("\n\n")
EVERY_WAKE = """
    static uint8_t saved[ZG_SAVED_SIZE];
    zg_init(&gauge, &cell_profile);
    zg_restore(&gauge, saved, sizeof saved);
    zg_update_after_sleep(&gauge, &(zg_sample){.voltage_uv = uv, .elapsed_ms = %d}, ZG_UNCOUNTED);
    int percent = zg_display(&gauge) / 10000;
    zg_save(&gauge, saved, sizeof saved);
"""
PROGRAM = """#include <stdio.h>
#include "cell_profile.h"
int main(void) {
%s
for (int uv; scanf("%%d", &uv) == 1;) {
%s
printf("%%d\\n", percent);
}}
"""


@pytest.mark.parametrize(
    ("period_s", "calls"),
    [(1, EVERY_SECOND), (600, EVERY_WAKE % 600_000), (600, EVERY_WAKE % 0)],
    ids=["awake", "asleep", "asleep without a clock"],
)
def test_the_percentage_is_sound(cli, data, tmp_path, monkeypatch, period_s, calls):
    monkeypatch.chdir(tmp_path)
    for command in COMMANDS.splitlines():
        assert cli(*shlex.split(command)[1:]).code == 0
    (tmp_path / "main.c").write_text(PROGRAM % (ONCE, calls))
    sources = ["main.c", *tmp_path.glob("gauge/*.c"), *tmp_path.glob("gauge/src/*.c")]
    native.run("cc", "-std=c99", "-O1", "-Igauge", "-Igauge/include", *sources, "-o", "main")

    log = zgauge.read_log(data / "panasonic-18650pf" / "fit" / "25C_slow.bdf.csv.gz")
    time_s = np.arange(log.time_s[0], log.time_s[-1], period_s)
    volts, charge_ah = (np.interp(time_s, log.time_s, x) for x in (log.voltage_v, log.charge_ah))
    readings = "\n".join(str(round(1e6 * each)) for each in volts)
    printed = subprocess.run(["./main"], input=readings, capture_output=True, text=True, check=True)
    shown, empty = np.array(printed.stdout.split(), int), charge_ah.argmin()

    # Each way runs from one voltage limit to the other at C/20, but less was counted going in.
    held_ah = charge_ah - charge_ah[empty]
    true = 100 * held_ah / np.where(np.arange(len(shown)) < empty, held_ah[0], held_ah[-1])
    error = abs(shown - true)
    print(f"mean error {error.mean():.1f}, worst {error.max():.1f}, at the end {shown[-1]}")
    assert error.mean() < 4 and error.max() < 10
    assert min(shown[0], shown[-1]) >= 95 and shown[empty] <= 1
    assert (np.diff(shown[:empty][true[:empty] < 99.9]) <= 0).all()  # the log begins with a rest
