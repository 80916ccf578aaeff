"""The search and its parts, against brute force, SciPy and closed forms."""

import itertools
import math
import time

import awkward
import made_up
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import binom

import raplib
from raplib.evaluation.constraints import STOCK
from raplib.evaluation.layout import lay_out
from raplib.solvers.purchasing.suppliers import resupply
from raplib.solvers.run import Run, beyond_targets
from raplib.solvers.search.intensities import targets
from raplib.solvers.search.intensities.targets import tune
from raplib.solvers.search.series import preparation, walk
from raplib.solvers.search.series.polish import spend
from raplib.solvers.search.series.schedule import search
from raplib.solvers.threads import alarm


def every_purchase(evaluator):
    return np.array(list(itertools.product(*(range(n + 1) for n in evaluator.offers.max_quantity))))


@pytest.mark.parametrize("seed", [*range(10), *range(11, 17)])  # 10 has no feasible design
def test_no_design_of_brute_force_is_cheaper(seed):
    problem = awkward.problem(seed, shapes=[(1,), (2,), (1, 1)])
    best = awkward.brute_force(problem)
    result = raplib.solve(problem, "search", seed=seed)
    assert best < math.inf
    assert result.feasible
    assert result.cost <= best * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_a_budget_buys_what_brute_force_finds(seed):
    tables = awkward.problem(seed, shapes=[(2,), (1, 1)]).tables
    problem = raplib.load({k: t for k, t in tables.items() if k not in ("activities", "effects")})
    evaluator = raplib.Evaluator(problem)
    scores = evaluator(every_purchase(evaluator))
    allowed = beyond_targets(scores) == 0
    budget = np.quantile(scores.cost[allowed], 0.3)
    best = scores.availability.min(axis=1)[allowed & (scores.cost <= budget)].max()
    result = raplib.solve(problem, "search", budget=budget)
    assert result.feasible
    assert min(result.availability.values()) == pytest.approx(best, abs=1e-12)


def test_the_least_cost_as_a_budget_buys_the_target():
    problem = raplib.generate(2, 2, 2, max_components=5, levels=3, target=0.95)
    cost = raplib.solve(problem, "search").cost
    result = raplib.solve(problem, "search", budget=cost)
    assert min(result.availability.values()) == pytest.approx(0.95, abs=1e-6)


@pytest.mark.parametrize(("demand", "optimum"), [(300, 509.4702), (700, 1093.3184)])
def test_the_example_is_solved(demand, optimum):
    assert raplib.solve(raplib.load("paper", demand=demand), "search").cost < 1.001 * optimum


@pytest.mark.parametrize("options", [{}, {"time": 2}, {"levels": 5}])
def test_scipy_cannot_improve_on_tuned_intensities(options):
    problem = raplib.generate(1, 2, 2, **options)
    evaluator, layout = raplib.Evaluator(problem), lay_out(problem)
    q = np.tile([4, 0, 0, 4, 0, 0], 2)
    size = len(layout.activities)
    target = evaluator([q, q], np.outer([0, 1], np.ones(size))).availability[:, 0] @ [0.2, 0.8]
    tuned = evaluator(q, tune(layout, 0, layout.counts(q), 1 - target))
    assert tuned.availability[0, 0] >= target - 1e-9

    def scores(x):
        return evaluator(q, x.clip(0, 1))

    rival = minimize(
        lambda x: scores(x).cost[0],
        np.full(size, 0.5),
        bounds=[(0, 1)] * size,
        constraints={"type": "ineq", "fun": lambda x: 1e3 * (scores(x).availability[0] - target)},
        tol=1e-9,
    )
    assert tuned.cost[0] == pytest.approx(rival.fun, rel=1e-6)


