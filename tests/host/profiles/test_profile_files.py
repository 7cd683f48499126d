"""Profiles as TOML, the quantiser, and `zgauge profiles`."""

import dataclasses
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zgauge
import zgauge_core
from support.formats import AWKWARD_NAMES, FOLDER, frozen_profile
from zgauge import InputError, load_profile, save_profile
from zgauge.profiles.packed import pack_profile
from zgauge.profiles.store import bundled_profiles
from zgauge_profile import CellModel, Profile, ProfileError

TEXT = (FOLDER / "profile.toml").read_text(encoding="utf-8")
FIELDS = dataclasses.fields(CellModel)
REQUIRED = [field.name for field in FIELDS if field.default is dataclasses.MISSING]


def edited(name, line):
    """Replace the first assignment to `name`, which may span lines."""
    text, count = re.subn(
        rf"^{name} = (\[\n.*?^\]|[^\n]*)$", line, TEXT, count=1, flags=re.M | re.S
    )
    assert count == 1
    return text


@pytest.fixture
def complaint(tmp_path):
    def load(text):
        path = tmp_path / "mine.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        with pytest.raises(InputError) as error:
            load_profile(path)
        message = str(error.value)
        assert message.startswith(str(path)) and "\n" not in message
        return message.removeprefix(str(path))

    return load


def with_cell(**changes):
    return Profile(name="changed", cell=replace(frozen_profile().cell, **changes))


def test_every_digit_survives_saving_and_loading(tmp_path):
    profile = replace(frozen_profile(), cell=with_cell(capacity_ah=np.pi, taper_a=1e-7 / 3).cell)
    save_profile(profile, tmp_path / "p.toml")
    loaded = load_profile(tmp_path / "p.toml")
    np.testing.assert_equal(dataclasses.asdict(loaded), dataclasses.asdict(profile))


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_a_name_stays_text(tmp_path, name):
    save_profile(replace(with_cell(), name=name, credit=name), tmp_path / "p.toml")
    loaded = load_profile(tmp_path / "p.toml")
    assert (loaded.name, loaded.credit) == (name, name)


@settings(max_examples=50)
@given(st.text())
def test_any_name_survives(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "any_name.toml"
    save_profile(Profile(name=name, impedance=load_profile("sony").impedance), path)
    assert load_profile(path).name == name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_windows_editor_may_save_it(tmp_path, encoding):
    text = edited("name", 'name = "Zelle für 25 °C"').replace("\n", "\r\n")
    (tmp_path / "my cell.toml").write_bytes(text.encode(encoding))
    loaded = load_profile(str(tmp_path / "my cell.toml"))
    assert loaded.name == "Zelle für 25 °C"
    assert pack_profile(loaded) == pack_profile(frozen_profile())


def test_whole_numbers_need_no_decimal_point(tmp_path):
    (tmp_path / "p.toml").write_text(edited("capacity_ah", "capacity_ah = 3"), encoding="utf-8")
    assert load_profile(tmp_path / "p.toml").cell.capacity_ah == 3


@pytest.mark.parametrize("name", REQUIRED)
def test_each_field_is_named_when_missing_or_of_the_wrong_kind(complaint, name):
    assert f"cell.{name} is missing" in complaint(edited(name, ""))
    assert f"cell.{name} must be" in complaint(edited(name, f'{name} = "3.0"'))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("capacity_ah = -3.0", "cell.capacity_ah is -3; it must be"),
        ("capacity_ah = nan", "cell.capacity_ah is nan"),
        ("capacity_ah = true", "cell.capacity_ah must be a number"),
        ("capacity_ah = 2024-01-01", "cell.capacity_ah must be a number"),
        (f"capacity_ah = {10**400}", "cell.capacity_ah"),
        ("taper_a = inf", "cell.taper_a is inf"),
        ("v_full = 4.5", "cell.v_full must lie"),
        ("tau_s = [15.0, 150.0]", "cell.tau_s has 2 entries where it needs 3"),
        ("tau_s = [150.0, 15.0, 2000.0]", "cell.tau_s must rise"),
        ("soc_range = [0, 100]", "cell.soc_range[1] is 100"),
        ("temperature_c = []", "cell.temperature_c must be a list"),
        ("temperature_c = [25]", "one for each of temperature_c"),
        ("temperature_range_c = [40, 0]", "cell.temperature_range_c must give the lower"),
        ("r0_ohm = [[1, 2], [3]]", "cell.r0_ohm must be rows of numbers"),
        (f"ocv_v = {[3.5] * 40 + [3.4] * 49}", "cell.ocv_v[40] is below"),
        ("name = 18650", "name must be text"),
        ("format_version = 4", "format_version is 4 and this zgauge reads up to 3; upgrade"),
        ("format_version = 0", "starts with format_version = 3"),
        ('format_version = "1"', "starts with format_version = 3"),
        ("capacity_ah = 3,0", "is not a profile in TOML"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_value_is_named(complaint, line, message):
    assert message in complaint(edited(line.split()[0], line))


def test_a_misspelt_field_gets_a_suggestion(complaint):
    message = complaint(edited("capacity_ah", "Capacity_Ah = 3.0"))
    assert "cell.Capacity_Ah is not a known field; did you mean capacity_ah?" in message


def test_a_newer_version_is_refused_before_its_new_fields_are(complaint):
    assert "upgrade" in complaint(edited("format_version", "format_version = 4\nnovelty = 1"))


@pytest.mark.parametrize(
    "content",
    [b"", b"Time,Voltage\n0,4.2\n", TEXT[:5000].encode(), (FOLDER / "profile.packed").read_bytes()],
    ids=["empty", "a log", "cut short", "packed"],
)
def test_what_is_no_profile_is_refused(complaint, content):
    assert re.search("profile|not a text file|is missing", complaint(content))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, 2.0) for name in ("r0_ohm", "r_kinetic_ohm", "r1_ohm", "r2_ohm", "r3_ohm")),
        *((name, 1.1) for name in ("error_v", "error_ohm", "hysteresis_v", "ocv_shift_v")),
        *((name, 200.0) for name in ("taper_a", "typical_load_a", "offset_sigma_a", "sustained_a")),
        ("ocv_shift_v", -0.6),
        ("ocv_v", 5.3),
        ("voltage_sigma_v", 1e-5),
    ],
)
def test_the_quantiser_refuses_what_does_not_fit(name, value):
    values = np.array(getattr(frozen_profile().cell, name))
    values.flat[-1] = value
    place = "".join(f"[{size - 1}]" for size in values.shape)
    with pytest.raises(ProfileError, match=re.escape(f"cell.{name}{place} is {value:g};")):
        pack_profile(with_cell(**{name: values}))


