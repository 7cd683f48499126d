"""`zgauge eis demod` on recordings of the simulated front end and of an oscilloscope."""

import re

import numpy as np
import pytest

from zgauge.readers import read_spectra
from zgauge.simulator.analogue import build_front_end

CELL_OHM = 0.04 - 0.006j
PHYSICAL = "Time / s,Voltage / V,Current / A"


def save(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.9g", ",", header=header, comments="")
    return path


def record(path, load_ohm, frequency_hz=1000, detuning=0.02, header="time,voltage,current"):
    chain = build_front_end(frequency_hz, 0.05, np.random.default_rng(3)).detuned(detuning)
    wave = chain.record(load_ohm, 100 / frequency_hz, np.random.default_rng(len(path.name)))
    time_s = np.arange(len(wave.current_codes)) / wave.sample_rate_hz
    return save(path, header, time_s, wave.voltage_codes, wave.current_codes)


def scope(amplitude_a=0.2, noise=1.0, frequency_hz=1013.0):
    """Time, volts and amperes of a cell under load, whose voltage falls."""
    time_s = np.arange(-2500, 2500) / 50e3
    tone = amplitude_a * np.exp(2j * np.pi * frequency_hz * time_s)
    scatter = noise * np.random.default_rng(0).normal(size=(2, len(time_s)))
    voltage_v = 3.7 - 0.02 * time_s + (CELL_OHM * tone).real + 1e-5 * scatter[0]
    return [time_s, voltage_v, tone.real - 1 + 2e-4 * scatter[1]]


def printed_ohm(outcome):
    assert outcome.code == 0, outcome.err
    real, imag = re.search(r"Z = (\S+) (\S+)j", outcome.out).groups()
    return complex(float(real), float(imag)) / 1e3


def test_codes_are_calibrated_tone_by_tone_into_a_spectrum(cli, tmp_path):
    words = ["--resistor-ohm", 0.05, "-o", tmp_path / "z.csv", "--plot", tmp_path / "z.png"]
    for hz in (1000, 1.45):
        words += [record(tmp_path / f"cell{hz}.csv", CELL_OHM, hz)]
        words += ["--resistor", record(tmp_path / f"resistor{hz}.csv", 0.05, hz)]
    outcome = cli("eis", "demod", *words)
    assert "unsigned 12-bit" in outcome.err and "no longer holds" not in outcome.err
    assert printed_ohm(outcome) == pytest.approx(CELL_OHM, rel=1e-3)
    (spectrum,) = read_spectra(tmp_path / "z.csv")
    assert sorted(spectrum.frequency_hz) == pytest.approx([1.479, 1020], rel=1e-4)
    assert spectrum.impedance_ohm == pytest.approx([CELL_OHM] * 2, rel=1e-3)
    assert (tmp_path / "z.png").stat().st_size > 10_000


def test_codes_with_a_plain_scale(cli, tmp_path):
    file = record(tmp_path / "a.csv", CELL_OHM, 2, header="Time / s,Voltage / LSB,Current / LSB")
    outcome = cli("eis", "demod", file, "--scale-ohm", 0.05, "--bits", 12, "--frequency-hz", 2)
    assert printed_ohm(outcome) == pytest.approx(CELL_OHM, rel=1e-3) and not outcome.err
    flipped = cli("eis", "demod", file, "--scale-ohm", 0.05, "--current-sign", "discharge-positive")
    assert printed_ohm(flipped) == pytest.approx(-CELL_OHM, rel=1e-3)
    assert "real part is negative" in flipped.err
    assert "need a scale" in cli("eis", "demod", file).err


def test_a_tone_that_moved_since_calibration_is_noted(cli, tmp_path):
    cell, resistor = record(tmp_path / "a.csv", CELL_OHM), record(tmp_path / "r.csv", 0.05, 1000, 0)
    outcome = cli("eis", "demod", cell, "--resistor", resistor, "--resistor-ohm", 0.05)
    assert outcome.code == 0 and "+2.00 % from that in r.csv" in outcome.err


@pytest.mark.parametrize("noise", [0, 1])
def test_volts_and_amperes_need_no_options(cli, tmp_path, noise):
    outcome = cli("eis", "demod", save(tmp_path / "scope.csv", PHYSICAL, *scope(noise=noise)))
    assert printed_ohm(outcome) == pytest.approx(CELL_OHM, rel=3e-4) and "1013 Hz" in outcome.out


def test_a_resistor_removes_a_probe_error(cli, tmp_path):
    time_s, voltage_v, current_a = scope()
    cell = save(
        tmp_path / "cell.csv", "t/ms,U/mV,I/A", 1e3 * time_s, 1e3 * voltage_v, 1.1 * current_a
    )
    resistor = save(tmp_path / "r.csv", PHYSICAL, time_s, 0.1 * current_a, 1.1 * current_a)
    outcome = cli("eis", "demod", cell, "--resistor", resistor, "--resistor-ohm", 0.1)
    assert printed_ohm(outcome) == pytest.approx(CELL_OHM, rel=3e-4)


def test_refusals_exit_1_with_the_reason_and_write_nothing(cli, tmp_path):
    clipped = scope()
    clipped[2] = clipped[2].clip(max=-0.82)
    for reason, file, *options in [
        ("voltage clips", record(tmp_path / "a.csv", 0.2), "--scale-ohm", 0.05),
        ("current clips", save(tmp_path / "b.csv", PHYSICAL, *clipped)),
        ("no excitation", save(tmp_path / "c.csv", PHYSICAL, *scope(0))),
        ("no excitation", tmp_path / "c.csv", "--frequency-hz", 1000),
        ("no excitation", save(tmp_path / "d.csv", PHYSICAL, *scope(0, 0))),
        ("no excitation", save(tmp_path / "e.csv", PHYSICAL, *scope()), "--frequency-hz", 500),
        ("too much noise", save(tmp_path / "f.csv", PHYSICAL, *scope(noise=1000))),
    ]:
        outcome = cli("eis", "demod", file, *options, "-o", tmp_path / "z.csv")
        assert outcome.code == 1 and f"{file.name}: " in outcome.err and reason in outcome.err
    assert not (tmp_path / "z.csv").exists()


def test_bad_input_exits_2_with_the_cause(cli, tmp_path):
    good, codes = save(tmp_path / "good.csv", PHYSICAL, *scope()), record(tmp_path / "c.csv", 0.05)
    gap = save(tmp_path / "gap.csv", PHYSICAL, *np.delete(scope(), range(100, 110), axis=1))
    hole = scope()
    hole[1][7] = np.nan
    slow = record(tmp_path / "slow.csv", 0.05, 2)
    for reason, *words in [
        ("not evenly spaced in time (see line 102)", gap),
        ("no voltage at line 9", save(tmp_path / "hole.csv", PHYSICAL, *hole)),
        ("too few", save(tmp_path / "short.csv", PHYSICAL, *np.array(scope())[:, :5])),
        ("has 2 cycles of 2500 samples", good, "--frequency-hz", 20),
        ("do not fit in 10 bits", codes, "--bits", 10),
        ("whole numbers", good, "--bits", 12),
        ("--scale-ohm is for ADC codes", good, "--scale-ohm", 1),
        ("go together", good, "--resistor", good),
        ("record both alike", good, "--resistor", codes, "--resistor-ohm", 1),
        ("no --resistor waveform has the tone", codes, "--resistor", slow, "--resistor-ohm", 1),
        ("is an input", good, "-o", good),
        ("missing.csv", tmp_path / "missing.csv"),
    ]:
        outcome = cli("eis", "demod", *words)
        assert outcome.code == 2 and reason in outcome.err, (reason, outcome.err)
    assert cli("eis", "demod", gap, "--sample-rate-hz", 50e3).code == 0


def test_a_forgotten_output_name_costs_no_waveform(cli, tmp_path):
    first, second = (save(tmp_path / f"{n}.csv", "time,voltage,current", *scope()) for n in (0, 1))
    before = first.read_bytes()
    outcome = cli("eis", "demod", "-o", first, second)
    assert outcome.code == 2
    assert "0.csv holds measurements" in outcome.err
    assert first.read_bytes() == before
    for _ in range(2):  # an earlier result is replaced
        assert cli("eis", "demod", "-o", tmp_path / "out.csv", second).code == 0
