"""A researcher's own operators and algorithms, first designs, and interrupts."""

import functools
import itertools

import numpy as np
import pytest

import raplib
from raplib import experiments, paper
from raplib.plots.experiments import convergence
from raplib.solvers.genetic import Chromosomes, Operators
from raplib.solvers.genetic.replacing import _STEPS

SMALL = {"npop": 10, "generations": 3}
#: As in a notebook, where no file holds the class.
CELL = """
class Mine(Operators):
    def mutate(self, parents):
        mutants = super().mutate(parents)
        return Chromosomes(mutants.quantities, mutants.intensities * {share} * np.random.rand())
"""


def replacing(step, function):
    return type("Mine", (Operators,), {step: function})


def from_cell(share):
    space = {"__name__": "__main__", "Operators": Operators, "Chromosomes": Chromosomes, "np": np}
    exec(CELL.format(share=share), space)
    return space["Mine"]


def outcome(result):
    return result.cost, result.evaluations, result.history.drop(columns="seconds").to_csv()


@pytest.mark.parametrize("method", ["ga", "ma"])
def test_a_subclass_that_changes_nothing_gives_the_same_run(method):
    called = set()

    def passing_on(step):
        def function(self, *arguments, **named):
            called.add(step)
            return getattr(Operators, step)(self, *arguments, **named)

        return function

    same = type("Same", (Operators,), {step: passing_on(step) for step in _STEPS})
    options = SMALL | {"seed": 3, "mutation_mask": "coin", "start": "one_offer"}
    mine = raplib.solve("paper", method, operators=same, **options)
    assert outcome(mine) == outcome(raplib.solve("paper", method, **options))
    public = {name for name, value in vars(Operators).items() if callable(value) and name[0] != "_"}
    assert method == "ga" or called == public - {"matrices"}
    assert mine.parameters["operators"] == "Same"


def changed(quantities=lambda q: q, intensities=lambda x: x):
    return lambda _, own: Chromosomes(quantities(own.quantities), intensities(own.intensities))


@pytest.mark.parametrize(
    ("step", "function", "message"),
    [
        ("mutate", changed(lambda q: q * 0 - 1), "returned -1 among its quantities"),
        ("mutate", changed(lambda q: q * 0 + 0.5), "0.5 among its quantities: round"),
        ("mutate", changed(lambda q: q[0]), r"quantities of shape \(\d+,\), where \(3, "),
        ("trim", changed(intensities=lambda x: x * np.nan), "nan among its intensities"),
        ("mutate", lambda _, own: own.quantities, "must return Chromosomes.*not a ndarray"),
        ("mutate", lambda _: None, r"cannot be called as mutate\(self, parents\)"),
        ("crossover", lambda _, first, second: first, "must return two values"),
        ("random", lambda self, size: Operators.random(self, 2), "quantities of shape"),
        ("choose_system", lambda _, own: [7] * len(own), "7 among its positions"),
        ("select_parents", lambda _, c, v, pairs: ([0], [1]), "positions of shape"),
        ("expressed", lambda _, own: ("a", "b"), "no array of numbers"),
    ],
)
def test_what_an_operator_gets_wrong_is_named(step, function, message):
    with pytest.raises(raplib.InputError, match=f"Mine.{step} .*{message}"):
        raplib.solve("starter", operators=replacing(step, function), **SMALL)


def test_what_is_no_subclass_or_replaces_nothing_is_named():
    with pytest.raises(raplib.InputError, match="the class itself"):
        raplib.solve("starter", operators=Operators(raplib.load("starter")))
    with pytest.raises(raplib.InputError, match="no parameter operators"):
        raplib.solve("starter", "exact", operators=Operators)
    with pytest.raises(raplib.InputError, match="holds operators, not a method"):
        experiments.replicate("starter", [Operators])
    members = replacing("crossover", lambda _, a, b: (a[:3] + b[3:], b[:3] + a[3:]))
    with pytest.warns(UserWarning, match="only copies of the parents"):
        raplib.solve("starter", operators=members, generations=1)
    with pytest.warns(UserWarning, match="Did you mean 'first_neighbour'"):
        raplib.solve("starter", operators=replacing("first_neighbor", lambda *_: 0), **SMALL)


def test_an_operator_that_works_in_place_spoils_no_other_design():
    def in_place(self, genes, systems):
        result = Operators.first_neighbour(self, genes, systems)
        genes.quantities[:] = 0
        return result

    mine = raplib.solve("starter", operators=replacing("first_neighbour", in_place), **SMALL)
    assert outcome(mine) == outcome(raplib.solve("starter", **SMALL))


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_class_from_a_cell_reaches_the_workers_and_keys_the_cache(tmp_path):
    def costs(share, workers):
        methods = {"mine": ("ma", {"operators": from_cell(share)})}
        runs = experiments.replicate("paper", methods, 2, workers=workers, cache=tmp_path, **SMALL)
        return runs.runs.cost.tolist(), len(list(tmp_path.iterdir()))

    alone = [raplib.solve("paper", operators=from_cell(0.5), seed=s, **SMALL).cost for s in (0, 1)]
    assert costs(0.5, workers=2) == costs(0.5, workers=1) == (alone, 2)
    assert costs(0.1, workers=1)[1] == 4


