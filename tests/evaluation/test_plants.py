"""Crews, standby, common causes and life-cycle costs, against textbooks and a plain chain."""

import math

import numpy as np
import plants
import pytest
from plants import single, units

import raplib
from raplib.evaluation.subsystems.dependent import product_form, shared, solving

CREW = {"crews": 1}


@pytest.mark.parametrize(
    ("component", "subsystem", "unavailability"),
    [
        ({}, {}, 0.008264463),
        ({}, CREW, 0.016393443),
        ({"standby": 0}, CREW, 0.009009009),
        ({"standby": 0.2}, CREW, 0.010600707),
        ({"standby": 0, "start_failure": 0.02}, CREW, 0.010791367),
        ({"common_cause": 0.1}, {}, 0.012038190),
        ({"common_cause": 0.1}, CREW, 0.023789992),
    ],
)
def test_two_units_of_which_either_is_enough(component, subsystem, unavailability):
    problem = single(component, subsystem)
    found = raplib.evaluate(problem, units(problem, 2))
    assert found.unavailability["B"] == pytest.approx(unavailability, abs=5e-10)


@pytest.mark.parametrize(("n", "k", "crews"), [(6, 4, 1), (30, 20, 3), (90, 60, 9)])
def test_the_machine_repair_queue(n, k, crews):
    problem = single(subsystem={"crews": crews}, system={"demand": k}, most=n)
    weights = np.cumprod([1, *(0.1 * (n - j) / min(j + 1, crews) for j in range(n))])
    p = weights / weights.sum()
    found = raplib.evaluate(problem, units(problem, n))
    assert found.unavailability["B"] == pytest.approx(p[n - k + 1 :].sum(), rel=1e-11, abs=0)
    assert found.outage_frequency["B"] == pytest.approx(p[n - k] * k / 1000, rel=1e-11, abs=0)


def test_cold_standby_without_repair_lasts_an_erlang_time():
    problem = single({"standby": 0, "mttr": None}, system={"time": 1500})
    found = raplib.evaluate(problem, units(problem, 3))
    assert found.availability["B"] == pytest.approx(math.exp(-1.5) * (1 + 1.5 + 1.5**2 / 2))


def test_cold_standby_keeps_thirty_nines():
    problem = single({"standby": 0, "mtbf": 1e7}, CREW, most=6)
    expected = 1e-5**6 / sum(1e-5**j for j in range(7))
    found = raplib.evaluate(problem, units(problem, 6)).unavailability["B"]
    assert found == pytest.approx(expected, rel=1e-11, abs=0)


def random_design(problem, rng, most=2):
    evaluator = raplib.Evaluator(problem)
    quantities = rng.integers(0, most + 1, len(evaluator.offers))
    return evaluator.decode(quantities, rng.random(len(evaluator.activities)))


@pytest.mark.parametrize("seed", range(40))
def test_against_the_chain_over_single_units(seed):
    problem, rng = plants.plant(seed, continuous=True, shared=0.5), np.random.default_rng(seed)
    design = random_design(problem, rng)
    while not 3 <= design.purchases.quantity.sum() <= 4:
        design = random_design(problem, rng)
    found = raplib.evaluate(problem, design)
    costs = [found.cost_by_kind.get(kind, 0) for kind in ("running", "repairs")]
    expected = plants.Unlumped(problem.system("B0"), design).answers()
    answers = found.unavailability["B0"], found.outage_frequency["B0"], *costs
    assert answers == pytest.approx(expected, rel=1e-7, abs=1e-13)
    assert sum(found.cost_by_kind.values()) == pytest.approx(found.cost)


def summary(problem, design):
    """A fresh evaluation's figures."""
    found = raplib.evaluate(problem.replace(tables={"limits": []}), design)
    figures = found.unavailability["B0"], found.outage_frequency["B0"], found.cost
    return [*figures, *found.subsystems.unavailability]


