"""raplib's own heuristics, which are the method "search" and give proofs their first designs.

series/        a quick annealer for the paper's model, which estimates the cost of activities
general/       a plainer one for any problem, which only calls the evaluator
intensities/   the cheapest intensities for given counts, in the paper's model
"""

import math

from raplib.base.arrays import Ints
from raplib.solvers.features import within_the_paper
from raplib.solvers.run import Run
from raplib.solvers.search.general import annealing, slsqp
from raplib.solvers.search.series import polish, schedule

#: The share of the time left that a search may take from a proof.
_SHARE_IN_A_PROOF = 0.4


def search(run: Run, effort: float = 1.0, seconds: float = math.inf) -> None:
    """Have `run` score good designs; stop after `seconds`, or at its time limit."""
    run.searched = max(run.searched, effort)
    if within_the_paper(run.pipeline.features):
        schedule.search(run, effort, seconds)
    else:
        annealing.search(run, effort, seconds)


def search_once(run: Run, effort: float) -> None:
    """Search on behalf of a proof, unless the run has had that effort already."""
    if effort > run.searched:
        search(run, effort, _SHARE_IN_A_PROOF * run.left())


def spend(run: Run, quantities: Ints) -> None:
    """Spend the rest of the budget on activities for these purchases, and record the design."""
    if within_the_paper(run.pipeline.features):
        polish.spend(run, quantities)
    else:
        slsqp.tune(run, quantities, run.intensities)
