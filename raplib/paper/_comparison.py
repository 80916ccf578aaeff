"""Section 5 afresh: the GA against the MA, with the optimum as the yardstick."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pandas as pd

from raplib.errors import InputError, number
from raplib.experiments import Experiment, compare, solved, summary, sweep
from raplib.paper import _printed
from raplib.paper._findings import Finding, as_table, finding, listed
from raplib.solvers.result import Result
from raplib.tables.loading import load

#: A design counts as the optimum up to this gap, whatever tolerance the solver was given.
_PROVEN = 1.001e-4


def is_proven(result: Result) -> bool:
    return result.gap is not None and result.gap <= _PROVEN


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `comparison` returns.

    Attributes
    ----------
    experiment : the runs; the problems are demands, and the methods "GA" and "MA".
    optima : demand -> the exact solver's result.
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
        """Table 34 by demand and method: `summary`, the paper's figures and the yardstick.

        The paper's columns start with `paper_`, and are blank at a demand that it does not have.
        """
        ours = summary(self.experiment.runs).rename_axis(["demand", "method"])
        printed = _printed.table(34).rename(columns={"cpu_seconds": "cpu_time"})
        printed = printed.assign(method=printed["method"].str.upper())
        printed = printed.set_index(["demand", "method"]).add_prefix("paper_").reindex(ours.index)
        demands = ours.index.get_level_values("demand")
        [costs] = self.yardstick.values()
        bounds = pd.Series([self.optima[d].lower_bound for d in demands], ours.index, float)
        return pd.concat([ours, printed], axis="columns").assign(
            optimum=pd.Series(map(costs.get, demands), ours.index, float),
            bound=bounds * 100 // 1 / 100,  # rounded down, so that it is still a bound as shown
        )

    def best(self, demand: float, method: str) -> Result:
        """The cheapest run of "GA" or "MA" at a demand."""
        runs = self.experiment.runs
        own = runs[(runs["problem"] == demand) & (runs["method"] == method)]
        if own.empty:
            raise InputError(f"There is no run of {method!r} at demand {demand!r}.")
        return self.experiment.result(own["cost"].sort_values().index[0])

    def conclusions(self) -> pd.DataFrame:
        """The paper's conclusions about the two algorithms: where, claim, verdict, evidence."""
        return as_table(conclusions(self))


def comparison(
    demands: Iterable[float],
    seeds: int | Iterable[int] = 30,
    *,
    generations: int | None = None,
    gap: float | None = None,
) -> Comparison:
    """Run the GA and the MA once a seed at each demand of the example, and solve it exactly."""
    levels = sorted({number("Each demand", demand) for demand in demands})
    problems = {int(d) if d.is_integer() else d: load("paper", demand=d) for d in levels}
    if not problems:
        raise InputError("demands must list at least one demand.")
    experiment = sweep(problems, {"GA": "ga", "MA": "ma"}, seeds, generations=generations)
    optima = {demand: solved(problem, gap=gap) for demand, problem in problems.items()}
    if not (easiest := optima[min(optima)]).feasible:
        raise InputError(f"No design was found even at demand {min(optima)}. {easiest.message}")
    return Comparison(experiment, optima)


def conclusions(study: Comparison) -> Iterator[Finding]:
    experiment, table = study.experiment, study.table()
    ga, ma = (table.xs(method, level="method") for method in ("GA", "MA"))
    yield _tested(
        "The MA finds cheaper designs than the GA in as many generations", experiment.runs
    )
    yield _tested(
        "The same at equal evaluations (our stricter test; the paper does not make it)",
        experiment.at("evaluations"),
    )
    yield _tested("The MA starts from better designs", experiment.at("generations", 0))
    for claim, column, sign, form in [
        ("The MA's best cost is lower", "best", 1, ",.1f"),
        ("The MA's costs have the smaller variance", "variance", 1, ",.0f"),
        ("The MA takes more CPU time", "cpu_time", -1, ".3f"),
    ]:
        lead = (sign * (ga[column] - ma[column])).dropna()
        pairs = (
            f"{ma[column][d]:{form}} against {ga[column][d]:{form}} at {d}" for d in lead.index
        )
        yield finding(
            "Section 5",
            claim,
            (lead > 0).all() if len(lead) else None,
            f"True at {(lead > 0).sum()} of {len(lead)} demands. MA against GA"
            f"{', in seconds' if column == 'cpu_time' else ''}: {listed(pairs)}."
            if len(lead)
            else "Too few runs found a feasible design.",
        )
    lead, printed = (ga["mean"] - ma["mean"]).dropna(), ga["paper_best"] - ma["paper_best"]
    yield finding(
        "Sections 5, 7",
        "The MA's lead grows with the demand",
        (lead.diff().dropna() > 0).all() and lead.iloc[-1] > 0 if len(lead) > 1 else None,
        f"The GA's mean cost less the MA's: {_by_demand(lead)}. Between the paper's best costs: "
        f"{_by_demand(printed.dropna()) or 'none at these demands'}."
        if len(lead) > 1
        else "This needs feasible designs at two demands or more.",
    )


def _by_demand(values: pd.Series) -> str:
    return listed(f"{value:+,.1f} at {demand}" for demand, value in values.items())


def _tested(claim: str, runs: pd.DataFrame) -> Finding:
    """The claim holds if the MA is significantly better at every demand."""
    tests = compare(runs, paired=True)  # one seed gives both the same random population
    costs = runs.fillna({"cost": math.inf}).pivot(index=["problem", "seed"], columns="method")[
        "cost"
    ]
    ahead = (costs["MA"] < costs["GA"]).groupby("problem").sum()
    behind = (costs["MA"] > costs["GA"]).groupby("problem").sum()
    wins = tests["better"].value_counts()
    chances = (
        f"{ahead[row.problem]} and {behind[row.problem]} at {row.problem} "
        f"({'p < 0.001' if row.p_holm < 0.001 else f'p = {row.p_holm:.3f}'})"
        for row in tests.itertuples()
    )
    return finding(
        "Sections 5, 7",
        claim,
        wins.get("MA", 0) == len(tests) if runs["cost"].notna().any() else None,
        f"The MA is significantly better at {wins.get('MA', 0)} of {len(tests)} demands, the GA at "
        f"{wins.get('GA', 0)}. Seeds won and lost by the MA: {listed(chances)}."
        if runs["cost"].notna().any()
        else "No run had a feasible design at that point.",
    )
