"""The proof for plants against enumeration, with no first design and with a poor one.

RAPLIB_PROOFS=500 runs that many plants in place of the quick slice.
"""

import itertools
import math
import os

import numpy as np
import plants
import pytest
from proving import ROUNDING, check_against_every_design, every_design, prove

import raplib
from raplib.evaluation.layout import lay_out
from raplib.solvers import milp
from raplib.solvers.proof.boxes import best_case, chain_bounds
from raplib.solvers.proof.plant import engine, options
from raplib.solvers.run import Run
from raplib.solvers.search.general.slsqp import tune

SHAPES = [(1,), (2,), (2,), (1, 1)]


def check(seed, monkeypatch):
    rng, continuous = np.random.default_rng(seed), seed % 3 == 2
    shape = SHAPES[seed // 3 % len(SHAPES)]
    size = {"most": 4, "suppliers": 2} if shape == (1,) else {"most": 2}
    if seed % 7 == 6:
        size["reliability"] = (3, 5)
    problem = plants.plant(seed, shape, continuous=continuous, shared=0.5, **size)
    if seed % 5 == 4:
        monkeypatch.setattr(engine, "FIRST_ACTIVE", 1)
    return check_against_every_design(
        problem, rng, monkeypatch, continuous=continuous, with_budget=seed % 4 == 3
    )


@pytest.mark.parametrize("seed", range(int(os.environ.get("RAPLIB_PROOFS", 30))))
def test_no_bound_is_false_and_whole_choices_are_proven(seed, monkeypatch):
    check(seed, monkeypatch)


@pytest.mark.parametrize("seed", range(4))
def test_a_short_list_of_vectors_weakens_the_bound_and_never_breaks_it(seed, monkeypatch):
    monkeypatch.setattr(options, "MAX_VECTORS", 3)
    problem = plants.plant(seed, (2,), activities=False)
    _, _, scores, _ = every_design(problem, None)
    assert (
        0
        < prove(problem, monkeypatch, None).bound
        <= scores.cost[scores.feasible].min(initial=math.inf)
    )


@pytest.mark.parametrize("first", [None, ([0, 3],)])
def test_a_downtime_cost_near_the_tolerances_leaves_the_bound_true(first, monkeypatch):
    name = {"subsystem": "S", "version": "V"}
    problem = plants.load(
        systems=[{"system": "B", "demand": 1, "years": 1, "downtime_cost": 1}],
        subsystems=[{"system": "B", "subsystem": "S", "max_components": 3, "spares": 2}],
        components=[name | {"mtbf": 10_000, "mttr": 12}],
        offers=[name | {"supplier": f"K{cost}", "unit_cost": cost} for cost in (100_000, 110_000)],
    )
    run = prove(problem, monkeypatch, None, first=first)
    assert run.proven
    assert run.bound <= run.cost == pytest.approx(300_000 + 8760 * (12 / 10_012) ** 3, rel=1e-12)


def test_a_hasty_claim_of_infeasibility_gets_a_second_opinion():
    """The product of the last two rows' coefficients is below HiGHS's tolerance."""
    program = milp.Program()
    taken, cost = program.variables(1, whole=True), program.variables(1000, 1)
    down, filled = program.variables(1000), program.variables(1)
    program.row((taken, 1), low=1, high=1)
    program.row((taken, 1000), (filled, -1000), high=0)
    program.row((down, -1), (filled, 1.7e-4), high=0)
    program.row((cost, -1), (down, 1e-5), high=0)
    assert program.solve(5, **milp.master_options(False)).bound < 1e-6


@pytest.mark.parametrize("seed", [137, 149, 152])
def test_a_busy_crew_with_continuous_activities_is_proven_to_a_percent(seed, monkeypatch):
    assert all(run.proven for run in check(seed, monkeypatch))


@pytest.mark.parametrize("seed", range(20))
def test_no_point_of_a_box_beats_its_best_case(seed):
    """Also with the crew busy elsewhere, which can lower the running cost."""
    problem, rng = (
        plants.plant(seed, (2,), continuous=True, shared=0.6),
        np.random.default_rng(seed),
    )
    layout = lay_out(problem)
    counts = rng.integers(1, 3, len(layout.spec.peak))
    low, high = np.sort(rng.random((2, len(layout.activities))), axis=0)
    points = np.vstack([low, high, rng.uniform(low, high, (4, len(low)))])
    real = layout.reliability.outcomes(np.tile(counts, (len(points), 1)), points)
    record, own = layout.subsystem_records[0], layout.activities_of(0)
    bounder = best_case.Bounder(record, others=4 if record.shares_crews else 0)
    found = bounder.over(counts[layout.versions_of(0)], chain_bounds.Box(low[own], high[own]))
    assert (found.missed <= real.missed[:, : len(record.demands)] * ROUNDING).all()
    assert (found.cost <= (real.running_cost + real.repair_cost)[:, 0] * ROUNDING).all()
    assert found.missed[-1] > 0.02 * real.missed[:, len(record.demands) - 1].min()


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_on_a_crews_queue(seed):
    from raplib.evaluation.subsystems.dependent import group, workload

    problem = plants.plant(
        seed, (3,), shared=1, crews=0, finite=0, activities=False, reliability=(1.8, 2.5)
    )
    records, counts = problem.system("B0").subsystems, np.array([2, 1] * 3)
    solved = group.Group(records).solve(counts, np.zeros(0))
    loads = [
        best_case.Bounder(r, 0).workload(counts[:2], chain_bounds.Box(np.zeros(0), np.zeros(0)))
        for r in records
    ]
    tops = group.Group(records).units.bucket_ptr[1:3] - 1
    down = solved.p @ (3 - solved.chain.buckets[:, tops].sum(axis=1))
    assert down <= workload.mean_units_down(loads[0], loads[1:]) < math.inf


def test_an_activity_that_pays_for_itself_is_bought_though_the_target_is_met():
    name = {"subsystem": "S", "version": "V", "activity": "oil"}
    problem = plants.single(
        {"repair_cost": 1},
        system={"years": 1, "target": 0.5},
        activities=[name | {"fixed_cost": 2}],
        effects=[name | {"on": "failure", "effect": 0.5}],
    )
    result = raplib.solve(problem)
    assert (result.status, result.design.intensities.intensity[0]) == ("optimal", 1)
    assert result.cost == pytest.approx(10 + 2 + 8760 / 2100)


def test_downtime_alone_sets_the_number_of_units():
    problem = plants.single(system={"years": 1, "downtime_cost": 1, "target": None})
    result = raplib.solve(problem)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(min(10 * n + 8760 / 11**n for n in range(1, 5)))


@pytest.mark.parametrize("method", ["search", "ma", "ga"])
@pytest.mark.parametrize("seed", [0, 1, 3])
def test_every_method_takes_every_feature(method, seed):
    problem = plants.plant(seed, (2,))
    result = raplib.solve(
        problem, method, **{"effort": 0.3} if method == "search" else {"generations": 15}
    )
    assert result.feasible
    assert result.cost == pytest.approx(raplib.solve(problem).cost, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"subsystem": {"crews": 1}, "system": {"target": 0.9999}}, "with unlimited crews"),
        ({"subsystem": {"spares": 4}}, "without the rule on spares"),
        (
            {"installed": [{"system": "B", "subsystem": "S", "version": "V", "quantity": 5}]},
            "installed 5 units",
        ),
    ],
)
def test_an_infeasible_plant_is_told_why(arguments, words):
    result = raplib.solve(plants.single(**arguments))
    assert result.status == "infeasible"
    assert words in result.message


def test_tuning_two_intensities_beats_a_fine_grid():
    name = {"subsystem": "S", "version": "V"}
    problem = plants.single(
        system={"target": 0.96},
        activities=[name | {"activity": a, "fixed_cost": cost} for a, cost in (("a", 2), ("b", 3))],
        effects=[name | {"activity": a, "on": "repair", "effect": 2} for a in "ab"],
    )
    run, grid = Run(problem), np.array(list(itertools.product(np.linspace(0, 1, 60), repeat=2)))
    tune(run, np.array([1]), np.array([0.9, 0.9]))
    scores = raplib.Evaluator(problem)(np.ones((len(grid), 1), int), grid)
    assert run.cost <= scores.cost[scores.feasible].min()
