"""Numbers as people type and read them: with units, and of one cell or of the pack."""

import pytest

import zgauge


def new(cli, tmp_path, *words):
    return cli("new", "--chemistry", "nmc", "-o", tmp_path / "p.toml", *words)


@pytest.mark.parametrize("capacity", ["2", "2000mAh", "2000 mah", "2Ah", "2e3MAH"])
def test_a_capacity_may_have_its_unit(cli, tmp_path, capacity):
    assert new(cli, tmp_path, "--capacity-ah", capacity).code == 0
    assert zgauge.load_profile(tmp_path / "p.toml").cell.capacity_ah == 2


def test_so_may_every_option_and_setting_whose_name_has_one(cli, tmp_path):
    def made(v_min, resistance, *settings):
        words = [word for setting in settings for word in ("--set", setting)]
        words += ["--capacity-ah", 2, "--v-min", v_min, "--resistance-mohm", resistance]
        assert new(cli, tmp_path, *words).code == 0
        text = (tmp_path / "p.toml").read_text(encoding="utf-8")
        (tmp_path / "p.toml").unlink()
        return text

    plain = made(2.9, 40, "offset_sigma_a=0.002", "v_full=4.1", "reserve_pct=5", "wiring_ohm=0.03")
    settings = "offset_sigma_a=2mA", "v_full=4.1V", "reserve_pct=5%", "wiring_ohm=30mΩ"
    assert made("2900mV", "0.04ohm", *settings) == plain
    runs = [
        cli("simulate", "discharge 1A 10min", "--capacity-ah", capacity, "--period-s", period).out
        for capacity, period in ((0.5, 60), ("500mAh", "1min"))
    ]
    assert runs[0] == runs[1] and runs[0].count("\n") == 12


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--capacity-ah", "7.4Wh"], "give it in Ah or mAh"),
        (["--capacity-ah", "2000mA"], "give it in Ah or mAh"),
        (["--capacity-ah", "2C"], "give it in Ah or mAh"),
        (["--capacity-ah", "2,000mAh"], "not a valid number"),
        (["--capacity-ah", 2, "--set", "peak_load_a=2C"], "give it in A, mA or uA"),
        (["--capacity-ah", 2, "--series", 4, "--v-max", 16.8], "one cell's voltages"),
        (["--capacity-ah", 2, "--series", 4, "--v-min", 12], "not the pack's"),
        (
            ["--capacity-ah", 2, "--series", 4, "--set", "v_full=4.1"],
            "pack's voltage, so give 16.4",
        ),
        (["--capacity-ah", 2, "--set", "v_full=12.3"], "set series=3"),
    ],
)
def test_a_wrong_unit_or_a_cell_taken_for_the_pack_is_named(cli, tmp_path, words, message):
    done = new(cli, tmp_path, *words)
    assert done.code == 2 and message in done.err and not (tmp_path / "p.toml").exists()


def test_the_advice_for_a_gentle_charger_is_in_the_packs_volts(cli, tmp_path):
    done = new(cli, tmp_path, "--capacity-ah", 2, "--series", 4, "--v-max", 4.1)
    assert "--set v_full=16.4" in done.err


@pytest.mark.parametrize(("option", "volts"), [("--v-min", 3), ("--v-max", 4.2)])
def test_calibrating_a_pack_refuses_one_cells_limits(cli, tmp_path, option, volts):
    new(cli, tmp_path, "--capacity-ah", 3, "--series", 4)
    cli("simulate", "discharge 1C", "--series", 4, "--period-s", 30, "-o", tmp_path / "log.csv")
    done = cli("calibrate", tmp_path / "log.csv", option, volts, "-o", tmp_path / "p.toml")
    assert done.code == 2 and f"give the pack's, such as {4 * volts:g}" in done.err


def test_a_large_batterys_summary_has_no_exponent(cli, tmp_path):
    new(cli, tmp_path, "--capacity-ah", 400)
    cli("simulate", "discharge C/5 1min", "--capacity-ah", 400, "-o", tmp_path / "log.csv")
    done = cli("estimate", tmp_path / "log.csv", "--profile", tmp_path / "p.toml")
    assert " ± 120 Ah" in done.err
