"""The bound against brute force and the other solvers, and what a run reports."""

import _thread
import math

import awkward
import numpy as np
import pandas as pd
import pytest
from proving import by_one_engine, with_many_regions, without_a_first_design, without_the_sieve

import raplib
from raplib.evaluation.layout import lay_out
from raplib.solvers import milp
from raplib.solvers.proof.driver import Driver
from raplib.solvers.proof.series import pricing, store
from raplib.solvers.proof.series.learning import ColumnLearner
from raplib.solvers.purchasing.listing import Capacity, cheapest_counts
from raplib.solvers.run import Run


@pytest.fixture
def unaided(monkeypatch):
    """Without the search, a wrong bound cannot hide behind a good first design."""
    without_a_first_design(monkeypatch)


@pytest.mark.parametrize("seed", range(50))
def test_no_design_from_brute_force_costs_less_than_the_bound(seed, unaided):
    problem = awkward.problem(seed)
    result, least = raplib.solve(problem, "exact"), awkward.brute_force(problem)
    if result.status == "infeasible":
        assert least == math.inf
    else:
        assert result.status == "optimal"
        assert result.feasible
        assert result.cost * (1 - 1e-4) <= result.lower_bound <= min(least, result.cost)


@pytest.mark.parametrize("seed", range(50, 62))
def test_short_lists_weaken_the_bound_and_never_break_it(seed, unaided, monkeypatch):
    by_one_engine(monkeypatch)
    for name in ("FIRST_ACTIVE", "MAX_ACTIVE", "FEW_COLUMNS"):
        monkeypatch.setattr(pricing, name, 1)
    monkeypatch.setattr(store, "FIRST_LISTED", 1)
    monkeypatch.setattr(store, "MAX_LISTED", 12)
    problem = awkward.problem(seed)
    result, least = raplib.solve(problem, "exact"), awkward.brute_force(problem)
    assert (math.inf if result.status == "infeasible" else result.lower_bound) <= least


@pytest.mark.parametrize("seed", range(62, 80))
def test_regions_of_discount_levels_hide_no_cheaper_design(seed, unaided, monkeypatch):
    by_one_engine(monkeypatch)
    with_many_regions(monkeypatch)
    problem = awkward.problem(seed)
    least = awkward.brute_force(problem)
    run = Run(problem)
    run.cost = 1e6  # as if a design were known, without which no region is split
    monkeypatch.setattr(ColumnLearner, "learn", lambda *_: False)
    Driver(run).close(run.layout.spec.allowed, lambda: 1.2 * min(least, 1e3), 1e-3)
    assert 0.8 * min(least, 1e3) <= run.bound <= least


@pytest.mark.parametrize("seed", range(4))
def test_no_other_solver_gets_below_the_bound(seed, unaided, monkeypatch):
    problem = awkward.problem(seed, [(2,), (2, 2)], versions=3, most=5, technical=2)
    bound = raplib.solve(problem, "exact", gap=0.01).lower_bound
    monkeypatch.undo()
    others = [raplib.solve(problem, method) for method in ("search", "ma", "ga")]
    assert bound <= min(other.cost for other in others if other.feasible) < 1.05 * bound


@pytest.mark.parametrize("seed", [1, 3, 5, 7, 12, 13, 33, 40])
def test_no_design_within_the_budget_passes_the_upper_bound(seed):
    problem = awkward.problem(seed)
    budget = np.random.default_rng(seed).uniform(15, 45) * len(problem.tables["subsystems"])
    result = raplib.solve(problem, budget=budget)
    assert result.status == "optimal"
    assert result.cost <= budget * (1 + 1e-12)
    assert result.lower_bound is None
    assert min(result.availability.values()) <= result.upper_bound <= 1
    beyond = [result.unavailability_bound * (1 - 1e-9)] * len(problem.systems)
    if result.unavailability_bound > 0:
        assert awkward.brute_force(problem, beyond) > budget
    else:
        assert max(result.unavailability.values()) == 0


def test_the_papers_example_is_closed():
    result = raplib.solve(raplib.load("paper", demand=300))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(509.4702, abs=1e-4)  # as a separate prototype found
    assert result.gap <= 1e-4
    assert raplib.evaluate(result.problem, result).cost == result.cost
    assert result.history.bound.is_monotonic_increasing


