"""Designs evaluated a second: raplib's `Evaluator` beside the baselines."""

import importlib.util
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats, Ints
from raplib.benchmarks._measuring import fastest, fresh
from raplib.benchmarks.baselines import BASELINES, availability
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.layout import lay_out
from raplib.evaluation.one_design import evaluate
from raplib.model.design import Design
from raplib.tables.loading import load
from raplib.tables.problem import Problem

__all__ = ["designs", "measure", "without_chains"]

#: A baseline whose availabilities differ by more computes something else.
_AGREEMENT = 1e-10
#: Hours; too few for the example's chains to settle, so that raplib cannot use the steady state.
_EARLY = 5
#: The designs of the workload that has one a call.
_SINGLES = 30


def designs(problem: Problem, count: int, seed: int = 0) -> tuple[Ints, Floats]:
    """Draw designs whose subsystems are over half full, as fewer units seldom meet the demand.

    Parameters
    ----------
    problem : Problem
    count : int
        How many designs.
    seed : int, default 0

    Returns
    -------
    quantities, intensities : ndarray
        One row a design, as an `Evaluator` takes them.
    """
    layout = lay_out(problem)
    rng = np.random.default_rng(seed)
    quantities = np.zeros((count, len(layout.offers)), np.int64)
    for subsystem, most in enumerate(layout.spec.max_units):
        own = quantities[:, layout.offers_of(subsystem)]
        units = rng.integers(most // 2 + 1, most + 1, count)
        own[:] = rng.multinomial(units, np.full(own.shape[1], 1 / own.shape[1]))
    return quantities, rng.random((count, len(layout.activities)))


def without_chains(problem: Problem) -> Problem:
    """Put the first system's state probabilities in place of a problem's rates and activities.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    Problem
    """
    tables, system = problem.tables, problem.systems[0]
    chances = [
        problem.components(system, row.subsystem)[row.version]
        .probabilities(problem.time(system))
        .loc[row.state]
        for row in tables["states"].itertuples()
    ]
    kept = {name: tables[name] for name in tables.keys() - {"rates", "activities", "effects"}}
    return load(kept | {"states": tables["states"].assign(probability=chances)})


def measure(count: int = 2000, seconds: float = 1.0, seed: int = 0) -> pd.DataFrame:
    """Measure each installed tool on each workload, in a new process with one thread.

    Parameters
    ----------
    count : int, default 2000
        Random designs of the paper's example.
    seconds : float, default 1
        Each speed comes from the least CPU time within this long, after a pass that builds the
        tool's structures.
    seed : int, default 0
        Of the designs.

    Returns
    -------
    DataFrame
        Columns workload, tool, per_second and difference, the largest from raplib's availabilities.
    """
    return fresh(_measure, count, seconds, seed)


def _measure(count: int, seconds: float, seed: int) -> pd.DataFrame:
    example = load("paper")
    workloads = {
        f"Chains at {example.time(example.systems[0]):g} h": (example, count),
        f"Chains at {_EARLY} h": (load(example, time=_EARLY), count),
        "Given probabilities": (without_chains(example), count),
        "One design a call": (example, 1),
    }
    rows = []
    for workload, (problem, batch) in workloads.items():
        q, x = designs(problem, count if batch > 1 else _SINGLES, seed)
        batches = [(q[i : i + batch], x[i : i + batch]) for i in range(0, len(q), batch)]
        expected = Evaluator(problem)(q, x).availability
        for tool, function in _tools(problem):
            found = _pass(function, batches)
            difference = np.abs(np.concatenate(found) - expected).max()
            if not difference <= _AGREEMENT:
                raise AssertionError(f"{tool} differs from raplib by {difference:g}: {workload}.")
            best = fastest(seconds, _pass, function, batches)
            rows.append((workload, tool, len(q) / best, difference))
        if batch == 1:
            whole = [(problem, Evaluator(problem).decode(*one)) for one in batches]
            rate = len(whole) / fastest(seconds, _pass, _evaluate, whole)
            rows.append((workload, "raplib.evaluate", rate, math.nan))
    columns = ["workload", "tool", "per_second", "difference"]
    return pd.DataFrame(rows, columns=columns)


def _tools(problem: Problem) -> Iterator[tuple[str, Callable[[Ints, Floats], Floats]]]:
    """Each installed tool's name, and its function from designs to availabilities."""
    evaluator = Evaluator(problem)
    yield "raplib.Evaluator", lambda q, x: evaluator(q, x).availability
    for name, baseline in BASELINES.items():
        if importlib.util.find_spec(baseline.package):
            yield name, availability(problem, name)


def _evaluate(problem: Problem, design: Design) -> tuple[float, dict[str, float]]:
    found = evaluate(problem, design)
    return found.cost, found.availability


def _pass(function: Callable[..., Any], calls: list[Any]) -> list[Any]:
    return [function(*arguments) for arguments in calls]
