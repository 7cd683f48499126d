"""No command replaces a file that it did not write, and each can be run twice."""

import gzip

import pytest

from zgauge.cli.main import cli as root
from zgauge.files.ownership import OWN_OUTPUTS

MEASURED = b"Test Time / s,Voltage / V,Current / A\n0.0,4.10,-1.0\n1.0,4.09,-1.0\n"
ESTIMATE = "estimate a.csv --profile simulated-nmc"
WRITERS = [
    f"{ESTIMATE} -o out.csv",
    f"{ESTIMATE} --outputs -o out.csv.gz",
    f"{ESTIMATE} --state-out out.bin",
    "convert a.csv -o out.csv",
    "simulate --period-s 60 -o out.csv",
    "profiles simulated-nmc -o out.toml",
    "profiles sony -o out.toml",
    "export --profile simulated-nmc --packed out.bin",
    "frontend -o out.cir",
    *(f"frontend --plot out.{suffix}" for suffix in ("png", "svg", "pdf", "jpg")),
]


@pytest.fixture(autouse=True)
def folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("simulate", "drive 1C 1min", "-o", "a.csv").code == 0


@pytest.mark.parametrize("line", WRITERS)
def test_only_an_earlier_output_is_replaced_unless_forced(cli, tmp_path, line):
    words = line.split()
    path = tmp_path / words[-1]
    before = gzip.compress(MEASURED) if path.suffix == ".gz" else MEASURED
    path.write_bytes(before)
    refused = cli(*words)
    assert refused.code == 2 and "--force" in refused.err
    assert path.read_bytes() == before
    assert cli(*words, "--force").code == 0
    assert path.read_bytes() != before
    assert cli(*words).code == 0


def test_the_output_of_another_command_is_spared(cli):
    assert cli("convert", "a.csv", "-o", "b.csv").code == 0
    assert cli(*ESTIMATE.split(), "-o", "b.csv").code == 2
    assert cli("simulate", "-o", "b.csv").code == 2
    assert cli("convert", "b.csv", "-o", "a.csv").code == 2


def test_an_empty_file_is_replaced(cli, tmp_path):
    (tmp_path / "made-by-mktemp").touch()
    assert cli(*ESTIMATE.split(), "-o", "made-by-mktemp").code == 0


def test_every_command_that_writes_a_file_is_guarded():
    groups = {"": root, "eis ": root.get_command(None, "eis")}
    for prefix, group in groups.items():
        for name in group.list_commands(None):
            options = {option.name for option in group.get_command(None, name).params}
            if options & {"output", "plot", "junit"}:
                assert prefix + name in OWN_OUTPUTS
