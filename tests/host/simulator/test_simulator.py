import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from zgauge.errors import InputError
from zgauge.readers import read_log
from zgauge.simulator import SimulatedCell, calibration_logs, simulate, typical_sensor

both = pytest.mark.parametrize("chemistry", ["nmc", "lfp"])


def delivered_ah(cell, current="C/25"):
    return -simulate(cell, f"discharge {current}", period_s=600).truth.charge_ah[-1]


@both
def test_a_slow_discharge_delivers_the_capacity_and_cc_cv_fills_it(chemistry):
    cell = SimulatedCell(chemistry, capacity_ah=50, series=12, fade_pct=20)
    assert delivered_ah(cell) == pytest.approx(40, rel=0.003)
    charge = simulate(cell, "charge C/2", period_s=30).truth
    assert cell.soc_pct == pytest.approx(100, abs=0.3)
    assert charge.voltage_v.max() == pytest.approx(cell.v_max)
    assert charge.current_a[1] == pytest.approx(25) and charge.current_a[-1] <= 1


@both
def test_cold_and_a_high_rate_each_cost_capacity(chemistry):
    warm = delivered_ah(SimulatedCell(chemistry), "1C")
    assert delivered_ah(SimulatedCell(chemistry, ambient_c=-10), "1C") < 0.97 * warm
    assert delivered_ah(SimulatedCell(chemistry), "3C") < 0.97 * warm


def test_the_cell_heats_itself_and_cools_again():
    cell = SimulatedCell()
    assert cell.step(-6, 1200).temperature_c > 32
    cell.step(0, 86400)
    assert cell.temperature_c == pytest.approx(25)
    assert cell.voltage_v == pytest.approx(cell.ocv_v)


def test_lfp_has_a_plateau_and_remembers_its_direction():
    down, up = SimulatedCell("lfp", soc_pct=50), SimulatedCell("lfp", soc_pct=20)
    up.step(0.9, 3600)
    assert up.soc_pct == pytest.approx(50)
    gap_v = up.ocv_v - down.ocv_v
    assert 0.03 < gap_v < 0.04
    assert 0 < SimulatedCell("lfp", soc_pct=60).ocv_v - down.ocv_v < gap_v / 5


@both
def test_the_result_does_not_depend_on_the_step(chemistry):
    fine, coarse = (SimulatedCell(chemistry, soc_pct=95) for _ in range(2))
    short = [fine.step(-3, 0.01) for _ in range(1000)]
    assert np.mean(short, axis=0)[1] == pytest.approx(coarse.step(-3, 10).voltage_v, abs=5e-4)
    short = [fine.step(-3, 1) for _ in range(3000)]
    assert np.mean(short, axis=0)[1] == pytest.approx(coarse.step(-3, 3000).voltage_v, abs=5e-4)
    assert fine.voltage_v == pytest.approx(coarse.voltage_v, abs=1e-3)
    for _ in range(400):
        fine.charge(3, 10)
    coarse.charge(3, 4000)
    assert fine.soc_pct == pytest.approx(coarse.soc_pct, abs=0.1)


@settings(max_examples=40)
@given(
    st.sampled_from(["nmc", "lfp"]),
    st.floats(-40, 80),
    st.lists(st.tuples(st.integers(0, 2), st.floats(-100, 100), st.floats(-2, 6)), max_size=5),
)
def test_any_abuse_stays_finite(chemistry, ambient_c, steps):
    cell = SimulatedCell(chemistry, ambient_c=ambient_c)
    for kind, level, log_seconds in steps:
        action = (cell.step, cell.charge, cell.drain)[kind]
        reading = action(abs(level) + 0.01 if kind else level, 10**log_seconds)
        assert np.isfinite(reading).all()
        assert -5 <= reading.soc_pct <= 105 and reading.voltage_v >= 0


def test_a_resistor_obeys_ohms_law_down_to_the_cut_off():
    cell = SimulatedCell(series=6)
    truth = simulate(cell, "resistor 10ohm", period_s=10).truth
    assert truth.voltage_v[1:] == pytest.approx(-10 * truth.current_a[1:])
    assert cell.voltage_v == pytest.approx(18, abs=0.1)


def test_self_discharge_is_not_counted():
    run = simulate(SimulatedCell(self_discharge_pct_per_month=3), "rest 90d", period_s=86400)
    assert (run.soc_pct[-1], run.log.charge_ah[-1]) == (pytest.approx(91), 0)


