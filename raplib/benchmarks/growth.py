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

#: The designs evaluated in one call, as in a generation of the GA.
_POPULATION = 100


def repeated(problem: Problem, times: int) -> Tables:
    """Lengthen a problem by repeating each subsystem, with its catalogue, in series.

    Parameters
    ----------
    problem : Problem
    times : int
        How many copies of each subsystem.

    Returns
    -------
    dict
        Tables for `raplib.load`.
    """
    tables = problem.tables
    for name, table in problem.tables.items():
        if "subsystem" in table:
            copies = [table.assign(subsystem=table.subsystem + f" #{i + 1}") for i in range(times)]
            tables[name] = pd.concat(copies, ignore_index=True)
    return tables


def measure(multiples: Iterable[int] = (1, 10, 100), seconds: float = 1.0) -> pd.DataFrame:
    """Measure CPU time and memory at multiples of the size of the paper's example.

    Parameters
    ----------
    multiples : list of int
        How often each subsystem is repeated.
    seconds : float, default 1
        Each time is the fastest that is seen within this long.

    Returns
    -------
    DataFrame
        By number of subsystems: the times to load, to lay out and to evaluate, and the peak memory
        that `tracemalloc` sees in doing all three for 100 designs. That covers the kernels' arrays.
    """
    rows = {}
    for multiple in multiples:
        tables = repeated(load("paper"), multiple)
        rows[len(tables["subsystems"])] = _measure_one(tables, seconds)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Subsystems")


def _measure_one(tables: Tables, seconds: float) -> dict[str, float]:
    problem = load(tables)
    evaluator = Evaluator(problem)
    quantities, intensities = designs(problem, _POPULATION)
    design = evaluator.decode(quantities[0], intensities[0])
    evaluate(problem, design)  # compiles
    row = {
        "Load (ms)": 1e3 * fastest(seconds, load, tables),
        # `replace` gives a new problem, whose layout is not yet remembered.
        "Lay out (ms)": 1e3 * fastest(seconds, lambda: Evaluator(problem.replace())),
        "raplib.evaluate (ms)": 1e3 * fastest(seconds, evaluate, problem, design),
        "Evaluator (µs a design)": 1e6
        * fastest(seconds, evaluator, quantities, intensities)
        / _POPULATION,
    }
    tracemalloc.start()
    try:
        Evaluator(load(tables))(quantities, intensities)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    return row | {"Memory (MB)": peak / 1e6}
