"""Once a solver's clock runs, no kernel is compiled or loaded."""

import time

import awkward
import diagrams
import made_up
import plants
import pytest

import raplib
from raplib.base import compiling
from raplib.base.jit import Kernel
from raplib.solvers import warming
from raplib.solvers.proof.boxes.subproblem import minimise
from raplib.solvers.run import Run
from raplib.solvers.search.series.annealing import anneal

PLAIN = {"activities": False, "shared": 0, "crews": 0}
PROBLEMS = {
    "starter": lambda: raplib.load("starter"),
    "many activities": lambda: raplib.generate(1, 2, 2, activities=4, max_components=3, time=9),
    "chiller": lambda: raplib.load("chiller"),
    "datacentre": lambda: raplib.load("datacentre"),
    "no activities": made_up.bank,
    "infeasible": lambda: made_up.bank(demand=100),
    "never failing": lambda: raplib.load("starter", target=1),
    "every table": lambda: made_up.everything(3),
    "switches": lambda: plants.plant(1),
    "intensities": lambda: plants.plant(2, continuous=True, finite=1),
    "shared crew": lambda: plants.plant(3, shared=1, continuous=True, finite=1),
    "plain diagram": lambda: diagrams.plant(1, 3, most=2, **PLAIN)[0],
    "diagram with intensities": lambda: diagrams.plant(2, 3, most=2, continuous=True, finite=1)[0],
    "diagram with a crew": lambda: diagrams.plant(4, 3, most=2, shared=1, activities=False)[0],
}


@pytest.fixture
def late(monkeypatch):
    """Unloads all kernels, and lists those that a run then needs without having prepared them."""
    found, is_timed = [], False
    prepare, compile_or_load = compiling.prepare, Kernel.compile

    def watched_prepare(*arguments):
        nonlocal is_timed
        is_timed = False
        prepare(*arguments)
        is_timed = True

    def watched_compile(kernel, types):
        if is_timed and types not in kernel.signatures:
            found.append((kernel.__name__, types))
        return compile_or_load(kernel, types)

    for batch in warming.EVERYTHING:
        for kernel in batch:
            kernel.unload()
    monkeypatch.setattr(compiling, "prepare", watched_prepare)
    monkeypatch.setattr(Kernel, "compile", watched_compile)
    return found


def fresh(name):
    """A problem that has not been laid out yet."""
    return PROBLEMS[name]().replace()


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_proof_needs_only_what_it_has_prepared(name, late):
    raplib.solve(fresh(name), time_limit=2)
    assert late == []


@pytest.mark.parametrize("name", ["starter", "no activities", "switches", "diagram with a crew"])
@pytest.mark.parametrize(
    "options",
    [
        {"method": "search", "effort": 0.02},
        {"method": "ma", "generations": 1, "npop": 4},
        {"budget": 12_000, "gap": 0.1},
    ],
    ids=["search", "ma", "budget"],
)
def test_so_do_the_other_methods(name, options, late):
    raplib.solve(fresh(name), time_limit=1, **options)
    assert late == []


def test_so_does_spending_a_budget_on_activities_that_change_nothing(late):
    raplib.solve(awkward.problem(5), budget=200, time_limit=1)
    assert late == []


def test_a_kernel_that_is_not_listed_would_be_noticed(late, monkeypatch):
    monkeypatch.setattr(warming, "_GENETIC", [])
    raplib.solve("starter", "ga", generations=1)
    assert [name for name, _ in late] == ["trim"]


def test_a_series_without_activities_is_spared_the_search(late):
    assert raplib.solve(made_up.bank()).status == "optimal"
    assert not anneal.signatures


def test_a_small_problem_is_spared_the_search_and_the_logarithms(late):
    assert raplib.solve(fresh("starter")).status == "optimal"
    assert not anneal.signatures
    assert not minimise.signatures


def test_the_clock_stands_still_while_kernels_compile(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(compiling, "prepare", lambda *_: now.__setitem__(0, 100.0))
    run = Run(raplib.load("starter"), time_limit=5)
    run.prepare([])
    assert (run.left(), run.result("auto", {}).seconds) == (5, 0)


def test_the_papers_example_is_spared_the_search(late):
    assert raplib.solve(raplib.load("paper", demand=300)).status == "optimal"
    assert not anneal.signatures
