"""The proof for diagrams against enumeration, with no first design.

RAPLIB_PROOFS=500 runs that many problems of each kind in place of the quick slice.
"""

import math
import os

import diagrams
import numpy as np
import pytest
from flow_problems import FlowProblem
from proving import ROUNDING, check_against_every_design, prove
from public import PUBLIC, needs_data

import raplib
from raplib.benchmarks import networks
from raplib.benchmarks.diagrams import made_up
from raplib.solvers import threads
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.proof.table import (
    decisions,
    engine,
    filling,
    lanes,
    neighbourhoods,
    options,
    shares,
    stages,
)
from raplib.solvers.run import Run

SEEDS = range(int(os.environ.get("RAPLIB_PROOFS", 15)))


def least_cost(made):
    cost, missed = made.designs
    allowed = 1 - np.array([row["target"] for row in made.rows["systems"]])
    return cost[(missed <= allowed * ROUNDING).all(axis=1)].min(initial=math.inf)


def force_the_routes_of_large_problems(monkeypatch):
    monkeypatch.setattr(filling, "_MOST_CELLS", (16, 16))
    monkeypatch.setattr(stages, "_MAX_NUMBERS", 0)
    monkeypatch.setattr(options, "_QUICK_VECTORS", (2, 1000))
    monkeypatch.setattr(engine, "_LISTING_FACTOR", 0)
    monkeypatch.setattr(lanes, "_BUSY", 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_least_cost_and_the_highest_availability_are_those_of_enumeration(seed, monkeypatch):
    made = FlowProblem(seed)
    if seed % 2:
        force_the_routes_of_large_problems(monkeypatch)
    run, least = prove(made.problem, monkeypatch, None), least_cost(made)
    assert run.proven
    assert run.bound <= least * ROUNDING
    assert run.cost == pytest.approx(least, rel=2e-7)

    cost, missed = made.designs
    if len(cost):
        budget = np.random.default_rng(seed).choice(cost)
        least = missed[cost <= budget * ROUNDING].max(axis=1).min()
        run = prove(made.problem, monkeypatch, None, budget)
        assert run.proven
        assert run.bound <= least * ROUNDING
        assert run.unavailability == pytest.approx(least, rel=2e-6, abs=1e-12)


@pytest.mark.parametrize("activities", [0, 1])
def test_lanes_find_the_designs_of_one_search_on_any_number_of_cores(activities, monkeypatch):
    problem, found = made_up("Bridge of 5", activities), []
    hand_over, handed = lanes._hand_over, []
    monkeypatch.setattr(lanes, "_hand_over", lambda *own: handed.append(1) or hand_over(*own))
    monkeypatch.setattr(lanes, "_BUSY", 0)
    for most_lanes, cores in [(1, 1), (3, 1), (3, 2)]:
        monkeypatch.setattr(lanes, "_MOST_LANES", most_lanes)
        monkeypatch.setattr(threads, "_cores", lambda cores=cores: cores)
        run = Run(problem)
        whole = engine.whole(Attempt(run, run.layout.spec.allowed, lambda: 1e4, 0.01))
        whole.begin()
        best = whole.shares[0].new_lister(1e3).cheapest(1e3, 1)[0].score[0]
        designs, _ = whole.shares[0].new_lister(1.1 * best, best).cheapest(1.1 * best, 10**6)
        found.append([tuple(row) for row in designs.options.tolist()])
    assert handed
    assert found[1] == found[2]
    assert len(set(found[1])) == len(found[1]) > 50
    # With slices, a design near the ceiling may pass or not, as its bound depends on the route.
    assert set(found[0][: len(found[0]) // (1 + activities)]) <= set(found[1])
    assert activities or len(found[0]) == len(found[1])


@pytest.mark.parametrize("seed", SEEDS)
def test_past_its_limits_the_bound_is_weaker_and_never_false(seed, monkeypatch):
    made = FlowProblem(seed)
    limit = [(decisions, "MAX_CELLS", 12), (options, "_QUICK_VECTORS", (3, 3))]
    monkeypatch.setattr(*[*limit, (shares, "_MAX_DESIGNS", 2)][seed % 3])
    decisions._remembered.cache_clear()
    run, least = prove(made.problem, monkeypatch, None), least_cost(made)
    assert run.bound <= least * ROUNDING
    assert not run.proven or run.cost == pytest.approx(least, rel=2e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_feature_of_a_plant_is_proven_in_a_diagram(seed, monkeypatch):
    continuous, has_activities = seed % 3 == 2, seed % 3 > 0
    size = {"size": 2, "most": 2} if has_activities else {"size": 3, "most": 2}
    problem, _ = diagrams.plant(seed, continuous=continuous, activities=has_activities, **size)
    check_against_every_design(
        problem,
        np.random.default_rng(seed),
        monkeypatch,
        continuous=continuous,
        with_budget=seed % 4 == 3,
    )


@needs_data
def test_the_published_cases_are_proven_at_no_less_than_their_reliability():
    every = 1 if "RAPLIB_PROOFS" in os.environ else 13
    cases = networks.cases(PUBLIC)
    assert len(cases) == 384
    for case in cases[::every]:
        result = raplib.solve(case.problem(), budget=case.budget)
        assert result.status == "optimal", case.name
        assert result.history.best_availability.iloc[-1] >= case.reliability - 1e-9, case.name


@pytest.mark.parametrize("target", [0.8, 0.9, 0.999])
def test_a_branch_that_does_not_pay_is_left_unbuilt(target):
    """One unit is up 10/11 of the time. Two in a subsystem beat one in each of two trains."""
    problem = diagrams.alike(diagrams.BRIDGE, "ABCDE", system={"target": target})
    result = raplib.solve(problem)
    assert result.status == "optimal"
    by_counts = {
        a + b: (1 - 11.0**-a) * (1 - 11.0**-b) for a in range(1, 5) for b in (a - 1, a) if b
    }
    one_train = min(units for units, up in by_counts.items() if up >= target)
    assert result.cost == 10 * one_train
    assert result.design.purchases.subsystem.nunique() == 2


@pytest.mark.parametrize("method", ["search", "ma", "ga"])
@pytest.mark.parametrize("seed", [0, 1])
def test_every_method_takes_a_diagram(method, seed):
    problem, _ = diagrams.plant(seed, 3, shared=0)
    brief = {"effort": 0.3} if method == "search" else {"generations": 25}
    result, best = raplib.solve(problem, method, **brief), raplib.solve(problem)
    assert best.status == "optimal"
    assert best.lower_bound <= result.cost <= 1.05 * best.cost


@pytest.mark.parametrize("method", ["auto", "ma"])
def test_a_half_size_branch_is_not_blamed_for_a_missed_target(method):
    problem = diagrams.alike(diagrams.PAIR, "AB", system={"demand": 8, "target": 0.9})
    message = raplib.solve(problem, method).message
    assert message
    assert "Subsystem 'A'" not in message
    assert "weakest" not in message


def test_branches_that_cannot_carry_the_demand_together_are_named():
    result = raplib.solve(diagrams.alike(diagrams.PAIR, "AB", system={"demand": 9}))
    assert result.status == "infeasible"
    assert "Subsystems 'A' and 'B' together carry at most 8" in result.message


@pytest.mark.parametrize("seed", [1, 2, 7])
def test_neighbourhoods_leave_the_answer_as_it_is(seed, monkeypatch):
    monkeypatch.setattr(engine, "_HARD_PASS", -1)
    monkeypatch.setattr(neighbourhoods, "_FIRST_FREE", 2)
    made = FlowProblem(seed)
    run = prove(made.problem, monkeypatch, None)
    assert run.proven
    assert run.cost == pytest.approx(least_cost(made), rel=2e-7)


def test_neighbourhoods_find_the_best_design_of_a_ladder(monkeypatch):
    """The whole search is made to stall, so only they can find one."""
    problem = diagrams.alike(*diagrams.ladder(3), system={"target": 0.99})
    best = raplib.solve(problem)

    def stall(self, up_to):
        self.lower, self.last_work = 0.9 * best.cost, 1e9
        self._attempt.spend(1e7)
        if self._attempt.work > 2e9:
            raise KeyboardInterrupt

    monkeypatch.setattr(shares.Searched, "advance", stall)
    assert raplib.solve(problem).cost == best.cost
