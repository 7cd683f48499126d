import os
from dataclasses import dataclass
from pathlib import Path

# The tests fill every core already, and threads that wait for one double a calibration's time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from zgauge.cli.main import main
from zgauge_hil.boards import BOARDS

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever modules are imported, so that a test's examples
# would depend on the other tests of the run. It has no setting against that.
assert callable(providers._get_local_constants)
providers._get_local_constants = providers.Constants


def pytest_addoption(parser):
    group = parser.getgroup("boards")
    group.addoption("--board", choices=list(BOARDS), help="Run board tests on this type only.")
    group.addoption("--port", help="Run them on the real board at this port, and overwrite it.")
    group.addoption("--every-cut", action="store_true", help="Cut long flash writes at every word.")


def pytest_configure(config):
    config.addinivalue_line("markers", "updates: needs a board with serial update")
    config.addinivalue_line("markers", "stores: needs a board that can write its flash")
    parallel = config.getoption("numprocesses", 0)
    if config.getoption("port") and (parallel or not config.getoption("board")):
        raise pytest.UsageError("--port needs --board, and cannot be shared with -n")


@pytest.fixture(scope="session")
def data():
    """The folder of measured data. Without it the test skips, except in CI."""
    folder = Path(os.environ.get("ZGAUGE_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"no measured data in {folder}; set ZGAUGE_DATA")
    return folder


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run `zgauge WORDS...` in this process."""

    def run(*words):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
