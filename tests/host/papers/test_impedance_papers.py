"""The two impedance papers: their figures, their bundled cells, and the whole chain for each."""

import numpy as np
import pytest

from support.spectra import calibrated
from zgauge import SimulatedCell, Spectrum, soc_from_impedance
from zgauge.impedance.measuring.waveform import demodulate, measure_scale
from zgauge.papers import reproduce, ripple_1khz, two_frequency
from zgauge.profiles.quantise_impedance import quantise_impedance
from zgauge.profiles.store import load_profile
from zgauge.simulator.analogue import build_front_end
from zgauge_core.structs import encode


def measure(impedance_ohm, frequency_hz, rng):
    """Waveforms from a detuned front end, on a sagging cell, through the C demodulator."""
    readings = []
    for hertz in frequency_hz:
        size_ohm = abs(impedance_ohm(np.array([hertz]))[0])
        chain = build_front_end(hertz, 1.3 * size_ohm, rng).detuned(0.01)
        duration_s = max(0.1, 12 / hertz)
        scale = measure_scale(chain.record(size_ohm, duration_s, rng), hertz, size_ohm)
        wave = chain.record(impedance_ohm, duration_s, rng, cell_voltage_v=lambda t: 3.7 - 2e-6 * t)
        readings.append(demodulate(wave, hertz, scale).impedance_ohm)
    return Spectrum(np.array(frequency_hz), np.array(readings))


def test_the_1_khz_chain_from_waveforms_to_soc():
    profile, rng = load_profile("icr-18650m"), np.random.default_rng(1)
    intercept, slope = np.polynomial.polynomial.polyfit(
        ripple_1khz.SOC_PCT, ripple_1khz.MAGNITUDE_MOHM, 1
    )
    for soc_pct, measured_mohm in zip(ripple_1khz.SOC_PCT, ripple_1khz.MAGNITUDE_MOHM, strict=True):
        z_ohm = measured_mohm / 1e3 * np.exp(-0.1j)
        sweep = measure(lambda f, z=z_ohm: np.full(np.shape(f), z), [1000.0], rng)
        (found,) = soc_from_impedance([sweep], profile, "linear")
        on_the_line = np.clip((measured_mohm - intercept) / slope, 0, 100)
        assert found.soc_pct == pytest.approx(on_the_line, abs=0.5)
        assert abs(found.soc_pct - soc_pct) <= found.soc_bound_pct


@pytest.mark.parametrize("name", two_frequency.CELLS)
def test_the_two_frequency_chain_from_waveforms_to_soc(name):
    profile, rng = load_profile(name.lower()), np.random.default_rng(2)
    cell, errors = two_frequency.CELLS[name], []
    for level, soc_pct in enumerate(two_frequency.SOC_PCT):
        sweep = measure(
            lambda f, k=level: two_frequency.impedance_ohm(cell, k, f), [1.45, 0.32], rng
        )
        last_pct = min(soc_pct + 20, 100)
        (found,) = soc_from_impedance(
            [sweep], profile, last_soc_pct=last_pct, moved_pct=soc_pct - last_pct
        )
        errors.append(abs(found.soc_pct - soc_pct))
        assert errors[-1] <= found.soc_bound_pct
    assert np.mean(errors) < 5 and max(errors[:2]) < 3  # the curve is steep at 20 and 40 %


def test_the_tones_chain_from_waveforms_to_soc():
    profile, rng = calibrated("nmc").profile, np.random.default_rng(3)
    hertz = profile.impedance.tones.frequency_hz
    for soc_pct in 12, 33, 97:
        cell = SimulatedCell("nmc", soc_pct=soc_pct, spread_seed=30)
        sweeps = measure(cell.impedance_ohm, hertz, rng), Spectrum(hertz, cell.impedance_ohm(hertz))
        found, exact = soc_from_impedance(sweeps, profile, "tones")
        assert found.soc_pct == pytest.approx(exact.soc_pct, abs=2)
        assert abs(found.soc_pct - soc_pct) <= found.soc_bound_pct < 30


def test_the_bundled_cells_are_what_the_calibration_gives_today():
    made = {name.lower(): two_frequency.profile(name) for name in two_frequency.CELLS}
    for name, profile in (made | {"icr-18650m": ripple_1khz.profile()}).items():
        bundled, fresh = (
            encode("zg_impedance_profile", quantise_impedance(each.impedance))
            for each in (load_profile(name), profile)
        )
        assert bundled == fresh, "run scripts/bundle_papers.py"


def test_the_1_khz_figures():
    report = reproduce("ripple-1khz")
    assert report["Line at 0 % / mΩ"].here == pytest.approx(67.339, abs=1e-3)
    assert report["Line's slope / mΩ per point"].here == pytest.approx(-0.1210, abs=1e-4)
    assert report["Eq. 14: mean impedance error / %"].here == pytest.approx(1.567, abs=0.02)
    assert report["Eq. 14: mean SOC error / points"].here == pytest.approx(7.5, abs=0.05)
    assert report["Eq. 14: worst SOC error / points"].here == pytest.approx(15.6, abs=0.05)


def test_table_iv_comes_back_but_for_one_misprint():
    report = reproduce("two-frequency")
    assert [row.quantity for row in report.rows if row.remark == "misprint"] == ["BNK τ c / 1e-2"]
    for row in report.rows:
        if row.paper and "two-frequency" not in row.quantity:
            assert row.here == pytest.approx(row.paper / (10 if row.remark else 1), rel=0.03)
    for name, cell in two_frequency.CELLS.items():
        assert report[f"{name} two-frequency τ: R² / %"].here >= cell.accuracy_pct
