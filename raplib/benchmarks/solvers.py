"""The solvers' times and gaps: one run at a time, and never from the cache."""

import importlib.util
import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from raplib.benchmarks._measuring import fresh, peak_bytes, timed
from raplib.experiments import Experiment, from_pymoo, replicate
from raplib.solvers.solve import solve
from raplib.tables.problem import Problem

__all__ = ["proofs", "race", "searches", "standings"]

_ALONE: dict[str, Any] = {"workers": 1, "cache": False, "progress": False}
#: A search has arrived once it is within this share of the bound.
_NEAR = 1e-3
#: So many evaluations that only the time limit stops a run.
_ENDLESS = 10**12


def race(problem: Problem, seeds: int, seconds: float, proof_seconds: float) -> Experiment:
    """Run every solver on one problem. pymoo's GA and DE join if it is installed.

    Parameters
    ----------
    problem : Problem
    seeds : int
        Runs of each method.
    seconds, proof_seconds : float
        The time limit of each heuristic, and of the exact solver.

    Returns
    -------
    Experiment
    """
    limit = {"time_limit": seconds}
    methods: dict[str, Any] = {
        "exact": ("exact", {"time_limit": proof_seconds}),
        "search": ("search", limit),
        "our MA": ("ma", limit | {"max_evaluations": _ENDLESS}),
        "our GA": ("ga", limit | {"max_evaluations": _ENDLESS}),
    }
    if importlib.util.find_spec("pymoo"):
        from pymoo.algorithms.soo.nonconvex.de import DE
        from pymoo.algorithms.soo.nonconvex.ga import GA

        methods["pymoo's GA"] = (from_pymoo(GA(pop_size=100)), limit)
        methods["pymoo's DE"] = (from_pymoo(DE(pop_size=100)), limit)
    return replicate(problem, methods, seeds, **_ALONE)


def standings(experiment: Experiment, times: Iterable[float]) -> pd.DataFrame:
    """Tabulate how far each method is above the best proven bound, in percent.

    Parameters
    ----------
    experiment : Experiment
        From `race`.
    times : list of float
        The seconds after which the median run is read.

    Returns
    -------
    DataFrame
        One row a method: a column for each time, and its best run. A run without a feasible design
        counts as infinitely far.
    """
    runs = experiment.runs

    def above(rows: pd.DataFrame) -> Any:
        percent = 100 * (rows["cost"].fillna(math.inf) / runs["bound"].max() - 1)
        return percent.groupby(rows["method"], sort=False)

    table = {
        f"After {time:g} s (%)": above(experiment.at("seconds", time)).median() for time in times
    }
    return pd.DataFrame(table | {"Best run (%)": above(runs).min()}).rename_axis(None)


def proofs(problems: Mapping[str, Problem], seconds: float) -> pd.DataFrame:
    """Solve each problem by "auto", each in a new process for the sake of its peak memory.

    Parameters
    ----------
    problems : dict
        Label -> Problem.
    seconds : float
        The time limit of each.

    Returns
    -------
    DataFrame
        One row a problem: status, cost, bound, gap, time, CPU time and memory. The time is that of
        the whole call by the clock, with the compiled code loaded.
    """
    rows = {name: fresh(_proof, problem, seconds) for name, problem in problems.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


def _proof(problem: Problem, limit: float) -> dict[str, Any]:
    solve(problem, time_limit=0, progress=False)  # loads the compiled code
    result, seconds = timed(solve, problem, time_limit=limit, progress=False)
    bound = math.nan if result.lower_bound is None else result.lower_bound
    return {
        "Status": result.status,
        "Cost": result.cost if result.feasible else math.nan,
        "Bound": bound * 1e4 // 1 / 1e4,  # rounded down, so that it is still a bound as shown
        "Gap (%)": math.nan if result.gap is None else 100 * result.gap,
        "Time (s)": seconds,
        "CPU (s)": result.cpu_time,
        "Peak (MB)": peak_bytes() / 1e6,
    }


def searches(
    problems: Mapping[str, Problem], bounds: pd.Series, seeds: int, seconds: float = 2.0
) -> pd.DataFrame:
    """Count the seeds for which the search comes within 0.1% of each problem's bound.

    Parameters
    ----------
    problems : dict
        Label -> Problem.
    bounds : Series
        Label -> a proven lower bound, as from `proofs`.
    seeds : int
        Runs on each problem.
    seconds : float, default 2
        The time limit of each run.

    Returns
    -------
    DataFrame
        One row a problem: the seeds, those within 0.1%, the worst distance and the median time.
    """
    rows = {}
    for name, problem in problems.items():
        experiment = replicate(problem, "search", seeds, time_limit=seconds, **_ALONE)
        above = experiment.at("seconds", seconds)["cost"].fillna(math.inf) / bounds[name] - 1
        rows[name] = {
            "Seeds": seeds,
            "Within 0.1%": int((above <= _NEAR).sum()),
            "Worst (%)": 100 * above.max(),
            "Median time (s)": experiment.runs["seconds"].median(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