def _pumps(demand=2, target=0.9, most=4, stock=None, systems=("B",), discounts=()):
    """Units that each deliver 1 with probability 0.9, at 10 apiece."""
    name = {"subsystem": "S", "version": "V"}
    tables = {
        "systems": [{"system": b, "demand": demand, "target": target} for b in systems],
        "subsystems": [{"system": b, "subsystem": "S", "max_components": most} for b in systems],
        "states": [
            name | {"state": s, "performance": s, "probability": (0.1, 0.9)[s]} for s in (0, 1)
        ],
        "offers": [name | {"supplier": "K", "unit_cost": 10, "stock": stock}],
        "discounts": [{"supplier": "K", "min_spend": s, "factor": f} for s, f in discounts],
    }
    return raplib.load({name: pd.DataFrame(rows) for name, rows in tables.items() if rows})


@pytest.mark.parametrize(
    ("discounts", "cost"),
    [((), 30), ([(40, 0.7)], 28), ([(40.01, 0.7)], 30), ([(0, 0.5), (30, 1)], 30)],
)
def test_a_spare_unit_is_bought_where_it_reaches_a_discount(discounts, cost, unaided):
    result = raplib.solve(_pumps(discounts=discounts))
    assert (result.status, result.cost) == ("optimal", cost)


def _priced(prices, discounts=(), weights=(), limit=0):
    """Two of any of these perfect versions will do. Version i comes from supplier Ki."""
    names = [{"subsystem": "S", "version": f"V{i}"} for i in range(len(prices))]
    tables = {
        "systems": [{"system": "B", "demand": 2, "target": 0.9}],
        "subsystems": [{"system": "B", "subsystem": "S", "max_components": 4}],
        "states": [name | {"state": 0, "performance": 1, "probability": 1} for name in names],
        "offers": [names[i] | {"supplier": f"K{i}", "unit_cost": c} for i, c in enumerate(prices)],
        "discounts": [{"supplier": k, "min_spend": s, "factor": f} for k, s, f in discounts],
        "resources": [names[i] | {"resource": "kg", "amount": w} for i, w in enumerate(weights)],
        "limits": [{"resource": "kg", "limit": limit}] * bool(weights),
    }
    return raplib.load({name: pd.DataFrame(rows) for name, rows in tables.items() if rows})


@pytest.mark.parametrize("seed", range(30))
def test_prices_and_factors_of_any_size_are_bounded(seed, unaided):
    rng = np.random.default_rng(seed)
    prices = rng.integers(5, 20, 3) * rng.choice([1e-6, 1, 1, 1e9], 3)
    discounts = [
        (f"K{k}", price * units, rng.choice([0, 1e-9, 1e-9, 0.5, 1]))
        for k, price in enumerate(prices)
        for units in rng.choice([0, 1.5, 2.5, 3.5], 2, replace=False)
    ]
    problem = _priced(prices, discounts)
    result, least = raplib.solve(problem, "exact"), awkward.brute_force(problem)
    assert result.status == "optimal"
    assert result.history.bound.max() <= least <= result.cost <= least * (1 + 1e-7)


def test_a_version_far_beyond_a_limit_does_not_stop_the_proof(unaided):
    result = raplib.solve(_priced([1, 10], weights=[1e18, 1], limit=5))
    assert (result.status, result.cost) == ("optimal", 20)


@pytest.mark.parametrize("budget", [0, 1e-6, 1.999999e-5])
def test_a_dear_offer_does_not_blur_a_small_budget(budget):
    result = raplib.solve(_priced([1e-5, 1e9]), budget=budget)
    assert result.status == ("optimal" if budget > 1e-5 else "infeasible")
    assert (result.upper_bound or 0) < 1e-9


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", [0, 8, 17, 22])
def test_the_unit_of_money_does_not_matter(seed, unaided):
    problem = awkward.problem(seed)
    tables = problem.tables
    for table in tables.values():
        for column in {"unit_cost", "fixed_cost", "min_spend"} & set(table):
            table[column] *= 1e9
    result = raplib.solve(raplib.load(tables))
    assert result.status == "optimal"
    assert result.lower_bound == pytest.approx(1e9 * raplib.solve(problem).lower_bound, rel=2e-4)


