import dataclasses

import numpy as np
import pytest
from joblib import parallel_config

import raplib
from raplib import paper
from raplib.paper import _grid
from raplib.plots.readings import medians
from raplib.solvers.genetic.options import CHOICES

REPEATED = "Repeated local search"


@pytest.fixture(scope="module", autouse=True)
def one_process():
    with parallel_config(n_jobs=1):
        yield


@pytest.fixture(scope="module")
def grid():
    return paper.readings(seeds=6, generations=1)


def with_costs(grid, cost):
    """Made-up costs: a function of the run, and a hundredth for each step of the seed."""
    costs = [cost(run) + run.seed / 100 for run in grid.runs.itertuples()]
    return dataclasses.replace(grid, runs=grid.runs.assign(cost=costs))


def test_the_grid_holds_every_option_with_its_default_first():
    values = paper.open_choices().groupby("choice")["value"].agg(tuple).to_dict()
    limits = values.pop("max_components")
    assert values == CHOICES
    assert {int(limits[0])} == set(raplib.load("paper").table("subsystems").max_components)
    whole, short = _grid.grid(full=True), _grid.grid(full=False)
    assert len(whole.drop_duplicates()) == 3 * 2**5
    assert len(short) == 3 * 2 + 4 and short.equals(whole.loc[short.index])


@pytest.mark.parametrize("reading", [f"Feasible start, {REPEATED.lower()}", "At most 15 units"])
def test_each_run_is_what_solve_gives(grid, reading):
    options = grid.grid.loc[reading].to_dict()
    problem = raplib.load("paper")
    subsystems = problem.table("subsystems").assign(max_components=options.pop("max_components"))
    problem = problem.replace(tables={"subsystems": subsystems})
    runs = grid.runs.set_index(["reading", "seed", "method"]).sort_index().loc[reading, 4]
    ma = raplib.solve(problem, "ma", seed=4, generations=1, **options)
    del options["local_search"]
    ga = raplib.solve(problem, "ga", seed=4, generations=1, **options)
    longer = raplib.solve(problem, "ga", seed=4, max_evaluations=ma.evaluations, **options).history
    within = longer[longer.evaluations <= ma.evaluations].best_cost.min()
    assert list(runs.cost[["GA", "MA", "GA, longer"]]) == pytest.approx([ga.cost, ma.cost, within])


def test_the_sentences_follow_the_runs(grid):
    def cost(run):
        if run.method == "MA":
            return 900 if "repeated" in run.reading.lower() else 1000
        return {"GA": 1000, "GA, longer": 950}[run.method]

    made_up = with_costs(grid, cost)
    at_generations, at_evaluations = made_up.verdict().split("When the GA")
    assert "MA is clearly cheaper under 3 of them, and the GA under none" in at_generations
    assert "MA is clearly cheaper under 3 of them, and the GA under 7" in at_evaluations
    assert 'wins there come with "repeated local search".' in at_generations
    changes = made_up.effects()["MA", "Change"]
    assert changes[REPEATED] == pytest.approx(-0.1, abs=1e-4)
    assert (changes.drop(REPEATED) == 0).all()
    assert "GA's cost is clearly moved by no single choice" in made_up.what_matters()
    # Table 34 has 980 and 901, and the tuning runs have the means 1,030 and 918.
    assert made_up.distances().xs("Near", axis=1, level=1).sum().tolist() == [3, 3]
    assert (
        f'3 of the 10 readings bring both medians within 3% of Table 34: "{REPEATED}"'
        in made_up.nearness()
    )


def test_the_nearest_reading_is_tried_on_new_seeds_at_every_demand(grid):
    made_up = with_costs(grid, lambda run: 940 if run.reading == REPEATED else 1200)
    assert made_up.nearest == REPEATED and set(made_up.retest_runs.seed) == set(range(6, 12))
    problem = raplib.load("paper", demand=700)
    options = {"generations": 1, "local_search": "repeated"}
    median = np.median([raplib.solve(problem, "ma", seed=s, **options).cost for s in range(6, 12)])
    assert made_up.retest().at[700, ("MA", "Above")] == pytest.approx(median / 1167.39 - 1, 1e-4)
    assert made_up.conclusion().endswith(
        "At demand 500, no reading comes within 3% of the paper's costs, and on new seeds the "
        "nearest is that close at none of its demands."
    )
    elsewhere = dataclasses.replace(grid, demand=250)
    assert elsewhere.retest().empty and not elsewhere.retest_verdict()


def test_runs_without_a_design_rank_last(grid):
    made_up = with_costs(grid, lambda run: np.nan if run.method == "MA" else 1000)
    assert (made_up.table()["Equal generations", "Cheaper"] == "GA").all()
    assert "No reading brings" in made_up.nearness()
    assert np.isnan(medians(made_up).axes[0].lines[2].get_xdata()).all()


def test_the_papers_costs_stand_only_at_their_demands(grid):
    assert list(dataclasses.replace(grid, demand=700).printed().index) == ["Table 34"]
    assert "no costs at demand 250" in dataclasses.replace(grid, demand=250).nearness()


def test_long_runs_are_compared_along_the_budget():
    long = paper.long_runs([300], 3, 2400)
    tests = long.tests().set_index("evaluations")
    assert list(tests.index) == [300, 600, 1200, 2400]
    problem = raplib.load("paper", demand=300)
    costs = [raplib.solve(problem, "ga", seed=s, generations=6).cost for s in range(3)]
    assert tests.median_first[600] == pytest.approx(np.median(costs))  # 100 + 6 × 80 evaluations
    assert "After 2,400 evaluations each, on 3 seeds, there is no clear" in long.verdict()
    ends = tests.loc[2400, ["median_first", "median_second"]]
    assert f"differ by at most {ends.max() / ends.min() - 1:.1%}" in long.verdict()
