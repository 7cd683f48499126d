"""zg_save and zg_restore."""

import zlib
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zgauge
from bench.running import feed
from support.formats import FOLDER, frozen_profile, resealed, worn_gauge
from zgauge.profiles.packed import pack_profile
from zgauge_core import CoreError, Gauge
from zgauge_core._native import ffi, lib
from zgauge_core.structs import flatten

STATE_AT = lib.ZG_SAVED_SIZE - 4 - ffi.sizeof("zg_state")
VERSION_1 = (FOLDER / "state.saved").read_bytes()


@cache
def packed_cell():
    return pack_profile(replace(frozen_profile(), impedance=None))


@pytest.fixture(scope="module")
def saved():
    return worn_gauge(frozen_profile()).save()


@pytest.fixture
def gauge():
    gauge = Gauge(packed_cell(), 400_000)
    gauge.update(3_700_000, -1_000_000, 25_000, 1000)
    return gauge


def refusal(gauge, record):
    """Return the status of a restore, which must have left the gauge as it was."""
    before = bytes(ffi.buffer(gauge.pointer))
    status = lib.zg_restore(gauge.pointer, record, len(record))
    assert bytes(ffi.buffer(gauge.pointer)) == before
    return status


def test_the_record_has_a_head_and_a_crc(saved):
    assert saved[:8] == b"ZGST\3\0" + len(saved).to_bytes(2, "little")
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
    record = resealed(saved + extra, version=4)
    assert refusal(gauge, record) == lib.ZG_VERSION
    with pytest.raises(CoreError, match="newer format; upgrade"):
        gauge.restore(record)


def test_a_size_that_no_core_writes_is_refused(gauge, saved):
    assert refusal(gauge, resealed(saved[:260])) == lib.ZG_CORRUPT
    assert refusal(gauge, resealed(saved[:-2])) == lib.ZG_CORRUPT
    assert refusal(gauge, resealed(saved + bytes(8))) == lib.ZG_VERSION
    assert refusal(gauge, resealed(VERSION_1 + bytes(8))) == lib.ZG_CORRUPT


def test_the_record_has_each_field_of_the_state_once(gauge):
    words = ffi.cast("uint32_t *", ffi.addressof(gauge.pointer, "state"))
    numbers = list(range(ffi.sizeof("zg_state") // 4))
    words[0 : len(numbers)] = numbers
    assert sorted(np.frombuffer(gauge.save()[STATE_AT:-4], "<u4")) == numbers


@pytest.mark.parametrize("value", [2**31 - 1, -(2**31)])
def test_a_good_crc_does_not_excuse_a_value_out_of_range(gauge, saved, value):
    gauge.restore(saved)
    words = ffi.cast("int32_t *", ffi.addressof(gauge.pointer, "state"))
    accepted = set()
    for index, (name, own) in enumerate(flatten(gauge.state())):
        words[index] = value
        record, other = gauge.save(), Gauge(packed_cell())
        if lib.zg_restore(other.pointer, record, len(record)) != lib.ZG_CORRUPT:
            accepted.add(name)
        words[index] = int(ffi.cast("int32_t", own))
    assert accepted <= {"remainder", "cycles", "undisplayed_ms"}


def test_unknown_flags_do_not_pass(gauge, saved):
    known = sum(zgauge.Flag)
    for bit in range(known.bit_length(), 32):
        gauge.pointer.state.flags = 1 << bit
        assert refusal(gauge, gauge.save()) == lib.ZG_CORRUPT
    flags_at = 12 + 4 * 54
    gauge.restore(resealed(VERSION_1[:flags_at] + b"\2\xfe\xfe\xff" + VERSION_1[flags_at + 4 :]))
    assert gauge.pointer.state.flags == zgauge.Flag.FULL


def test_saving_fills_no_more_than_its_slot(gauge):
    for size in (0, 263, 264, 267, 328, lib.ZG_SAVED_SIZE, lib.ZG_SAVED_SIZE + 9):
        room = bytearray(lib.ZG_SAVED_SIZE + 10)
        written = lib.zg_save(gauge.pointer, ffi.from_buffer(room), size)
        assert written == (0 if size < 264 else min(size // 4 * 4, lib.ZG_SAVED_SIZE))
        assert not any(room[written:])


@pytest.mark.parametrize("room", [264, 328])
def test_a_small_slot_keeps_all_that_was_learned(room):
    cell = zgauge.SimulatedCell(soc_pct=90, fade_pct=5, ambient_c=5)
    log = zgauge.simulate(cell, "drive 1C 30min").log
    first, second = zgauge.Gauge(frozen_profile()), zgauge.Gauge(frozen_profile())
    feed(first, log, slice(1200))
    shown_pct, core = first.display_pct(), Gauge(packed_cell())
    core.restore(first.save())
    second.restore(core.save(room))
    assert (second.read(), second.health()) == (first.read(), first.health())
    assert second.display_pct() == shown_pct
    whole, cut = (feed(each, log, slice(1200, None)) for each in (first, second))
    np.testing.assert_equal(cut["flags"], whole["flags"])
    for name in ("soc_pct", "soc_bound_pct"):
        np.testing.assert_allclose(cut[name], whole[name], atol=0.1)


def test_the_float_engine_says_that_it_does_not_save(saved):
    gauge = zgauge.Gauge(frozen_profile(), engine="float")
    for call in (gauge.save, lambda: gauge.restore(saved)):
        with pytest.raises(zgauge.InputError, match="only the C engine"):
            call()
