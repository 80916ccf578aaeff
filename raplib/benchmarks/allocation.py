"""Fyffe's instances, solved by raplib and by repyability's exact allocation."""

import functools
from collections.abc import Iterable

import pandas as pd

from raplib.benchmarks._contest import PROVEN, contest
from raplib.benchmarks.fyffe import Instance
from raplib.tables.loading import load

__all__ = ["compare", "summary"]

#: The accuracy of the published reliabilities.
_PUBLISHED = 2e-8
_SECONDS = 60.0


def compare(instances: Iterable[Instance]) -> pd.DataFrame:
    """Solve each instance with raplib and, if it is installed, with repyability.

    Parameters
    ----------
    instances : list of Instance
        From `fyffe.instances`.

    Returns
    -------
    DataFrame
        One row an instance and solver: weight_limit, solver, seconds, proven, difference (the
        reliability less the published one) and same_problem, which says that raplib finds the
        design feasible, at the reliability claimed for it.
    """
    rows = []
    for i, instance in enumerate(instances):
        most = int(instance.problem.table("subsystems").max_components.max())
        theirs = {"repyability": {"method": "exact", "max_units": most}}
        build = functools.partial(load, instance.problem)
        if i == 0:
            list(contest(build, instance, _SECONDS, theirs))  # imports and compiles
        for row in contest(build, instance, _SECONDS, theirs):
            row["proven"] = row.pop("outcome") == PROVEN
            rows.append({"weight_limit": instance.weight_limit} | row)
    return pd.DataFrame(rows)


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Sum up a comparison.

    Parameters
    ----------
    table : DataFrame
        From `compare`.

    Returns
    -------
    DataFrame
        One row a solver: how many instances it got right, and its median and slowest time.
    """
    reached = table["proven"] & (table["difference"].abs() <= _PUBLISHED)
    solvers = table.assign(reached=reached).groupby("solver", sort=False)
    columns = {
        "Instances": solvers.size(),
        "Same problem": solvers["same_problem"].sum(),
        "At the published optimum": solvers["reached"].sum(),
        "Median (s)": solvers["seconds"].median().round(2),
        "Slowest (s)": solvers["seconds"].max().round(2),
    }
    return pd.DataFrame(columns).rename_axis(None)
