"""The model and the core each state their constants. These are the same."""

import re

import pytest

from support import native
from zgauge_core._native import lib
from zgauge_model.gauge import spkf, tuning
from zgauge_model.gauge.flags import Flag
from zgauge_profile import cell_model


def test_tuning_has_the_same_names_and_values():
    header = (native.CORE / "src/gauge/tuning.h").read_text()
    core = {}
    for name, text in re.findall(r"^#define (\w+) +(.*?) *(?:/\*.*)?$", header, re.M):
        millionths = re.fullmatch(r"ZG_MICRO_Q\d+\((\d+)\)", text)
        core[name] = int(millionths[1]) / 1e6 if millionths else int(text)
    model = {name: value for name, value in vars(tuning).items() if name.isupper()}
    assert core == pytest.approx(model, rel=1e-12)


def test_the_flags_are_those_of_the_header():
    core = {name: getattr(lib, name) for name in dir(lib) if name.startswith("ZG_FLAG_")}
    assert core == {f"ZG_FLAG_{flag.name}": flag.value for flag in Flag}


def test_the_tables_have_the_same_sizes():
    sizes = (len(cell_model.OCV_SOC), len(cell_model.TABLE_SOC), spkf.STATES)
    assert sizes == (lib.ZG_OCV_POINTS, lib.ZG_SOC_POINTS, lib.ZG_STATES)
