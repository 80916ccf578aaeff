"""Give raplib and repyability the same problem of two-state units under a budget."""

import importlib.util
import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from raplib.benchmarks._measuring import timed
from raplib.evaluation.one_design import evaluate
from raplib.solvers.solve import solve
from raplib.tables.problem import Problem

PROVEN, _UNPROVEN, OUT_OF_TIME, GAVE_UP = "proven", "not proven", "out of time", "gave up"


class _Answer(NamedTuple):
    """How a solver ended, with its design and the reliability that it claims, if it has any."""

    outcome: str
    design: Any = None
    reliability: float = math.nan


def contest(
    build: Callable[[], Problem], case: Any, seconds: float, theirs: dict[str, dict[str, Any]]
) -> Iterator[dict[str, Any]]:
    """A row for raplib and, if repyability is installed, for each of its named sets of options.

    The `case` has a budget, a weight_limit and a published reliability.
    """
    problem = build()
    answers = {"raplib": timed(_raplib, build, case, seconds)}
    if importlib.util.find_spec("repyability"):
        for name, options in theirs.items():
            answers[name] = timed(_repyability, problem, case, seconds, options)
    for name, (answer, spent) in answers.items():
        same_problem = False
        if answer.design is not None:
            judged = evaluate(problem, answer.design, budget=case.budget)
            [reliability] = judged.availability.values()
            same_problem = judged.feasible and math.isclose(reliability, answer.reliability)
        yield {
            "solver": name,
            "seconds": spent,
            "outcome": answer.outcome,
            "difference": answer.reliability - case.reliability,
            "same_problem": same_problem,
        }


def _raplib(build: Callable[[], Problem], case: Any, seconds: float) -> _Answer:
    result = solve(build(), budget=case.budget, time_limit=seconds, progress=False)
    if not result.feasible:
        return _Answer(OUT_OF_TIME)
    outcome = PROVEN if result.status == "optimal" else _UNPROVEN
    return _Answer(outcome, result.design, min(result.availability.values()))


def _repyability(problem: Problem, case: Any, seconds: float, options: dict[str, Any]) -> _Answer:
    from repyability import ComponentOption

    deadline, tables, [system] = time.process_time() + seconds, problem.tables, problem.systems
    parts = tables["states"].query("state == 1")
    for name in ("offers", "resources"):
        parts = parts.merge(tables[name], on=["subsystem", "version"])
    units: dict[Any, Any] = {}
    for row in parts.itertuples():
        uses: dict[Any, Any] = {"cost": row.unit_cost, "weight": row.amount}
        unit = ComponentOption((row.version, row.supplier), row.probability, uses)
        units.setdefault(row.subsystem, []).append(unit)
    paths = tables.get("paths", tables["subsystems"].assign(path=1))
    limits = {"cost": case.budget, "weight": case.weight_limit}
    try:
        diagram = _block_diagram(paths, deadline)
        best = diagram.allocate_redundancy(units, budget=limits, mixing=True, **options)
    except TimeoutError:
        return _Answer(OUT_OF_TIME)
    except ValueError as error:
        if "examined more than" not in str(error):
            raise
        return _Answer(GAVE_UP)
    purchases = pd.DataFrame(
        [(system, name, *offer, n) for name, mix in best.mix.items() for offer, n in mix.items()],
        columns=["system", "subsystem", "version", "supplier", "quantity"],
    )
    outcome = PROVEN if best.method == "exact" else _UNPROVEN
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
