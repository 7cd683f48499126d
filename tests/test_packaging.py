"""The package as users get it, run from outside the checkout, with no network."""

import ast
import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = (
    "host/zgauge",
    "hil/zgauge_hil",
    "firmware_model/zgauge_model",
    "firmware_model/zgauge_profile",
    "c_core/zgauge_core",
)
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


def run(*command, cwd):
    clean = {name: v for name, v in os.environ.items() if not name.startswith(("GIT_", "PYTHON"))}
    done = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env=clean | {"CFLAGS": "-O0"},  # the binding compiles in a fraction of the time
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def clone(folder):
    """The working tree as a fresh clone would have it."""
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org")
    repository, work_tree = folder / "repository", f"--work-tree={ROOT}"
    run(*git, "init", "--quiet", repository, cwd=folder)
    run(*git, work_tree, "add", "--all", cwd=repository)
    run(*git, "commit", "--quiet", "--no-gpg-sign", "--no-verify", "-m", "Snapshot", cwd=repository)
    run(*git, "reset", "--quiet", "--hard", cwd=repository)
    return repository


def requirement(kind, repository):
    """What to give pip. By default, `build` makes the wheel from the sdist, as a release does."""
    if kind == "git":
        return f"git+{repository.as_uri()}"
    only = ["--sdist"] if kind == "sdist" else []
    run(sys.executable, "-m", "build", "--no-isolation", *only, cwd=repository)
    (built,) = repository.glob("dist/*.tar.gz" if only else "dist/*.whl")
    return built


def install(requirement, folder):
    """Install into a new environment that borrows our libraries, but not our editable zgauge."""
    venv = folder / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", venv, cwd=folder)
    (site,) = venv.glob("lib/python*/site-packages")
    borrowed = (path for path in sys.path if any(Path(path).glob("*.dist-info")))
    (site / "libraries.pth").write_text("\n".join(borrowed))
    pip = (venv / "bin/python", "-m", "pip", "install", "--no-compile", "--no-cache-dir")
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed")
    run(*pip, *offline, requirement, cwd=folder)
    return venv / "bin"


def shipped(repository):
    """Where each file that the commands need belongs in an installation."""
    homes = {package: Path(package).name for package in PACKAGES} | {
        "c_core/include": "zgauge_core/_sources/include",
        "c_core/src": "zgauge_core/_sources/src",
        "hil/firmware": "zgauge_hil/_firmware",
    }
    return {
        Path(home, path.relative_to(repository / folder))
        for folder, home in homes.items()
        for path in (repository / folder).rglob("*")
        if path.is_file() and not path.match("zgauge_core/*.[ch]")  # those are in the binding
    }


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_an_installation_goes_from_a_label_to_a_verified_board(kind, tmp_path):
    repository = clone(tmp_path)
    wanted = shipped(repository)
    programs = install(requirement(kind, repository), tmp_path)
    shutil.rmtree(repository)
    (site,) = tmp_path.glob("venv/lib/python*/site-packages")
    assert {path for path in wanted if not (site / path).is_file()} == set()
    names = ", ".join(Path(package).name for package in PACKAGES)
    code = f"import {names}\nfor package in {names}: print(package.__file__)"
    origins = run(programs / "python", "-c", code, cwd=tmp_path).splitlines()
    assert all(Path(origin).is_relative_to(site) for origin in origins)

    def zgauge(words):
        return run(programs / "zgauge", *shlex.split(words), cwd=tmp_path)

    zgauge("new --chemistry nmc --capacity-ah 3 --v-min 3 --v-max 4.2 -o cell.toml")
    zgauge("simulate 'rest 1min' 'drive 1C 5min' --soc0 80 -o log.csv")
    zgauge("estimate log.csv --profile cell.toml -o soc.csv")
    last = np.genfromtxt(tmp_path / "soc.csv", delimiter=",", names=True)[-1]
    true_pct = np.loadtxt(tmp_path / "log.csv", delimiter=",", skiprows=1)[-1, -1]
    assert abs(last["soc_pct"] - true_pct) < last["soc_bound_pct"] < 30
    zgauge("export --profile cell.toml -o tree")
    exported = {path.name for path in (tmp_path / "tree").rglob("*.[ch]")}
    assert exported > {path.name for path in ROOT.glob("c_core/src/*/*.[ch]")} | {"gauge.h"}
    assert "1 of 1 checks passed" in zgauge(
        "verify --board virtual --profile cell.toml --log log.csv"
    )
    if kind == "wheel":
        assert "C and float agree" in zgauge("demo")
        assert (tmp_path / "demo.png").stat().st_size > 10_000
        zgauge("firmware build --board microbit -o fw")
        assert {path.suffix for path in (tmp_path / "fw").iterdir()} >= {".elf", ".hex"}
        assert "faults" in zgauge("hil --list")


def libraries(lines):
    """The names in a list of requirements, with zgauge's own extras spelt out."""
    names = set()
    for wanted in map(Requirement, lines):
        if wanted.name == "zgauge":
            names |= libraries(line for extra in wanted.extras for line in EXTRAS[extra])
        else:
            names.add(canonicalize_name(wanted.name))
    return names


def test_every_library_that_is_imported_is_declared():
    """The installs above borrow their libraries, so they could not notice."""
    imported = set()
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    foreign = imported - sys.stdlib_module_names - {Path(package).name for package in PACKAGES}
    declared = libraries(PROJECT["dependencies"]) | libraries(EXTRAS["all"])
    homes = packages_distributions()
    assert {canonicalize_name(homes.get(name, [name])[0]) for name in foreign} <= declared


def test_the_all_extra_gathers_every_other_but_the_developers():
    for name in EXTRAS.keys() - {"dev", "docs"}:
        assert libraries(EXTRAS[name]) <= libraries(EXTRAS["all"]), name
