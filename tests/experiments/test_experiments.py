import itertools
import math
import random

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from pandas.testing import assert_frame_equal

import raplib
from raplib import InputError
from raplib.experiments import UnitCube, compare, from_pymoo, replicate, solved, summary, sweep
from raplib.plots.experiments import convergence, distributions

STARTER = raplib.load("starter")
SMALL = {"npop": 10, "generations": 3}
CLOCKS = ["cpu_time", "seconds"]


@pytest.fixture(autouse=True)
def one_worker_and_no_cache(monkeypatch):
    monkeypatch.delenv("RAPLIB_CACHE", raising=False)
    with parallel_config(n_jobs=1):
        yield


def blind():
    """Random search. A local function, so that it travels to workers by value."""

    def search(evaluator, rng, batch=10):
        cube = UnitCube(evaluator)
        while True:
            shape = (batch, cube.size)
            evaluator(*cube((rng.random(shape) + np.random.random(shape)) % 1))

    return search


def mixed(**how):
    methods = {"ga": ("ga", {"npop": 10}), "ma": ("ma", {"npop": 10}), "own": blind()}
    return replicate(STARTER, methods, [4, 1, 7], max_evaluations=60, **how)


def assert_same(one, other):
    assert_frame_equal(one.runs.drop(columns=CLOCKS), other.runs.drop(columns=CLOCKS))
    assert_frame_equal(*(e.histories.drop(columns="seconds") for e in (one, other)))


def test_a_run_is_the_solve_of_its_seed():
    experiment = replicate(STARTER, ["ga", "ma"], [3, 5], **SMALL)
    assert len(experiment.runs) == 4
    for run, row in experiment.runs.iterrows():
        alone = raplib.solve(STARTER, row.method, seed=row.seed, **SMALL)
        kept = experiment.result(run)
        assert (row.cost, row.evaluations) == (alone.cost, alone.evaluations)
        assert kept.design == alone.design
        assert_frame_equal(*(r.history.drop(columns="seconds") for r in (kept, alone)))


def test_workers_change_nothing(tmp_path):
    assert_same(mixed(workers=2, cache=tmp_path), mixed())
    assert len(list(tmp_path.iterdir())) == 9


def test_a_dask_cluster_changes_nothing(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster) as client,
        parallel_config(backend="dask", n_jobs=-1),
    ):
        spread = mixed(cache=tmp_path)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) >= 9
    assert_same(spread, mixed())
    assert len(list(tmp_path.iterdir())) == 9


def test_a_sweep_runs_every_combination():
    problems = {"easy": STARTER.replace(target=0.5), "usual": STARTER}
    grid = {"npop": [6, 8], "pm": [0.2, 0.5]}
    runs = sweep(problems, "ga", 2, parameters=grid, generations=1).runs
    assert list(runs.iloc[:, :5].itertuples(index=False)) == list(
        itertools.product(problems, ["ga"], *grid.values(), [0, 1])
    )
    assert runs.cost[2] == raplib.solve(problems["easy"], "ga", npop=6, pm=0.5, generations=1).cost


def test_repeated_settings_can_have_their_own_seeds():
    rows = pd.DataFrame({"npop": [6, 6], "seed": [0, 1]})
    runs = sweep(STARTER, "ga", [0, 10], parameters=rows, generations=0).runs
    assert list(runs.seed) == [0, 10, 1, 11]


def test_a_cut_run_is_the_shorter_run():
    long, short = (replicate(STARTER, "ga", 3, npop=10, generations=g) for g in (8, 2))
    assert list(long.at("generations", 2).cost) == list(short.runs.cost)
    assert list(long.at("evaluations", short.runs.evaluations[0] + 1).cost) == list(short.runs.cost)
    assert long.at("evaluations", 1).cost.isna().all()


def test_the_default_cut_is_what_every_run_had():
    experiment = replicate(STARTER, ["ga", "ma"], 2, **SMALL)
    assert set(experiment.at("evaluations").evaluations) == {experiment.runs.evaluations.min()}


def test_an_own_algorithm_is_judged_by_the_best_design_that_it_evaluated():
    seen = []

    def stubborn(evaluator, rng):
        cube = UnitCube(evaluator)
        while True:
            try:
                scores = evaluator(*cube(rng.random((7, cube.size))))
            except Exception:
                continue
            seen.extend(scores.cost[scores.feasible])

    state = np.random.get_state()[1].copy()
    result = solved(STARTER, stubborn, max_evaluations=100)
    assert (result.cost, result.evaluations, result.method) == (min(seen), 105, "stubborn")
    assert result.history.evaluations.iloc[-1] == 105
    assert (np.random.get_state()[1] == state).all()


