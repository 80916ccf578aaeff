import itertools
import json

import numpy as np
import pytest
from scipy.linalg import expm

import raplib
from raplib.cli import main
from raplib.solvers.genetic import Operators


@pytest.mark.parametrize("seed", range(5))
def test_chain_agrees_with_expm(seed):
    rng = np.random.default_rng(seed)
    rates = {move: rng.random() for move in itertools.permutations(range(4), 2)}
    unit = raplib.Component(dict(enumerate(range(4))), rates)
    for time, at in ((0.3, 0.3), (None, 500)):
        expected = expm(unit.generator().to_numpy() * at)[-1]
        assert unit.probabilities(time).to_numpy() == pytest.approx(expected, abs=1e-10)


def test_decimals_are_exact():
    assert raplib.UGF.parallel(raplib.UGF({0.1: 1}), raplib.UGF({0.7: 1})).availability(0.8) == 1


@pytest.mark.parametrize("time", [2, 100])
@pytest.mark.parametrize("scale", [1, 1.00001])
def test_compiled_path_agrees_with_the_ugf(time, scale):
    tables = raplib.load("paper", time=time).tables
    tables["states"].loc[:2, "performance"] *= scale
    problem = raplib.load(tables)
    evaluator, genes = raplib.Evaluator(problem), Operators(problem).random(8)
    scores = evaluator(genes.quantities, genes.intensities)
    for i, found in enumerate(scores.availability[:, 0]):
        design = evaluator.decode(genes.quantities[i], genes.intensities[i])
        expected = raplib.system_ugf(problem, design, "B1").availability(500)
        assert found == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("method", ["ga", "ma"])
@pytest.mark.parametrize("demand", [300, 500, 700])
def test_feasible_and_repeatable(method, demand):
    problem = raplib.load("paper", demand=demand)
    result = raplib.solve(problem, method)
    assert result.feasible
    assert result.design == raplib.solve(problem, method).design


def test_command_line_round_trip(tmp_path, capsys):
    out = str(tmp_path / "result.xlsx")
    assert main(["solve", "paper", "--json", "--out", out]) == 0
    cost = json.loads(capsys.readouterr().out)["cost"]
    assert raplib.load_result(out).cost == cost
    assert main(["evaluate", "paper", out]) == 0
    assert main(["solve", "paper", "--out", out]) == 2
    assert main(["solve", "paper", "--demand", "99999"]) == 1
