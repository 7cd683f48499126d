"""Health, what remains, limits and strings, against the simulator and measured logs."""

import csv
import math
from dataclasses import asdict, replace

import numpy as np
import pytest

import zgauge
from bench import outputs_accuracy as bench
from bench.running import feed, profile_of
from zgauge import Flag, Gauge, InputError, SimulatedCell, load_profile, read_series, simulate

ENGINES = ["c", "float"]
SLACK_V = {"nmc": 0.002, "lfp": 0.01}  # LFP's last half percent is steeper than its model
NMC = load_profile("simulated-nmc")


def follow(cell, steps, engine="c", profile=None, period_s=10):
    gauge = Gauge(profile or profile_of(cell), engine=engine)
    feed(gauge, simulate(cell, steps, period_s=period_s).log)
    return gauge


def scaled(profile, series, parallel):
    """The profile of a pack of such cells."""
    factors = {"v": series, "a": parallel, "ah": parallel, "ohm": series / parallel}
    changes = {
        name: value * factors[unit]
        for name, value in vars(profile.cell).items()
        if (unit := "v" if name.startswith("v_") else name.split("_")[-1]) in factors
    }
    return replace(profile, cell=replace(profile.cell, **changes), impedance=None)


@pytest.mark.parametrize(("chemistry", "ambient_c"), [("nmc", 25), ("lfp", 0)])
def test_the_engines_agree_from_the_same_estimate(chemistry, ambient_c):
    cell = SimulatedCell(chemistry, ambient_c=ambient_c, spread_seed=1)
    log = simulate(cell, ["drive 1C", "rest 10min", "charge 1C"], period_s=60).log
    core, model = (Gauge(profile_of(cell), engine=engine) for engine in ENGINES)
    for row in range(len(log)):
        for gauge in (core, model):
            feed(gauge, log, slice(row, row + 1))
        # LFP's steep ends would magnify the filters' own small difference.
        integers, floats = core._engine.gauge.state()["filter"], model._engine.gauge.filter
        floats.mean[:] = np.divide(integers["mean"], 2**30)
        root = np.zeros_like(floats.covariance)
        root.T[np.tril_indices(len(root))] = np.divide(integers["root"], 2**30)
        floats.covariance[:] = root @ root.T
        for name, value in core._engine.gauge.state()["residuals"].items():
            setattr(model._engine.gauge.residuals, name, value / 2**24)
        for name, value in core._engine.gauge.state()["memory"].items():
            setattr(model._engine.gauge.memory, name, np.divide(value, 2**24))
        model._engine.gauge.undisplayed_soc = core._engine.gauge.state()["undisplayed_soc"] / 2**30
        found, wanted = (
            asdict(gauge.health())
            | asdict(gauge.remaining())
            | asdict(gauge.limits(10, 0.1 if row % 2 else None))
            | {"display_pct": gauge.display_pct()}
            for gauge in (core, model)
        )
        for name, value in wanted.items():
            least = {"s": 2, "pct": 0.02, "v": 1e-4}.get(name.split("_")[-1], 0.002)
            close = pytest.approx(value, rel=0.005, abs=least, nan_ok=True)
            assert found[name] == close, (name, row)


def test_the_engines_write_the_same_columns():
    log = simulate(
        SimulatedCell(soc_pct=60), ["discharge 1C 5min", "charge 1C 5min"], period_s=30
    ).log
    core, model = (zgauge.estimate(log, NMC, engine=engine, outputs=True) for engine in ENGINES)
    assert list(core) == list(model)
    for name in core:
        np.testing.assert_allclose(core[name], model[name], 0.01, 0.05, err_msg=name)


@pytest.mark.parametrize("engine", ENGINES)
def test_before_the_first_sample_nothing_is_promised(engine):
    gauge = Gauge(NMC, 80, engine)
    left = gauge.remaining()
    assert (left.usable_ah, left.usable_wh, gauge.display_pct()) == (0, 0, 0)
    assert math.isnan(left.to_empty_s) and math.isnan(left.to_full_s)
    assert gauge.limits(10) == zgauge.Limits(0, 0)
    assert gauge.health().health_pct == pytest.approx(100)


def test_asking_does_not_change_the_estimate():
    log = simulate(SimulatedCell(), "drive 1C 10min").log
    plain, asked = (zgauge.estimate(log, NMC, outputs=outputs) for outputs in (False, True))
    assert all(np.array_equal(plain[name], asked[name]) for name in plain)


