"""Why one design is cheaper than another."""

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.one_design import evaluate
from raplib.solvers.features import within_the_paper
from raplib.solvers.result import Result
from raplib.solvers.run import Run
from raplib.solvers.search.general import slsqp as plant_tuning
from raplib.solvers.search.intensities.targets import tune


def savings(result: Result, better: Result) -> pd.DataFrame:
    """Split the saving from one design to another into intensities and purchases.

    Parameters
    ----------
    result, better : Result
        Two results for one problem.

    Returns
    -------
    DataFrame
        Cost by kind, total and lowest availability. The rows are "as found", "intensities tuned"
        (with the same purchases) and "purchases changed" (which is `better`).
    """
    evaluator = Evaluator(result.problem)
    quantities, intensities = evaluator.encode(result.design)
    tuned = _tuned(Run(result.problem), quantities, intensities)
    steps = {
        "as found": result.evaluation,
        "intensities tuned": evaluate(result.problem, evaluator.decode(quantities, tuned)),
        "purchases changed": evaluate(result.problem, better.design),
    }
    rows = {
        step: found.cost_by_kind
        | {"total": found.cost, "lowest availability": min(found.availability.values())}
        for step, found in steps.items()
    }
    return pd.DataFrame(rows).T


def _tuned(run: Run, quantities: Ints, intensities: Floats) -> Floats:
    """The cheapest intensities found for these purchases."""
    if not within_the_paper(run.pipeline.features):
        plant_tuning.tune(run, quantities, intensities)
        return run.intensities
    counts = run.layout.counts(quantities)
    tuned = np.zeros(len(intensities))
    for system, allowed in enumerate(run.layout.spec.allowed):
        # Each system's answer is zero for the activities of the others.
        tuned += tune(run.layout, system, counts, allowed, [intensities])
    return tuned
