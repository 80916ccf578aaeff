"""The cases of `networks`, solved by raplib and by repyability's two methods of allocation."""

import functools
import importlib.util
import itertools
import math
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pandas as pd

from raplib.benchmarks._measuring import timed
from raplib.benchmarks.networks import SUPPLIER, SYSTEM, Case
from raplib.errors import number
from raplib.evaluation.one_design import evaluate
from raplib.solvers.solve import solve

__all__ = ["by_size", "compare", "printed_times", "summary"]

#: The listed reliabilities have nine decimals.
_LISTED = 1e-9
_PROVEN = "proven"
_UNPROVEN = "not proven"
_OUT_OF_TIME = "out of time"
_GAVE_UP = "gave up"


class _Answer(NamedTuple):
    """How a solver ended, with its design and the reliability that it claims, if it has any."""

    outcome: str
    design: Any = None
    reliability: float = math.nan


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
    solvers: dict[str, Callable[[Case, float], _Answer]] = {"raplib": _raplib}
    if importlib.util.find_spec("repyability"):
        for method in ("exact", "greedy"):
            solvers[f"repyability, {method}"] = functools.partial(_repyability, method=method)
    rows = []
    for i, case in enumerate(cases):
        problem = case.problem()
        if i == 0:
            solve(problem, budget=case.budget, progress=False)  # compiles
        for name, solver in solvers.items():
            if i == 0:
                solver(case, 0)  # imports
            answer, spent = timed(solver, case, seconds)
            same_problem = False
            if answer.design is not None:
                judged = evaluate(problem, answer.design, budget=case.budget)
                agrees = math.isclose(judged.availability[SYSTEM], answer.reliability)
                same_problem = judged.feasible and agrees
            rows.append(
                {
                    "case": case.name,
                    "structure": case.structure,
                    "subsystems": case.subsystems,
                    "solver": name,
                    "seconds": spent,
                    "outcome": answer.outcome,
                    "difference": answer.reliability - case.reliability,
                    "same_problem": same_problem,
                }
            )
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
        "Proven": outcome == _PROVEN,
        "Out of time": outcome == _OUT_OF_TIME,
        "Gave up": outcome == _GAVE_UP,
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
        proven = runs["outcome"] == _PROVEN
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


def _raplib(case: Case, seconds: float) -> _Answer:
    result = solve(case.problem(), budget=case.budget, time_limit=seconds, progress=False)
    if not result.feasible:
        return _Answer(_OUT_OF_TIME)
    outcome = _PROVEN if result.status == "optimal" else _UNPROVEN
    return _Answer(outcome, result.design, result.availability[SYSTEM])


def _repyability(case: Case, seconds: float, method: str) -> _Answer:
    from repyability import ComponentOption

    deadline = time.process_time() + seconds
    options: dict[Any, Any] = {}
    for row in case.components.itertuples():
        uses: dict[Any, Any] = {"cost": row.resource1, "weight": row.resource2}
        option = ComponentOption(row.type, row.reliability, uses)
        options.setdefault(str(row.subsystem), []).append(option)
    try:
        best = _block_diagram(case.paths, deadline).allocate_redundancy(
            options,
            budget={"cost": case.budget, "weight": case.weight_limit},
            mixing=True,
            method=method,
        )
    except TimeoutError:
        return _Answer(_OUT_OF_TIME)
    except ValueError as error:
        if "examined more than" not in str(error):
            raise
        return _Answer(_GAVE_UP)
    purchases = pd.DataFrame(
        [
            (SYSTEM, subsystem, version, SUPPLIER, quantity)
            for subsystem, mix in best.mix.items()
            for version, quantity in mix.items()
        ],
        columns=["system", "subsystem", "version", "supplier", "quantity"],
    )
    outcome = _PROVEN if method == "exact" else _UNPROVEN
    return _Answer(outcome, {"purchases": purchases}, best.reliability)


def _block_diagram(paths: pd.DataFrame, deadline: float) -> Any:
    """repyability's diagram of the paths side by side, which scores no design after `deadline`."""
    from repyability import NonRepairableRBD
    from surpyval import FixedEventProbability

    class Limited(NonRepairableRBD):
        # The search has no time limit, but it calls this method for each design that it scores.
        def system_probability(self, *arguments: Any, **options: Any) -> Any:
            if time.process_time() >= deadline:
                raise TimeoutError
            return super().system_probability(*arguments, **options)

    edges: list[tuple[Any, Any]] = []
    models: dict[Any, Any] = {}
    for path, members in paths.groupby("path")["subsystem"]:
        nodes = []
        for subsystem in members:
            if subsystem in models:
                # A node whose model is another node's name is that same node, drawn again.
                node, model = f"{subsystem} on path {path}", subsystem
            else:
                node, model = subsystem, FixedEventProbability.from_params(0.1)  # a placeholder
            models[node] = model
            nodes.append(node)
        edges += itertools.pairwise(["input", *nodes, "output"])
    return Limited(edges, models)
