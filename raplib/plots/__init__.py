"""Figures. Each function returns a matplotlib Figure, which a notebook shows once.

- `blocks`: a problem, a design or a bare structure as a block diagram.
- `markov` and `ugf`: one component's states, and a distribution of performance.
- `whatif`: the tables of `raplib.whatif`, and a design's cost by kind.
- `genetics` and `bounds`: single runs of the GA and the MA, and of the exact solver.
- `experiments`, `surfaces` and `benchmarks`: many runs, response surfaces, and speeds.
- `readings`: the GA and the MA under several readings of the paper.
- `formulas`: a front of `raplib.formulas`.
- `style`: the look that they share, for figures of your own.

Examples
--------
>>> figure = raplib.plots.blocks.block_diagram("starter")
>>> figure.savefig("starter.png")
"""

from types import ModuleType as _ModuleType

from raplib.base import lazy as _lazy

__all__ = [
    "benchmarks",
    "blocks",
    "bounds",
    "experiments",
    "formulas",
    "genetics",
    "markov",
    "readings",
    "style",
    "surfaces",
    "ugf",
    "whatif",
]


def __getattr__(name: str) -> _ModuleType:
    return _lazy.submodule(__name__, name, __all__)


def __dir__() -> list[str]:
    """What tab completion offers."""
    return list(__all__)
