"""The GA against the MA along a budget of evaluations, far beyond the paper's generations."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from raplib.errors import whole
from raplib.experiments import Experiment, compare, sweep
from raplib.paper._comparison import examples
from raplib.paper._sentences import counted, who_is_cheaper

#: The runs are compared at these shares of the budget. Each doubles the one before.
_SHARES = (1 / 8, 1 / 4, 1 / 2, 1)


@dataclass(frozen=True, eq=False)
class LongRuns:
    """Both algorithms on one budget of evaluations, as `long_runs` returns them.

    Attributes
    ----------
    experiment : Experiment
        The runs. Its problems are the demands, and its methods "GA" and "MA".
    evaluations : int
        The budget of each run.
    origin : str
        A sentence on whether these runs were recorded or made just now, if there was a choice.
    """

    experiment: Experiment
    evaluations: int
    origin: str = ""

    def tests(self) -> pd.DataFrame:
        """Compare the two at an eighth, a quarter, half and all of the budget.

        Returns
        -------
        DataFrame
            The column evaluations, and then those of `raplib.experiments.compare`. Holm's
            correction is over the demands.
        """
        budgets = [round(share * self.evaluations) for share in _SHARES]
        tests = {budget: self._compared(budget) for budget in budgets}
        return pd.concat(tests, names=["evaluations", None]).reset_index("evaluations")

    def verdict(self) -> str:
        """Say which algorithm is cheaper at the end of the budget.

        Returns
        -------
        str
            Sentences, with the budget and the number of seeds.
        """
        tests = self._compared(self.evaluations)
        seeds = counted(self.experiment.runs["seed"].nunique(), "seed")
        text = f"After {self.evaluations:,} evaluations each, on {seeds}, {who_is_cheaper(tests)}."
        end = tests[["median_first", "median_second"]].to_numpy()
        earlier = self._compared(0.75 * self.evaluations)
        before = earlier[["median_first", "median_second"]].to_numpy()
        if not np.isfinite(before).all():
            return text
        apart = (end.max(axis=1) / end.min(axis=1) - 1).max()
        fall = (1 - end / before).max()
        return (
            f"{text} The two median costs then differ by at most {apart:.1%}, and the last quarter "
            f"of that budget has lowered them by at most {fall:.1%}."
        )

    def _compared(self, evaluations: float) -> pd.DataFrame:
        return compare(self.experiment.at("evaluations", evaluations), paired=True)


def long_runs(
    demands: Iterable[float], seeds: int | Iterable[int] = 8, evaluations: int = 40_000
) -> LongRuns:
    """Run the GA and the MA on the paper's example, with the same number of evaluations.

    Parameters
    ----------
    demands : list of float
    seeds : int or list of int, default 8
        The seeds, or how many. With fewer than 7, no test at three demands can be significant.
    evaluations : int, default 40000
        The budget of each run.

    Returns
    -------
    LongRuns
    """
    evaluations = whole("evaluations", evaluations, low=1)
    methods = {"GA": "ga", "MA": "ma"}
    experiment = sweep(examples(demands), methods, seeds, max_evaluations=evaluations)
    return LongRuns(experiment, evaluations)