@pytest.mark.parametrize(("target", "cost"), [(0.972, 30), (0.972 + 3e-9, 40), (0, 10)])
def test_a_target_on_the_edge_is_decided_as_evaluate_does(target, cost, unaided):
    result = raplib.solve(_pumps(target=target))
    assert (result.status, result.cost) == ("optimal", cost)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ({"most": 2}, ["System 'B'", "reaches 0.81", "held back by max_components:"]),
        ({"stock": 2}, ["System 'B'", "reaches 0.81", "held back by stock:"]),
        ({"stock": 2, "most": 2}, ["stock and max_components together"]),
        ({"stock": 5, "systems": "AB"}, ["'A', 'B' cannot all", "held back by stock:"]),
        ({"demand": 99}, ["reaches 0", "lower the demand"]),
    ],
)
def test_an_infeasible_problem_gets_its_cause(problem, words):
    result = raplib.solve(_pumps(**problem))
    assert (result.status, result.feasible, result.lower_bound) == ("infeasible", False, None)
    for word in words:
        assert word in result.message


def test_a_target_missed_by_a_hair_at_full_intensity_is_infeasible(unaided):
    tables, name = _pumps(demand=1, target=0.5 + 1e-7, most=1).tables, {"subsystem": "S"}
    tables["states"]["probability"] = math.nan
    moves = [name | {"version": "V", "from_state": s, "to_state": 1 - s} for s in (0, 1)]
    tables["rates"] = pd.DataFrame([move | {"rate": 1} for move in moves])
    tables["activities"] = pd.DataFrame([name | {"activity": "a", "fixed_cost": 5}])
    # The activity speeds failures as much as repairs, so the availability stays at a half.
    tables["effects"] = pd.DataFrame(
        move | {"activity": "a", "effect": e} for move, e in zip(moves, (0.01, -0.01), strict=True)
    )
    with pytest.warns(UserWarning, match="negative effect"):
        problem = raplib.load(tables)
    assert raplib.solve(problem, time_limit=600).status == "infeasible"


def test_a_budget_that_buys_nothing_is_infeasible():
    result = raplib.solve(_pumps(), budget=9)
    assert result.status == "infeasible"
    assert "the cheapest design found costs 10" in result.message


def test_with_no_time_the_bound_is_trivial():
    result = raplib.solve("paper", time_limit=0)
    assert result.status in ("feasible", "not_found")
    assert result.lower_bound == 0
    assert "time limit" in result.message


def test_listing_looks_at_the_clock_between_counts():
    layout, looks = lay_out(_pumps(most=300)), []
    cheapest_counts(
        layout,
        0,
        awkward.prices(layout),
        Capacity(np.ones(1), 2),
        below=1e4,
        max_vectors=1000,
        check_clock=lambda: looks.append(1),
    )
    assert len(looks) >= 300


def test_an_interrupt_in_highs_returns_the_best_so_far(monkeypatch):
    problem, run = raplib.load("paper", demand=300), milp._run
    raplib.solve("starter", gap=0.1)

    def interrupted(highs, waiting):
        in_the_master = waiting.__name__ == "report_progress"
        return run(highs, _thread.interrupt_main if in_the_master else waiting)

    monkeypatch.setattr(milp, "_run", interrupted)
    without_the_sieve(monkeypatch)
    result = raplib.solve(problem, gap=1e-6)
    assert (result.status, result.feasible) == ("feasible", True)
    assert "Interrupted" in result.message
    assert 0 < result.lower_bound < 509.4702


def test_one_seed_gives_one_result():
    one, other = (raplib.solve(awkward.problem(2, most=5, versions=3), seed=4) for _ in range(2))
    assert (one.cost, one.lower_bound) == (other.cost, other.lower_bound)
    assert one.design.intensities.equals(other.design.intensities)


@pytest.mark.parametrize("arguments", [{"method": "ga", "budget": 5}, {"gap": 2}, {"effort": 1}])
def test_a_parameter_that_does_not_fit_is_refused(arguments):
    with pytest.raises(raplib.InputError, match=list(arguments)[-1]):
        raplib.solve("starter", **arguments)
