"""The generator's problems are seeded, feasible, and need every part of the model."""

import numpy as np
import pytest

import raplib


def test_one_seed_gives_one_problem():
    one, again, other = (raplib.generate(seed=seed).tables for seed in (1, 1, 2))
    assert all(one[name].equals(again[name]) for name in one)
    assert not one["offers"].equals(other["offers"])


def test_the_sizes_are_those_asked_for():
    problem = raplib.generate(3, 4, 2, states=5, suppliers=2, activities=4, levels=6, time=7)
    assert len(problem.systems) == 3
    assert len(problem.subsystems("B3")) == 4
    assert len(problem.load_curve("B2")) == 6
    assert problem.time("B1") == 7
    assert [len(c.states) for c in problem.components("B1", "S4").values()] == [5, 5]
    assert problem.tables["offers"].supplier.nunique() == 2
    assert set(problem.tables["effects"].groupby(["subsystem", "version"]).activity.nunique()) == {
        4
    }


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"target": 1, "max_components": 1},
        {"target": 0, "states": 2, "activities": 0},
        {"versions": 1, "suppliers": 1, "levels": 4, "time": 0.5},
        {"systems": 1, "subsystems": 30, "max_components": 2, "target": 0.9999},
    ],
)
def test_the_unlimited_offers_make_a_feasible_design(options):
    problem = raplib.generate(**options)
    offers, slots = problem.tables["offers"], problem.tables["subsystems"]
    bought = slots.merge(offers[offers.stock.isna()].drop(columns="system"), on="subsystem")
    purchases = bought[["system", "subsystem", "version", "supplier"]]
    design = {"purchases": purchases.assign(quantity=bought.max_components)}
    assert raplib.evaluate(problem, design).feasible


@pytest.mark.parametrize("without", ["stock", "discounts", "activities"])
def test_each_part_of_the_model_changes_the_cost(without):
    problem = raplib.generate(3, 2, 2)
    tables = problem.tables
    if without == "stock":
        tables["offers"]["stock"] = np.nan
    else:
        for name in (without, "effects") if without == "activities" else (without,):
            del tables[name]
    whole, less = (raplib.solve(p, "search", effort=0.2).cost for p in (problem, tables))
    assert less < 0.999 * whole if without == "stock" else less > 1.001 * whole


@pytest.mark.parametrize(
    "options",
    [{"systems": 0}, {"states": 1}, {"states": 101}, {"levels": 1.5}, {"target": 2}, {"seed": -1}],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(raplib.InputError, match=next(iter(options))):
        raplib.generate(**options)
