"""Fyffe's instances, solved by raplib and by repyability's exact allocation."""

import importlib.util
import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from raplib.benchmarks._measuring import timed
from raplib.benchmarks.fyffe import Instance
from raplib.evaluation.one_design import evaluate
from raplib.solvers.solve import solve

__all__ = ["compare", "summary"]

#: The accuracy of the published reliabilities.
_PUBLISHED = 2e-8


class _Answer(NamedTuple):
    """A solver's design, and what the solver says of it."""

    design: Any
    reliability: float
    proven: bool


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
    solvers = {"raplib": _raplib}
    if importlib.util.find_spec("repyability"):
        solvers["repyability"] = _repyability
    rows = []
    for i, instance in enumerate(instances):
        for name, solver in solvers.items():
            if i == 0:
                solver(instance)  # imports and compiles
            answer, seconds = timed(solver, instance)
            judged = evaluate(instance.problem, answer.design, budget=instance.budget)
            [reliability] = judged.availability.values()
            rows.append(
                {
                    "weight_limit": instance.weight_limit,
                    "solver": name,
                    "seconds": seconds,
                    "proven": answer.proven,
                    "difference": answer.reliability - instance.reliability,
                    "same_problem": judged.feasible
                    and math.isclose(reliability, answer.reliability),
                }
            )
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


def _raplib(instance: Instance) -> _Answer:
    result = solve(instance.problem, budget=instance.budget, progress=False)
    return _Answer(result.design, min(result.availability.values()), result.status == "optimal")


def _repyability(instance: Instance) -> _Answer:
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import FixedEventProbability

    tables = instance.problem.tables
    parts = tables["states"].query("state == 1")
    for name in ("offers", "resources"):
        parts = parts.merge(tables[name], on=["subsystem", "version"])
    options: dict[Any, Any] = {}
    for row in parts.itertuples():
        uses: dict[Any, float] = {"cost": row.unit_cost, "weight": row.amount}
        option = ComponentOption((row.version, row.supplier), row.probability, uses)
        options.setdefault(row.subsystem, []).append(option)
    source, sink = 0, 1
    edges = list(itertools.pairwise([source, *options, sink]))
    # The options replace these models, but a perfect one would turn off the dynamic program.
    models = dict.fromkeys(options, FixedEventProbability.from_params(0.1))
    best: Any = NonRepairableRBD(edges, models).allocate_redundancy(
        options,
        budget={"cost": instance.budget, "weight": instance.weight_limit},
        max_units=int(tables["subsystems"].max_components.max()),
        mixing=True,
        method="exact",
    )
    [system] = instance.problem.systems
    purchases = pd.DataFrame(
        [(system, name, *offer, n) for name, mix in best.mix.items() for offer, n in mix.items()],
        columns=["system", "subsystem", "version", "supplier", "quantity"],
    )
    return _Answer({"purchases": purchases}, best.reliability, best.method == "exact")
