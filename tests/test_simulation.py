"""The simulation of plants, against the textbook and against the exact chains."""

import ast
import math
from pathlib import Path

import diagrams
import numpy as np
import plants
import pytest
from plants import single, units

import raplib
from raplib.simulation import simulate, simulate_operation
from raplib.simulation._flows import Arrows, Paths

CREW = {"crews": 1}
#: A true estimate is further off than this once in 150,000 times.
STANDARD_ERRORS = 4.5


def some_design(problem, seed):
    """One or two units from each offer, and activities at 0 or 1."""
    rng, evaluator = np.random.default_rng(seed), raplib.Evaluator(problem)
    quantities = rng.integers(1, 3, len(evaluator.offers))
    return evaluator.decode(quantities, rng.integers(0, 2, len(evaluator.activities)))


def deviations(problem, design, runs, seed):
    """Measure -> by how many standard errors the simulation of one system is off."""
    exact = raplib.evaluate(problem, design)
    found = simulate_operation(problem, design, runs=runs, seed=seed)
    (system,) = map(problem.system, problem.systems)
    whole = found[found.subsystem == ""].set_index("measure")
    missed = exact.unavailability[system.name]
    frequency = exact.outage_frequency[system.name]
    fastest = max(
        sum(unit.rates.values()) for own in system.subsystems for unit in own.components.values()
    )
    # Each is (estimate, standard error, exact value, about what one run can add).
    compared = {
        "unavailability": (*whole.loc["unavailability"].iloc[-2:], missed, 1),
        "frequency": (*whole.loc["outage_frequency"].iloc[-2:], frequency, fastest / 10),
    }
    for measure, price, size in (
        ("running", "running_cost", 1),
        ("repairs", "repair_cost", fastest),
    ):
        rows = found[found.measure == measure]
        prices = system.life.hours * np.array(
            [
                getattr(problem.components(*row[:2])[row[2]].operation, price)
                for row in rows.itertuples(index=False)
            ]
        )
        cost = exact.cost_by_kind.get(measure, 0)
        # The versions' errors are correlated, so their plain sum is what bounds the whole.
        error = prices @ rows.standard_error
        compared[measure] = (prices @ rows.estimate, error, cost, size * max(prices.max(), 1e-9))
    return {
        measure: (estimate - value) / math.hypot(error, 2 * one_run / runs)
        for measure, (estimate, error, value, one_run) in compared.items()
    }


@pytest.mark.parametrize(
    ("component", "subsystem", "unavailability"),
    [
        ({}, {}, 0.008264463),
        ({}, CREW, 0.016393443),
        ({"standby": 0}, CREW, 0.009009009),
        ({"standby": 0, "start_failure": 0.02}, CREW, 0.010791367),
        ({"common_cause": 0.1}, CREW, 0.023789992),
    ],
)
def test_two_units_of_which_either_is_enough(component, subsystem, unavailability):
    problem = single(component, subsystem)
    found = simulate(problem, units(problem, 2), runs=60_000).availability[0]
    error = math.sqrt(unavailability / 60_000)
    assert 1 - found == pytest.approx(unavailability, abs=STANDARD_ERRORS * error)


@pytest.mark.parametrize("seed", range(12))
def test_seeded_plants_agree_with_the_chains(seed):
    problem = plants.plant(seed, reliability=(0.2, 1), standby=0.6, common_cause=0.4, shared=0.5)
    found = deviations(problem, some_design(problem, seed), 3000, seed)
    assert {name: off for name, off in found.items() if not abs(off) < STANDARD_ERRORS} == {}


def test_trains_share_a_catalogue_but_not_their_units_demands_or_activities():
    pump = {"subsystem": "Pumps", "version": "V"}
    train = {"system": "B", "catalogue": "Pumps", "max_components": 3}
    problem = plants.load(
        systems=[{"system": "B", "target": 0.5, "years": 1, "crews": 1}],
        subsystems=[
            train | {"subsystem": "North", "demand": 30},
            train | {"subsystem": "South", "demand": 60},
        ],
        components=[pump | {"performance": 30, "mtbf": 50, "mttr": 10, "repair_cost": 1}],
        offers=[pump | {"supplier": "K", "unit_cost": 1}],
        installed=[{"system": "B", "subsystem": "South", "version": "V", "quantity": 2}],
        activities=[{"subsystem": "Pumps", "activity": "contract", "fixed_cost": 1}],
        effects=[pump | {"activity": "contract", "on": "repair", "effect": 2}],
    )
    found = deviations(problem, units(problem, 2, 1, intensities=[0, 1]), 10_000, 0)
    assert max(map(abs, found.values())) < STANDARD_ERRORS


def test_a_long_queue_is_followed_until_it_has_settled():
    # With failures as fast as repairs, every number of units down is equally likely.
    problem = single({"standby": 0, "mtbf": 100}, CREW, most=14)
    found = simulate_operation(problem, units(problem, 14), runs=4000).set_index("measure")
    missed = found.loc["unavailability"]
    assert missed.estimate == pytest.approx(1 / 15, abs=STANDARD_ERRORS * missed.standard_error)


def test_probabilities_tell_no_rates():
    problem = single({"mtbf": None, "mttr": None, "availability": 0.7})
    found = simulate_operation(problem, units(problem, 2)).set_index("measure").estimate
    assert found[["outage_frequency", "repairs"]].isna().all()
    assert found[["unavailability", "running"]].tolist() == pytest.approx([0.09, 1.4], abs=0.02)


@pytest.mark.parametrize("seed", diagrams.seeds(4))
def test_diagrams_agree_with_the_exact_answers(seed):
    features = {"shared": seed % 2, "reliability": (0.5, 1.2), "finite": 0.8}
    problem, _ = diagrams.plant(seed, 4 + seed % 2, most=2, **features)
    design = diagrams.small_design(problem, seed, 2000)
    assert max(map(abs, deviations(problem, design, 2000, seed).values())) < STANDARD_ERRORS


def test_the_bridge_has_its_closed_form():
    problem, q = diagrams.alike(diagrams.BRIDGE, "ABCDE", {"mttr": 500}), 1 / 3
    found = simulate(problem, units(problem, *[1] * 5)).availability[0]
    assert 1 - found == pytest.approx(2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5, abs=0.013)


@pytest.mark.parametrize("seed", diagrams.seeds(10))
def test_its_own_flows_are_scipys(seed):
    rng, names = np.random.default_rng(seed), list("ABCDEFGH")
    arrows = diagrams.random_arrows(rng, names)
    capacities, loads = rng.integers(0, 5, (100, len(names))), rng.integers(0, 7, 100)
    flows = [diagrams.max_flow(arrows, dict(zip(names, row, strict=True))) for row in capacities]
    for diagram in (Arrows(arrows, names), Paths(diagrams.minimal_paths(arrows), names)):
        found = diagram.carries(capacities / 6, loads / 6 * (1 - 1e-12))
        assert found.tolist() == (flows >= loads).tolist()


def test_it_shares_no_code_with_what_it_checks():
    for source in Path(raplib.simulation.__file__).parent.glob("*.py"):
        nodes = ast.walk(ast.parse(source.read_text("utf-8")))
        modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        checked = {name for name in modules if name.startswith(("raplib.model", "raplib.eval"))}
        assert checked <= {"raplib.model.design", "raplib.tables.problem"}
