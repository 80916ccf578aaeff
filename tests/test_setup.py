import ast
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LINUX = {"sys_platform": "linux", "platform_machine": "x86_64"}


def versions(lines):
    """Package -> version range, with raplib's own extras expanded and the limits for Linux."""
    found = {}
    for need in map(Requirement, lines):
        if need.name == "raplib":
            for extra in need.extras:
                found |= versions(PROJECT["optional-dependencies"][extra])
        elif need.marker is None or need.marker.evaluate(LINUX):
            found[canonicalize_name(need.name)] = need.specifier
    return found


def test_conda_environment_is_in_step():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    *from_pip, project = pip["pip"]
    assert project == "-e ."
    tools = ["python" + PROJECT["requires-python"], "pip"]
    assert versions(conda + from_pip) == versions([*PROJECT["dependencies"], "raplib[dev]", *tools])


def test_every_imported_package_is_declared():
    declared, owners = versions(PROJECT["dependencies"]), packages_distributions()
    modules = set()
    for path in (ROOT / "raplib").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.split(".")[0])
    declared |= versions(["raplib[pymoo,dask,bench]"])
    missing = [
        module
        for module in modules - sys.stdlib_module_names - {"raplib"}
        if not declared.keys() & set(map(canonicalize_name, owners.get(module, [module])))
    ]
    assert not missing


@pytest.mark.parametrize(
    ("platform", "machine", "held_back"),
    [("darwin", "x86_64", True), ("darwin", "arm64", False), ("linux", "x86_64", False)],
)
def test_only_intel_macs_keep_to_an_older_numba(platform, machine, held_back):
    computer = {"sys_platform": platform, "platform_machine": machine}
    ranges = [
        need.specifier
        for need in map(Requirement, PROJECT["dependencies"])
        if need.name == "numba" and (need.marker is None or need.marker.evaluate(computer))
    ]
    assert all("0.62.1" in allowed for allowed in ranges)
    assert any("0.63.0" not in allowed for allowed in ranges) == held_back


def test_windows_on_arm_does_without_graphviz():
    needs = map(Requirement, PROJECT["dependencies"])
    [marker] = [need.marker for need in needs if need.name == "pygraphviz"]
    assert not marker.evaluate({"sys_platform": "win32", "platform_machine": "ARM64"})
    assert marker.evaluate({"sys_platform": "win32", "platform_machine": "AMD64"})


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_explains_an_unfit_python(tmp_path):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    done = subprocess.run(["make", "PYTHON=false"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode
    assert re.search(r"needs Python 3\.11 or newer", done.stderr)
    assert not (tmp_path / ".venv").exists()
