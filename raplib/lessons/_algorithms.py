"""The steps and the runs of the GA and the MA, for notebook 04."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats
from raplib.evaluation.evaluator import Scores
from raplib.lessons._text import money, probability, table, yes_or_no
from raplib.solvers.result import Result
from raplib.tables.problem import Problem


def slack(problem: Problem, availability: Floats, chosen: Sequence[int]) -> pd.DataFrame:
    """Show by how much each system exceeds its target: J of Eq. 14.

    Parameters
    ----------
    problem : Problem
    availability : ndarray
        Of each system, under one design.
    chosen : list of int
        What `Operators.choose_system` returns for that design.

    Returns
    -------
    DataFrame
        One row a system.
    """
    rows = []
    for position, (name, reached) in enumerate(zip(problem.systems, availability, strict=True)):
        target = problem.system(name).target
        spare = f"{reached - target:.4f}"
        rows.append((name, probability(reached), str(target), spare, yes_or_no(position in chosen)))
    return table(rows, ["System"], ["Availability", "Target", "Slack J", "Chosen"])


def contest(scores: Scores, names: Sequence[str]) -> pd.DataFrame:
    """Rank designs by their violation of the constraints, and then by their cost.

    Parameters
    ----------
    scores : Scores
        From an `Evaluator`.
    names : list of str
        One for each design.

    Returns
    -------
    DataFrame
        One row a design, the winner first.
    """
    order = np.lexsort((scores.cost, scores.violation))
    rows = [(names[i], money(scores.cost[i]), f"{scores.violation[i]:.3g}") for i in order]
    return table(rows, ["Design"], ["Cost", "Violation"])


def run_table(results: Mapping[str, Result]) -> pd.DataFrame:
    """Show what some runs found, and what they spent on it.

    Parameters
    ----------
    results : dict
        Name -> the result of `raplib.solve`.

    Returns
    -------
    DataFrame
        One row a run.
    """
    rows = [
        (
            name,
            money(run.cost),
            yes_or_no(run.feasible),
            f"{run.evaluations:,}",
            f"{run.cpu_time:.2f}",
        )
        for name, run in results.items()
    ]
    return table(rows, ["Run"], ["Cost", "Feasible", "Evaluations", "CPU time (s)"])
