"""How time and memory grow with the number of subsystems."""

import itertools
import tracemalloc
from collections.abc import Iterable

import pandas as pd

from raplib.benchmarks._measuring import fastest
from raplib.benchmarks.speed import designs
from raplib.errors import InputError
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.one_design import evaluate
from raplib.tables import Tables
from raplib.tables.loading import load
from raplib.tables.problem import Problem

__all__ = ["measure", "repeated"]

#: The designs evaluated in one call, as in a generation of the GA.
_POPULATION = 100


def repeated(problem: Problem, times: int) -> Tables:
    """Lengthen a problem by repeating each subsystem, with its catalogue, in series.

    A diagram of `connections` is repeated as a whole, and each copy feeds the next. One of `paths`
    is refused, as their number would grow exponentially.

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
    if "paths" in tables:
        raise InputError("A diagram can be repeated only if it is given as connections, not paths.")
    suffixes = [f" #{i + 1}" for i in range(times)]
    for name, table in problem.tables.items():
        if "subsystem" in table:
            copies = [_renamed(table, suffix) for suffix in suffixes]
            tables[name] = pd.concat(copies, ignore_index=True)
    if "connections" in tables:
        tables["connections"] = _chained(tables["connections"], suffixes)
    return tables


def _renamed(table: pd.DataFrame, suffix: str) -> pd.DataFrame:
    """A copy in which the names of subsystems and catalogues end in `suffix`."""
    copy = table.assign(subsystem=table.subsystem + suffix)
    if "catalogue" in table:
        copy["catalogue"] = table.catalogue.where(table.catalogue == "", table.catalogue + suffix)
    return copy


def _chained(connections: pd.DataFrame, suffixes: list[str]) -> pd.DataFrame:
    """Each system's arrows once for each suffix, with one copy's output as the next one's input."""
    rows = []
    for system, own in connections.groupby("system", sort=False):
        arrows = list(zip(own["from"], own["to"], strict=True))
        first = [head for tail, head in arrows if tail.lower() == "input"]
        last = [tail for tail, head in arrows if head.lower() == "output"]
        inner = [(a, b) for a, b in arrows if a.lower() != "input" and b.lower() != "output"]
        rows += [(system, "input", head + suffixes[0]) for head in first]
        for suffix in suffixes:
            rows += [(system, tail + suffix, head + suffix) for tail, head in inner]
        for before, after in itertools.pairwise(suffixes):
            rows += [(system, tail + before, head + after) for tail in last for head in first]
        rows += [(system, tail + suffixes[-1], "output") for tail in last]
    return pd.DataFrame(rows, columns=["system", "from", "to"])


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

    def lay_out_anew() -> None:
        # `replace` gives a problem with no layout yet, and the first call builds its chains.
        Evaluator(problem.replace())(quantities[:0], intensities[:0])

    row = {
        "Load (ms)": 1e3 * fastest(seconds, load, tables),
        "Lay out (ms)": 1e3 * fastest(seconds, lay_out_anew),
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
