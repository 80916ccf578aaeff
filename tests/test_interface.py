"""In a notebook, `help` explains each argument, and Tab offers what is public."""

import ast
import functools
import importlib
import inspect
import re
import subprocess
import sys

import nbformat
import pins
import pytest

import raplib
from raplib.base.locations import NOTEBOOKS

#: It is there only for copies of the release's notebooks.
UNDOCUMENTED = {"raplib.evaluation:html_lines"}


def public_callables():
    found = {}
    for key in pins.interface():
        module, _, path = key.partition(":")
        value = functools.reduce(getattr, path.split("."), importlib.import_module(module))
        is_ours = getattr(value, "__module__", "").startswith("raplib")
        if is_ours and (inspect.isclass(value) or inspect.isroutine(value)) and callable(value):
            found.setdefault(value, key)
    return {key: value for value, key in found.items() if key not in UNDOCUMENTED}


CALLABLES = public_callables()


def documented_names(docstring):
    """The names that head the entries of the sections Parameters and Attributes."""
    names = set()
    for section in re.findall(r"(?ms)^(?:Parameters|Attributes)\n-+\n(.*?)(?:\n\n|\Z)", docstring):
        for entry in re.findall(r"(?m)^[\w*][^:\n]*", section):
            names.update(re.findall(r"\w+", entry))
    return names


@pytest.mark.parametrize("key", CALLABLES)
def test_each_parameter_and_result_is_documented(key):
    value = CALLABLES[key]
    docstring = inspect.getdoc(value)
    assert docstring
    signature = inspect.signature(value)
    names = {name for name in signature.parameters if name != "self" and not name.startswith("_")}
    assert names - documented_names(docstring) == set()
    if not inspect.isclass(value) and signature.return_annotation is not None:
        assert re.search(r"(?m)^(Returns|Yields)\n-+$", docstring)


@pytest.mark.parametrize("package", [raplib, raplib.plots, raplib.benchmarks])
def test_completion_offers_only_what_is_raplibs(package):
    for name in set(dir(package)) - {"__version__"}:
        value = getattr(package, name)
        home = value.__name__ if inspect.ismodule(value) else value.__module__
        assert home.startswith("raplib.")
        assert not name.startswith("_")
    with pytest.raises(AttributeError, match="no attribute 'importlib'"):
        package.importlib  # noqa: B018


def test_modules_load_on_first_use():
    program = """
import sys, raplib
assert {"plots", "whatif", "rsm", "briefing", "solve"} <= set(dir(raplib))
offered = [getattr(raplib, name) for name in dir(raplib)]  # as Tab does, so it must be quick
assert not {"scipy.stats", "statsmodels", "nbformat", "papermill"} & sys.modules.keys()
assert "blocks" in dir(raplib.plots) and "matplotlib" not in sys.modules
raplib.plots.blocks.block_diagram, raplib.briefing.show, raplib.benchmarks.speed.measure
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_imports_only_what_is_public(path):
    public = pins.interface().keys() - UNDOCUMENTED
    public = {key for key in public if not key.startswith("raplib.errors:")}
    for package in (raplib, raplib.plots, raplib.benchmarks):
        public |= {f"{package.__name__}:{name}" for name in dir(package)}
    code = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    for node in ast.walk(ast.parse("\n".join(code))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("raplib"):
            assert {f"{node.module}:{alias.name}" for alias in node.names} <= public