def test_health_follows_an_aged_cell():
    cell = SimulatedCell(fade_pct=8, resistance_growth_pct=30)
    run = simulate(cell, 4 * ["drive C/2", "rest 30min", "charge C/2", "rest 30min"], period_s=10)
    gauge = Gauge(NMC)
    unsure = gauge.health().capacity_bound_ah
    feed(gauge, run.log)
    health = gauge.health()
    assert abs(health.capacity_ah - cell.present_capacity_ah) < health.capacity_bound_ah < unsure
    assert health.capacity_ah == gauge.read().capacity_ah
    assert health.health_pct == pytest.approx(92, abs=2)
    assert health.resistance_growth_pct == pytest.approx(30, abs=10)
    drawn = -np.minimum(np.diff(run.soc_pct), 0).sum() / 100
    assert health.cycles == pytest.approx(drawn, rel=0.04)


@pytest.mark.parametrize(("chemistry", "ambient_c"), bench.CELLS)
def test_charge_energy_and_times_come_true(chemistry, ambient_c):
    cell = SimulatedCell(chemistry, ambient_c=ambient_c, spread_seed=7)
    errors = bench.discharge(cell, "discharge 1C")
    assert abs(errors["usable_ah"]).max() < 2.5 and abs(errors["usable_wh"]).max() < 2.5
    assert abs(errors["to_empty_s"]).mean() < 2
    cell = SimulatedCell(chemistry, ambient_c=ambient_c, spread_seed=7, soc_pct=10)
    assert abs(bench.time_to_full_errors(cell, "charge C/2")).mean() < 4


def test_the_peaks_of_a_drive_bring_the_cut_off_forward():
    errors = bench.discharge(SimulatedCell(spread_seed=7), "drive 1C", period_s=1)
    assert abs(errors["usable_ah"]).mean() < 2.5  # the mean load alone gives twice that


def test_cold_and_load_shrink_what_is_usable():
    def stranded_pct(ambient_c, step):
        gauge = follow(SimulatedCell(ambient_c=ambient_c), step)
        return gauge.read().soc_pct - 100 * gauge.remaining().usable_ah / gauge.read().capacity_ah

    light, heavy = stranded_pct(25, "discharge C/10 2h"), stranded_pct(25, "discharge 1C 12min")
    assert 0 <= light < heavy - 2 < stranded_pct(0, "discharge 1C 12min") - 6


@pytest.mark.parametrize("engine", ENGINES)
def test_all_is_zero_at_empty_and_the_time_is_zero_at_full(engine):
    cell = SimulatedCell(soc_pct=15)
    gauge = follow(cell, "discharge 1C", engine)
    gauge.run(np.full(30, cell.v_min - 0.05), -3)
    left = gauge.remaining()
    assert (left.usable_ah, left.usable_wh, left.usable_soc_pct, left.to_empty_s) == (0, 0, 0, 0)
    gauge = follow(SimulatedCell(soc_pct=90), "charge C/2", engine)
    assert gauge.remaining().to_full_s == gauge.limits(10).charge_limit_a == 0
    assert math.isnan(gauge.remaining().to_empty_s)


@pytest.mark.parametrize(("series", "parallel"), [(4, 280), (238, 1), (238, 600), (1, 1 / 150)])
def test_a_pack_gives_what_its_cells_give(series, parallel):
    log = simulate(SimulatedCell(), "drive 1C 20min", period_s=10).log
    big = replace(log, voltage_v=log.voltage_v * series, current_a=log.current_a * parallel)
    cell = zgauge.estimate(log, NMC, outputs=True)
    profile = scaled(NMC, series, parallel).with_settings(
        offset_sigma_a=NMC.offset_sigma_a * parallel
    )
    pack = zgauge.estimate(big, profile, outputs=True)
    factors = {
        "usable_ah": parallel,
        "usable_wh": series * parallel,
        "to_empty_s": 1,
        "polarization_v": series,
        "charge_limit_a": parallel,
        "discharge_limit_a": parallel,
        "capacity_bound_ah": parallel,
    }
    for name, factor in factors.items():
        assert pack[name][-1] == pytest.approx(cell[name][-1] * factor, rel=0.005), name


def test_the_polarization_lies_between_the_slow_part_and_the_whole():
    found_v, slow_v, whole_v = bench.polarizations_v(SimulatedCell(soc_pct=95))
    assert slow_v.min() < -0.02 and slow_v.max() > 0.01
    assert (found_v > np.minimum(slow_v, whole_v) - 0.005).all()
    assert (found_v < np.maximum(slow_v, whole_v) + 0.005).all()


@pytest.mark.parametrize(("chemistry", "ambient_c"), [("nmc", 0), ("lfp", 25)])
def test_limits_err_low_but_not_by_much(chemistry, ambient_c):
    cell = SimulatedCell(chemistry, ambient_c=ambient_c, spread_seed=1)
    beyond_v, share = bench.limit_outcomes(cell)
    assert beyond_v.max() < 0
    assert 0.55 < np.median(share) < 0.9


