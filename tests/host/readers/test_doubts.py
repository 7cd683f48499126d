"""Files that could be read wrongly without a sign of it."""

import numpy as np
import pytest

import zgauge


def write(path, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([header, *rows]) + "\n")
    return path


@pytest.mark.parametrize("word", ["RUN", "on_battery", "ACTIVE"])
def test_an_unknown_word_for_discharge_is_not_taken_for_charge(tmp_path, word):
    steps = ["rest 10min", "discharge C/2 90min", "rest 10min", "charge C/2 1h"]
    log = zgauge.simulate(zgauge.SimulatedCell(), steps, period_s=10).log
    states = np.select([log.current_a > 0.1, log.current_a < -0.1], ["CHG", word], "IDLE")
    columns = log.time_s, log.voltage_v, abs(log.current_a), states
    path = write(tmp_path / "log.csv", "time_s,voltage_v,current_a,state", *columns)
    with pytest.raises(zgauge.InputError, match="both charge and discharge"):
        zgauge.read_log(path)


@pytest.mark.parametrize(
    ("label", "times", "message"),
    [
        ("elapsed_ms", [0] + [1000] * 9, "never advances"),
        ("timestamp", 20260101110010 + np.arange(10), "no Unix time"),
        ("timestamp", 202601011100 + np.arange(10), "no Unix time"),
    ],
)
def test_an_interval_or_a_dates_digits_are_not_taken_for_the_time(tmp_path, label, times, message):
    path = write(tmp_path / "log.csv", f"{label},voltage_v", times, np.linspace(4, 3.9, 10))
    with pytest.raises(zgauge.InputError, match=message):
        zgauge.read_log(path)
