"""Fitting equivalent circuits, and `zgauge eis fit`."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from zgauge.data import Spectrum
from zgauge.errors import InputError
from zgauge.impedance.circuits import fit_circuit
from zgauge.readers import read_spectra

FREQUENCY_HZ = np.geomspace(5e3, 0.01, 50)
ENDS = {"r_ohm": 0.02, "l_h": 2e-7, "warburg_ohm_per_sqrt_s": 0.002}
FIRST = {"r1_ohm": 0.008, "q1": 1.5, "n1": 0.7}
TRUTH = {
    "zarc-rc": ENDS | FIRST | {"rct_ohm": 0.015, "cdl_f": 12.0},
    "two-zarc": ENDS | FIRST | {"r2_ohm": 0.015, "q2": 12.0, "n2": 0.85},
    "zarc": {"r_ohm": 1.32e-3, "r1_ohm": 0.59e-3, "q1": 43.38, "n1": 0.76},
}


def spectrum(parameters, noise=0.0, seed=0, size=1.0):
    """The circuit as textbooks write it, apart from the fitter's own form."""
    p, s = parameters.get, 2j * np.pi * FREQUENCY_HZ
    z = p("r_ohm") + s * p("l_h", 0) + p("warburg_ohm_per_sqrt_s", 0) * np.sqrt(2 / s)
    for r, q, n in (("r1_ohm", "q1", "n1"), ("r2_ohm", "q2", "n2"), ("rct_ohm", "cdl_f", "")):
        if p(r):
            z += 1 / (1 / p(r) + p(q) * s ** p(n, 1))
    scatter = np.random.default_rng(seed).normal(size=(len(z), 2)) @ [1, 1j]
    return Spectrum(FREQUENCY_HZ, size * z * (1 + noise * scatter))


@pytest.mark.parametrize("circuit", TRUTH)
def test_exact_spectra_give_back_their_parameters(circuit):
    fit = fit_circuit(spectrum(TRUTH[circuit]), circuit)
    assert fit.converged and fit.residual < 1e-6 and not fit.notes
    found = {name: fit.parameters[name].value for name in TRUTH[circuit]}
    assert found == pytest.approx(TRUTH[circuit], rel=1e-4)
    assert fit.parameters["tau1_s"].value == pytest.approx(
        (found["r1_ohm"] * found["q1"]) ** (1 / found["n1"])
    )


@pytest.mark.parametrize("size", [1e-3, 1e4])
def test_the_size_of_the_cell_does_not_matter(size):
    fit = fit_circuit(spectrum(TRUTH["zarc-rc"], size=size))
    assert fit.parameters["rct_ohm"].value == pytest.approx(0.015 * size, rel=1e-4)


def test_the_fitted_spectrum_keeps_its_labels():
    labels = {"soc_pct": 40, "temperature_c": 10, "name": "cell 2", "soh_pct": 85}
    fit = fit_circuit(replace(spectrum(TRUTH["zarc"]), **labels), "zarc", min_hz=0.1)
    assert {name: getattr(fit.spectrum, name) for name in labels} == labels


def test_the_stated_errors_are_the_scatter():
    fits = [fit_circuit(spectrum(TRUTH["zarc-rc"], 0.003, seed)) for seed in range(40)]
    for name in fits[0].parameters:
        values, errors = np.array([fit.parameters[name] for fit in fits]).T
        assert values.std(ddof=1) == pytest.approx(errors.mean(), rel=0.35), name


def test_arcs_that_cannot_be_told_apart_are_reported():
    close = TRUTH["zarc-rc"] | {"cdl_f": 0.2}
    assert "merge" in fit_circuit(spectrum(close)).notes[0]
    resistor = fit_circuit(spectrum({"r_ohm": 0.05}, 1e-4))
    assert resistor.parameters["r_ohm"].value == pytest.approx(0.05, rel=0.01)
    assert any("does not fix" in note for note in resistor.notes)


def test_too_few_points_and_unknown_circuits_are_refused():
    with pytest.raises(InputError, match="has 4 usable frequencies"):
        fit_circuit(spectrum(TRUTH["zarc-rc"]), min_hz=1000, max_hz=2500)
    with pytest.raises(InputError, match="no circuit 'rc'"):
        fit_circuit(spectrum(TRUTH["zarc-rc"]), "rc")


@pytest.mark.parametrize("circuit", ["zarc-rc", "two-zarc"])
def test_every_panasonic_spectrum_converges(data, circuit):
    files = sorted((data / "panasonic-18650pf" / "eis").glob("*.csv"))
    fits = [fit_circuit(read_spectra(file)[0], circuit) for file in files]
    assert len(fits) > 50 and all(fit.converged for fit in fits)
    assert np.median([fit.residual for fit in fits]) < 0.016
    # The only poor fits are of sweeps that no steady circuit can give, and they say so.
    assert all(fit.residual < 0.04 or "cell changed" in fit.notes[-1] for fit in fits)


@pytest.fixture
def sweep_file(tmp_path):
    path = tmp_path / "=cell $1$.csv"
    z = spectrum(TRUTH["zarc-rc"], 1e-4).impedance_ohm
    header = "Frequency / Hz,Real Impedance / ohm,Imaginary Impedance / ohm"
    np.savetxt(path, np.c_[FREQUENCY_HZ, z.real, z.imag], delimiter=",", header=header, comments="")
    return path


def test_the_command_prints_writes_and_plots(cli, sweep_file, tmp_path):
    printed = cli("eis", "fit", sweep_file, "--plot", tmp_path / "nyquist.svg")
    assert printed.code == 0 and "rct_ohm" in printed.out and "+-" in printed.out
    assert "<svg" in (tmp_path / "nyquist.svg").read_text()
    written = cli("eis", "fit", sweep_file, sweep_file, "-o", tmp_path / "fits.csv")
    assert written.code == 0 and "2 of 2 converged" in written.out
    first, second = csv.DictReader((tmp_path / "fits.csv").read_text().splitlines())
    assert (first["spectrum"], second["spectrum"]) == ("'=cell $1$.csv #1", "'=cell $1$.csv #2")
    assert float(first["rct_ohm"]) == pytest.approx(0.015, abs=4 * float(first["rct_ohm_error"]))


def test_a_note_that_many_sweeps_share_is_printed_once(cli, sweep_file):
    outcome = cli("eis", "fit", *[sweep_file] * 5, "--circuit", "zarc")
    assert outcome.err.count("the fit is poor") == 1 and "#3 and 2 more" in outcome.err


def test_the_command_refuses_bad_input(cli, sweep_file):
    before = sweep_file.read_bytes()
    assert cli("eis", "fit", sweep_file, "-o", sweep_file).code == 2
    assert cli("eis", "fit", sweep_file, "--min-hz", "nan").code == 2
    assert "usable frequencies" in cli("eis", "fit", sweep_file, "--min-hz", "1e5").err
    assert sweep_file.read_bytes() == before
