"""The benchmark's baselines compute what raplib does, and its headlines say what was measured."""

import math
import os

import numpy as np
import pandas as pd
import pytest

import raplib
from raplib.benchmarks import allocation, baselines, fyffe, growth, headlines, solvers, speed
from raplib.benchmarks._measuring import fresh, python
from raplib.experiments import replicate

PLAIN = "SciPy and NumPy, plain"


def unlike_systems():
    return raplib.generate(2, 2, 2, states=4, max_components=4, time=3)


def assert_agrees(name, problem, count):
    q, x = speed.designs(problem, count)
    expected = raplib.Evaluator(problem)(q, x).availability
    assert ((expected > 0.01) & (expected < 0.999)).any()
    assert baselines.availability(problem, name)(q, x) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("name", baselines.BASELINES)
def test_a_baseline_agrees_with_raplib(name):
    pytest.importorskip(baselines.BASELINES[name][0])
    for problem in (raplib.load("paper"), raplib.load("paper", demand=333.3), unlike_systems()):
        assert_agrees(name, speed.without_chains(problem), 20)


def test_the_markov_step_of_the_baselines_agrees_with_raplib():
    for problem in (raplib.load("paper"), unlike_systems()):
        assert_agrees(PLAIN, problem, 3)


def test_the_baselines_refuse_a_load_curve():
    with pytest.raises(raplib.InputError, match="one positive demand"):
        baselines.availability(raplib.generate(levels=2, time=5), PLAIN)


def test_repeating_subsystems_raises_availability_to_a_power():
    problem = raplib.load("paper")
    q, x = speed.designs(problem, 5)
    larger = raplib.Evaluator(growth.repeated(problem, 3))
    tiled = (np.tile(m.reshape(5, 2, -1), 3).reshape(5, -1) for m in (q, x))
    expected = raplib.Evaluator(problem)(q, x).availability ** 3
    assert larger(*tiled).availability == pytest.approx(expected)


def test_both_allocators_find_the_optimum_of_a_made_up_instance(tmp_path):
    pytest.importorskip("repyability")
    (tmp_path / "fyffe_components.csv").write_text(
        "subsystem,choice,reliability,cost,weight\n1,1,0.9,2,1\n1,2,0.8,1,2\n2,1,0.95,1,1\n"
    )
    # The limits leave room for one of each choice, and mixing them is best.
    best = (1 - 0.1 * 0.2) * 0.95
    (tmp_path / "fyffe_33_optima.csv").write_text(
        f"weight_limit,cost_limit,yeh2022_reliability\n4,4,{best}\n"
    )
    table = allocation.summary(allocation.compare(fyffe.instances(tmp_path)))
    assert list(table.index) == ["raplib", "repyability"]
    assert (table[["Same problem", "At the published optimum"]] == 1).all(axis=None)


def test_standings_count_a_run_without_a_design_as_worst():
    experiment = replicate("starter", "ma", 1, workers=1, cache=False, generations=2)
    experiment.runs["bound"] = experiment.runs["cost"] / 1.25
    assert list(solvers.standings(experiment, [0, 1e6]).loc["ma"]) == pytest.approx(
        [math.inf, 25, 25]
    )


def test_a_headline_gives_the_figures_and_no_verdict():
    row = {"Gap (%)": 3.8, "Time (s)": 60, "Peak (MB)": 500}
    table = headlines.table(headlines.large(pd.DataFrame([row], ["Large"])))
    assert table.to_dict("records") == [{"What": "Large", "Measured": "gap 3.80%, 60.0 s, 0.50 GB"}]


def test_a_run_without_a_proof_is_not_counted_as_proven():
    proofs = pd.DataFrame(
        {"Status": ["optimal", "feasible"], "Time (s)": [2, 9], "Gap (%)": [0.01, math.nan]}
    )
    assert list(headlines.table(headlines.example(proofs[:1], proofs)).Measured) == [
        "1 of 1 proven optimal; 2.0 s, largest gap 0.010%",
        "1 of 2 proven optimal; 2.0 to 9.0 s, largest gap nan%",
    ]


def test_a_fresh_process_returns_its_value_or_its_error():
    assert fresh(os.getpid) != os.getpid()
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        python("1 / 0")
