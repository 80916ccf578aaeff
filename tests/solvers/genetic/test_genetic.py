import itertools

import numpy as np
import pandas as pd
import pytest
import reference
from made_up import bank, buy, everything

import raplib
from raplib.solvers.genetic import evolution
from raplib.solvers.genetic.operators import Chromosomes, Operators
from raplib.solvers.genetic.options import Options
from raplib.solvers.run import Run

both = pytest.mark.parametrize("method", ["ga", "ma"])
SMALL = {"npop": 30, "generations": 15}
PAPER = raplib.load("paper")


def cells(chromosomes):
    return np.hstack([chromosomes.quantities, chromosomes.intensities])


@both
@pytest.mark.parametrize("demand", [300, 500, 700])
def test_the_example_gets_a_feasible_design(method, demand):
    result = raplib.solve(PAPER.replace(demand=demand), method)
    assert result.feasible
    assert len(result.history) == 51
    assert result.history.best_cost.dropna().is_monotonic_decreasing
    assert result.history.best_cost.iloc[-1] == pytest.approx(result.cost)
    assert result.cost == pytest.approx(reference.cost(PAPER.tables, result.design.tables))


@both
def test_one_seed_gives_one_result(method):
    first, again, other = (raplib.solve(PAPER, method, seed=s, **SMALL) for s in (3, 3, 4))
    assert first.design == again.design != other.design
    assert first.history.drop(columns="seconds").equals(again.history.drop(columns="seconds"))


BINDING = {
    "none": {},
    "mixing": {"slot": (5, 1, "no")},
    "min_components": {"slot": (5, 4)},
    "limits": {"resources": [("S", "v1", "weight", 1)], "limits": [("weight", 0.5)]},
    "stock": {"offers": [("S", "v0", "K", 10), ("S", "v1", "K", 11, 0, 0)]},
    "load curve": {"systems": [("B", None, 0.7)], "demands": [("B", 1, 1), ("B", 7, 3)]},
}


@both
@pytest.mark.parametrize("name", BINDING)
def test_each_constraint_is_honoured_at_the_least_cost(method, name):
    problem = bank(**{"sizes": (1, 3), "demand": 4, "target": 0.7, "slot": (5,)} | BINDING[name])
    tables, none = problem.tables, raplib.load_design(buy(0)).intensities
    grid = (buy(*q)["purchases"] for q in itertools.product(range(6), repeat=2) if sum(q) <= 5)
    designs = ({"purchases": pd.DataFrame(rows), "intensities": none} for rows in grid)
    least = min(reference.cost(tables, d) for d in designs if not reference.broken(tables, d))
    assert (least == 21) == (name == "none")  # one of each is best, unless the constraint binds
    result = raplib.solve(problem, method, **SMALL)
    assert not reference.broken(tables, result.design.tables)
    assert result.cost == pytest.approx(least)


@both
@pytest.mark.parametrize("seed", range(3))
def test_all_constraints_together(method, seed):
    problem = everything(seed)
    result = raplib.solve(problem, method, **SMALL)
    assert result.status == "feasible"
    assert not reference.broken(problem.tables, result.design.tables)


TWO_EACH = [("S", "v0", "K", 1, 0, 2), ("S", "v1", "K", 1, 0, 2)]
WEIGHTS = [("S", "v0", "weight", 1), ("S", "v1", "weight", 1)]


@both
@pytest.mark.parametrize(
    ("cause", "changes"),
    [
        ("max_components", {"demand": 9}),
        ("max_components", {"target": 0.999999}),
        ("stock", {"demand": 7, "offers": TWO_EACH}),
        ("stock", {"target": 0.999999, "slot": (9,), "offers": TWO_EACH}),
        ("mixing", {"demand": 5, "slot": (4, 1, "no"), "offers": TWO_EACH}),
        ("min_components", {"slot": (6, 5), "offers": TWO_EACH}),
        ("limits", {"target": 0.999, "resources": WEIGHTS, "limits": [("weight", 2)]}),
        ("limits", {"demand": 6, "resources": WEIGHTS, "limits": [("weight", 2)]}),
        ("limits", {"demand": 8, "resources": WEIGHTS, "limits": [("weight", 1)], "target": 0.5}),
    ],
)
def test_a_failed_run_names_what_stood_in_the_way(method, cause, changes):
    result = raplib.solve(bank(**changes), method, **SMALL)
    assert result.status == "not_found"
    assert cause in result.message


