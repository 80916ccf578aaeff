"""How time and memory grow with the number of subsystems."""

import tracemalloc
from collections.abc import Iterable

import pandas as pd

from raplib.benchmarks._measuring import fastest
from raplib.benchmarks.speed import designs
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.summary import evaluate
from raplib.model.problem import Problem
from raplib.tables import Tables
from raplib.tables.loading import load

__all__ = ["measure", "repeated"]

_POPULATION = 100


def repeated(problem: Problem, times: int) -> Tables:
    """The problem's tables with each subsystem, and its catalogue, `times` over in series."""
    return {
        name: pd.concat(
            [table.assign(subsystem=table.subsystem + f" #{i + 1}") for i in range(times)],
            ignore_index=True,
        )
        if "subsystem" in table
        else table
        for name, table in problem.tables.items()
    }


def measure(multiples: Iterable[int] = (1, 10, 100), seconds: float = 1.0) -> pd.DataFrame:
    """CPU times, each the fastest within `seconds`, at multiples of the example's size.

    The memory is the peak that `tracemalloc` sees while the tables are loaded and laid out and a
    population of 100 is evaluated. It covers the kernels' arrays.
    """
    rows = {}
    for multiple in multiples:
        tables = repeated(load("paper"), multiple)
        problem = load(tables)
        evaluator, (q, x) = Evaluator(problem), designs(problem, _POPULATION)
        design = evaluator.decode(q[0], x[0])
        evaluate(problem, design)  # compiles
        rows[len(tables["subsystems"])] = {
            "Load (ms)": 1e3 * fastest(seconds, load, tables),
            # `replace` gives a new problem, whose layout is not yet remembered.
            "Lay out (ms)": 1e3 * fastest(seconds, lambda p: Evaluator(p.replace()), problem),
            "raplib.evaluate (ms)": 1e3 * fastest(seconds, evaluate, problem, design),
            "Evaluator (µs a design)": 1e6 * fastest(seconds, evaluator, q, x) / _POPULATION,
        }
        tracemalloc.start()
        try:
            Evaluator(load(tables))(q, x)
            rows[len(tables["subsystems"])]["Memory (MB)"] = (
                tracemalloc.get_traced_memory()[1] / 1e6
            )
        finally:
            tracemalloc.stop()
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Subsystems")
