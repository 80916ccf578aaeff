"""Programs that were written against a release keep working, and their seeds keep their answers."""

import functools
import importlib
import inspect
import json
from pathlib import Path

import pins
import pytest

import raplib

STORED = Path(__file__).parent / "stored" / "release"
INTERFACE = pins.pinned(STORED)
EVALUATIONS = json.loads((STORED / "evaluations.json").read_text())
RUNS = json.loads((STORED / "runs.json").read_text())
#: Two hold only modules, and the manual names nothing in the others.
NO_NAMES = {"raplib.plots", "raplib.benchmarks"}
NO_NAMES |= {"raplib.benchmarks.baselines", "raplib.benchmarks.generator", "raplib.generator"}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.mark.parametrize("module", sorted({key.partition(":")[0] for key, _ in INTERFACE}))
def test_every_call_that_worked_still_fits(module):
    for key, old in INTERFACE:
        if key.startswith(f"{module}:"):
            names = key.partition(":")[2].split(".")
            new = pins.parameters(functools.reduce(getattr, names, importlib.import_module(module)))
            if old is not None:
                check_parameters(key, old, new)


def test_every_public_name_is_pinned():
    """If not, run tests/pins.py."""
    assert pins.interface().keys() - dict(INTERFACE).keys() == set()
    listed = {f"raplib.{name}" for name in pins.MODULES}
    for package in (raplib, raplib.plots, raplib.benchmarks):
        modules = [name for name in dir(package) if inspect.ismodule(getattr(package, name))]
        assert {f"{package.__name__}.{name}" for name in modules} - listed <= NO_NAMES


def check_parameters(key, old, new):
    before, now = ([name for name, kind, _ in each if kind in POSITIONAL] for each in (old, new))
    assert now[: len(before)] == before, key
    old_defaults, new_defaults = ({name: default for name, _, default in p} for p in (old, new))
    for name, default in old_defaults.items():
        assert name in new_defaults, key
        assert not default or new_defaults[name] == default, key
    for name, kind, default in new:
        assert name in old_defaults or default or kind.startswith("VAR"), key


def check_numbers(found, stored):
    for key, values in stored.items():
        assert found[key] == pytest.approx(values, rel=1e-11, abs=1e-12), key


@pytest.mark.parametrize("name", EVALUATIONS)
def test_designs_evaluate_as_they_did(name):
    check_numbers(pins.evaluations(name), EVALUATIONS[name])


@pytest.mark.parametrize("name", RUNS)
def test_a_seed_gives_the_ga_and_ma_the_result_that_it_gave(name):
    check_numbers(pins.run(name), RUNS[name])
