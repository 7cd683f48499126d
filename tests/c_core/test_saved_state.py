"""zg_save and zg_restore."""

import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zgauge
from bench.running import feed
from support.formats import frozen_profile, resealed, worn_gauge
from zgauge.profiles.packed import pack_profile
from zgauge_core import CoreError, Gauge
from zgauge_core._native import ffi, lib

STATE_AT = lib.ZG_SAVED_SIZE - 4 - ffi.sizeof("zg_state")


@pytest.fixture(scope="module")
def saved():
    return worn_gauge(frozen_profile()).save()


@pytest.fixture
def gauge():
    gauge = Gauge(pack_profile(frozen_profile()), 400_000)
    gauge.update(3_700_000, -1_000_000, 25_000, 1000)
    return gauge


def refusal(gauge, record):
    """Return the status of a restore, which must have left the gauge as it was."""
    before = bytes(ffi.buffer(gauge.pointer))
    status = lib.zg_restore(gauge.pointer, record, len(record))
    assert bytes(ffi.buffer(gauge.pointer)) == before
    return status


def test_the_record_has_a_head_and_a_crc(saved):
    assert saved[:8] == b"ZGST\1\0" + len(saved).to_bytes(2, "little")
    assert saved[-4:] == zlib.crc32(saved[:-4]).to_bytes(4, "little")


@pytest.fixture(scope="module", params=[0.25, 1, 30])
def log(request):
    cell = zgauge.SimulatedCell(soc_pct=70)
    steps = [f"{load} {100 * request.param}s" for load in ("drive 1C", "rest", "charge 1C")]
    return zgauge.simulate(cell, steps, period_s=request.param).log


@settings(max_examples=25)
@given(cut=st.integers(0, 299), soc_pct=st.sampled_from([None, 20, 70]))
def test_a_restored_gauge_carries_on_with_the_same_bits(log, cut, soc_pct):
    first, second = zgauge.Gauge(frozen_profile(), soc_pct), zgauge.Gauge(frozen_profile())
    feed(first, log, slice(cut))
    second.restore(first.save())
    assert second.read() == first.read()
    np.testing.assert_equal(*(feed(each, log, slice(cut, None)) for each in (first, second)))
    assert second.save() == first.save()


def test_every_flipped_bit_is_noticed(gauge, saved):
    for bit in range(8 * len(saved)):
        record = (int.from_bytes(saved, "little") ^ 1 << bit).to_bytes(len(saved), "little")
        assert refusal(gauge, record) == lib.ZG_CORRUPT


def test_a_write_cut_short_is_noticed(gauge, saved):
    for size in range(len(saved)):
        assert refusal(gauge, saved[:size]) == lib.ZG_CORRUPT
        for blank in (b"\0", b"\xff"):
            if (record := saved[:size].ljust(len(saved), blank)) != saved:
                assert refusal(gauge, record) == lib.ZG_CORRUPT


def test_the_rest_of_a_flash_page_may_follow(gauge, saved):
    gauge.restore(saved.ljust(1024, b"\xff"))
    assert gauge.save() == saved


def test_a_packed_profile_is_not_a_state(gauge):
    with pytest.raises(CoreError, match="not a saved state"):
        gauge.restore(pack_profile(frozen_profile()))


@pytest.mark.parametrize("extra", [b"", bytes(40)])
def test_a_newer_format_is_named_as_such(gauge, saved, extra):
    record = resealed(saved + extra, version=2)
    assert refusal(gauge, record) == lib.ZG_VERSION
    with pytest.raises(CoreError, match="newer format; upgrade"):
        gauge.restore(record)


def test_this_format_in_another_size_is_corrupt(gauge, saved):
    assert refusal(gauge, resealed(saved[:-8])) == lib.ZG_CORRUPT
    assert refusal(gauge, resealed(saved + bytes(8))) == lib.ZG_CORRUPT


@pytest.mark.parametrize("field", ["capacity_ah", "r0_ohm", "ocv_v"])
def test_the_state_of_another_profile_is_foreign(saved, field):
    cell = frozen_profile().cell
    other = replace(frozen_profile(), cell=replace(cell, **{field: getattr(cell, field) * 0.99}))
    gauge = Gauge(pack_profile(other))
    assert refusal(gauge, saved) == lib.ZG_FOREIGN
    with pytest.raises(CoreError, match="another profile"):
        gauge.restore(saved)


def test_a_new_name_or_new_impedance_tables_keep_the_state(saved):
    gauge = Gauge(pack_profile(replace(frozen_profile(), name="renamed", impedance=None)))
    gauge.restore(saved)
    assert gauge.save() == saved


@pytest.mark.parametrize(
    "field", [("filter", "mean", 0), ("filter", "root", 0), ("sensors", "temperature_mdegc")]
)
@pytest.mark.parametrize("value", [2**30 + 1, -(2**31)])
def test_a_good_crc_does_not_excuse_a_value_out_of_range(gauge, saved, field, value):
    at = STATE_AT + ffi.offsetof("zg_state", *field)
    record = saved[:at] + value.to_bytes(4, "little", signed=True) + saved[at + 4 :]
    assert refusal(gauge, resealed(record)) == lib.ZG_CORRUPT


def test_saving_writes_all_or_nothing(gauge):
    room = bytearray(lib.ZG_SAVED_SIZE + 1)
    assert lib.zg_save(gauge.pointer, ffi.from_buffer(room), lib.ZG_SAVED_SIZE - 1) == 0
    assert not any(room)
    assert lib.zg_save(gauge.pointer, ffi.from_buffer(room), len(room)) == lib.ZG_SAVED_SIZE
    assert room == gauge.save() + b"\0"


def test_the_float_engine_says_that_it_does_not_save(saved):
    gauge = zgauge.Gauge(frozen_profile(), engine="float")
    for call in (gauge.save, lambda: gauge.restore(saved)):
        with pytest.raises(zgauge.InputError, match="only the C engine"):
            call()
