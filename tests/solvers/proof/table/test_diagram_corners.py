"""Made-up cases at the edges of the proof for diagrams, with answers that can be worked by hand."""

import diagrams
import pytest
from proving import ROUNDING, prove

from raplib.evaluation.subsystems.dependent.lumping import TooLarge
from raplib.solvers.proof.boxes.best_case import Bounder
from raplib.solvers.proof.table import filling, options, shares, stages

INSTALLED = [{"system": "B", "subsystem": name, "version": "V", "quantity": 1} for name in "AB"]


def with_care(problem, effect, **tables):
    """Each subsystem may spend up to 12 to remove up to this share of its failures."""
    care = {"subsystem": "Units", "activity": "care"}
    effects = [care | {"version": "V", "on": "failure", "effect": effect}]
    return diagrams.with_rows(
        problem, activities=[care | {"fixed_cost": 12}], effects=effects, **tables
    )


def pair(**system):
    """Two single units side by side, at 10 each. Each is down 1/11 of the time."""
    return diagrams.alike(diagrams.PAIR, "AB", system=system, subsystem={"max_components": 1})


def cost_of_care(down, effect):
    """For one unit to be down this share of the time."""
    return 12 * (1 - 10 * down / (1 - down)) / effect


@pytest.mark.filterwarnings("error")
def test_prices_of_a_billion_overflow_nothing(monkeypatch):
    offer = {"subsystem": "Units", "version": "V", "supplier": "K", "unit_cost": 1e9 + 0.1}
    run = prove(diagrams.with_rows(pair(target=0.99), offers=[offer]), monkeypatch, None)
    assert run.proven
    assert run.cost == pytest.approx(2e9 + 0.2, rel=1e-12)


def test_installed_units_that_need_no_care_cost_nothing(monkeypatch):
    problem = with_care(pair(target=0.9), 0.6, installed=INSTALLED, offers=[])
    run = prove(problem, monkeypatch, None)
    assert run.proven
    assert run.cost == 0


@pytest.mark.parametrize("demand", [1, 2])
def test_care_that_removes_every_failure_meets_a_target_of_one(demand, monkeypatch):
    run = prove(with_care(pair(target=1, demand=demand), 1), monkeypatch, None)
    assert run.proven
    assert run.cost == pytest.approx(22 * demand)


def test_care_that_gains_more_with_each_sum_goes_to_one_unit_and_is_proven(monkeypatch):
    run = prove(with_care(pair(target=0.995), 0.6), monkeypatch, None)
    least = 20 + cost_of_care(0.005 * 11, 0.6)
    assert run.proven
    assert run.bound <= least
    assert run.cost == pytest.approx(least, rel=1e-4)


def test_a_budget_for_such_care_goes_to_one_unit_as_well(monkeypatch):
    """The 6 that are left buy half of its care, which lowers its rate of failure by 30%."""
    run = prove(with_care(pair(), 0.6), monkeypatch, 0.002, budget=26)
    least = 0.07 / 1.07 / 11
    assert run.proven
    assert run.bound <= least
    assert run.unavailability == pytest.approx(least, rel=1e-4)


def test_a_unit_that_never_fails_does_not_hide_the_downtime_of_cheaper_care(monkeypatch):
    """One unit with all its care costs 22. Two without care cost 20, and 2.17 in downtime."""
    run = prove(with_care(pair(target=0.97, years=1, downtime_cost=0.03), 1), monkeypatch, 0.002)
    assert run.proven
    assert run.cost == pytest.approx(22)


def test_intensities_that_cannot_be_bounded_are_not_taken_for_zero(monkeypatch):
    def too_large(*_):
        raise TooLarge

    monkeypatch.setattr(Bounder, "over_each", too_large)
    run = prove(with_care(pair(target=0.995), 0.6), monkeypatch, None)
    assert not run.proven
    assert run.bound <= 20 + cost_of_care(0.005 * 11, 0.6)


def test_a_list_that_is_lengthened_as_the_work_runs_out_loses_no_option(monkeypatch):
    """Three units cost 30 and get no discount, while ten cost a quarter of 100."""
    monkeypatch.setattr(options, "_QUICK_VECTORS", (4, 1000))
    monkeypatch.setattr(options, "_QUICK_WORK", 10**9)
    monkeypatch.setattr(options, "_WORK_A_BATCH", 10**12)
    problem = diagrams.with_rows(
        diagrams.alike(diagrams.PAIR, "AB", {}, {"target": 0.999}, {"max_components": 5}),
        discounts=[{"supplier": "K", "min_spend": 100, "factor": 0.25}],
    )
    run = prove(problem, monkeypatch, None)
    assert run.proven
    assert run.cost == 25
    assert run.bound <= 25 * ROUNDING


def test_a_stock_that_subsystems_share_limits_the_search(monkeypatch):
    """Three units do best as two and one in a train. Listing all designs instead is barred."""
    monkeypatch.setattr(shares, "_MAX_DESIGNS", 2)
    offer = {"subsystem": "Units", "version": "V", "supplier": "K", "unit_cost": 10, "stock": 3}
    bridge = diagrams.alike(diagrams.BRIDGE, "ABCDE", system={"target": 0.95})
    problem = diagrams.with_rows(bridge, offers=[offer])
    run = prove(problem, monkeypatch, None)
    assert run.proven
    assert not run.found

    run = prove(problem, monkeypatch, None, budget=1000)
    assert run.proven
    assert run.availability == pytest.approx((1 - 1 / 121) * 10 / 11)


def test_work_that_is_cut_up_to_watch_the_clock_gives_the_same_optimum(monkeypatch):
    """A train of two and two is up (120/121)² of the time, and no three units reach 0.98."""
    monkeypatch.setattr(stages, "_MAX_COMPARISONS", 1.0)
    monkeypatch.setattr(filling, "_WORK_A_CALL", 1)
    problem = diagrams.alike(diagrams.BRIDGE, "ABCDE", system={"target": 0.98})
    run = prove(problem, monkeypatch, None)
    assert run.proven
    assert run.cost == 40
