"""A heuristic that uses the problem's structure."""

import math

from raplib.solvers import evolution
from raplib.solvers.run import Run


def search(run: Run, effort: float = 1.0, seconds: float = math.inf) -> None:
    """Show `run` good designs; stop after `seconds`, or at its time limit."""
    evolution.evolve(run, True, 100, 0.3, 0.3, 1 + int(50 * effort), math.inf)
