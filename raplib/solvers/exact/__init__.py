"""A design with a proven bound."""

from raplib.solvers import search
from raplib.solvers.run import Run


def prove(run: Run, gap: float | None, patient: bool) -> None:
    search.search(run)
