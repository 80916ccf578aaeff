"""The audit of Sections 5 to 7: the best designs, their costs, and what is concluded from them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from raplib.evaluation.evaluator import Evaluator
from raplib.experiments import UnitCube, solved
from raplib.paper import _printed
from raplib.paper._comparison import Comparison, is_proven
from raplib.paper._conclusions import conclusions
from raplib.paper._findings import (
    CLOSE,
    READING,
    Finding,
    finding,
    listed,
    own_test,
    unchecked,
    yes_or_no,
)
from raplib.tables.loading import load

#: Enough that a feasible share of a tenth of a percent still shows.
_RANDOM_DESIGNS = 20_000
#: A printed variance equals a computed one within this share, given its rounding.
_SAME_VARIANCE = 1e-3
#: Table 30 gives numbers, which our tables of the example put these letters before.
_LETTERS = {"system": "B", "subsystem": "S", "version": "V", "supplier": "K"}
_COLUMNS = {"best": "best costs", "worst": "worst costs", "variance": "variances"}


def findings(study: Comparison) -> Iterator[Finding]:
    """One finding a claim, in the paper's order."""
    printed, ours = _printed.table(_printed.COSTS), study.table()
    yield _best_designs()
    yield _best_intensities()
    yield unchecked(
        "Figs. 12-14",
        "The convergence of the two algorithms",
        "Our copy has no pictures. The comparison notebook draws ours.",
    )
    yield _variances(printed)
    yield _best_against_tuning(printed)
    yield unchecked(
        "Table 34",
        "The CPU times",
        f"They run from {printed['cpu_seconds'].min()} to {printed['cpu_seconds'].max()} s, on a "
        "machine that the paper does not name.",
    )
    for method, rows in ours.dropna(subset=["paper_best", "best"]).groupby(level="method"):
        for column in _COLUMNS:
            yield _against_ours(method, column, rows.droplevel("method"))
    yield from _against_optima(ours)
    yield from conclusions(study.experiment, ours)
    yield _worth_of_activities(study)
    yield _fewer_feasible(study)
    yield _exact_methods(study)


def _best_designs() -> Finding:
    table = _printed.table(_printed.DESIGNS)
    slipped = (table["legible"] == "no").sum()
    sentences = [f"In our copy {slipped} of {len(table)} rows have slipped out of place."]
    for (demand, method), rows in table.groupby(["demand", "method"]):
        if (rows["legible"] == "yes").all():
            sentences.append(_legible_design(demand, method, rows))
    sentences.append("The copy may well be at fault.")
    return unchecked("Table 30", "The best designs", " ".join(sentences))


def _legible_design(demand: float, method: str, rows: pd.DataFrame) -> str:
    """What one design of Table 30 achieves, with no activities and with all."""
    purchases = rows[["quantity"]].copy()
    for column, letter in _LETTERS.items():
        purchases[column] = letter + rows[column].astype(int).astype(str)
    evaluator = Evaluator(load("paper", demand=demand))
    quantities, idle = evaluator.encode({"purchases": purchases})
    scores = evaluator([quantities, quantities], [idle, np.ones_like(idle)])
    without, in_full = scores.availability.min(axis=1)
    over = scores.excess[0, evaluator.constraints.index("stock")]
    return (
        f"As we read it, the {method.upper()}'s design for {demand} exceeds the stock by "
        f"{over:g} units, and its weaker system has availability {without:.3f} without "
        f"activities and {in_full:.3f} with all of them in full."
    )


def _best_intensities() -> Finding:
    values = pd.concat(map(_printed.table, _printed.INTENSITIES))["intensity"]
    return unchecked(
        "Tables 31-33",
        "The intensities of those designs",
        f"Our copy does not show to which system and version each belongs. Of {len(values)} "
        f"legible values, {values.between(0, 1).sum()} lie between 0 and 1.",
    )


def _variances(printed: pd.DataFrame) -> Finding:
    squared_range = (printed["worst"] - printed["best"]) ** 2
    fits_two_runs = np.isclose(printed["variance"], squared_range / 2, rtol=_SAME_VARIANCE)
    most = squared_range / 3
    odd = printed.assign(most=most)[~fits_two_runs & (printed["variance"] > most)]
    cases = listed(
        f"{row.method.upper()} at {row.demand}: {row.variance:.2f} against at most {row.most:.2f}"
        for row in odd.itertuples()
    )
    return finding(
        "Table 34",
        "Each variance fits the best and worst cost beside it",
        odd.empty,
        "With range r, two runs have the sample variance r²/2, and more runs at most r²/3. "
        f"{len(odd)} of {len(printed)} fit neither ({cases or 'none'}). "
        "The paper does not say over which values the variance is taken, or how many.",
    )


