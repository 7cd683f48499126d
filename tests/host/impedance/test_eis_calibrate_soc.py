"""`zgauge eis calibrate` and `zgauge eis soc`, as a user runs them."""

import csv
import io

import numpy as np
import pytest

from support.spectra import batch, calibrated, write_sweeps
from zgauge import Spectrum
from zgauge.profiles.store import load_profile, save_profile

SOCS = range(10, 101, 10)


@pytest.fixture
def cells(tmp_path):
    return [write_sweeps(tmp_path / f"c{n}.csv", batch("nmc", [n], SOCS)) for n in range(4)]


@pytest.fixture
def profile(tmp_path):
    save_profile(calibrated("nmc").profile, tmp_path / "nmc.toml")
    return tmp_path / "nmc.toml"


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_from_labelled_files_to_the_soc_of_blind_sweeps(cli, cells, tmp_path):
    made, out = tmp_path / "my $cell$.toml", tmp_path / "out.csv"
    run = cli("eis", "calibrate", *cells, "-o", made, "--plot", tmp_path / "cv.png")
    assert run.code == 0 and "each of 4 cells" in run.out and "no better than guessing" in run.out
    assert load_profile(made).name == "my $cell$"

    blind = write_sweeps(tmp_path / "blind.csv", batch("nmc", [9], SOCS), labels=False)
    run = cli("eis", "soc", blind, "--profile", made, "-o", out, "--plot", tmp_path / "soc.svg")
    assert run.code == 0 and run.out == ""
    for row, true in zip(rows_of(out.read_text()), SOCS, strict=True):
        assert abs(float(row["soc_pct"]) - true) <= float(row["soc_bound_pct"])
    assert (tmp_path / "cv.png").stat().st_size and (tmp_path / "soc.svg").stat().st_size


def test_soc_and_temperature_given_per_file_equal_columns(cli, tmp_path):
    sweeps = batch("nmc", [0], SOCS, [10])
    files = [write_sweeps(tmp_path / f"{n}.csv", [s], labels=False) for n, s in enumerate(sweeps)]
    labels = "--soc", ",".join(map(str, SOCS)), "--temperature-c", 10
    run = cli("eis", "calibrate", *files, *labels, "-o", tmp_path / "a.toml", "--name", "x")
    assert run.code == 0 and "with one cell" in run.err
    columns = write_sweeps(tmp_path / "all.csv", sweeps)
    assert cli("eis", "calibrate", columns, "-o", tmp_path / "b.toml", "--name", "x").out == run.out
    assert (tmp_path / "a.toml").read_text() == (tmp_path / "b.toml").read_text()


def test_calibrating_into_a_profile_keeps_the_rest_and_takes_chosen_frequencies(
    cli, cells, tmp_path
):
    options = "--tones-hz", "1000,0.1,10", "--cubic-hz", "2,20", "--cubic-quantity", "rct"
    assert (
        cli(
            "eis", "calibrate", *cells, "--profile", "sony", *options, "-o", tmp_path / "p.toml"
        ).code
        == 0
    )
    made, base = load_profile(tmp_path / "p.toml"), load_profile("sony")
    assert (made.name, made.credit) == (base.name, base.credit)
    assert made.impedance.tones.frequency_hz.tolist() == [0.1, 10, 1000]
    assert (*made.impedance.cubic.frequency_hz, made.impedance.cubic.quantity) == (20, 2, "rct")


def test_two_roots_are_both_reported_until_history_decides(cli, tmp_path):
    hertz = np.array([1.45, 0.32])
    sweep = Spectrum(hertz, 0.09 + 0.055 / (1 + 2j * np.pi * hertz * 0.24))
    words = "eis", "soc", write_sweeps(tmp_path / "z.csv", [sweep], False), "--profile", "sony"
    run = cli(*words, "--plot", tmp_path / "roots.png")
    (both,) = rows_of(run.out)
    assert both["outcome"] == "two_roots" and "--last-soc" in run.err
    assert float(both["low_root_pct"]) < 60 and float(both["high_root_pct"]) > 80
    for moved, root in (-15, "low_root_pct"), (15, "high_root_pct"):
        (one,) = rows_of(cli(*words, "--last-soc", 70, "--moved", moved).out)
        assert (one["outcome"], one["soc_pct"]) == ("found", both[root])


