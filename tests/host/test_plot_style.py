import numpy as np
import pytest

from zgauge.errors import InputError
from zgauge.plots.style import literal, plot_file, thin


@pytest.mark.parametrize("name", [r"$\nonsense{$", "_cell", "<b>電池</b>\n"])
def test_any_name_is_drawn_as_text(tmp_path, name):
    with plot_file(tmp_path / "plot.svg", title=literal(name)) as (axes,):
        axes.plot([0, 1], label=literal(name))
        assert len(axes.legend().texts) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["plot.svg"]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png"), plot_file(tmp_path / "plot.csv"):
        pass


def test_thinning_keeps_peaks_and_ends():
    x = np.arange(100_003.0)
    y = np.zeros_like(x)
    y[[777, 55_555]] = 3, -2
    few_x, few_y = thin(x, y)
    assert len(few_x) < 5000
    assert (few_x[0], few_x[-1], few_y.max(), few_y.min()) == (0, x[-1], 3, -2)