def test_the_seed_also_sets_pythons_generator():
    draws = []
    for seed in 1, 1, 2:
        solved(STARTER, lambda evaluator, rng: draws.append(random.random()), seed=seed)
    assert draws[0] == draws[1] != draws[2]


def test_an_own_algorithm_keeps_a_time_limit_and_a_budget():
    assert solved(STARTER, blind(), time_limit=0.01).parameters["time_limit"] == 0.01
    budget = solved(STARTER, blind(), max_evaluations=200).cost
    result = solved(STARTER, blind(), max_evaluations=200, budget=budget)
    assert result.feasible and result.cost <= budget * (1 + 1e-9)


def test_an_algorithm_that_does_nothing_finds_nothing():
    experiment = replicate(STARTER, lambda evaluator, rng: None, 1)
    assert list(experiment.runs.status) == ["not_found"]
    assert "no design" in experiment.result(0).message


def test_the_cube_keeps_counts_and_reaches_any_split():
    evaluator = raplib.Evaluator("paper")
    cube, offers = UnitCube(evaluator), evaluator.offers
    q, x = cube(np.random.default_rng(0).random((300, cube.size)).round(1))
    counts = pd.DataFrame(q.T).groupby([offers.system, offers.subsystem]).sum().to_numpy()
    assert (q.min(), counts.min(), counts.max(), x.min(), x.max()) == (0, 1, 10, 0, 1)
    design = evaluator.decode(q[0], x[0])
    key = ["system", "subsystem", "version"]
    technical = design.intensities.query("version != ''")
    assert set(technical[key].itertuples(False)) <= set(design.purchases[key].itertuples(False))
    point = np.zeros(cube.size)
    point[0], point[4:7] = 1, [1, 0.98, 0.97]
    assert list(cube(point)[0][0, :4]) == [5, 3, 2, 0]


def test_pymoo_beats_blind_search_and_repeats_itself(tmp_path):
    ga = pytest.importorskip("pymoo.algorithms.soo.nonconvex.ga")
    methods = {"pymoo": from_pymoo(ga.GA(pop_size=40)), "blind": blind()}
    first = replicate("paper", methods, 2, max_evaluations=1200, cache=tmp_path, workers=2)
    assert len(list(tmp_path.iterdir())) == 4
    assert_same(first, replicate("paper", methods, 2, max_evaluations=1200))
    table = summary(first.runs)
    assert table.worst["pymoo"] < table.best["blind"]


def table(**costs):
    rows = [(name, seed, cost) for name, own in costs.items() for seed, cost in enumerate(own)]
    return pd.DataFrame(rows, columns=["method", "seed", "cost"])


def test_the_summary_is_of_the_feasible_runs():
    row = summary(table(a=[1, 2, 6, np.nan])).loc["a"]
    assert list(row) == [4, 3, 1, 6, 3, 2, 7]


def test_the_test_agrees_with_counting():
    a, b = [1, 2, 3, 5, 8], [4, 6, 7, 9, np.nan]

    def wins(own):
        return sum(x < y for x in own for y in set(range(1, 11)) - set(own))

    splits = [wins(own) for own in itertools.combinations(range(1, 11), 5)]
    row = compare(table(a=a, b=b), level=0.2).iloc[0]
    assert row.effect == pytest.approx(wins(a) / 25)
    assert row.p == pytest.approx(2 * np.mean(np.array(splits) >= wins(a)))
    assert row.better == "a"
    higher = table(a=a, b=[4, 6, 7, 9, 10]).rename(columns={"cost": "availability"})
    assert compare(higher, "availability", level=0.2).better[0] == "b"


def test_pairing_finds_a_small_steady_lead():
    runs = table(a=np.arange(8) * 10.0 + 1, b=np.arange(8) * 10.0)
    assert compare(runs).better[0] == "neither"
    row = compare(runs.sample(frac=1, random_state=0), paired=True).iloc[0]
    assert (row.better, row.p) == ("b", pytest.approx(2 / 2**8))
    with pytest.raises(InputError, match="same seeds"):
        compare(runs[1:], paired=True)


@pytest.mark.parametrize("pairs", [7, 20])
def test_tied_pairs_give_the_sign_test(pairs):
    """Where all differences are equally large, only their signs count."""
    a = 10.0 * np.arange(pairs)
    b = a + np.where(np.arange(pairs) < 2, -1, 1)
    exact = 2 * sum(math.comb(pairs, losses) for losses in range(3)) / 2**pairs
    normal = math.erfc((pairs - 4) / math.sqrt(2 * pairs))
    p = compare(table(a=a, b=b), paired=True).p[0]
    assert p == pytest.approx(exact if pairs == 7 else normal)