@pytest.mark.parametrize("seed", range(8))
def test_the_product_form_is_the_chain(seed, monkeypatch):
    plain = dict.fromkeys(["standby", "common_cause", "three_states", "crews", "finite"], 0)
    problem = plants.plant(seed, (3,), shared=1, **plain)
    design = random_design(problem, np.random.default_rng(seed))
    quick = summary(problem, design)
    monkeypatch.setattr(product_form, "applies", lambda *_: False)
    assert quick == pytest.approx(summary(problem, design), rel=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_a_chain_that_is_cut_off_errs_upward_and_within_its_bound(seed, monkeypatch):
    problem = plants.plant(seed, (3,), most=2, shared=1, crews=0, finite=0.4, reliability=(2.3, 3))
    design = units(problem, *[2] * 6)
    monkeypatch.setattr(shared, "_WHOLE_STATES", 10**6)
    whole = summary(problem, design)[0]
    monkeypatch.setattr(shared, "_WHOLE_STATES", 20)
    monkeypatch.setattr(shared, "_AIMED_ERROR", 1e-2)
    assert whole * (1 - 1e-11) <= summary(problem, design)[0] <= whole * 1.0102


@pytest.mark.parametrize("seed", range(6))
def test_iteration_agrees_with_elimination(seed, monkeypatch):
    problem = plants.plant(seed, (2,), shared=1, crews=0, finite=0.5, three_states=0.5)
    design = units(problem, 2, 2, 2, 2)
    monkeypatch.setattr(solving, "_FEW_STATES", 10**4)
    monkeypatch.setattr(solving, "_DENSE_WORK", 0)
    dense = summary(problem, design)
    monkeypatch.setattr(solving, "_FEW_STATES", 0)
    monkeypatch.setattr(solving, "_MAX_DENSE_STATES", 0)
    assert summary(problem, design) == pytest.approx(dense, rel=1e-9, abs=0)


@pytest.mark.parametrize("features", [{"standby": 0, "common_cause": 0, "three_states": 0}, {}])
def test_twenty_units_share_a_crew(features):
    problem = plants.plant(3, (5,), most=4, shared=1, crews=0, reliability=(2.3, 3), **features)
    found = raplib.evaluate(problem, units(problem, *[2] * 10))
    tables = problem.tables
    tables["subsystems"]["crews"] = tables["systems"].pop("crews")[0]
    each_its_own = raplib.evaluate(raplib.load(tables), found.design)
    assert 1 < found.unavailability["B0"] / each_its_own.unavailability["B0"] < 3


def test_a_chain_past_the_limit_says_what_to_reduce():
    problem = plants.plant(0, (1,), versions=4, most=80, three_states=1, crews=1)
    with pytest.raises(raplib.InputError, match=r"subsystem 'S0'.*200,000 states.*fewer units"):
        raplib.evaluate(problem, units(problem, 20, 20, 20, 20))


def test_a_common_cause_beside_a_version_with_only_probabilities():
    sheets = [
        {"subsystem": "S", "version": "V", "mtbf": 1000, "mttr": 100, "common_cause": 0.1},
        {"subsystem": "S", "version": "W", "availability": 0.75},
    ]
    installed = [{"system": "B", "subsystem": "S", "version": "W", "quantity": 2}]
    problem = single().replace(tables={"components": sheets, "installed": installed})
    found = raplib.evaluate(problem, units(problem, 2))
    assert found.unavailability["B"] == pytest.approx(0.012038190 / 16, rel=1e-7)
    assert (found.outage_frequency, found.mean_outage) == ({"B": None}, {"B": None})


def test_life_cycle_costs_and_a_budget():
    life = {"years": 20, "interest": 0.06, "downtime_cost": 3, "target": None}
    problem = single({"running_cost": 0.5, "repair_cost": 40}, system=life)
    hours = 8760 * (1 - 1.06**-20) / 0.06
    found = raplib.evaluate(problem, units(problem, 2), budget=20)
    expected = {"running": 0.5 * 2 / 1.1, "repairs": 40 * 2 / 1100, "downtime": 3 / 121}
    assert {kind: found.cost_by_kind[kind] / hours for kind in expected} == pytest.approx(expected)
    assert found.feasible
    assert found.mean_outage["B"] == pytest.approx(50)
    assert (
        "activities of 20 is above"
        in raplib.evaluate(problem, found.design, budget=19).violations[0]
    )


def test_installed_units_cost_nothing_to_buy_but_count_in_all_else():
    name = {"subsystem": "S", "version": "V"}
    problem = single(
        installed=[name | {"system": "B", "quantity": 3}],
        activities=[name | {"activity": "oil", "unit_cost": 2}],
        resources=[name | {"resource": "kg", "amount": 5}],
        limits=[{"resource": "kg", "limit": 24}],
    )
    found = raplib.evaluate(problem, units(problem, 2, intensities=[1]))
    assert (found.cost, found.resources.used[0]) == (2 * 10 + 5 * 2, 25)
    assert found.unavailability["B"] == pytest.approx(11.0**-5)
    assert ["max_components" in found.violations[0], "'kg'" in found.violations[1]] == [True, True]


@pytest.mark.parametrize(("spares", "fewest"), [(None, 1), (0, 3), (1, 4), (2, 5)])
def test_spares(spares, fewest):
    problem = single({"performance": 10}, {"demand": 25, "spares": spares}, {"target": 0}, most=6)
    assert raplib.Evaluator(problem)(np.arange(7)[:, None]).feasible.argmax() == fewest


def test_half_a_contract_is_a_violation():
    problem = single(
        activities=[{"subsystem": "S", "activity": "contract", "all_or_nothing": "yes"}]
    )
    designs = [units(problem, 2, intensities=[x]) for x in (0, 0.5, 1)]
    assert [raplib.evaluate(problem, design).feasible for design in designs] == [True, False, True]


def test_two_trains_draw_on_one_stock():
    trains = [
        {"system": "B", "subsystem": name, "max_components": 3, "catalogue": "S"} for name in "XY"
    ]
    problem = single().change("offers", where={"supplier": "K"}, stock=3)
    problem = problem.replace(tables={"subsystems": trains})
    assert raplib.evaluate(problem, units(problem, 2, 1), budget=99).feasible
    assert "stock is 3" in raplib.evaluate(problem, units(problem, 2, 2)).violations[0]
