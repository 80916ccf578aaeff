"""The price of a loss, the proven optima and what they save, for notebook 07."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats
from raplib.errors import whole
from raplib.evaluation.evaluator import Evaluator
from raplib.lessons._designs import COST_KINDS
from raplib.lessons._text import money, table
from raplib.solvers.result import Result

#: Both parameters of a beta distribution that favours 0 and 1, where most best intensities lie.
_TOWARD_THE_ENDS = 0.3
#: The paper's table of best costs.
_PRINTED_COSTS = 34


def sample_intensities(result: Result, samples: int, seed: int = 0) -> tuple[Floats, Floats]:
    """Keep a design's purchases, and try random intensities in its first subsystem.

    Parameters
    ----------
    result : Result
    samples : int
    seed : int, default 0

    Returns
    -------
    loss, activity_cost : ndarray
        For each sample, that subsystem's −log availability and the cost of its activities.
    """
    evaluator = Evaluator(result.problem)
    quantities, _ = evaluator.encode(result.design)
    system = result.problem.systems[0]
    subsystem = result.problem.subsystems(system)[0]
    offers, activities = evaluator.offers, evaluator.activities
    is_bought = (offers.system == system) & (offers.subsystem == subsystem) & (quantities > 0)
    applies = (activities.system == system) & (activities.subsystem == subsystem)
    applies &= activities.version.isin(["", *offers.version[is_bought]])

    rng = np.random.default_rng(whole("seed", seed))
    shape = whole("samples", samples, low=1), len(activities)
    sampled = rng.beta(_TOWARD_THE_ENDS, _TOWARD_THE_ENDS, shape) * applies.to_numpy()
    scores = evaluator(np.tile(quantities, (len(sampled), 1)), sampled)
    return -np.log(scores.subsystem_availability[:, 0]), scores.cost - evaluator(quantities).cost


def optimum_table(optima: Mapping[float, Result]) -> pd.DataFrame:
    """Show solves of the paper's example beside its best costs in Table 34.

    Parameters
    ----------
    optima : dict
        Demand -> the result of the exact solver.

    Returns
    -------
    DataFrame
        One row a demand. The paper's cost is blank at a demand that it did not try.
    """
    from raplib import paper  # slow to load, and the first lessons do without it

    printed = paper.table(_PRINTED_COSTS).groupby("demand")["best"].min()
    rows = []
    for demand, result in optima.items():
        cost = result.cost if result.feasible else math.nan
        # A lower bound is rounded down, so that it stays one.
        bound = np.floor(result.lower_bound * 100) / 100 if result.lower_bound else math.nan
        gap = "" if result.gap is None else f"{result.gap:.3%}"
        theirs = printed.get(demand, math.nan)
        saving = "" if math.isnan(cost + theirs) else f"{1 - cost / theirs:.1%}"
        proof = result.status.replace("_", " "), money(cost), money(bound), gap
        rows.append((f"{demand:g}", *proof, f"{result.cpu_time:.1f}", money(theirs), saving))
    headings = ["Status", "Cost", "Lower bound", "Gap", "CPU time (s)", "Paper's best", "Saving"]
    return table(rows, ["Demand"], headings)


def savings_table(steps: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Show the cost by kind at each step from one design to a cheaper one.

    Parameters
    ----------
    steps : dict
        Name of a case -> what `raplib.experiments.savings` returns.

    Returns
    -------
    DataFrame
        One row a step.
    """
    rows = [
        (name, step, *(f"{amount:,.1f}" for amount in cost[[*COST_KINDS, "total"]]))
        for name, case in steps.items()
        for step, cost in case.iterrows()
    ]
    return table(rows, ["Case", "Design"], [*COST_KINDS.values(), "Total"])


def savings_verdict(steps: Mapping[str, pd.DataFrame]) -> str:
    """Say what each of the two steps saves.

    Parameters
    ----------
    steps : dict
        Name of a case -> what `raplib.experiments.savings` returns.

    Returns
    -------
    str
        One sentence a case.
    """
    sentences = []
    for name, case in steps.items():
        found, tuned, changed = case["total"]
        sentences.append(
            f"{name}: tuning the intensities saves {found - tuned:,.0f}, and changing the "
            f"purchases saves {tuned - changed:,.0f} more."
        )
    return "\n".join(sentences)
