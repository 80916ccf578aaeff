"""Why one design is cheaper than another."""

import numpy as np
import pandas as pd

from raplib.evaluation import evaluate
from raplib.evaluator import Evaluator
from raplib.layout import lay_out
from raplib.result import Result
from raplib.solvers.intensities import tune


def savings(result: Result, better: Result) -> pd.DataFrame:
    """Cost by kind, one row a step from `result` to `better`, two results for one problem.

    The rows are "as found", "intensities tuned" (the same purchases) and "purchases changed".
    """
    evaluator, layout = Evaluator(result.problem), lay_out(result.problem)
    q, x = evaluator.encode(result.design)
    counts, allowed = layout.counts(q), enumerate(layout.plant.allowed)
    tuned = np.sum([tune(layout, system, counts, most, [x]) for system, most in allowed], 0)
    steps = {
        "as found": result.evaluation,
        "intensities tuned": evaluate(result.problem, evaluator.decode(q, tuned)),
        "purchases changed": evaluate(result.problem, better.design),
    }
    rows = {
        step: found.cost_by_kind
        | {"total": found.cost, "lowest availability": min(found.availability.values())}
        for step, found in steps.items()
    }
    return pd.DataFrame(rows).T