@pytest.mark.parametrize("chemistry", SLACK_V)
def test_an_obedient_charger_fills_the_cell_within_its_voltage(chemistry):
    cell = SimulatedCell(chemistry, soc_pct=70, spread_seed=7)
    for gauge, _ in bench.obey(cell, 3 * cell.capacity_ah, 3600):
        assert cell.voltage_v < cell.v_max + SLACK_V[chemistry]
        if Flag.FULL in gauge.read().flags:
            break
    assert Flag.FULL in gauge.read().flags and cell.soc_pct > 98


@pytest.mark.parametrize("chemistry", SLACK_V)
def test_an_obedient_load_stays_above_the_cut_off(chemistry):
    cell = SimulatedCell(chemistry, soc_pct=40, ambient_c=0, spread_seed=7)
    assert bench.obedient_overshoot_v(cell, -4) < SLACK_V[chemistry]
    assert cell.soc_pct < 8


def test_an_obedient_charger_holds_the_slow_polarization():
    cell = SimulatedCell(soc_pct=20)
    found_v = [cell.slow_polarization_v for _ in bench.obey(cell, 9, 900, 0.05)]
    assert np.median(found_v) > 0.025 and max(found_v) < 0.05


@pytest.mark.parametrize("engine", ENGINES)
def test_a_longer_horizon_or_less_polarization_allows_less(engine):
    gauge = follow(SimulatedCell(soc_pct=60), "rest 1min", engine)
    by_time = [list(asdict(gauge.limits(s)).values()) for s in (0, 1, 30, 600, 36_000)]
    by_volt = [list(asdict(gauge.limits(10, v)).values()) for v in (None, 0.04, 0.02, 0.01)]
    assert (np.diff(by_time, axis=0) < 0).all() and (np.diff(by_volt, axis=0) < 0).all()
    assert 0 < 10 * by_time[-1][1] < 0.62 * NMC.cell.capacity_ah


@pytest.mark.parametrize("engine", ENGINES)
def test_a_vague_soc_allows_less(engine):
    cell, profile = SimulatedCell("lfp", soc_pct=35), load_profile("simulated-lfp")
    told, blind = Gauge(profile, 35, engine), Gauge(profile, None, engine)
    for gauge in (told, blind):
        gauge.update(cell.voltage_v, 0)
    assert blind.limits(60).discharge_limit_a < 0.7 * told.limits(60).discharge_limit_a


@pytest.mark.parametrize("engine", ENGINES)
def test_a_faulty_sensor_raises_no_limit(engine):
    cell = SimulatedCell(soc_pct=50)
    gauge = follow(cell, "rest 5min", engine)
    before = gauge.limits(10)
    gauge.update(cell.voltage_v + 0.4, 0, elapsed_s=10)
    assert Flag.IMPLAUSIBLE in gauge.read().flags
    assert gauge.limits(10).discharge_limit_a < 1.02 * before.discharge_limit_a
    assert gauge.limits(10).charge_limit_a < 0.5 * before.charge_limit_a
    gauge.run(np.full(40, cell.voltage_v), np.tile([0, -3], 20))
    assert Flag.STUCK_VOLTAGE in gauge.read().flags
    assert gauge.limits(10) == zgauge.Limits(0, 0)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_string_ends_with_its_weakest_cell(engine):
    cells = [SimulatedCell(soc_pct=soc_pct) for soc_pct in (80, 91, 68, 75)]
    gauges = [follow(cell, "discharge C/2 20min", engine) for cell in cells]
    string = read_series(gauges, 10)
    assert (string.weakest, string.fullest) == (2, 1)
    assert string.imbalance_pct == pytest.approx(23, abs=1.5)
    assert string.charge_limit_a == gauges[1].limits(10).charge_limit_a
    assert string.discharge_limit_a == gauges[2].limits(10).discharge_limit_a
    missing_ah = (1 - cells[1].soc_pct / 100) * cells[1].capacity_ah
    given_ah = -simulate(cells[2], "discharge C/2", period_s=10).truth.charge_ah[-1]
    assert string.usable_ah == pytest.approx(given_ah, abs=0.05)
    assert string.usable_soc_pct == pytest.approx(100 * given_ah / (given_ah + missing_ah), abs=2)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_weakest_cell_holds_the_least_charge_not_the_lowest_soc(engine):
    large = follow(SimulatedCell(soc_pct=50), "rest 1min", engine)
    small = follow(SimulatedCell(capacity_ah=1.5, soc_pct=70), [], engine, scaled(NMC, 1, 0.5))
    assert read_series([large, small], 10).weakest == 1
    unstarted = read_series([large, small, Gauge(NMC, engine=engine)], 10)
    assert (unstarted.weakest, unstarted.usable_ah, unstarted.charge_limit_a) == (2, 0, 0)


