"""The structs that cross between processors are laid out alike on all of them."""

import pytest

from zgauge_core import structs


def test_the_impedance_profile_is_32_bit_words_then_16_bit_words_within_3_kib():
    layout = structs.dtype_of("zg_impedance_profile")
    widths = [layout[name].base.itemsize for name in layout.names]
    assert widths == sorted(widths, reverse=True) and set(widths) == {2, 4}
    assert sum(layout[name].itemsize for name in layout.names) == layout.itemsize <= 3072


@pytest.mark.parametrize("name", ["zg_health", "zg_remaining", "zg_limits", "zg_series"])
def test_results_have_no_padding(name):
    layout = structs.dtype_of(name)
    assert sum(layout[field].itemsize for field in layout.names) == layout.itemsize
