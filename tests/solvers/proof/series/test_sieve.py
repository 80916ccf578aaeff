"""The sieves against enumeration, on systems that compete for stock, with no first design."""

import itertools
import math
import os
import tracemalloc

import made_up
import numpy as np
import pytest
from flow_problems import FlowProblem
from proving import ROUNDING, prove, with_many_regions, without_the_sieve

import raplib
from raplib.evaluation.layout import lay_out
from raplib.solvers import threads
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.proof.series.lagrangian import ColumnBounds
from raplib.solvers.proof.series.sieve import catalogue, combinations
from raplib.solvers.proof.series.store import ColumnStore
from raplib.solvers.run import Run

SIZES = [[1, 1, 1], [2, 2], [2, 1, 1], [1, 1, 1, 1], [3]]


@pytest.mark.parametrize("seed", range(int(os.environ.get("RAPLIB_PROOFS", 20))))
def test_the_least_cost_is_that_of_enumeration(seed, monkeypatch):
    made = FlowProblem(seed, series=SIZES[seed % 5])
    cost, missed = made.designs
    # Targets that some design meets, and few do.
    allowed = missed[np.random.default_rng(seed).integers(len(cost))] if len(cost) else 0.5
    systems = made.problem.table("systems").assign(target=(1 - allowed * 1.001).clip(0, 1))
    is_met = missed <= (1 - systems.target.to_numpy()) * ROUNDING
    least = cost[is_met.all(axis=1)].min(initial=math.inf)
    if seed % 2:
        with_many_regions(monkeypatch)
    run = prove(made.problem.replace(tables={"systems": systems}), monkeypatch, None)
    assert run.proven
    assert run.bound <= least * ROUNDING
    assert run.cost == pytest.approx(least, rel=2e-7)


@pytest.mark.parametrize("seed", range(int(os.environ.get("RAPLIB_PROOFS", 40)) // 10))
def test_with_activities_the_sieve_agrees_with_the_master_alone(seed, monkeypatch):
    problem = raplib.generate(3, 2, 2, max_components=3, activities=2, seed=seed)
    sifted = prove(problem, monkeypatch, None)
    without_the_sieve(monkeypatch)
    alone = prove(problem, monkeypatch, None)
    assert sifted.proven
    assert sifted.bound <= alone.cost * ROUNDING
    assert alone.bound <= sifted.cost * ROUNDING


@pytest.mark.parametrize("seed", range(10))
def test_the_combinations_are_all_that_keep_the_ceiling(seed, monkeypatch):
    monkeypatch.setattr(combinations, "BATCH", 7)
    rng = np.random.default_rng(seed)
    tables, constants = [rng.random((size, 3)) for size in (4, 6, 5)], rng.random(3)
    expected = [
        rows
        for rows in itertools.product(range(4), range(6), range(5))
        if (constants + sum(table[i] for table, i in zip(tables, rows, strict=True)) <= 2.2).all()
    ]
    found = np.vstack(list(combinations.in_batches(tables, constants, 2.2)))
    assert sorted(map(tuple, found.tolist())) == expected


@pytest.mark.parametrize("seed", range(10))
def test_the_configurations_are_all_that_keep_the_stock(seed):
    rng = np.random.default_rng(seed)
    layout = lay_out(raplib.generate(3, 1, 1, max_components=4, activities=0, seed=seed))
    stock = layout.market.stock
    prices = rng.random(3) * np.isfinite(stock) * (rng.random(3) < 0.7)
    picks = [
        catalogue.Picks(np.sort(rng.random(8)), np.arange(8), rng.integers(0, 2, (8, 3)))
        for _ in range(3)
    ]
    expected = []
    for rows in itertools.product(range(8), repeat=3):
        unused = stock - sum(own.quantities[i] for own, i in zip(picks, rows, strict=True))
        excess = sum(own.excess[i] for own, i in zip(picks, rows, strict=True))
        excess += prices[prices > 0] @ unused[prices > 0]
        if (unused >= 0).all() and excess <= 2.5:
            expected.append(excess)
    found = catalogue.Stock(layout, [0, 1, 2], prices, lambda: 1.0).within(picks, 2.5, most=None)
    assert found.excess == pytest.approx(sorted(expected))


@pytest.mark.parametrize(
    ("stock", "least"), [(0, 48), (1, 46), (4, 40), (1e18, 40), (1e19, 40), (1e100, 40)]
)
def test_any_size_of_stock_is_kept_to(stock, least, monkeypatch):
    """Each system needs two units, at 10 while the stock lasts and then at 12."""
    problem = made_up.bank(
        sizes=(1,),
        systems=[("A", 1, 0.95), ("B", 1, 0.98)],
        subsystems=[("A", "S", 4), ("B", "S", 4)],
        offers=[("S", "v0", "K", 10, 0, stock), ("S", "v0", "L", 12)],
    )
    run = prove(problem, monkeypatch, None)
    assert (run.proven, run.cost) == (True, least)


def test_a_dropped_column_does_not_come_back_when_another_region_splits_it():
    run = Run(raplib.generate(1, 1, 2, max_components=3, activities=2))
    (columns,) = ColumnStore(Attempt(run, run.layout.spec.allowed, lambda: 1e9, 1e-4)).subsystems
    bounds, before = ColumnBounds({}, cutoff=5.0), 5.0 + np.arange(len(columns.counts))
    bounds.raise_to(columns, before, unlisted=0.0)
    columns.split(columns.split(1, activity=0, at=0.5), activity=0, at=0.75)
    assert bounds.of(columns).tolist() == [*before, 6.0, 6.0]


def test_hundreds_of_units_from_equal_suppliers_are_given_up_in_little_memory():
    """The ways to divide 400 units among four suppliers all tie."""
    offers = [("S", "v0", supplier, 10) for supplier in "KLMN"]
    layout = lay_out(made_up.bank(sizes=(1,), slot=(400,), offers=offers))
    least = np.tile(10.0 * np.arange(401), (4, 1))
    prices = catalogue.OfferPrices(np.full(4, 10.0), np.zeros(4), least)
    start = catalogue.Picks(np.zeros(1), np.zeros(1, np.int64), np.zeros((1, 0), np.int64))
    tracemalloc.start()
    try:
        with pytest.raises(combinations.TooMany):
            catalogue.picks_of(layout, 0, prices, np.array([[400]]), start, 1.0, lambda: 1.0)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 100e6


def test_the_number_of_cores_does_not_change_a_result(monkeypatch):
    problem, results = raplib.generate(2, 2, 3, max_components=5, seed=1), []
    for count in (1, 3):
        monkeypatch.setattr(threads, "_cores", lambda count=count: count)
        result = raplib.solve(problem)
        results.append((result.cost, result.lower_bound, result.evaluations))
    assert results[0] == results[1]