@both
def test_a_budget_is_refused_by_name(method):
    with pytest.raises(raplib.InputError, match="budget"):
        raplib.solve(PAPER, method, budget=900)


def test_crossover_shares_out_the_parents_cells():
    operators = Operators(PAPER)
    mother, father = operators.random(50), operators.random(50)
    one, other = map(cells, operators.crossover(mother, father))
    assert np.array_equal(np.sort([one, other], 0), np.sort([cells(mother), cells(father)], 0))
    assert (one == cells(mother))[cells(mother) != cells(father)].mean() == pytest.approx(0.5, 0.05)


def test_mutation_redraws_one_cell_of_each_matrix_on_average():
    operators = Operators(PAPER)
    some = operators.random(3000)
    marked = Chromosomes(np.full_like(some.quantities, -1), some.intensities)
    mutants = operators.mutate(marked)
    assert (mutants.quantities >= 0).sum(axis=1).mean() == pytest.approx(1, abs=0.06)
    assert (mutants.intensities != some.intensities).sum(axis=1).mean() == pytest.approx(3, abs=0.1)
    assert list(mutants.quantities.max(axis=0)) == list(raplib.Evaluator(PAPER).offers.max_quantity)


def test_equation_14_on_the_papers_example():
    tables = PAPER.tables
    tables["systems"]["target"] = [0.9, 0.8]
    chosen = Operators(raplib.load(tables)).choose_system([[0.94, 0.86], [0.9, 0.7], [0.89, 0.79]])
    assert list(chosen) == [1, 0, -1]


@pytest.mark.parametrize("seed", range(4))
def test_neighbours_change_the_largest_cell_of_a_row_of_the_chosen_system(seed):
    operators, system = Operators(PAPER, seed), seed % 2
    start = operators.random(1)
    first, second = (
        operators.first_neighbour(start, [system]),
        operators.second_neighbour(start, [system]),
    )
    assert (start.quantities - first.quantities).sum() == 1
    assert (operators.expressed(start)[1] != operators.expressed(second)[1]).sum() == 3
    for name, old in operators.matrices(start).items():
        new = operators.matrices(first if name == "n" else second)[name]
        ((i, j),) = np.argwhere(old != new)
        assert old.iat[i, j] == old.iloc[i].max()
        assert old.index.get_level_values(0)[i] == PAPER.systems[system]


def test_local_search_never_makes_an_individual_worse():
    steps = evolution._Evolution(Run(PAPER), memetic=True, options=Options())
    start = steps.score(steps.operators.random(100))
    end, improved = steps.local_search(start)
    ranks = [list(zip(s.violation, s.cost, strict=True)) for s in (start, end)]
    assert all(new <= old for old, new in zip(*ranks, strict=True))
    assert (end.cost < start.cost).any()
    assert list(improved) == [new < old for old, new in zip(*ranks, strict=True)]


def test_evaluations_follow_figure_8():
    size = {"npop": 20, "pc": 0.35, "pm": 0.2, "generations": 2}
    always_met = PAPER.replace(target=0)
    assert raplib.solve(always_met, "ga", **size).evaluations == 20 + 2 * (7 + 4)
    assert raplib.solve(always_met, "ma", **size).evaluations == 3 * (20 + 2 * (7 + 4))
    # With one possible design, the population has converged: its best two are renewed each time.
    converged = raplib.solve(bank((2,), slot=(1,), target=0), "ma", **size | {"pm": 0})
    assert converged.evaluations == 3 * (20 + 2 * (7 + 2))