def test_tied_runs_give_the_corrected_normal_approximation():
    # U is 0 of 9, and two ties of three leave it the variance 9/12 · (7 − 48/30).
    z = (4.5 - 0.5) / math.sqrt(9 / 12 * (7 - 48 / 30))
    p = compare(table(a=[1, 1, 1], b=[2, 2, 2])).p[0]
    assert p == pytest.approx(math.erfc(z / math.sqrt(2)))


@pytest.mark.parametrize("paired", [False, True])
def test_ties_and_rounding_are_no_difference(paired):
    row = compare(table(a=[0.3] * 9, b=[0.1 + 0.2] * 9), paired=paired).iloc[0]
    assert (row.effect, row.p, row.better) == (0.5, 1, "neither")


def test_holm_multiplies_the_smallest_p_by_the_number_of_pairs():
    tests = compare(table(a=[1, 2, 3, 4], b=[5, 6, 7, 8], c=[1.5, 5.5, 2.5, 9]))
    assert tests.p_holm.min() == pytest.approx(3 * tests.p.min())


def test_the_plots_show_the_runs():
    problems = {"$a$": STARTER, "none": STARTER.replace(demand=1e6)}
    experiment = sweep(problems, {"_ga": "ga"}, 3, **SMALL)
    costs = experiment.runs.cost[:3]
    lines = convergence(experiment, "generations", yardstick={"floor": {"$a$": 5}})
    floor, median = lines.axes[0].lines
    assert (floor.get_ydata()[0], median.get_ydata()[-1]) == (5, costs.median())
    dots = distributions(experiment.runs)
    assert list(dots.axes[0].lines[-1].get_ydata()) == list(costs)
    assert "3 of 3 infeasible" in dots.axes[1].get_xticklabels()[0].get_text()
    assert dots.axes[0].get_title() == r"\$a\$"
    for figure in lines, dots:
        figure.draw_without_rendering()


def test_the_line_of_an_even_number_of_runs_ends_at_the_median_of_the_tables():
    experiment = replicate(STARTER, "ga", 4, **SMALL)
    assert experiment.runs.cost.nunique() == 4
    (line,) = convergence(experiment, "generations").axes[0].lines
    assert line.get_ydata()[-1] == pytest.approx(experiment.runs.cost.median())


@pytest.mark.parametrize(("progress", "shown"), [(None, False), (True, True)])
def test_the_bar_is_for_a_watcher(capsys, monkeypatch, progress, shown):
    monkeypatch.setenv("RAPLIB_PROGRESS", "0")
    replicate(STARTER, "ga", 2, progress=progress, **SMALL)
    assert ("/2" in capsys.readouterr().err) == shown


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: replicate(STARTER, ["ga", "am"]), "no method 'am'"),
        (lambda: replicate(STARTER, ["ga", "ga"]), "same name"),
        (lambda: replicate(STARTER, []), "no methods"),
        (lambda: replicate(STARTER, 3), "name or a function"),
        (lambda: replicate(STARTER, "ga", 0), "seeds"),
        (lambda: replicate(STARTER, "ga", [1, 1]), "twice"),
        (lambda: replicate(STARTER, "ga", workers=0), "workers"),
        (lambda: replicate(STARTER, "ga", npops=3), "no option 'npops'"),
        (lambda: replicate(STARTER, "ga", pc=3), "pc"),
        (lambda: replicate(STARTER, "ga", cache=__file__), "folder"),
        (lambda: replicate(STARTER, lambda evaluator: None), "cannot be called"),
        (lambda: replicate(STARTER, blind(), max_evaluations=0), "max_evaluations"),
        (lambda: sweep(STARTER, "ga", parameters={"pc": 0.3}), "list of values"),
        (lambda: sweep(STARTER, "ga", parameters={"pc": [0.3]}, pc=0.2), "once"),
        (lambda: sweep(STARTER.tables, "ga"), "labels"),
        (lambda: sweep([STARTER], "ga"), "labels"),
        (lambda: compare(table(a=[1])), "two methods"),
        (lambda: summary(table(a=[1]), "price"), "price"),
        (lambda: from_pymoo(dict), "algorithm"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_savings_lead_from_one_design_to_the_other():
    found, better = raplib.solve("starter", "ga", generations=2), raplib.solve("starter", "search")
    table = raplib.experiments.savings(found, better)
    assert table.total.iloc[[0, 2]].tolist() == [found.cost, better.cost]
    assert table.total.is_monotonic_decreasing
    assert table.units.iloc[0] == table.units.iloc[1]
    assert table.iloc[:, :5].sum(axis=1).to_numpy() == pytest.approx(table.total)
    assert (table["lowest availability"] >= 0.99 - 1e-9).all()
