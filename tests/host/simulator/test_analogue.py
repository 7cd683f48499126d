"""The analogue chain, its design, and the demodulator's accuracy behind it."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from bench.demod_accuracy import CASES, errors
from zgauge.impedance.measuring.waveform import RefusedError, demodulate, measure_scale
from zgauge.simulator.analogue import CurrentSource, Oscillator, build_front_end
from zgauge.simulator.analogue_netlist import engineering, netlist
from zgauge.simulator.analogue_parts import SERIES, design_band_pass, design_wien_bridge
from zgauge_core.demod import DemodStatus


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def ngspice(path):
    done = subprocess.run(["ngspice", "-b", path], capture_output=True, text=True, check=True)
    return {name: float(n) for name, n in re.findall(r"^(\w+) +=  ?(\S+)", done.stdout, re.M)}


@pytest.mark.parametrize(
    ("design", "tolerance"),
    [((1000, 200, 1), 0), ((1000, 200, 20, "E24", 1e6), 0.05), ((1.45, 1, 2), 0.01)],
)
def test_the_band_pass_model_matches_ngspice(tmp_path, rng, design, tolerance):
    band_pass = design_band_pass(*design).as_built(tolerance, rng)
    circuit = netlist(design_wien_bridge(design[0]), band_pass).split(".control")[0]
    sweep = f"ac dec 200 {design[0] / 100} {design[0] * 100}\nwrdata {tmp_path / 'ac.txt'} v(out)"
    (tmp_path / "ac.cir").write_text(f"{circuit}.control\n{sweep}\nquit\n.endc\n.end\n")
    ngspice(tmp_path / "ac.cir")
    frequency_hz, real, imag = np.loadtxt(tmp_path / "ac.txt").T
    assert len(frequency_hz) >= 800
    assert band_pass.transfer(2j * np.pi * frequency_hz) == pytest.approx(
        real + 1j * imag, rel=1e-5
    )


@pytest.mark.parametrize(("frequency_hz", "gain"), [(1000, 1), (1.45, 10)])
def test_the_written_netlist_runs_and_does_what_was_asked(cli, tmp_path, frequency_hz, gain):
    files = "-o", tmp_path / "front.cir", "--plot", tmp_path / "front.png"
    outcome = cli("frontend", "--frequency-hz", frequency_hz, "--gain", gain, *files)
    assert outcome.code == 0 and (tmp_path / "front.png").stat().st_size > 10_000
    measured = ngspice(tmp_path / "front.cir")
    assert measured["centre_hz"] == pytest.approx(frequency_hz, rel=0.01)
    assert measured["gain"] == pytest.approx(gain, rel=0.03)
    assert measured["tone_hz"] == pytest.approx(frequency_hz, rel=0.01)
    assert 1 < measured["tone_peak_v"] < 1.5
    for name, value in re.findall(r"^([RC]1\d) +(\S+)", outcome.out, re.M):
        assert re.search(rf"^{name} \w+ \w+ {value}$", (tmp_path / "front.cir").read_text(), re.M)


@pytest.mark.parametrize("series", SERIES)
def test_parts_are_standard_values_near_the_textbook_ones(series):
    band_pass = design_band_pass(1000, 200, 10, series)
    capacitor, resistors = band_pass.output_f, list(vars(band_pass).values())[:3]
    for value, allowed in [*((r, series) for r in resistors), (capacitor, "E12")]:
        assert np.isclose(SERIES[allowed], value / 10 ** np.floor(np.log10(value) + 1e-9)).any()
    first = 1 / (2 * np.pi * 10 * 200 * capacitor)
    textbook = [first, 10 * first / (2 * 5**2 - 10), 1 / (np.pi * 200 * capacitor)]
    assert resistors == pytest.approx(textbook, rel=2.5 / len(SERIES[series]))


def test_values_are_written_as_spice_reads_them():
    values = [1e-9, 4.7e-6, 100, 1000, 1.2e6]
    assert list(map(engineering, values)) == ["1n", "4.7u", "100", "1k", "1.2Meg"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--gain", 50), "lower the gain"),
        (("--bandwidth-hz", 5), "gain-bandwidth"),
        (("--frequency-hz", 0.001), "no resistors"),
        (("--frequency-hz", "nan"), "not a number"),
        (("--gain", 0), "not in the range"),
    ],
)
def test_impossible_designs_are_refused(cli, options, reason):
    outcome = cli("frontend", *options)
    assert outcome.code == 2 and reason in outcome.err and not outcome.out


def test_the_oscillator_starts_up_and_drifts():
    time_s = np.arange(0, 1, 1e-5)
    tone, s = Oscillator(error=0.02, drift_per_s=0.01).run(time_s)
    assert abs(tone[0]) == pytest.approx(0.01) and abs(tone[10_000]) == pytest.approx(1, abs=1e-4)
    assert s[-1].imag / (2 * np.pi) == pytest.approx(1030, rel=1e-6)
    assert np.log(tone[2:] / tone[:-2]) / 2e-5 == pytest.approx(s[1:-1], rel=1e-6)


def test_too_little_bias_cuts_the_current_off():
    assert CurrentSource().spectrum((0.0, 0.01))[:4] == pytest.approx([0.1, 0, 0.001, 0])
    rectified = [0.05, 0.2 / (3 * np.pi)]
    assert CurrentSource(bias_a=0).spectrum(())[:2] == pytest.approx(rectified, rel=1e-3)


def test_the_adc_has_its_bits_noise_and_skew(rng):
    chain = build_front_end(1000, 0.1, rng, tolerance=0)
    quiet = chain.adc.convert(np.zeros(20_000), rng)
    assert (quiet.mean(), quiet.var()) == pytest.approx((2048, 1 + 1 / 12), abs=0.03)
    assert replace(chain.adc, bits=16).convert(np.array([-9.0, 9.0]), rng).tolist() == [0, 65535]
    late = replace(chain, adc=replace(chain.adc, skew_s=10e-6))
    phase = np.angle(demodulate(late.record(0.1, 0.1, rng), 1000).impedance_ohm, deg=True)
    assert phase == pytest.approx(-3.6, abs=0.02)


def test_only_an_unfiltered_channel_shows_the_drift(rng):
    def fall(frequency_hz):
        chain, duration_s = build_front_end(frequency_hz, 0.1, rng), 100 / frequency_hz
        wave = chain.record(0, duration_s, rng, cell_voltage_v=lambda t: 3.7 - 0.01 * t / t[-1])
        return wave.voltage_codes[:20].mean() - wave.voltage_codes[-20:].mean()

    assert fall(1.45) == pytest.approx(0.6 * 2048 * 0.99, abs=2)
    assert fall(1000) == pytest.approx(0, abs=2)


def test_the_cell_is_met_at_the_true_frequency_even_while_the_oscillator_starts(rng):
    chain = build_front_end(1000, 0.06, rng, tolerance=0).detuned(0.03)
    scale_ohm = measure_scale(chain.record(0.05, 0.1, rng), 1000, 0.05)
    wave = chain.record(lambda hz: 0.03 + 3e-5j * hz, 0.1, rng, wait_cycles=0)
    assert np.ptp(wave.current_codes[:100]) < np.ptp(wave.current_codes[-100:]) / 20
    found = demodulate(wave, 1000, scale_ohm).impedance_ohm
    assert found == pytest.approx(0.03 + 0.0309j, rel=1e-3)


def test_too_much_gain_is_refused(rng):
    with pytest.raises(RefusedError, match="voltage clips") as refusal:
        demodulate(build_front_end(1000, 0.01, rng).record(0.02, 0.1, rng), 1000)
    assert refusal.value.status is DemodStatus.VOLTAGE_CLIPPED


@pytest.mark.parametrize(
    "name",
    [n for n, case in CASES.items() if case.calibrated and not case.shift and "relaxing" not in n],
)
def test_accuracy_after_calibration(name):
    magnitude_pct, phase_deg = errors(CASES[name], 30)
    assert magnitude_pct.max() < 0.1 and phase_deg.max() < 0.1


def test_without_calibration_the_filters_mismatch_shows():
    assert errors(CASES["1 % parts, no calibration"], 30)[1].max() > 5
