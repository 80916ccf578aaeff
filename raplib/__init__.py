"""Redundancy allocation with multi-state components and supplier selection.

`load` reads a problem, `solve` finds its cheapest design, `evaluate` judges any design, and
`outages` tells how often it fails. `to_latex` sets a result or a table for a paper. The modules do
the rest, and need no import of their own:

- `formulas`: subsystems stated by your own formulas, as in most papers, with a proof.
- `whatif`: what other targets, demands, suppliers or rates would mean.
- `plots`, `briefing` and `explorer`: figures, a result in words, and sliders.
- `experiments` and `rsm`: many seeded runs, their statistics, and response surfaces.
- `paper`: the paper's tables, and its experiments run afresh.
- `simulation`: an independent check of an availability.
- `lessons`: the tables and sentences of the teaching notebooks.
- `report` and `parameters`: run notebooks, and publish them as pages.
- `benchmarks`: published test problems, and measurements of speed.

Examples
--------
>>> problem = raplib.load("starter")
>>> result = raplib.solve(problem, seed=1)
>>> raplib.evaluate(problem, result.design).feasible
True
"""

# What users have no use for gets an underscore, as editors complete names from this file's text.
from importlib import metadata as _metadata
from types import ModuleType as _ModuleType

from raplib import _moved
from raplib.base import lazy as _lazy
from raplib.display import views as _views  # noqa: F401 (it registers how results are shown)
from raplib.display.assumptions import assumptions
from raplib.display.latex import to_latex
from raplib.errors import InputError, TooLargeError
from raplib.evaluation.delivery import adequacy, system_ugf
from raplib.evaluation.evaluator import Evaluator, Scores
from raplib.evaluation.one_design import Evaluation, evaluate
from raplib.evaluation.outages import outages
from raplib.generator import generate
from raplib.model.component import Component
from raplib.model.design import Design
from raplib.model.ugf import UGF
from raplib.solvers.result import Result, load_result
from raplib.solvers.solve import solve
from raplib.tables.loading import load, load_design
from raplib.tables.problem import Problem

__version__ = _metadata.version("raplib")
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
    "TooLargeError",
    "adequacy",
    "assumptions",
    "evaluate",
    "generate",
    "load",
    "load_design",
    "load_result",
    "outages",
    "solve",
    "system_ugf",
    "to_latex",
]

_moved.install()

#: Imported on first use, as their libraries are slow to load.
_ON_DEMAND = (
    "benchmarks",
    "briefing",
    "experiments",
    "explorer",
    "formulas",
    "lessons",
    "paper",
    "parameters",
    "plots",
    "report",
    "rsm",
    "simulation",
    "whatif",
)


def __getattr__(name: str) -> _ModuleType:
    moved = [path.removeprefix("raplib.") for path in _moved.MOVED]
    return _lazy.submodule(__name__, name, [*_ON_DEMAND, *moved])


def __dir__() -> list[str]:
    """What tab completion offers."""
    return sorted([*__all__, *_ON_DEMAND, "__version__"])
