"""Every bound that a proof ever claims, against full enumeration and without a good first design.

RAPLIB_PROOFS=5000 runs that many problems in place of the quick slice.
"""

import math
import os

import awkward
import extreme
import highspy
import made_up
import numpy as np
import pytest
from proving import TIME_LIMIT, by_one_engine, with_logarithms, with_many_regions, without_the_sieve

import raplib
from raplib.solvers import milp
from raplib.solvers.proof import driver
from raplib.solvers.run import Run

ROUNDING = 1 + 1e-9


class Watched(Run):
    """A run that keeps every value that its bound has had."""

    def __setattr__(self, name, value):
        if name == "bound" and value is not None:
            self.__dict__.setdefault("claims", []).append(value)
        super().__setattr__(name, value)


def prove(
    problem,
    monkeypatch,
    budget=None,
    first=None,
    regions=False,
    as_routed=False,
    sieve=True,
    easy=True,
):
    """The proof alone, from no design or from the quantities `first`."""
    with monkeypatch.context() as patch:
        by_one_engine(patch, as_routed)
        if not easy:
            with_logarithms(patch)
        if not sieve:
            without_the_sieve(patch)
        if regions:
            with_many_regions(patch)
        run = Watched(problem, budget=budget, time_limit=TIME_LIMIT)
        if first is not None:
            run(first, np.ones(len(run.intensities)))
        driver.prove(run, None)
    return run


def starts(problem, budget, rng):
    """No design, by every route; the worst feasible one; a random one, with regions forced."""
    evaluator = raplib.Evaluator(problem)
    q, _ = awkward.every_purchase(evaluator)
    scores = evaluator(q, np.ones((len(q), len(evaluator.activities))))
    feasible = np.flatnonzero(scores.feasible if budget is None else scores.cost <= budget)
    yield {}
    yield {"as_routed": True}
    yield {"sieve": False}
    if len(evaluator.activities):
        yield {"easy": False}
    if len(feasible):
        badness = scores.cost if budget is None else scores.unavailability.max(axis=1)
        yield {"first": q[feasible[badness[feasible].argmax()]]}
        yield {"first": q[rng.choice(feasible)], "regions": True}


def check_least_cost(problem, monkeypatch, rng):
    least, runs = awkward.brute_force(problem), []
    for start in starts(problem, None, rng):
        runs.append(prove(problem, monkeypatch, **start))
    least = min(least, *(run.cost for run in runs))
    for run in runs:
        assert max(run.claims) <= least * ROUNDING
        if run.proven:
            assert run.cost <= least * (1 + (1e-4 if len(run.intensities) else 1e-7)) * ROUNDING
    return runs


def check_budget(problem, monkeypatch, rng):
    _, costs = awkward.every_purchase(raplib.Evaluator(problem))
    budget = rng.choice(costs) * rng.choice([1, 1, 1.1]) if len(costs) else 1.0
    runs = [prove(problem, monkeypatch, budget, **start) for start in starts(problem, budget, rng)]
    bound = max(max(run.claims) for run in runs) / ROUNDING
    if bound > 0:
        assert awkward.brute_force(problem, [bound] * len(problem.systems)) > budget
    for run in runs:
        assert run.unavailability >= bound if run.found else not (run.proven and len(costs))
    return runs


@pytest.mark.parametrize("seed", range(int(os.environ.get("RAPLIB_PROOFS", 60))))
def test_no_claim_is_false(seed, monkeypatch, record_property):
    check = check_budget if seed % 4 == 3 else check_least_cost
    runs = check(extreme.problem(seed), monkeypatch, np.random.default_rng(seed))
    record_property("proofs", len(runs))
    record_property("closed", sum(run.proven for run in runs))
    assert any(run.proven or max(run.claims) > 0 for run in runs)


def test_a_design_that_a_stuck_proof_has_found_still_gets_the_rest_of_the_budget(monkeypatch):
    """Near an unavailability of 1e-36, tuning stops a hair short of what the proof asks for."""
    problem, budget = extreme.problem(1007), 213_207_489.31276602
    run = prove(problem, monkeypatch, budget)
    assert run.proven
    searched = raplib.solve(problem, "search", budget=budget).evaluation.unavailability["B0"]
    assert run.unavailability == pytest.approx(searched, rel=1e-3, abs=0)


