"""Redundancy allocation with multi-state components and supplier selection.

>>> problem = raplib.load("paper", demand=700)
>>> result = raplib.solve(problem, seed=1)
>>> raplib.evaluate(problem, result.design)
"""

import importlib
from importlib.metadata import version
from types import ModuleType

from raplib.design import Design, load_design
from raplib.errors import InputError
from raplib.evaluation import Evaluation, evaluate
from raplib.evaluator import Evaluator, Scores
from raplib.generator import generate
from raplib.markov import Component
from raplib.performance import adequacy, system_ugf
from raplib.problem import Problem, load
from raplib.result import Result, load_result
from raplib.solving import solve
from raplib.ugf import UGF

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

_ON_DEMAND = (
    "briefing",
    "experiments",
    "explorer",
    "paper",
    "plots",
    "report",
    "rsm",
    "simulation",
    "whatif",
)


def __getattr__(name: str) -> ModuleType:
    """Import `raplib.rsm` and its like on first use: their libraries are slow to load."""
    if name in _ON_DEMAND:
        return importlib.import_module(f"raplib.{name}")
    raise AttributeError(f"module 'raplib' has no attribute {name!r}")
