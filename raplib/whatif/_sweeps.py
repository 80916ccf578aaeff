"""The least cost of changed problems: other targets, other demands, or an option lost."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logit

from raplib import experiments
from raplib.errors import InputError
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.one_design import evaluate
from raplib.model.design import Design
from raplib.model.ugf import exact
from raplib.solvers.result import Result
from raplib.tables.loading import Source, load, load_design
from raplib.tables.problem import Problem
from raplib.whatif._demand import peaks, with_peaks
from raplib.whatif._values import Values, rising

#: The round targets from 0.9 on are 1 − m/10ⁿ for these m and n: 0.9, 0.95, 0.98, 0.99, ...
_ROUND_MISSES = (1, 0.5, 0.2)
_MOST_NINES = 14
_LOW_TARGETS = (0.3, 0.5, 0.7, 0.8)
#: By default a frontier has so many targets on each side of the problem's own.
_TARGETS_A_SIDE = 3
#: A round target nearer than this to the problem's own, in log-odds, would crowd the figure.
_LEAST_LOG_ODDS_APART = 0.5
#: The default demands, as multiples of the problem's own.
_SCALES = (0.5, 0.75, 1.0, 1.25, 1.5)
_FIGURES = ["cost", "lower_bound", "gap", "availability"]


class _Solver(NamedTuple):
    """How each case is solved."""

    method: str
    seed: int
    time_limit: float | None
    gap: float | None
    workers: int | None


def frontier(
    problem: Problem | Source,
    targets: Values | None = None,
    *,
    design: Design | Source | None = None,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    gap: float | None = None,
    workers: int | None = None,
    with_designs: bool = False,
) -> pd.DataFrame:
    """Find the least cost of each target, given to every system.

    With running or downtime costs, the cheapest design may exceed a target by far. All the targets
    that it meets then cost the same.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    targets : float or list of float, optional
        By default the problem's highest, and three round ones on each side. Where every target is
        blank, they lie around the availability of `design`, or else of the cheapest design.
    design : Design, Result, or what `raplib.load_design` takes, optional
        One that you already have. Each row takes it, or another row's, if that is cheaper.
    method, seed, time_limit, gap
        As in `raplib.solve`, for each row.
    workers : int, optional
        Processes. By default, one a core.
    with_designs : bool, default False
        Whether to add the column `design`, with each row's `Design`, or None.

    Returns
    -------
    DataFrame
        Columns target, status, cost, lower_bound, gap, the weakest system's availability, and the
        solver's message. Cost and availability are blank where no design was found.

    Examples
    --------
    >>> table = frontier("starter", [0.9, 0.999], method="ga", workers=1)
    >>> table.cost.is_monotonic_increasing
    True
    """
    problem = load(problem)
    solver = _Solver(method, seed, time_limit, gap, workers)
    if targets is None:
        targets = _targets_around(_own_target(problem, design, solver))
    targets = rising("targets", targets, high=1)
    cases = [problem.replace(target=target) for target in targets]
    found = _solve(problem, cases, design, solver, with_designs)
    return pd.DataFrame({"target": targets}).join(found)


def _own_target(problem: Problem, design: Design | Source | None, solver: _Solver) -> float:
    """The highest target; where all are blank, the highest round one that is met anyway."""
    targets = problem.table("systems").target
    if targets.notna().any():
        return targets.max()
    if design is None:
        reached = _solve(problem, [problem], None, solver).availability[0]
    else:
        reached = min(evaluate(problem, design).availability.values())
    return max(
        (target for target in _round_targets() if target <= reached), default=_LOW_TARGETS[0]
    )


def _round_targets() -> list[float]:
    high = [1 - miss / 10**n for n in range(1, _MOST_NINES + 1) for miss in _ROUND_MISSES]
    return [round(target, 15) for target in [*_LOW_TARGETS, *high]]


def _targets_around(own: float) -> list[float]:
    """The target `own`, among the round ones next to it."""
    if own == 1:  # no round target is next to certainty
        return [0.9, 0.99, 0.999, own]
    apart = [
        target
        for target in _round_targets()
        if abs(logit(target) - logit(own)) >= _LEAST_LOG_ODDS_APART
    ]
    below = [target for target in apart if target < own]
    above = [target for target in apart if target > own]
    return [*below[-_TARGETS_A_SIDE:], own, *above[:_TARGETS_A_SIDE]]


def cost_by_demand(
    problem: Problem | Source,
    demands: Values | None = None,
    *,
    design: Design | Source | None = None,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    gap: float | None = None,
    workers: int | None = None,
    with_designs: bool = False,
) -> pd.DataFrame:
    """Find the least cost of each demand.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    demands : float or list of float, optional
        The highest level of any system. All other levels move in proportion, so load curves keep
        their shape, and so do the subsystems' own demands. A system that has only those counts as
        having the demand 1. By default from half to 1.5 times the problem's.
    design : Design, Result, or what `raplib.load_design` takes, optional
        One that you already have. Each row takes it, or another row's, if that is cheaper.
    method, seed, time_limit, gap
        As in `raplib.solve`, for each row.
    workers : int, optional
        Processes. By default, one a core.
    with_designs : bool, default False
        As in `frontier`.

    Returns
    -------
    DataFrame
        Columns demand and scale, its ratio to the problem's own; then those of `frontier`.
    """
    problem = load(problem)
    own = peaks(problem)
    top = max(own.values())
    if demands is None:
        demands = [float(top * exact(scale)) for scale in _SCALES]
    demands = rising("demands", demands)
    parts = {system: peak / top if top else 1 for system, peak in own.items()}
    cases = [
        with_peaks(problem, {system: exact(demand) * part for system, part in parts.items()})
        for demand in demands
    ]
    solver = _Solver(method, seed, time_limit, gap, workers)
    found = _solve(problem, cases, design, solver, with_designs)
    scales = np.divide(demands, float(top) or math.nan)
    return pd.DataFrame({"demand": demands, "scale": scales}).join(found)


def losses(
    problem: Problem | Source,
    *,
    design: Design | Source | None = None,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    gap: float | None = None,
    workers: int | None = None,
    with_designs: bool = False,
) -> pd.DataFrame:
    """Find what it costs to lose each supplier, all discounts, or all activities.

    Installed units stay, whoever supplied them.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes, optional
        One that you already have. Each row takes it, or another row's, if that is cheaper.
    method, seed, time_limit, gap
        As in `raplib.solve`, for each row.
    workers : int, optional
        Processes. By default, one a core.
    with_designs : bool, default False
        As in `frontier`.

    Returns
    -------
    DataFrame
        `lost` is "nothing" in the first row, and then "supplier" (with its `name`), "discounts" or
        "activities". `extra` is the cost above the first row's. The rest is as in `frontier`.
    """
    problem = load(problem)
    offers, discounts, activities, effects = map(
        problem.table, ("offers", "discounts", "activities", "effects")
    )
    cases = {("nothing", ""): problem}
    for supplier in offers.supplier.unique():
        cases["supplier", supplier] = _reduced(
            problem,
            offers=offers[offers.supplier != supplier],
            discounts=discounts[discounts.supplier != supplier],
        )
    if len(discounts):
        cases["discounts", ""] = _reduced(problem, discounts=discounts.head(0))
    if len(activities):
        cases["activities", ""] = _reduced(
            problem, activities=activities.head(0), effects=effects.head(0)
        )
    solver = _Solver(method, seed, time_limit, gap, workers)
    found = _solve(problem, list(cases.values()), design, solver, with_designs)
    found.insert(found.columns.get_loc("cost") + 1, "extra", found.cost - found.cost.iloc[0])
    return pd.DataFrame(list(cases), columns=["lost", "name"]).join(found)


def _reduced(problem: Problem, **fewer: pd.DataFrame) -> Problem:
    """The problem with tables that have lost rows; unchecked, as the reader needs some offer."""
    renumbered = {name: table.reset_index(drop=True) for name, table in fewer.items()}
    return Problem(problem.tables | renumbered)


def _solve(
    problem: Problem,
    cases: Sequence[Problem],
    design: Design | Source | None,
    solver: _Solver,
    with_designs: bool = False,
) -> pd.DataFrame:
    """Solve each case, which is a variant of the problem, and give a row for it."""
    designs = [] if design is None else [load_design(design, problem)]
    supplied = {i: case for i, case in enumerate(cases) if _can_have_units(case)}
    experiment = experiments.sweep(
        supplied,
        solver.method,
        [solver.seed],
        workers=solver.workers,
        time_limit=solver.time_limit,
        gap=solver.gap,
    )
    results = {i: experiment.result(run) for run, i in enumerate(supplied)}
    designs += [result.design for result in results.values() if result.feasible]
    rows = [
        _row(results[i], designs) if i in results else _without_units(case)
        for i, case in enumerate(cases)
    ]
    table = pd.DataFrame(rows, columns=["status", *_FIGURES, "message"])
    if with_designs:
        table["design"] = [row.get("design") for row in rows]
    return table.astype(dict.fromkeys(_FIGURES, float))


def _can_have_units(case: Problem) -> bool:
    return bool(len(case.table("offers")) or case.table("installed").quantity.any())


def _row(result: Result, designs: Sequence[Design]) -> dict[str, Any]:
    """A result's figures, with the cheapest of all the designs that suit its case.

    A run that stops short of the optimum would otherwise make an easier case look dearer.
    """
    best = _cheapest(result.problem, designs)
    if best is not None:
        if not result.feasible:
            result = replace(result, status="feasible", message="")
        result = replace(result, design=best)
    row: dict[str, Any] = {
        "status": result.status,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "message": " ".join(result.message.splitlines()),
    }
    if result.feasible:
        lowest = min(result.availability.values())
        row |= {"cost": result.cost, "availability": lowest, "design": result.design}
    return row


def _cheapest(case: Problem, designs: Sequence[Design]) -> Design | None:
    evaluator = Evaluator(case)
    best, least = None, math.inf
    for design in designs:
        try:
            scores = evaluator(*evaluator.encode(design))
        except InputError:  # it uses what this case has lost, or is too large here
            continue
        if scores.feasible[0] and scores.cost[0] < least:
            best, least = design, scores.cost[0]
    return best


def _without_units(case: Problem) -> dict[str, Any]:
    """Buying nothing is the only design."""
    idle = evaluate(case, {"purchases": []})
    if not idle.feasible:
        return {"status": "infeasible", "message": "No other supplier offers anything."}
    lowest = min(idle.availability.values())
    figures = {"cost": idle.cost, "lower_bound": idle.cost, "gap": 0, "availability": lowest}
    return {"status": "optimal", "message": "", "design": idle.design, **figures}