def _best_against_tuning(printed: pd.DataFrame) -> Finding:
    demand = _printed.tuning_demand()
    best_costs = printed[printed["demand"] == demand].set_index("method")["best"].round(2)
    holds = True
    counts = []
    for method in _printed.TUNED_METHODS:
        best = best_costs[method]
        costs = _printed.table(_printed.tuning_tables(method).runs)["cost"]
        holds = holds and costs.min() >= best
        counts.append(
            f"{(costs < best).sum()} of the {method.upper()}'s are lower than {best:.2f}, down to "
            f"{costs.min():.2f}, and {(costs == best).sum()} equal to it"
        )
    return own_test(
        "Tables 23, 27, 34",
        f"Are the best costs at {demand:g} the lowest that the paper prints?",
        f"{yes_or_no(holds)}, if the tuning runs were made at that demand: {listed(counts)}.",
    )


def _against_ours(method: str, column: str, rows: pd.DataFrame) -> Finding:
    """One column of Table 34 beside ours. `rows` are one method's, by demand."""
    ours, printed = rows[column], rows[f"paper_{column}"]
    off = ours / printed - 1
    pairs = []
    for demand in rows.index:
        pair = f"{ours[demand]:,.1f} against {printed[demand]:,.1f} at {demand}"
        if column == "variance":
            deviations = f"{ours[demand] ** 0.5:.0f} against {printed[demand] ** 0.5:.1f}"
            pair += f" (standard deviations of {deviations})"
        else:
            pair += f" ({off[demand]:+.1%})"
        pairs.append(pair)
    return finding(
        "Table 34",
        f"The {method}'s {_COLUMNS[column]}",
        (off.abs() <= CLOSE).all(),
        f"Ours, from {rows['runs'].iloc[0]} runs with our defaults and {READING}: {listed(pairs)}.",
    )


def _against_optima(ours: pd.DataFrame) -> Iterator[Finding]:
    possible = "The printed costs are possible: none lies below the proven bound"
    optimal = "The best designs found are optimal (as Tables 30-33 are titled)"
    least = ours.groupby(level="demand")[["paper_best", "optimum", "bound"]].min().dropna()
    if least.empty:
        reason = "No bound was proven at any of the paper's demands."
        yield unchecked("Table 34", possible, reason)
        yield unchecked("Section 5", optimal, reason)
        return
    bounds = listed(
        f"{row.paper_best:,.2f} against {row.bound:,.2f} at {row.Index}"
        for row in least.itertuples()
    )
    yield finding(
        "Table 34",
        possible,
        (least["paper_best"] >= least["bound"]).all(),
        f"Printed best and bound, {READING}: {bounds}.",
    )
    above = least["paper_best"] / least["optimum"] - 1
    shares = listed(f"{share:.1%} at {demand}" for demand, share in above.items())
    yield finding(
        "Section 5",
        optimal,
        (above <= CLOSE).all(),
        f"The printed best lies above the exact solver's design, {READING}, by {shares}.",
    )


def _worth_of_activities(study: Comparison) -> Finding:
    where = "Sections 2.2, 6"
    claim = "Activities and redundancy together do better than redundancy alone"
    demand, optimum = next(iter(study.optima.items()))
    emptied = {name: optimum.problem.table(name).head(0) for name in ("activities", "effects")}
    bare = solved(optimum.problem.replace(tables=emptied), gap=optimum.parameters.get("gap"))
    bound = np.inf if bare.status == "infeasible" else bare.lower_bound
    if bound is None or not is_proven(optimum):
        reason = f"This needs the optimum at {demand} both with activities and without them."
        return unchecked(where, claim, reason)
    without = "there is none" if bound == np.inf else f"the least cost is {bound:,.2f}"
    return finding(
        where,
        claim,
        optimum.cost < bound,
        f"At {demand}, {optimum.cost:,.2f} buys a feasible design with activities; without them "
        f"{without}.",
    )


def _fewer_feasible(study: Comparison) -> Finding:
    where, claim = "Section 7", "A higher demand leaves fewer feasible designs"
    shares = {}
    for demand, result in study.optima.items():
        evaluator = Evaluator(result.problem)
        cube = UnitCube(evaluator)
        points = np.random.default_rng(0).random((_RANDOM_DESIGNS, cube.size))
        shares[demand] = evaluator(*cube(points)).feasible.mean()
    by_demand = listed(f"{share:.2%} at {demand}" for demand, share in shares.items())
    evidence = f"Of the same {_RANDOM_DESIGNS:,} random designs, the feasible share is {by_demand}."
    if len(shares) < 2:
        return unchecked(where, claim, evidence)
    return finding(where, claim, (np.diff(list(shares.values())) < 0).all(), evidence)


def _exact_methods(study: Comparison) -> Finding:
    where = "Section 7"
    claim = "Exact methods cannot be used on this model (the paper's stated limitation)"
    gaps = [
        f"{result.gap:.4%} at {demand}"
        for demand, result in study.optima.items()
        if is_proven(result)
    ]
    if not gaps:
        return unchecked(where, claim, "The exact solver proved no optimum in this run.")
    evidence = (
        "The limitation can be lifted: the exact solver proves its designs optimal to within "
        f"{listed(gaps)}."
    )
    return finding(where, claim, holds=False, evidence=evidence)
