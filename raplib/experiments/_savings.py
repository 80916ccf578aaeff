"""Why one design is cheaper than another."""

import numpy as np
import pandas as pd

from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.layout import lay_out
from raplib.evaluation.summary import evaluate
from raplib.solvers.intensities.tuning import tune
from raplib.solvers.result import Result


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
    layout = lay_out(result.problem)
    quantities, intensities = evaluator.encode(result.design)
    counts = layout.counts(quantities)
    tuned = np.zeros(len(intensities))
    for system, allowed in enumerate(layout.plant.allowed):
        # Each system's answer is zero for the activities of the others.
        tuned += tune(layout, system, counts, allowed, [intensities])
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
