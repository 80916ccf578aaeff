"""The method "search": the quick one in `search` where it applies, else that in `local`."""

import math

from raplib.base.arrays import Ints
from raplib.solvers.features import within_the_paper
from raplib.solvers.run import Run
from raplib.solvers.search.general import annealing, slsqp
from raplib.solvers.search.series import polish, schedule


def search(run: Run, effort: float = 1.0, seconds: float = math.inf) -> None:
    """Have `run` score good designs; stop after `seconds`, or at its time limit."""
    run.searched = max(run.searched, effort)
    if within_the_paper(run.pipeline.features):
        schedule.search(run, effort, seconds)
    else:
        annealing.search(run, effort, seconds)


def spend(run: Run, quantities: Ints) -> None:
    """Spend the rest of the budget on activities for these purchases, and record the design."""
    if within_the_paper(run.pipeline.features):
        polish.spend(run, quantities)
    else:
        slsqp.tune(run, quantities, run.intensities)