@pytest.mark.parametrize(
    ("grid", "options", "outcome", "reason"),
    [
        ({}, ["--method", "linear"], "flat", "changes less with SOC"),
        ({"temperatures": [0]}, [], "uncalibrated", "calibrated at 25.0 °C"),
        ({"frequency_hz": np.array([10.0, 100, 1000])}, [], "missing_tones", "0.05"),
    ],
)
def test_no_answer_is_an_empty_cell_with_a_reason(
    cli, profile, tmp_path, grid, options, outcome, reason
):
    sweeps = write_sweeps(tmp_path / "z.csv", batch("nmc", [9], [50], **grid))
    run = cli("eis", "soc", sweeps, "--profile", profile, *options)
    (row,) = rows_of(run.out)
    assert (run.code, row["soc_pct"], row["soc_bound_pct"], row["outcome"]) == (0, "", "", outcome)
    assert reason in run.err


def test_the_label_has_no_say_in_the_answer(cli, profile, tmp_path):
    answers = []
    for labels in True, False:
        sweeps = write_sweeps(tmp_path / "z.csv", batch("nmc", [9], SOCS), labels)
        rows = rows_of(cli("eis", "soc", sweeps, "--profile", profile).out)
        answers.append([row["soc_pct"] for row in rows])
    assert answers[0] == answers[1] and all(answers[0])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("calibrate BLIND -o OUT", "has no SOC"),
        ("calibrate BLIND --soc 10,20 -o OUT", "2 values for 1 files with 10 sweeps"),
        ("calibrate BLIND --soc ten -o OUT", "not a list of numbers"),
        ("calibrate CELL --tones-hz 1,2,3,4,5,6,7,8,9 -o OUT", "1 to 8 different frequencies"),
        ("calibrate CELL --cubic-hz 1,1 -o OUT", "2 different frequencies"),
        ("calibrate CELL --tones-hz 0.001,1 -o OUT", "0.001, 1 Hz"),
        ("calibrate CELL --profile PROFILE -o PROFILE", "is an input"),
        ("soc CELL --profile PROFILE -o CELL", "is an input"),
        ("soc CELL --profile sony --method tones -o OUT", "no tones lookup, only cubic"),
        ("soc CELL --profile EMPTY -o OUT", "no impedance tables"),
        ("soc CELL --profile sony --moved 5 -o OUT", "needs --last-soc"),
        ("soc CELL --profile sony --last-soc nan -o OUT", "from 0 to 100"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(cli, cells, profile, tmp_path, words, message):
    (tmp_path / "empty.toml").write_text('format_version = 1\nname = "empty"\n')
    files = {
        "BLIND": write_sweeps(tmp_path / "blind.csv", batch("nmc", [0], SOCS), labels=False),
        "CELL": cells[0],
        "EMPTY": tmp_path / "empty.toml",
        "OUT": tmp_path / "out",
        "PROFILE": profile,
    }
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    run = cli("eis", *(files.get(word, word) for word in words.split()))
    assert run.code == 2 and message in run.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_calibrating_over_a_profile_keeps_its_cell_model(cli, cells, tmp_path):
    path, gauge = tmp_path / "p.toml", load_profile("a123-26650-lfp")
    save_profile(gauge, path)
    run = cli("eis", "calibrate", *cells, "-o", path)
    assert run.code == 0 and "the cell model in" in run.err
    made = load_profile(path)
    assert made.impedance.tones and (made.name, made.credit) == (gauge.name, gauge.credit)
    assert made.cell.ocv_v.tolist() == gauge.cell.ocv_v.tolist()


def test_a_forgotten_output_name_costs_no_spectrum(cli, cells):
    before = cells[0].read_bytes()
    run = cli("eis", "calibrate", "-o", *cells)
    assert run.code == 2 and "replaces only a valid profile" in run.err
    assert cells[0].read_bytes() == before
