"""The least cost of changed problems: other targets, other demands, or an option lost."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from raplib import experiments
from raplib.errors import InputError
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.summary import evaluate
from raplib.model.design import Design
from raplib.model.problem import Problem
from raplib.model.ugf import exact
from raplib.tables.loading import Source, load, load_design
from raplib.whatif._demand import peaks, with_peaks
from raplib.whatif._values import Values, rising

_ROUND_TARGETS = (0.3, 0.5, 0.7, 0.8, *(1 - d / 10**n for n in range(1, 15) for d in (1, 0.5, 0.2)))
_SCALES = (0.5, 0.75, 1.0, 1.25, 1.5)
_FIGURES = ["cost", "lower_bound", "gap", "availability"]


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
) -> pd.DataFrame:
    """The least cost of each target, given to every system.

    After `target` come status, cost, lower_bound, gap, the weakest system's availability, and the
    solver's message. Cost and availability are blank where no design was found.

    Parameters
    ----------
    targets : by default the problem's highest, and three round ones on each side.
    design : one that you already have. Each row takes it, or another row's, if that is cheaper.
    method, seed, time_limit, gap : as in `raplib.solve`, for each row.
    workers : processes; by default one a core.
    """
    problem = load(problem)
    if targets is None:
        own = problem.table("systems").target.max()
        ladder = [round(t, 15) for t in _ROUND_TARGETS if not abs(logit(t) - logit(own)) < 0.5]
        if own == 1:  # no round target is next to certainty
            ladder = [0.9, 0.99, 0.999]
        targets = [*[t for t in ladder if t < own][-3:], own, *[t for t in ladder if t > own][:3]]
    targets = rising("targets", targets, high=1)
    cases = [problem.replace(target=target) for target in targets]
    found = _solve(problem, cases, design, method, seed, time_limit, gap, workers)
    return pd.DataFrame({"target": targets}).join(found)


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
) -> pd.DataFrame:
    """The least cost at each of `demands`; by default from half to 1.5 times the problem's.

    `demand` is the highest level of any system. All other levels move in proportion, by `scale`,
    so load curves keep their shape. The other arguments and columns are `frontier`'s.
    """
    problem = load(problem)
    own = peaks(problem)
    top = max(own.values())
    if demands is None:
        demands = [float(top * exact(scale)) for scale in _SCALES]
    demands = rising("demands", demands)
    parts = {system: peak / top if top else 1 for system, peak in own.items()}
    cases = [with_peaks(problem, {s: exact(d) * p for s, p in parts.items()}) for d in demands]
    found = _solve(problem, cases, design, method, seed, time_limit, gap, workers)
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
) -> pd.DataFrame:
    """What it costs to lose each supplier, all discounts, or all activities.

    `lost` is "nothing" in the first row, and then "supplier" (with its `name`), "discounts" or
    "activities". `extra` is the cost above the first row's. The other arguments and columns are
    `frontier`'s.
    """
    problem = load(problem)
    tables = problem.tables
    cases = {("nothing", ""): problem}
    for supplier in tables["offers"].supplier.unique():
        rest = {t: tables[t][tables[t].supplier != supplier] for t in ("offers", "discounts")}
        cases["supplier", supplier] = _with(problem, rest)
    for lost, *dependent in (["discounts"], ["activities", "effects"]):
        if len(tables[lost]):
            cases[lost, ""] = _with(problem, {t: tables[t].iloc[:0] for t in (lost, *dependent)})
    found = _solve(problem, list(cases.values()), design, method, seed, time_limit, gap, workers)
    found.insert(2, "extra", found.cost - found.cost[0])
    return pd.DataFrame(list(cases), columns=["lost", "name"]).join(found)


def _with(problem: Problem, fewer: dict[str, pd.DataFrame]) -> Problem:
    """Unchecked: the tables have only lost rows, and the reader would refuse no offers at all."""
    return Problem(problem.tables | {n: t.reset_index(drop=True) for n, t in fewer.items()})


def _solve(
    problem: Problem,
    cases: Sequence[Problem],
    design: Design | Source | None,
    method: str,
    seed: int,
    time_limit: float | None,
    gap: float | None,
    workers: int | None,
) -> pd.DataFrame:
    designs = [] if design is None else [load_design(design, problem)]
    supplied = {i: case for i, case in enumerate(cases) if len(case.table("offers"))}
    runs = experiments.sweep(
        supplied, method, [seed], workers=workers, time_limit=time_limit, gap=gap
    )
    results = {i: runs.result(run) for run, i in enumerate(supplied)}
    designs += [result.design for result in results.values() if result.feasible]
    rows = []
    for i, case in enumerate(cases):
        if i not in results:
            rows.append(_without_offers(case))
            continue
        result = results[i]
        # A run that stops short of the optimum must not make an easier case look dearer.
        best = _cheapest(case, designs)
        if best is not None and not result.feasible:
            result = replace(result, design=best, status="feasible", message="")
        elif best is not None:
            result = replace(result, design=best)
        row = {"status": result.status, "lower_bound": result.lower_bound, "gap": result.gap}
        if result.feasible:
            row |= {"cost": result.cost, "availability": min(result.availability.values())}
        rows.append(row | {"message": " ".join(result.message.splitlines())})
    table = pd.DataFrame(rows, columns=["status", *_FIGURES, "message"])
    return table.astype(dict.fromkeys(_FIGURES, float))


def _cheapest(case: Problem, designs: Sequence[Design]) -> Design | None:
    evaluator, best, least = Evaluator(case), None, math.inf
    for design in designs:
        try:
            scores = evaluator(*evaluator.encode(design))
        except InputError:  # it uses what this case has lost
            continue
        if scores.feasible[0] and scores.cost[0] < least:
            best, least = design, scores.cost[0]
    return best


def _without_offers(case: Problem) -> dict[str, Any]:
    """Buying nothing is the only design."""
    idle = evaluate(case, {"purchases": []})
    if not idle.feasible:
        return {"status": "infeasible", "message": "No other supplier offers anything."}
    lowest = min(idle.availability.values())
    return {"status": "optimal", "message": ""} | dict(
        zip(_FIGURES, (0, 0, 0, lowest), strict=True)
    )