def test_a_token_fixed_cost_does_not_hide_a_narrow_discount(monkeypatch):
    """Only orders of 3,201,000 and a token get 40% off."""
    problem = made_up.bank(
        sizes=(1, 1, 1),
        slot=(6,),
        offers=[("S", "v0", "K", 700_000), ("S", "v1", "K", 550_500, 0.002), ("S", "v2", "K", 9e5)],
        discounts=[("K", 3_200_500, 0.6), ("K", 3_202_000, 0.99)],
        target=0.99,
    )
    for run in check_least_cost(problem, monkeypatch, np.random.default_rng(0)):
        assert run.proven
        assert run.cost == pytest.approx(0.6 * 3_201_000.002, rel=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_rounding_leaves_no_tiny_coefficient_and_loses_no_point(seed):
    rng, program = np.random.default_rng(seed), milp.Program()
    variables = program.variables([1, 5, 1e4, 1e4, math.inf, math.inf])
    point = rng.choice([0, 0.5, 1], 6) * [1, 5, 1e4, 1e4, 1e9, 1e9]
    for _ in range(30):
        coefficients = rng.choice([-1, 1], 6) * 10 ** rng.uniform(-12, 0, 6)
        sides = [["low"], ["high"], ["low", "high"]][rng.integers(3)]
        program.row((variables, coefficients), **dict.fromkeys(sides, coefficients @ point))
    matrix, low, high = program._rounded_rows()
    rounding = 1e-14 * (abs(matrix) @ point + 1)
    assert np.abs(matrix.data).min() >= milp.SMALLEST
    assert (low - rounding <= matrix @ point).all()
    assert (matrix @ point <= high + rounding).all()


def small_program():
    program = milp.Program()
    program.row((program.variables(3, 1, whole=True), 1), low=1.5)
    return program


def test_an_option_that_highs_refuses_is_not_passed_over():
    with pytest.raises(RuntimeError, match="no_such_option"):
        small_program().solve(10, no_such_option=1)


def test_an_error_on_the_thread_of_highs_is_passed_on(monkeypatch):
    def fail(_):
        raise MemoryError

    monkeypatch.setattr(highspy.Highs, "run", fail)
    with pytest.raises(MemoryError):
        small_program().solve(10)


def lie(monkeypatch, times):
    """The first masters that find a point claim a bound halfway from it to the cutoff."""
    solve, lies = milp.Program.solve, []

    def lying(program, seconds, cutoff=math.inf, relaxed=False, **options):
        found = solve(program, seconds, cutoff, relaxed, **options)
        if len(lies) < times and found.points and "waiting" in options:
            lies.append(found)
            return milp.Solution((found.bound + cutoff) / 2, found.points, None, True, False)
        return found

    monkeypatch.setattr(milp.Program, "solve", lying)
    without_the_sieve(monkeypatch)


@pytest.mark.parametrize("checked", [True, False], ids=["by a point", "by a design"])
def test_a_false_bound_is_withdrawn_and_the_proof_begun_again(checked, monkeypatch):
    problem = made_up.bank(slot=(6,), target=0.995, discounts=[("K", 40, 0.5)])
    lie(monkeypatch, 1)
    if not checked:
        monkeypatch.setattr(milp.Program, "check", lambda *_: None)
    with pytest.warns(driver.FalseBoundWarning):
        result = prove(problem, monkeypatch).result("exact", {})
    assert (result.status, result.cost) == ("optimal", awkward.brute_force(problem))
    assert result.history.bound.max() <= result.cost


def test_after_two_false_bounds_none_is_claimed(monkeypatch):
    lie(monkeypatch, math.inf)
    with pytest.warns(driver.FalseBoundWarning):
        result = prove(made_up.bank(), monkeypatch).result("exact", {})
    assert (result.status, result.lower_bound) == ("not_found", 0)
    assert "none is claimed" in result.message
