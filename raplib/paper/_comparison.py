"""Section 5 afresh: the GA against the MA, with the optimum as the yardstick."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from raplib.errors import InputError, number
from raplib.experiments import Experiment, solved, summary, sweep
from raplib.paper import _printed
from raplib.paper._conclusions import conclusions
from raplib.paper._findings import as_table
from raplib.solvers.result import Result
from raplib.tables.loading import load

#: A design counts as the optimum up to this gap, whatever tolerance the solver was given.
_PROVEN = 1.001e-4


def is_proven(result: Result) -> bool:
    return result.gap is not None and result.gap <= _PROVEN


@dataclass(frozen=True, eq=False)
class Comparison:
    """The GA against the MA, as `comparison` returns it.

    Attributes
    ----------
    experiment : Experiment
        The runs. Its problems are the demands, and its methods "GA" and "MA".
    optima : dict
        Demand -> the exact solver's result.
    """

    experiment: Experiment
    optima: dict[float, Result]

    @property
    def yardstick(self) -> dict[str, dict[float, float]]:
        """The exact solver's costs by demand, under a name that says whether they are proven."""
        found = {demand: result for demand, result in self.optima.items() if result.feasible}
        proven = all(map(is_proven, found.values()))
        costs = {demand: result.cost for demand, result in found.items()}
        return {"Proven optimum" if proven else "Exact solver's best, not proven": costs}

    def table(self) -> pd.DataFrame:
        """Our Table 34 beside the paper's.

        Returns
        -------
        DataFrame
            By demand and method: the columns of `summary`; the paper's, which start with `paper_`
            and are blank at a demand that it lacks; and the exact solver's optimum and bound.
        """
        ours = summary(self.experiment.runs).rename_axis(["demand", "method"])
        printed = _printed.table(_printed.COSTS).rename(columns={"cpu_seconds": "cpu_time"})
        printed = printed.assign(method=printed["method"].str.upper())
        printed = printed.set_index(["demand", "method"]).add_prefix("paper_").reindex(ours.index)
        demands = ours.index.get_level_values("demand")
        [costs] = self.yardstick.values()
        bounds = pd.Series(
            [self.optima[demand].lower_bound for demand in demands], ours.index, float
        )
        return pd.concat([ours, printed], axis="columns").assign(
            optimum=pd.Series(map(costs.get, demands), ours.index, float),
            bound=bounds * 100 // 1 / 100,  # rounded down, so that it is still a bound as shown
        )

    def best(self, demand: float, method: str) -> Result:
        """The cheapest run of one algorithm at one demand.

        Parameters
        ----------
        demand : float
        method : {"GA", "MA"}

        Returns
        -------
        Result
        """
        runs = self.experiment.runs
        own = runs[(runs["problem"] == demand) & (runs["method"] == method)]
        if own.empty:
            raise InputError(f"There is no run of {method!r} at demand {demand!r}.")
        return self.experiment.result(own["cost"].sort_values().index[0])

    def conclusions(self) -> pd.DataFrame:
        """Check the paper's conclusions about the two algorithms against these runs.

        Returns
        -------
        DataFrame
            Columns where, claim, verdict and evidence.
        """
        return as_table(conclusions(self.experiment, self.table()))


def comparison(
    demands: Iterable[float],
    seeds: int | Iterable[int] = 30,
    *,
    generations: int | None = None,
    gap: float | None = None,
) -> Comparison:
    """Run the GA and the MA on the paper's example, and solve it exactly (Section 5).

    Parameters
    ----------
    demands : list of float
        The paper's are 300, 500 and 700.
    seeds : int or list of int, default 30
        The seeds, or how many. Each algorithm runs once a seed at each demand.
    generations : int, optional
        Of each run. By default, as in `raplib.solve`.
    gap : float, optional
        At which the exact solver stops. By default, as in `raplib.solve`.

    Returns
    -------
    Comparison
    """
    levels = sorted({number("Each demand", demand) for demand in demands})
    labels = [int(level) if level.is_integer() else level for level in levels]  # 300, not 300.0
    problems = {demand: load("paper", demand=demand) for demand in labels}
    if not problems:
        raise InputError("demands must list at least one demand.")
    experiment = sweep(problems, {"GA": "ga", "MA": "ma"}, seeds, generations=generations)
    optima = {demand: solved(problem, gap=gap) for demand, problem in problems.items()}
    if not (easiest := optima[min(optima)]).feasible:
        raise InputError(f"No design was found even at demand {min(optima)}. {easiest.message}")
    return Comparison(experiment, optima)
