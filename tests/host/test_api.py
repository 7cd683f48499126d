import ast
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import zgauge

PAGE = Path(__file__).parents[2] / "docs" / "python-api.md"


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, zgauge; print(*{'numpy', 'scipy', 'matplotlib', 'cffi'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_type_checkers_see_the_names_that_exist():
    tree = ast.parse(Path(zgauge.__file__).read_text(encoding="utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    typed = {alias.asname for node in imports for alias in node.names if alias.asname}
    assert typed == set(zgauge.__all__)


def test_no_submodule_can_shadow_a_name():
    assert not {module.name for module in pkgutil.iter_modules(zgauge.__path__)} & {*zgauge.__all__}


def test_every_name_resolves_and_is_documented():
    assert [name for name in zgauge.__all__ if not getattr(zgauge, name).__doc__] == []
    with pytest.raises(AttributeError, match="no attribute 'guage'"):
        _ = zgauge.guage


def test_the_documented_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)
    exec(example, {})
    assert zgauge.load_profile("my-cell.toml").name == "my cell"
    assert list(tmp_path.glob("gauge/**/my_cell_profile.c"))


def test_the_page_names_everything():
    page = PAGE.read_text(encoding="utf-8")
    assert [name for name in zgauge.__all__ if f"`{name}`" not in page] == []
