import zlib

from hypothesis import given
from hypothesis import strategies as st

from zgauge_core._native import lib


@given(st.binary(), st.binary())
def test_crc_equals_zlib_and_continues(head, tail):
    crc = lib.zg_crc32(lib.zg_crc32(0, head, len(head)), tail, len(tail))
    assert crc == zlib.crc32(head + tail)