def test_out_of_reach_gives_the_most_available_and_skips_an_activity_that_hurts():
    with pytest.warns(UserWarning, match="effect"):
        problem = made_up.bank(
            sizes=(2,),
            states=[("S", "v0", 0, 0), ("S", "v0", 1, 2)],
            rates=[("S", "v0", 1, 0, 0.1), ("S", "v0", 0, 1, 0.5)],
            activities=[("S", "v0", "helps", 1), ("S", "v0", "hurts", 0)],
            effects=[("S", "v0", "helps", 1, 0, 0.5), ("S", "v0", "hurts", 1, 0, -0.5)],
        )
    layout, one = lay_out(problem), np.array([1])
    assert list(tune(layout, 0, one, 0.01)) == [1, 0]
    # 0.5 / (0.5 + 0.1 × (1 − x / 2)) = 0.9
    assert tune(layout, 0, one, 0.1) == pytest.approx([8 / 9, 0], abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_suppliers_are_the_cheapest_for_the_counts(seed):
    problem = awkward.problem(seed, shapes=[(2,), (1, 1)])
    evaluator, layout = raplib.Evaluator(problem), lay_out(problem)
    q = every_purchase(evaluator)
    scores = evaluator(q)
    stocked = scores.excess[:, STOCK] == 0
    q, cost = q[stocked], scores.cost[stocked]
    counts = q[:, ::2] + q[:, 1::2]
    same = np.flatnonzero((counts == counts[len(q) // 2]).all(axis=1))
    worst = same[cost[same].argmax()]
    better = resupply(layout, q[worst], cost[worst], math.inf)
    assert evaluator(better).cost[0] == pytest.approx(cost[same].min())


def test_an_unneeded_unit_is_bought_for_its_discount():
    problem = made_up.bank(sizes=(2,), target=0.5, discounts=[("K", 40, 0.2)])
    assert raplib.solve(problem, "search").cost == pytest.approx(8)


@pytest.mark.parametrize("seed", range(4))
def test_a_deep_discount_is_reached_by_many_unneeded_units(seed):
    problem = awkward.problem(218)  # 70% off, at three times the spend that the target needs
    best = awkward.brute_force(problem)
    assert raplib.solve(problem, "search", seed=seed).cost == pytest.approx(best)


def test_hundreds_of_units():
    fewest = next(n for n in itertools.count(250) if binom.sf(249, n, 0.9) >= 0.999)
    problem = made_up.bank(sizes=(1,), demand=250, target=0.999, slot=(600,))
    assert raplib.solve(problem, "search").cost == 10 * fewest


def test_a_long_load_curve_in_bands_loses_nothing(monkeypatch):
    problem = raplib.generate(1, 2, 2, levels=2000, max_components=14)
    banded = raplib.solve(problem, "search").cost
    monkeypatch.setattr(preparation, "_MOST_BANDS", 2000)
    assert banded == pytest.approx(raplib.solve(problem, "search").cost, rel=1e-6)


@pytest.mark.parametrize(("target", "units"), [(0, 1), (0.999999999999, 18)])
def test_the_extreme_targets(target, units):
    problem = made_up.bank(
        sizes=(2,),
        target=target,
        slot=(20,),
        states=[("S", "v0", 0, 0, 0.2), ("S", "v0", 1, 2, 0.8)],
    )  # 0.2¹⁸ is the first power below 1e-12
    assert raplib.solve(problem, "search").cost == 10 * units


def test_free_units():
    result = raplib.solve(made_up.bank(sizes=(1,), offers=[("S", "v0", "K", 0)]), "search")
    assert (result.feasible, result.cost) == (True, 0)


def test_an_infeasible_problem_gives_its_nearest_miss():
    result = raplib.solve(made_up.bank(target=0.9999, slot=(2,)), "search")
    assert result.status == "not_found"
    assert result.availability["B"] == pytest.approx(0.99)


def test_one_seed_gives_one_result():
    problem = raplib.generate(3, 3)
    one, again, other = (raplib.solve(problem, "search", seed=s, effort=0.01) for s in (1, 1, 2))
    assert (one.cost, one.evaluations) == (again.cost, again.evaluations)
    assert one.design.purchases.equals(again.design.purchases)
    assert (one.cost, one.evaluations) != (other.cost, other.evaluations)


def test_without_time_it_stops_with_a_design():
    result = raplib.solve(raplib.generate(), "search", effort=1e9, time_limit=0)
    assert result.feasible
    assert result.evaluations < 2000


def test_it_goes_on_from_the_design_that_the_run_holds():
    problem = raplib.generate(3, 3)
    best, run = raplib.solve(problem, "search", effort=0.2), Run(problem)
    run(run.encode(best.design)[0], np.ones(len(run.intensities)))
    search(run, effort=0)
    assert run.cost <= best.cost * (1 + 1e-6)


def test_an_interrupt_keeps_the_best_so_far(monkeypatch):
    problem, advance, calls = raplib.generate(3, 3), walk.Walk.advance, itertools.count()
    start = raplib.solve(problem, "search", effort=0)

    def interrupted(*arguments):
        if next(calls) == 60:
            raise KeyboardInterrupt
        return advance(*arguments)

    monkeypatch.setattr(walk.Walk, "advance", interrupted)
    result = raplib.solve(problem, "search")
    assert "Interrupted" in result.message
    assert result.feasible
    assert result.cost < start.cost


def one_repairable_unit(**options):
    """Its unavailability is 1e-7 × (1 − 0.999 x), to seven digits."""
    return made_up.bank(
        sizes=(2,),
        slot=(1,),
        states=[("S", "v0", 0, 0), ("S", "v0", 1, 2)],
        rates=[("S", "v0", 1, 0, 1e-7), ("S", "v0", 0, 1, 1)],
        activities=[("S", "v0", "helps", 1)],
        effects=[("S", "v0", "helps", 1, 0, 0.999)],
        **options,
    )


@pytest.mark.parametrize("allowed", [5e-8, 1e-9, 2e-10])
def test_near_one_the_tuning_keeps_every_digit(allowed):
    problem, one = one_repairable_unit(), np.array([1])
    x = tune(lay_out(problem), 0, one, allowed)
    assert x[0] == pytest.approx((1 - allowed / 1e-7) / 0.999, abs=1e-6)
    assert raplib.Evaluator(problem)(one, x).unavailability[0, 0] <= allowed


@pytest.mark.parametrize("guess", [1, 9e-8, 1e-8])
def test_the_rest_of_a_budget_is_spent_whatever_the_guess(guess):
    run = Run(one_repairable_unit(), budget=10.5)
    spend(run, np.array([1]), guess=guess)
    assert run.intensities[0] == pytest.approx(0.5, abs=1e-5)


def test_an_alarm_rings_at_its_deadline():
    with alarm(-math.inf) as past, alarm(math.inf) as never:
        with alarm(time.perf_counter() + 0.01) as soon:
            while not soon[0]:
                time.sleep(0.01)
        assert (past[0], never[0]) == (1, 0)


@pytest.mark.parametrize("descents", [0, 1])
def test_a_tuning_that_is_cut_short_still_meets_the_target(monkeypatch, descents):
    problem = raplib.generate(1, 2, 2)
    evaluator, layout, q = raplib.Evaluator(problem), lay_out(problem), np.tile([4, 0, 0], 4)
    ends = evaluator([q, q], np.outer([0, 1], np.ones(len(layout.activities))))
    target, stop = ends.availability.mean(), np.zeros(1, np.int64)
    descend, calls = targets.descend, itertools.count()

    def ringing(*arguments):
        stop[0] = next(calls) >= descents
        return descend(*arguments)

    monkeypatch.setattr(targets, "descend", ringing)
    x = tune(layout, 0, layout.counts(q), 1 - target, [np.zeros(len(layout.activities))], stop)
    assert stop[0]
    assert evaluator(q, x).availability[0, 0] >= target - 1e-9


def test_a_stopped_walk_makes_no_move():
    layout = lay_out(raplib.generate())
    nothing, stop = np.zeros(len(layout.offers), np.int64), np.ones(1, np.int64)
    rng = np.random.default_rng(0)
    stopped = walk.Walk(layout, nothing, rng, budget=None, planned_moves=1e3, stop=stop)
    assert stopped.advance(0.0, 100, math.inf) == 0
    elite = stopped.elite
    assert np.isinf([elite.violation, elite.score, elite.activity_cost]).all()


def test_the_history_opens_with_a_quick_feasible_design():
    first = raplib.solve(raplib.generate(3, 3), "search", effort=0.01).history.iloc[0]
    assert first.evaluations <= 10
    assert first.best_cost < math.inf
