"""What the commands share: signals, output names, and text that an output cannot encode."""

import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

import zgauge
from support.spectra import batch, write_sweeps

COMMAND = (sys.executable, "-m", "zgauge")


def test_a_name_outside_the_code_page_is_printed_escaped(tmp_path):
    zgauge.save_profile(replace(zgauge.load_profile("sony"), name="电池"), tmp_path / "p.toml")
    done = subprocess.run(
        [*COMMAND, "profiles", tmp_path / "p.toml"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        check=True,
    )
    assert done.stdout.startswith(rb"\u7535\u6c60")


def test_a_file_name_in_another_encoding_reaches_the_csv(cli, tmp_path):
    sweep = write_sweeps(tmp_path / os.fsdecode(b"caf\xe9.csv"), batch("nmc", [0], [50]))
    assert cli("eis", "fit", sweep, "-o", tmp_path / "fits.csv").code == 0
    assert "caf?.csv" in (tmp_path / "fits.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_is_no_failed_check_and_leaves_no_files(tmp_path, number):
    with subprocess.Popen(
        [*COMMAND, "verify", "--board", "virtual"],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline().startswith(b"pass")
        process.send_signal(number)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 128 + number
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("words", [["fit"], ["soc", "--profile", "simulated-nmc"]])
def test_a_forgotten_output_name_costs_no_spectrum(cli, tmp_path, words):
    """This is what the shell makes of `-o *.csv`."""
    first, second = (write_sweeps(tmp_path / f"{n}.csv", batch("nmc", [n], [50])) for n in (0, 1))
    before = first.read_bytes()
    outcome = cli("eis", *words, "-o", first, second)
    assert outcome.code == 2
    assert "0.csv holds measurements" in outcome.err
    assert first.read_bytes() == before
    for _ in range(2):  # an earlier result is replaced
        assert cli("eis", *words, "-o", tmp_path / "out.csv", second).code == 0
