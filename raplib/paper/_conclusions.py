"""The paper's conclusions about the GA and the MA, checked against fresh runs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from raplib.experiments import Experiment, compare
from raplib.paper._findings import Finding, finding, listed, own_test, unchecked
from raplib.paper._sentences import span, who_is_cheaper

#: A smaller p-value is only given as less than this.
_SMALLEST_P = 0.001


class _Figure(NamedTuple):
    """A claim about one column of `Comparison.table`."""

    claim: str
    column: str
    ma_is_lower: bool
    form: str
    unit: str = ""


_FIGURES = (
    _Figure("The MA's best cost is lower", "best", ma_is_lower=True, form=",.1f"),
    _Figure("The MA's costs have the smaller variance", "variance", ma_is_lower=True, form=",.0f"),
    _Figure(
        "The MA takes more CPU time", "cpu_time", ma_is_lower=False, form=".3f", unit=", in seconds"
    ),
)


def conclusions(experiment: Experiment, table: pd.DataFrame) -> Iterator[Finding]:
    """One finding a conclusion, from a comparison's runs and its table."""
    claim = "The MA finds cheaper designs than the GA in as many generations"
    yield _tested(claim, after_generations(experiment), experiment.runs)
    question = "Is the MA cheaper at equal evaluations too?"
    test = _tested(question, after_evaluations(experiment), experiment.at("evaluations"))
    yield own_test(test.where, question, test.evidence)
    claim = "The MA starts from better designs"
    yield _tested(claim, "in the first population", experiment.at("generations", 0))
    ga, ma = table.xs("GA", level="method"), table.xs("MA", level="method")
    for figure in _FIGURES:
        yield _compared(figure, ga[figure.column], ma[figure.column])
    yield _growing_lead(ga, ma)


def _tested(claim: str, when: str, runs: pd.DataFrame) -> Finding:
    """The claim holds if the MA is significantly better at every demand."""
    where = "Sections 5, 7"
    if runs["cost"].isna().all():
        return unchecked(where, claim, "No run had a feasible design at that point.")
    tests = compare(runs, paired=True)  # one seed gives both the same random population
    costs = runs.fillna({"cost": math.inf}).pivot(
        index=["problem", "seed"], columns="method", values="cost"
    )
    won = (costs["MA"] < costs["GA"]).groupby("problem").sum()
    lost = (costs["MA"] > costs["GA"]).groupby("problem").sum()
    tallies = listed(
        f"{won[test.problem]} and {lost[test.problem]} at {test.problem} ({_p_value(test.p_holm)})"
        for test in tests.itertuples()
    )
    return finding(
        where,
        claim,
        (tests["better"] == "MA").all(),
        f"With our defaults, {when}, {who_is_cheaper(tests)}. Seeds won and lost by the MA: "
        f"{tallies}.",
    )


def after_generations(experiment: Experiment) -> str:
    """The length of the runs, as the opening of a sentence."""
    return f"after {experiment.histories['step'].max():.0f} generations"


def after_evaluations(experiment: Experiment) -> str:
    """The evaluations that every run had, as the opening of a sentence."""
    return f"after {span(experiment.at('evaluations')['evaluations'])} evaluations each"


def _p_value(p: float) -> str:
    return f"p < {_SMALLEST_P}" if p < _SMALLEST_P else f"p = {p:.3f}"


def _compared(figure: _Figure, ga: pd.Series, ma: pd.Series) -> Finding:
    """The claim holds if the figures, by demand, are always in the order that it says."""
    where = "Section 5"
    margin = (ga - ma if figure.ma_is_lower else ma - ga).dropna()
    if margin.empty:
        return unchecked(where, figure.claim, "Too few runs found a feasible design.")
    holds = margin > 0
    pairs = listed(
        f"{ma[demand]:{figure.form}} against {ga[demand]:{figure.form}} at {demand}"
        for demand in holds.index
    )
    evidence = (
        f"True at {holds.sum()} of {len(holds)} demands. MA against GA{figure.unit}: {pairs}."
    )
    return finding(where, figure.claim, holds.all(), evidence)


def _growing_lead(ga: pd.DataFrame, ma: pd.DataFrame) -> Finding:
    where, claim = "Sections 5, 7", "The MA's lead grows with the demand"
    lead = (ga["mean"] - ma["mean"]).dropna()
    if len(lead) < 2:
        return unchecked(where, claim, "This needs feasible designs at two demands or more.")
    printed = (ga["paper_best"] - ma["paper_best"]).dropna()
    return finding(
        where,
        claim,
        (lead.diff().dropna() > 0).all() and lead.iloc[-1] > 0,
        f"The GA's mean cost less the MA's: {_by_demand(lead)}. Between the paper's best costs: "
        f"{_by_demand(printed) or 'none at these demands'}.",
    )


def _by_demand(values: pd.Series) -> str:
    return listed(f"{value:+,.1f} at {demand}" for demand, value in values.items())