def test_operators_can_be_swept_and_tuned(monkeypatch):
    class Scaled(Operators):
        def __init__(self, problem, seed, share):
            super().__init__(problem, seed)

    grid = {"operators": [Operators, functools.partial(Scaled, share=0.5)]}
    runs = experiments.sweep("starter", "ma", 1, parameters=grid, workers=1, **SMALL).runs
    assert runs.operators.tolist() == ["Operators", "Scaled(share=0.5)"]
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    tuned = paper.tuning("ga", 300, 1, generations=0, operators=from_cell(0.5))
    assert {
        own.result(0).parameters["operators"] for own in (tuned.experiment, tuned.confirmation)
    } == {"Mine"}


def blind(evaluator, rng, calls=3):
    cube = experiments.UnitCube(evaluator)
    while True:
        for _ in range(calls):
            evaluator(*cube(rng.random((10, cube.size))))
        yield


def test_an_algorithm_marks_its_generations(tmp_path):
    result = raplib.solve("starter", blind, generations=4, seed=2)
    assert result.history.step.tolist() == [1, 2, 3, 4] and result.evaluations == 120
    assert raplib.load_result(result.save(tmp_path / "r.json")).method == "blind"
    # Like the GA, it ends the generation that reaches the limit; but not an endless one.
    assert raplib.solve("starter", blind, max_evaluations=100, seed=2).cost == result.cost
    endless = functools.partial(blind, calls=10**9)
    assert raplib.solve("starter", endless, max_evaluations=100).evaluations == 200


@pytest.mark.filterwarnings("error::UserWarning")
def test_only_what_has_generations_is_compared_by_them():
    def flat(evaluator, rng):
        for _ in blind(evaluator, rng):
            pass

    fair = experiments.replicate("starter", ["ga", blind], 1, generations=2, workers=1)
    assert fair.at("generations").generations.tolist() == [2, 2]
    unfair = experiments.replicate("starter", ["ga", flat], 1, max_evaluations=200, workers=1)
    for ask in (unfair.at, functools.partial(convergence, unfair)):
        with pytest.warns(UserWarning, match="'flat' has no generations"):
            ask("generations")
    with pytest.raises(raplib.InputError, match="it must yield"):
        raplib.solve("starter", flat, generations=2)


@pytest.mark.parametrize("method", ["auto", "exact", "search", "ga", "ma", blind])
def test_a_run_from_a_design_is_never_worse(method):
    best = raplib.solve("starter")
    limits = {"time_limit": 0} if method in ("auto", "exact", "search") else {"generations": 1}
    assert raplib.solve("starter", method, initial=best, **limits).cost <= best.cost
    nothing = {"purchases": []}
    assert raplib.solve("starter", method, initial=nothing, **limits | {"time_limit": 60}).feasible


def test_the_first_design_joins_the_population():
    best, seen = raplib.solve("starter"), []

    def select(self, cost, violation, pairs):
        seen.append(cost[violation == 0].min())
        return Operators.select_parents(self, cost, violation, pairs)

    raplib.solve("starter", operators=replacing("select_parents", select), initial=best, **SMALL)
    assert seen[0] == pytest.approx(best.cost)


def interrupting(*at):
    calls = itertools.count()

    def random(self, size):
        if next(calls) in at:
            raise KeyboardInterrupt
        return Operators.random(self, size)

    return replacing("random", random)


def test_a_first_interrupt_warns_and_a_second_ends_the_loop():
    results, operators = [], interrupting(1, 3)
    with (
        pytest.warns(UserWarning, match="Interrupt again") as seen,
        pytest.raises(KeyboardInterrupt),
    ):
        for seed in range(9):
            results.append(raplib.solve("starter", operators=operators, seed=seed, **SMALL))
    assert ["Interrupted" in result.message for result in results] == [False, True, False]
    assert [warning.filename for warning in seen] == [__file__]


@pytest.mark.filterwarnings("ignore:This run was interrupted")
def test_each_cell_has_its_own_first_interrupt(monkeypatch):
    shell = type("Shell", (), {"execution_count": 1})()
    monkeypatch.setattr("IPython.get_ipython", lambda: shell)
    for shell.execution_count in (1, 2):
        assert "Interrupted" in raplib.solve("starter", operators=interrupting(0)).message
    with pytest.raises(KeyboardInterrupt):
        raplib.solve("starter", operators=interrupting(0))


def test_a_stopped_experiment_keeps_its_finished_runs():
    with pytest.raises(KeyboardInterrupt) as raised:
        experiments.replicate("starter", "ma", 9, workers=1, operators=interrupting(3), **SMALL)
    assert raised.value.__notes__[0].startswith("3 of 9 runs were finished.")
    whole = experiments.replicate("starter", "ma", 3, workers=1, **SMALL)
    assert experiments.stopped().runs.cost.equals(whole.runs.cost)
