"""Why a problem has no feasible design, in the user's terms."""

import math

import numpy as np

from raplib.kernels.arrays import TARGET_SLACK
from raplib.problem import Problem
from raplib.solvers import search
from raplib.solvers.exact import budget
from raplib.solvers.exact.prices import dearest
from raplib.solvers.run import Run
from raplib.tables import Tables

_SECONDS = 5.0
_LIMITS = {
    "stock": "with unlimited stock",
    "max_components": "with more components allowed",
    "limits": "without the resource limits",
    "mixing": "with mixing allowed",
}


def _alone(problem: Problem, system: str) -> Problem:
    tables = problem.tables
    for name, table in tables.items():
        if "system" in table:
            tables[name] = table[table.system.isin(["", system])]
    return Problem(tables)


def _lifted(problem: Problem, limits: list[str]) -> Problem:
    tables: Tables = problem.tables
    if "stock" in limits:
        tables["offers"]["stock"] = math.nan
    if "max_components" in limits:
        most = tables["subsystems"].max_components
        tables["subsystems"]["max_components"] = most + (2 * most + 10).clip(upper=200)
    if "limits" in limits:
        tables["limits"] = tables["limits"].iloc[:0]
    if "mixing" in limits:
        tables["subsystems"]["mixing"] = True
    return Problem(tables)


def _searched(parent: Run, problem: Problem, unlimited: bool) -> Run:
    """A short search; with an `unlimited` budget it looks for the highest availability."""
    run = Run(problem, parent.seed, min(_SECONDS, max(0.2, parent.left() / 4)))
    run.budget = dearest(run.layout) if unlimited else None
    search.search(run, 0.3)
    return run


def _remedy(run: Run, problem: Problem) -> str:
    m, plant = run.layout.market, run.layout.plant
    present = (np.isfinite(m.stock).any(), True, len(m.limit) > 0, not plant.mixing.all())
    limits = [name for name, there in zip(_LIMITS, present, strict=True) if there]
    each = [name for name in limits if _searched(run, _lifted(problem, [name]), False).found]
    if each:
        ways = ", or ".join(_LIMITS[name] for name in each)
        return f"It is held back by {' and '.join(each)}: a design exists {ways}."
    if len(limits) > 1 and _searched(run, _lifted(problem, limits), False).found:
        return f"It is held back by {' and '.join(limits)} together."
    return (
        "Even with unlimited stock and three times max_components no design was found: "
        "lower the demand or the target, or offer better versions."
    )


def _system(run: Run, system: str, target: float) -> list[str]:
    problem = _alone(run.problem, system)
    best = _searched(run, problem, True)
    if best.found and best.lowest >= target - TARGET_SLACK:
        return []
    best.bound = 1.0
    budget.most_available(best, 1e-3)
    if not best.found:
        if not best.proven:
            return []
        cause = f"System {system!r} cannot get the min_components of its subsystems."
    elif best.lowest >= target - TARGET_SLACK:
        return []
    else:
        digits = max(6, 2 - math.floor(math.log10(target - best.lowest)))
        cause = (
            f"System {system!r} needs an availability of {target:.10g}, but the best design found "
            "for it, at any cost but within the other constraints, "
            f"reaches {best.lowest:.{digits}g}"
        )
        most = math.ceil(best.bound * 10**digits) / 10**digits
        if best.bound - best.lowest < 2e-9:
            cause += ", and none does better."
        else:
            cause += f", and none exceeds {most:.{digits}g}." if best.bound < target else "."
    return [cause, _remedy(run, problem)]


def causes(run: Run) -> list[str]:
    """Sentences for a run that has proven its problem infeasible."""
    layout = run.layout
    if run.budget is not None:
        least = _searched(run, run.problem.replace(target=0), False)
        if least.found:
            return [
                f"The budget of {run.budget:,.10g} does not buy min_components for every "
                f"subsystem: the cheapest design found costs {least.cost:,.10g}."
            ]
        remedy = _remedy(run, run.problem.replace(target=0))
        return ["No design gives every subsystem its min_components.", remedy]
    found = [
        sentence
        for system, target in zip(layout.systems, layout.plant.target, strict=True)
        for sentence in _system(run, system, target)
    ]
    names = ", ".join(map(repr, layout.systems))
    together = f"Systems {names} cannot all meet their targets with what they share."
    return found or [together, _remedy(run, run.problem)]
