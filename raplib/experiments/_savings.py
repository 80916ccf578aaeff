"""Why one design is cheaper than another."""

import numpy as np
import pandas as pd

from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.layout import lay_out
from raplib.evaluation.summary import evaluate
from raplib.solvers.intensities.tuning import tune
from raplib.solvers.result import Result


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