@pytest.mark.parametrize(("chemistry", "hertz"), [("nmc", 0.002), ("nmc", 0.05), ("lfp", 0.05)])
def test_the_impedance_is_what_a_small_sine_measures(chemistry, hertz):
    cell = SimulatedCell(chemistry, soc_pct=30)
    wanted = cell.impedance_ohm(hertz)
    phase = 2 * np.pi * (np.arange(2000) + 0.5) / 200
    current_a = 0.01 * np.cos(phase)
    voltage_v = np.array([cell.step(amps, 1 / (200 * hertz)).voltage_v for amps in current_a])
    tone = np.exp(-1j * phase[-200:])
    measured = (voltage_v[-200:] @ tone) / (current_a[-200:] @ tone)
    assert measured == pytest.approx(wanted, rel=0.05)


def test_impedance_follows_temperature_age_and_the_batch():
    def at_1_hz(**options):
        return SimulatedCell(soc_pct=50, **options).impedance_ohm(1).real

    assert at_1_hz(ambient_c=0) > 1.3 * at_1_hz()
    assert at_1_hz(resistance_growth_pct=50) == pytest.approx(1.5 * at_1_hz(), rel=0.1)
    batch = [at_1_hz(spread_seed=seed) / at_1_hz() for seed in range(30)]
    assert 0.01 < np.std(batch) < 0.06
    assert at_1_hz(spread_seed=3) / at_1_hz() == batch[3]
    assert SimulatedCell().impedance_ohm(5000).imag > 0 > SimulatedCell().impedance_ohm(10).imag


def test_the_sensor_errs_as_asked_and_the_seed_decides_the_rest():
    def run(seed):
        cell = SimulatedCell()
        sensor = typical_sensor(cell, current_offset_a=0.1, current_gain=1.02)
        return simulate(cell, "drive 1C 40min", sensor=sensor, seed=seed)

    first = run(1)
    gain, offset_a = np.polyfit(first.truth.current_a, first.log.current_a, 1)
    assert (gain, offset_a) == pytest.approx((1.02, 0.1), abs=1e-3)
    assert np.std(first.log.voltage_v - first.truth.voltage_v) == pytest.approx(1e-3, rel=0.1)
    assert np.diff(np.unique(first.log.voltage_v)).min() == pytest.approx(5e-4)
    assert first.truth.current_a.mean() == pytest.approx(-3, rel=0.2)
    assert first.truth.current_a.max() > 1 and first.truth.voltage_v.max() <= 4.2
    assert np.array_equal(run(1).log.voltage_v, first.log.voltage_v)
    assert not np.array_equal(run(2).truth.current_a, first.truth.current_a)


def test_calibration_logs_start_full_and_span_the_cell():
    logs = calibration_logs("lfp", capacity_ah=100, series=4, temperatures_c=[10])
    assert [log.voltage_v[0] for log in logs] == pytest.approx([14.36] * 3, abs=0.02)
    assert all(log.charge_ah.min() < -90 for log in logs)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("fly 1C", "none of: rest TIME"),
        ("discharge", "discharge CURRENT"),
        ("discharge -1C", "above zero"),
        ("charge C/0", "such as 2A"),
        ("rest 10", "such as 90s"),
        ("rest 3000d", "choose a longer period"),
        ("drive 900 A", "over 100C"),
    ],
)
def test_a_bad_step_is_explained(step, message):
    with pytest.raises(InputError, match=message):
        simulate(SimulatedCell(), step)


def test_the_command_writes_a_log_that_it_can_replay(cli, tmp_path):
    first, second, plot = tmp_path / "a.csv", tmp_path / "b b.csv", tmp_path / "a.png"
    command = ("simulate", "--noise", 0, "--soc0", 80)
    assert cli(*command, "drive 1C 5min", "rest 1min", "-o", first).code == 0
    assert cli(*command, f"replay {first}", "-o", second, "--plot", plot).code == 0
    assert read_log(second).voltage_v == pytest.approx(read_log(first).voltage_v, abs=2e-6)
    table = np.loadtxt(second, delimiter=",", skiprows=1)
    assert table[:, 5] == pytest.approx(80 + table[:, 4] / 0.03, abs=1e-3)
    assert plot.read_bytes().startswith(b"\x89PNG")
    refused = cli("simulate", f"replay {first}", "-o", first)
    assert refused.code == 2 and "is an input" in refused.err


def test_the_command_says_when_the_cell_ran_out(cli):
    outcome = cli("simulate", "discharge 1C 2h", "--period-s", 600)
    assert outcome.out.startswith("Test Time / s,") and "ended at the cut-off" in outcome.err
    assert "capacity_ah is nan" in cli("simulate", "--capacity-ah", "nan").err


@pytest.mark.parametrize(("current_a", "seconds"), [(0.05, 60), (1, 1), (1, 60)])
def test_a_step_comes_back_short_at_the_cut_off_however_brief_it_is(current_a, seconds):
    cell = SimulatedCell(soc_pct=1)
    steps = (cell.step(-current_a, seconds, cut_off=True) for _ in range(100))
    assert any(step.elapsed_s < seconds for step in steps)
    assert cell.voltage_v == pytest.approx(cell.v_min, abs=0.05)
