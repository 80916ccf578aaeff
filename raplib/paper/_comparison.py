"""Section 5 afresh: the GA against the MA, with the optimum as the yardstick."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from raplib.errors import InputError, number, unknown
from raplib.experiments import Experiment, compare, solved, summary, sweep
from raplib.paper import _printed
from raplib.paper._conclusions import after_evaluations, after_generations, conclusions
from raplib.paper._findings import as_table
from raplib.paper._sentences import counted, joined, span, who_is_cheaper
from raplib.solvers.result import Result
from raplib.tables.loading import load
from raplib.tables.problem import Problem

#: A design counts as the optimum up to this gap, whatever tolerance the solver was given.
_PROVEN = 1.001e-4
#: A smaller intensity would read 0.00.
_LEAST_SHOWN = 0.005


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
            Columns where, claim, verdict and evidence. The test at equal evaluations, which the
            paper never made, has the verdict "our own test".
        """
        return as_table(conclusions(self.experiment, self.table()))

    def verdict(self, effort: str = "generations") -> str:
        """Say which algorithm is clearly cheaper, by Wilcoxon's test with Holm's correction.

        Parameters
        ----------
        effort : {"generations", "evaluations"}
            What the two get equally many of. The evaluations are those of the shortest run.

        Returns
        -------
        str
            A sentence, with the budget and the number of seeds.
        """
        openings = {"generations": after_generations, "evaluations": after_evaluations}
        if effort not in openings:
            raise unknown("measure of effort", effort, openings)
        tests = compare(self.experiment.at(effort), paired=True)
        seeds = counted(self.experiment.runs["seed"].nunique(), "seed")
        when = openings[effort](self.experiment).capitalize()
        return f"{when}, on {seeds}, {who_is_cheaper(tests)}."

    def spread(self) -> str:
        """Say what our variances mean beside those of Table 34.

        Returns
        -------
        str
            Sentences.
        """
        printed, demand = _printed.table(_printed.COSTS), _printed.tuning_demand()
        sentences = []
        ours = self.table()["variance"].dropna()
        if len(ours):
            sentences.append(
                f"Our variances of {span(ours)} mean that a run typically ends {span(ours**0.5)} "
                "away from the mean cost."
            )
        sentences.append(
            f"The paper's, of {span(printed['variance'], '.1f')}, would mean that its runs end "
            f"only {span(printed['variance'] ** 0.5)} away."
        )
        at_demand = printed[printed["demand"] == demand].set_index("method")["variance"]
        repeats = joined(
            f"{_printed.repeated_costs(method).var():,.0f} for the {method.upper()}"
            for method in at_demand.index
        )
        sentences.append(
            f"Yet its own tuning runs at one setting (Tables 23 and 27) have variances of "
            f"{repeats}, where Table 34 gives {joined(at_demand.map('{:.1f}'.format))} at demand "
            f"{demand:g}, the demand that we assume for the tuning. So Table 34 may describe "
            "something other than independent runs; the paper does not say."
        )
        return " ".join(sentences)

    def purchases(self) -> pd.DataFrame:
        """What the best designs buy, as in Table 30.

        Returns
        -------
        DataFrame
            By demand and method: the cost, and for each subsystem a text with one line an offer.
        """
        best = self._best_designs()
        rows = {key: {"Cost": best[key].cost, **purchases(best[key])} for key in best}
        return pd.DataFrame.from_dict(rows, orient="index")

    def intensities(self) -> pd.DataFrame:
        """The activities of the best designs, as in Tables 31-33.

        Returns
        -------
        DataFrame
            By demand and method: for each subsystem a text with one line a version.
        """
        best = self._best_designs()
        rows = [intensities(result) for result in best.values()]
        table = pd.DataFrame(rows, index=pd.MultiIndex.from_tuples(best))
        return table.fillna("none").sort_index(axis="columns")

    def _best_designs(self) -> dict[tuple[float, str], Result]:
        """The best feasible result by demand and method, the exact solver's among them."""
        best = {}
        for demand, optimum in self.optima.items():
            for method in ("GA", "MA"):
                best[demand, method] = self.best(demand, method)
            best[demand, "exact"] = optimum
        return {key: result for key, result in best.items() if result.feasible}


def examples(demands: Iterable[float]) -> dict[float, Problem]:
    """The paper's example at each demand, from the lowest up."""
    levels = sorted({number("Each demand", demand) for demand in demands})
    if not levels:
        raise InputError("demands must list at least one demand.")
    labels = [int(level) if level.is_integer() else level for level in levels]  # 300, not 300.0
    return {demand: load("paper", demand=demand) for demand in labels}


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
    problems = examples(demands)
    experiment = sweep(problems, {"GA": "ga", "MA": "ma"}, seeds, generations=generations)
    optima = {demand: solved(problem, gap=gap) for demand, problem in problems.items()}
    if not (easiest := optima[min(optima)]).feasible:
        raise InputError(f"No design was found even at demand {min(optima)}. {easiest.message}")
    return Comparison(experiment, optima)


def purchases(result: Result) -> dict[str, str]:
    """Subsystem -> lines such as "3 × V2 from K1"."""
    cells: dict[str, list[str]] = {}
    for row in result.design.purchases.itertuples():
        line = f"{row.quantity} × {row.version} from {row.supplier}"
        cells.setdefault(f"{row.system} {row.subsystem}", []).append(line)
    return {name: "\n".join(lines) for name, lines in cells.items()}


def intensities(result: Result) -> dict[str, str]:
    """Subsystem -> lines such as "V2: T1 0.40, T3 1.00"."""
    rows = result.design.intensities
    shown = rows[rows["intensity"] >= _LEAST_SHOWN]
    cells: dict[str, list[str]] = {}
    for (system, subsystem, version), own in shown.groupby(["system", "subsystem", "version"]):
        entries = [
            f"{row.activity}\N{NO-BREAK SPACE}{row.intensity:.2f}" for row in own.itertuples()
        ]
        line = f"{version or 'all'}: {', '.join(entries)}"
        cells.setdefault(f"{system} {subsystem}", []).append(line)
    return {name: "\n".join(lines) for name, lines in cells.items()}
