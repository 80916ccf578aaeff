"""What the driver adds to every engine: survivors, bands, routes and the clock."""

import itertools
import math
import os

import numpy as np
import plants
import pytest
from proving import ROUNDING, every_design, without_a_first_design

import raplib
from raplib.base import clock
from raplib.evaluation.subsystems.dependent.group import Group
from raplib.solvers import bands, run, search
from raplib.solvers.proof import driver, routes
from raplib.solvers.proof.attempt import Next, Region
from raplib.solvers.run import Run


class _Useless(Region):
    def step(self):
        return Next.NOTHING


@pytest.mark.parametrize("seed", range(int(os.environ.get("RAPLIB_PROOFS", 16))))
def test_few_designs_are_proven_even_by_an_engine_that_bounds_nothing(seed, monkeypatch):
    without_a_first_design(monkeypatch)
    useless = routes.ROUTES[-1]._replace(engine=lambda attempt: _Useless(attempt, attempt.tiers))
    monkeypatch.setattr(driver, "route_for", lambda _: useless)
    problem = plants.plant(seed, [(2,), (1, 1)][seed % 2], most=2, suppliers=1 + seed % 3 // 2)
    _, _, scores, allowed = every_design(problem, None)
    budget = np.median(scores.spent[allowed]) if seed % 4 == 3 and allowed.any() else None
    proof = Run(problem, budget=budget)
    driver.prove(proof, None)
    if budget is None:
        least, reached = scores.cost[scores.feasible].min(initial=math.inf), proof.cost
    else:
        least = scores.unavailability.max(axis=1)[allowed & (scores.spent <= budget)].min()
        reached = proof.unavailability
    assert proof.proven
    assert reached == pytest.approx(least, rel=2e-6)
    assert proof.bound <= least * ROUNDING


def busy_crew(target):
    stages = [f"S{i}" for i in range(4)]
    names = [{"subsystem": stage, "version": version} for stage in stages for version in "VW"]
    return plants.load(
        systems=[{"system": "B", "demand": 1, "target": target, "crews": 1}],
        subsystems=[{"system": "B", "subsystem": s, "max_components": 2} for s in stages],
        components=[
            n | {"mtbf": 90 + 15 * i + 90 * (i % 2), "mttr": 20} for i, n in enumerate(names)
        ],
        offers=[
            n | {"supplier": "K", "unit_cost": 50 + i + 45 * (i % 2)} for i, n in enumerate(names)
        ],
    )


def test_a_busy_crew_is_proven_to_either_side_of_the_best_availability():
    _, _, scores, allowed = every_design(busy_crew(0.5), None)
    availability = scores.availability[:, 0]
    best = availability[allowed].max()
    result = raplib.solve(busy_crew(best - 0.02), "exact")
    assert result.status == "optimal"
    assert result.cost == scores.cost[allowed & (availability >= best - 0.02)].min()
    assert raplib.solve(busy_crew(best + 0.001), "exact").status == "infeasible"


@pytest.mark.parametrize(
    ("crews", "loads", "status"),
    [
        (None, range(100, 25, -3), "optimal"),
        (1, range(100, 25, -3), "optimal"),
        (1, range(100, 30, -8), "infeasible"),
    ],
)
def test_bands_are_refined_until_a_long_load_curve_is_proven(crews, loads, status, monkeypatch):
    monkeypatch.setattr(bands, "USUAL", 3)
    names = [{"subsystem": s, "version": v} for s in "ST" for v in "VW"]
    problem = plants.load(
        systems=[{"system": "B", "target": 0.95}],
        subsystems=[
            {"system": "B", "subsystem": s, "max_components": 4, "crews": crews} for s in "ST"
        ],
        demands=[{"system": "B", "demand": load, "duration": 1} for load in loads],
        components=[
            n | {"performance": size, "mtbf": 500, "mttr": 50}
            for n, size in zip(names, [41, 22, 37, 26], strict=True)
        ],
        offers=[n | {"supplier": "K", "unit_cost": 100 - 9 * i} for i, n in enumerate(names)],
        activities=[{"subsystem": "S", "activity": "care", "fixed_cost": 100}],
        effects=[names[0] | {"activity": "care", "on": "failure", "effect": 0.8}],
    )
    q = np.array(list(itertools.product(range(5), repeat=4)))
    q = q[(q[:, :2].sum(axis=1) <= 4) & (q[:, 2:].sum(axis=1) <= 4)]
    evaluator, least = raplib.Evaluator(problem), math.inf
    for intensity in np.linspace(0, 1, 41):
        scores = evaluator(q, np.full((len(q), 1), intensity))
        least = scores.cost[scores.feasible].min(initial=least)
    result = raplib.solve(problem, "exact", gap=1e-3)
    assert result.status == status
    if status == "optimal":
        assert result.lower_bound <= least <= result.cost + 100 / 40
    else:
        assert least == math.inf


@pytest.mark.parametrize("method", ["auto", "search", "ma"])
def test_a_batch_of_slow_chains_stops_at_the_time_limit(method, monkeypatch):
    """The clock is a made-up one, on which each large chain takes a second."""
    seconds, solve = [0.0], Group.solve

    def slowly(group, counts, intensities):
        solved = solve(group, counts, intensities)
        seconds[0] += len(solved.p) > 200
        return solved

    names = [{"subsystem": "S", "version": version} for version in "UVW"]
    problem = plants.load(
        systems=[{"system": "B", "demand": 20, "target": 0.99}],
        subsystems=[{"system": "B", "subsystem": "S", "max_components": 30, "crews": 2}],
        components=[n | {"mtbf": 900 + 50 * i, "mttr": 20} for i, n in enumerate(names)],
        offers=[n | {"supplier": "K", "unit_cost": 100, "stock": 9} for n in names],
    )
    monkeypatch.setattr(Group, "solve", slowly)
    monkeypatch.setattr(run.time, "perf_counter", lambda: seconds[0])
    assert 8 <= raplib.solve(problem, method, time_limit=8).seconds <= 10
    clock.check()  # outside a run, nothing is overdue


def test_a_search_goes_first_where_the_chains_have_not_settled():
    early, late = (Run(raplib.load("paper", time=time)) for time in (5, 100))
    assert routes.route_for(early).first_effort(early) > 0
    assert routes.route_for(late).first_effort(late) == 0


def test_the_papers_example_is_proven_without_a_search(monkeypatch):
    monkeypatch.setattr(search, "search", lambda *_: pytest.fail("The search ran."))
    assert raplib.solve(raplib.load("paper", demand=700), "exact").status == "optimal"
