import numpy as np
import pytest
import reference
from made_up import bank, everything

import raplib
from raplib.solvers.genetic import evolution
from raplib.solvers.genetic.operators import Operators
from raplib.solvers.genetic.options import CHOICES, Options
from raplib.solvers.run import Run

PAPER = raplib.load("paper")
SMALL = {"npop": 30, "generations": 8}
OTHERS = [(option, value) for option, values in CHOICES.items() for value in values[1:]]


def steps(problem=PAPER, memetic=False, **options):
    return evolution._Evolution(Run(problem), memetic, Options(**options))


def test_naming_the_defaults_changes_nothing():
    named = raplib.solve(PAPER, "ma", **SMALL, **Options()._asdict())
    assert named.design == raplib.solve(PAPER, "ma", **SMALL).design


@pytest.mark.parametrize(("option", "value"), OTHERS)
def test_an_option_changes_the_run_and_is_stored_with_it(option, value, tmp_path):
    result = raplib.solve(PAPER, **SMALL, **{option: value})
    assert result.method == "ma"
    assert result.design != raplib.solve(PAPER, **SMALL).design
    assert raplib.load_result(result.save(tmp_path / "result.json")).parameters[option] == value


@pytest.mark.parametrize(("option", "value"), OTHERS)
def test_every_constraint_holds_under_each_option(option, value):
    problem = everything(1)
    result = raplib.solve(problem, "ma", **SMALL, **{option: value})
    assert not reference.broken(problem.tables, result.design.tables)
    assert result.cost == pytest.approx(reference.cost(problem.tables, result.design.tables))


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("ma", {"start": "one offer"}, "Did you mean 'one_offer'"),
        ("ga", {"selection": 2}, "Choose from: 'best', 'tournament'"),
        ("ga", {"local_search": "repeated"}, "'ga' has no parameter local_search"),
        ("search", {"start": "feasible"}, "'search' has no parameter start"),
    ],
)
def test_a_wrong_option_is_refused(method, options, message):
    with pytest.raises(raplib.InputError, match=message):
        raplib.solve(PAPER, method, **options)


def test_a_one_offer_start_uses_every_offer_but_one_in_a_subsystem():
    bought = Operators(PAPER).random(400, one_offer=True).quantities > 0
    for columns in raplib.Evaluator(PAPER).offers.groupby(["system", "subsystem"]).indices.values():
        assert bought[:, columns].sum(axis=1).max() == 1
    assert bought.any(axis=0).all()


def test_a_feasible_start_is_feasible_and_pays_for_its_draws():
    run = steps(start="feasible")
    population = run.first_population(40)
    assert len(population) == 40
    assert raplib.Evaluator(PAPER)(*run.operators.expressed(population.genes)).feasible.all()
    assert run.run.evaluations > 40


def test_a_feasible_start_gives_up_where_nothing_is_feasible():
    result = raplib.solve(bank(demand=9), "ga", npop=4, generations=0, start="feasible")
    assert (result.status, result.evaluations) == ("not_found", 4 * evolution.MOST_DRAWS)


def test_a_repeated_search_that_cannot_improve_takes_three_steps():
    free = bank((2,), slot=(1,), target=0.1)  # its one unit cannot be spared
    result = raplib.solve(free, "ma", npop=5, generations=0, local_search="repeated")
    assert result.evaluations == 5 * (1 + 3 * 2)


def test_a_repeated_search_goes_further_than_one_step():
    once, repeated = (
        steps(PAPER.replace(target=0), True, local_search=depth).first_population(50)
        for depth in CHOICES["local_search"]
    )
    assert (repeated.cost <= once.cost).all()  # both take the same first step
    assert repeated.cost.mean() < 0.8 * once.cost.mean()


def test_a_coin_mask_redraws_half_of_the_cells():
    operators = Operators(PAPER)
    parents = operators.random(500)
    changed = operators.mutate(parents, mask="coin").intensities != parents.intensities
    assert changed.mean() == pytest.approx(0.5, abs=0.01)


def test_a_tournament_keeps_the_best_and_favours_the_better():
    run = steps(PAPER.replace(target=0), selection="tournament")
    population = run.first_population(3000)
    survivors = run.survivors(population, 2000)
    assert survivors.cost[0] == population.cost.min()
    # The better of two lies in the better half unless both lie in the worse one.
    assert (survivors.cost < np.median(population.cost)).mean() == pytest.approx(0.75, abs=0.03)


def test_only_a_penalty_lets_a_cheap_near_miss_come_first():
    genes = Operators(PAPER).random(3)
    violation, cost = np.array([0, 1e-4, 0.9]), np.array([1000.0, 900.0, 0.0])
    individuals = evolution._Individuals(genes, violation, cost, np.zeros(3, int))
    assert list(steps().ranking(individuals)) == [0, 1, 2]
    assert list(steps(infeasible="penalty").ranking(individuals)) == [1, 0, 2]