def test_bad_requests_are_refused():
    gauge = Gauge(NMC)
    for arguments in [(-1,), (math.nan,), (1e9,), (10, 0), (10, math.inf)]:
        with pytest.raises(InputError, match="it must be from"):
            gauge.limits(*arguments)
    for gauges in ([], [gauge, Gauge(NMC, engine="float")]):
        with pytest.raises(InputError, match="at least one gauge"):
            read_series(gauges, 10)


def test_estimate_reports_health_and_offers_the_outputs(cli, tmp_path):
    log, table = tmp_path / "log.csv", tmp_path / "soc.csv"
    cli("simulate", "discharge 1C 30min", "--period-s", 10, "-o", log)
    outcome = cli("estimate", log, "--profile", "simulated-nmc", "--outputs", "-o", table)
    assert "% of new" in outcome.out and "0.5 cycles" in outcome.out
    last = list(csv.DictReader(table.read_text().splitlines()))[-1]
    assert float(last["to_empty_s"]) == pytest.approx(1680, abs=60) and last["to_full_s"] == ""


def test_limits_foresee_the_dips_of_a_measured_drive(data):
    log = zgauge.read_log(data / "panasonic-18650pf/check/0C_us06.bdf.csv.gz")
    crossed, missed, false = bench.measured_limit_misses(
        log, load_profile("panasonic-18650pf"), 3.2
    )
    assert crossed > 50 and missed == 0 and false < 3 * crossed


def test_a_measured_drive_ends_where_foreseen(data):
    log = zgauge.read_log(data / "panasonic-18650pf/check/10C_hwfet.bdf.csv.gz")
    errors, display_pct = bench.measured_discharge(log, load_profile("panasonic-18650pf"))
    assert abs(errors["usable_ah"]).mean() < 5 and abs(errors["usable_wh"]).mean() < 5
    assert display_pct < 4


def test_times_and_display_hold_on_a_measured_cell_that_has_aged(data):
    new, aged = (
        zgauge.read_log(data / f"calce-cs2-ageing/CS2_35_{date}.xlsx")
        for date in ("8_17_10", "11_01_10")
    )
    errors = bench.cycling_errors(aged, zgauge.calibrate([new]).profile)
    means = {name: abs(np.concatenate(values)).mean() for name, values in errors.items()}
    assert means["to_empty_s"] < 4 and means["to_full_s"] < 10 and means["display_pct"] < 1


def test_answers_do_not_depend_on_how_often_or_in_what_order_they_are_asked_for():
    log = simulate(SimulatedCell(soc_pct=30), ["drive 1C 3min", "charge 1C 2min"]).log
    busy, idle, rng = Gauge(NMC), Gauge(NMC), np.random.default_rng(0)
    readers = [Gauge.health, Gauge.remaining, lambda gauge: gauge.limits(10, 0.08)]
    for row in range(len(log)):
        for gauge in (busy, idle):
            feed(gauge, log, slice(row, row + 1))
        for reader in rng.choice([*readers, Gauge.display_pct], 4):
            reader(busy)
        if row % 37 == 0:
            np.testing.assert_equal(*([asdict(read(g)) for read in readers] for g in (busy, idle)))


@pytest.mark.parametrize("chemistry", ["nmc", "lfp"])
@pytest.mark.parametrize("spread_pct", [0.5, 15])
def test_a_string_that_skips_its_stronger_cells_misses_no_weaker_one(chemistry, spread_pct):
    rng = np.random.default_rng(0)
    for mean_pct in (20, 50, 80):
        cells = [
            SimulatedCell(chemistry, soc_pct=mean_pct + rng.uniform(-1, 1) * spread_pct, **own)
            for own in ({"spread_seed": seed, "ambient_c": 10 + seed} for seed in range(8))
        ]
        gauges = [follow(cell, "discharge C/2 2min") for cell in cells]
        string, usable_ah = read_series(gauges, 10), [g.remaining().usable_ah for g in gauges]
        assert (string.weakest, string.usable_ah) == (np.argmin(usable_ah), min(usable_ah))
        for name in ("charge_limit_a", "discharge_limit_a"):
            least = min(getattr(gauge.limits(10), name) for gauge in gauges)
            assert getattr(string, name) == pytest.approx(least, rel=0.002)
