import pytest

from support.vectors import FOLDER, SCENARIOS, replay


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_whole_state_is_as_recorded(name):
    recorded = (FOLDER / f"{name}.txt").read_text().splitlines()
    assert any(line.startswith("= trace") for line in recorded)
    replayed = replay([line for line in recorded if not line.startswith("=")])
    assert replayed == recorded, "the gauge's bits have changed; if that is meant: make vectors"