def test_the_quantiser_refuses_too_many_temperatures():
    cell = frozen_profile().cell
    by_temperature = [f.name for f in FIELDS if "temperature_c" in f.metadata.get("shape", ())]
    changes = {name: getattr(cell, name)[[0] * 9] for name in by_temperature}
    with pytest.raises(ProfileError, match=r"cell\.temperature_c has 9 entries"):
        pack_profile(with_cell(**changes | {"temperature_c": np.arange(9)}))


@pytest.mark.parametrize(
    "field", [f for f in FIELDS if "shape" in f.metadata], ids=lambda f: f.name
)
def test_at_the_ends_of_its_range_a_field_is_refused_by_name_or_runs(field):
    """The core never gets to refuse a profile, because it could not say why."""
    for index, end in ((0, "low"), (-1, "high")):
        values = np.array(getattr(frozen_profile().cell, field.name))
        values.flat[index] = np.clip(field.metadata[end], -1e30, 1e30)
        try:
            packed = pack_profile(with_cell(**{field.name: values}))
        except ProfileError as error:
            assert any(str(error).removeprefix("cell.").startswith(f.name) for f in FIELDS)
        else:
            assert zgauge_core.Gauge(packed).read()["capacity_uah"] > 0


def test_a_profile_without_a_cell_says_how_to_get_one():
    with pytest.raises(ProfileError, match="zgauge calibrate"):
        zgauge.Gauge(load_profile("sony"))


def test_profiles_lists_every_bundled_one(cli):
    listed = cli("profiles")
    assert [line.split()[0] for line in listed.out.splitlines()] == bundled_profiles()
    assert listed.code == 0 and re.search(r"panasonic-18650pf +gauge: [\d.]+ Ah", listed.out)


@pytest.mark.parametrize("name", bundled_profiles())
def test_profiles_describes_and_copies_a_bundled_one(cli, tmp_path, name):
    shown, profile = cli("profiles", name, "-o", tmp_path / "copy.toml"), load_profile(name)
    assert shown.code == 0 and profile.credit and profile.credit in shown.out
    assert pack_profile(load_profile(tmp_path / "copy.toml")) == pack_profile(profile)


def test_profiles_checks_a_file_against_the_core(cli, tmp_path):
    save_profile(with_cell(taper_a=100), tmp_path / "p.toml")
    shown = cli("profiles", tmp_path / "p.toml")
    assert shown.code == 2 and "cell.taper_a is 100" in shown.err


def test_profiles_refuses_bad_requests(cli, tmp_path):
    path = tmp_path / "p.toml"
    path.write_text(text := TEXT + "# my own note\n", encoding="utf-8")
    for words, message in [
        ((path, "-o", path), "is an input"),
        (("panasonic",), "panasonic-18650pf"),
        (("-o", tmp_path / "q.toml"), "Name the profile"),
    ]:
        shown = cli("profiles", *words)
        assert shown.code == 2 and message in shown.err
    assert list(tmp_path.iterdir()) == [path] and path.read_text(encoding="utf-8") == text
