"""Redundancy allocation with multi-state components and supplier selection.

>>> problem = raplib.load("starter")
>>> result = raplib.solve(problem, seed=1)
>>> raplib.evaluate(problem, result.design).feasible
True
"""

import importlib
from importlib.metadata import version
from types import ModuleType

from raplib import _moved
from raplib.benchmarks.generator import generate
from raplib.errors import InputError
from raplib.evaluation.evaluator import Evaluator, Scores
from raplib.evaluation.performance import adequacy, system_ugf
from raplib.evaluation.summary import Evaluation, evaluate
from raplib.model.component import Component
from raplib.model.design import Design
from raplib.model.problem import Problem
from raplib.model.ugf import UGF
from raplib.solvers.result import Result, load_result
from raplib.solvers.solve import solve
from raplib.tables.loading import load, load_design

__version__ = version("raplib")
__all__ = [
    "UGF",
    "Component",
    "Design",
    "Evaluation",
    "Evaluator",
    "InputError",
    "Problem",
    "Result",
    "Scores",
    "adequacy",
    "evaluate",
    "generate",
    "load",
    "load_design",
    "load_result",
    "solve",
    "system_ugf",
]

_moved.install()

#: Imported on first use, as their libraries are slow to load.
_ON_DEMAND = (
    "briefing",
    "experiments",
    "explorer",
    "paper",
    "parameters",
    "plots",
    "report",
    "rsm",
    "simulation",
    "whatif",
)


def __getattr__(name: str) -> ModuleType:
    if name in _ON_DEMAND or f"raplib.{name}" in _moved.MOVED:
        return importlib.import_module(f"raplib.{name}")
    raise AttributeError(f"module 'raplib' has no attribute {name!r}")


def __dir__() -> list[str]:
    """What tab completion offers."""
    return sorted([*__all__, *_ON_DEMAND, "__version__"])
