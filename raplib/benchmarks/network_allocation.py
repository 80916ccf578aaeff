"""The cases of `networks`, solved by raplib and by repyability's two methods of allocation."""

import math
from collections.abc import Iterable

import pandas as pd

from raplib.benchmarks._contest import GAVE_UP, OUT_OF_TIME, PROVEN, contest
from raplib.benchmarks.networks import Case
from raplib.errors import number

__all__ = ["by_size", "compare", "printed_times", "summary"]

#: The listed reliabilities have nine decimals.
_LISTED = 1e-9


def compare(cases: Iterable[Case], seconds: float = 2.0) -> pd.DataFrame:
    """Solve each case with raplib and, if it is installed, with repyability.

    On these diagrams repyability's exact method is an exhaustive search, which gives up after
    500,000 designs. Its greedy method is what it offers instead, so both are measured.

    Parameters
    ----------
    cases : list of Case
        From `networks.cases`.
    seconds : float, default 2
        The time limit of each run. repyability's is in CPU time, so that a busy machine takes
        nothing from it.

    Returns
    -------
    DataFrame
        One row a case and solver: case, structure, subsystems, solver, seconds (by the clock, with
        the building of the model), outcome ("proven", "not proven", "out of time" or "gave up"),
        difference (the reliability less the listed one; NaN without a design) and same_problem,
        which says that raplib finds the design feasible, at the reliability claimed for it.
    """
    seconds = number("seconds", seconds)
    theirs = {f"repyability, {method}": {"method": method} for method in ("exact", "greedy")}
    rows = []
    for i, case in enumerate(cases):
        if i == 0:
            list(contest(case.problem, case, 0.2, theirs))  # imports and compiles
        labels = {"case": case.name, "structure": case.structure, "subsystems": case.subsystems}
        rows += [labels | row for row in contest(case.problem, case, seconds, theirs)]
    return pd.DataFrame(rows)


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Count how each solver's runs ended.

    Parameters
    ----------
    table : DataFrame
        From `compare`.

    Returns
    -------
    DataFrame
        One row a solver: its proofs, its runs without a design, and its designs against the listed
        reliability, which they may miss by 1e-9 either way.
    """
    outcome, difference = table["outcome"], table["difference"]
    counted = {
        "Cases": outcome.notna(),
        "Proven": outcome == PROVEN,
        "Out of time": outcome == OUT_OF_TIME,
        "Gave up": outcome == GAVE_UP,
        "Same problem": table["same_problem"],
        "Below the listed": difference < -_LISTED,
        "At the listed": difference.abs() <= _LISTED,
        "Above the listed": difference > _LISTED,
    }
    return pd.DataFrame(counted).groupby(table["solver"], sort=False).sum().rename_axis(None)


def by_size(table: pd.DataFrame) -> pd.DataFrame:
    """Sum up the proofs and their times by number of subsystems.

    Parameters
    ----------
    table : DataFrame
        From `compare`.

    Returns
    -------
    DataFrame
        One row a size: the cases and, for each solver that seeks a proof, how many it proved and
        its median and slowest time. A run without a proof counts as infinitely long.
    """
    ours = table[table["solver"] == "raplib"]
    columns = {("", "Cases"): ours.groupby("subsystems").size()}
    for solver, runs in table.groupby("solver", sort=False):
        if solver == "repyability, greedy":
            continue
        proven = runs["outcome"] == PROVEN
        seconds = runs["seconds"].where(proven, math.inf).groupby(runs["subsystems"])
        columns[str(solver), "Proven"] = proven.groupby(runs["subsystems"]).sum()
        columns[str(solver), "Median (s)"] = seconds.median()
        columns[str(solver), "Slowest (s)"] = seconds.max()
    return pd.DataFrame(columns).rename_axis("Subsystems")


def printed_times(cases: Iterable[Case]) -> pd.DataFrame:
    """Sum up the times that the authors print. They are from their machines, not from this one.

    Parameters
    ----------
    cases : list of Case
        From `networks.cases`.

    Returns
    -------
    DataFrame
        One row a number of subsystems: the median and slowest time of their fastest integer
        program, and how often their branch and bound finished, with its median time. A run that
        reached their time limit, or has no printed time, counts as infinitely long.
    """
    times = pd.DataFrame(
        [
            {
                "Subsystems": case.subsystems,
                "milp": case.milp_seconds,
                "finished": case.branch_and_bound_finished,
                "branch_and_bound": case.branch_and_bound_seconds,
            }
            for case in cases
        ]
    )
    times["branch_and_bound"] = times["branch_and_bound"].where(times["finished"], math.inf)
    sizes = times.groupby("Subsystems")
    milp, branch_and_bound = "Their fastest MILP", "Their branch and bound"
    columns = {
        ("", "Cases"): sizes.size(),
        (milp, "Median (s)"): sizes["milp"].median(),
        (milp, "Slowest (s)"): sizes["milp"].max(),
        (branch_and_bound, "Finished"): sizes["finished"].sum(),
        (branch_and_bound, "Median (s)"): sizes["branch_and_bound"].median(),
    }
    return pd.DataFrame(columns)
