import itertools
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
from made_up import bank, buy, everything, from_rows
from scipy.linalg import expm
from scipy.stats import binom, poisson

import raplib
from raplib import UGF, Component, InputError
from raplib.cli import main
from raplib.model.cost import cost
from raplib.simulation import simulate
from raplib.solvers.genetic.operators import Operators

STORED = Path(__file__).parents[1] / "stored" / "v1"


def random_designs(problem, seed, count):
    evaluator, rng = raplib.Evaluator(problem), np.random.default_rng(seed)
    q = rng.poisson(0.45, (40 * count, len(evaluator.offers)))
    by_slot = q.reshape(len(q), 3, -1).sum(axis=2)
    q = q[by_slot.max(axis=1) <= 5][:count]  # few enough to enumerate
    x = rng.choice([0, 0.3, 0.77, 1], (count, len(evaluator.activities)))
    return [evaluator.decode(*row) for row in zip(q, x, strict=True)]


@pytest.mark.parametrize("seed", range(5))
def test_chain_agrees_with_expm(seed):
    rng = np.random.default_rng(seed)
    rates = {move: rng.random() for move in itertools.permutations(range(4), 2)}
    unit = raplib.Component(dict(enumerate(range(4))), rates)
    for time, at in ((0.3, 0.3), (None, 500)):
        expected = expm(unit.generator().to_numpy() * at)[-1]
        assert unit.probabilities(time).to_numpy() == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("time", [0, 1e-9, 1, 1e12, None])
@pytest.mark.parametrize(("fail", "repair"), [(1e-9, 1e6), (1e6, 1e-9), (0, 1), (1e-3, 0)])
def test_two_states_agree_with_the_closed_form(fail, repair, time):
    unit = Component({0: 0, 1: 1}, {(1, 0): fail, (0, 1): repair})
    settled = 1 if time is None else -math.expm1(-(fail + repair) * time)
    down = fail / (fail + repair) * settled
    assert unit.probabilities(time)[0] == pytest.approx(down, rel=1e-9, abs=0)


def test_a_stiff_chain_keeps_its_tiny_probabilities():
    rates = {(2, 1): 1e-8, (1, 2): 1e5, (1, 0): 1e-6, (0, 1): 1e-2}
    balance = np.array([1e-13 * 1e-4, 1e-13, 1])
    for time in (1e6, None):
        found = Component({0: 0, 1: 1, 2: 2}, rates).probabilities(time).to_numpy()
        assert found == pytest.approx(balance / balance.sum(), rel=1e-9, abs=0)


def test_wear_without_repair_is_poisson_and_ends_where_it_is_absorbed():
    unit = Component({s: s for s in range(12)}, {(s + 1, s): 0.5 for s in range(11)})
    assert unit.probabilities(6).to_numpy()[:0:-1] == pytest.approx(poisson.pmf(range(11), 3))
    forked = Component({0: 0, 1: 1, 2: 2}, {(2, 0): 1, (2, 1): 3})
    assert list(forked.probabilities()) == pytest.approx([0.25, 0.75, 0])


@pytest.mark.parametrize("seed", range(10))
def test_evaluation_agrees_with_the_reference(seed):
    problem = everything(seed)
    tables, evaluator = problem.tables, raplib.Evaluator(problem)
    for design in random_designs(problem, seed, 3):
        found, plain = raplib.evaluate(problem, design), design.tables
        assert found.cost == pytest.approx(reference.cost(tables, plain), rel=1e-12)
        records = {
            (b, s): problem.subsystem(b, s) for b in problem.systems for s in problem.subsystems(b)
        }
        assert found.cost == pytest.approx(cost(design, records, tables["discounts"]), rel=1e-12)
        assert sum(found.cost_by_kind.values()) == pytest.approx(found.cost)
        for system, value in found.availability.items():
            assert value == pytest.approx(reference.availability(tables, plain, system), abs=1e-11)
        excess, broken = (
            evaluator(*evaluator.encode(design)).excess[0],
            reference.broken(tables, plain),
        )
        assert set(itertools.compress(evaluator.constraints, excess)) == broken
        words = " ".join(found.violations)
        assert {name for name in evaluator.constraints if name.rstrip("s") in words} == broken


@pytest.mark.parametrize("seed", range(5))
def test_adequacy_ugf_and_simulation_agree_with_the_reference(seed):
    problem = everything(seed)
    tables, (design,) = problem.tables, random_designs(problem, seed, 1)
    simulated = simulate(problem, design, runs=4000, seed=seed).set_index("system").availability
    for row in raplib.adequacy(problem, design).itertuples():
        whole = reference.distribution(tables, design.tables, row.system)
        curve = reference.load_curve(tables, row.system)
        short = [(w - g, p * hours) for g, p in whole.items() for w, hours in curve if g < w]
        assert row.loss_of_load == pytest.approx(sum(p for _, p in short), abs=1e-10)
        assert row.unsupplied == pytest.approx(sum(gap * p for gap, p in short), abs=1e-10)
        mean = raplib.system_ugf(problem, design, row.system).mean()
        assert mean == pytest.approx(sum(g * p for g, p in whole.items()))
        low, high = binom.interval(0.9999, 4000, row.availability)
        assert low <= round(simulated[row.system] * 4000) <= high


def test_simulation_repeats_and_refuses_endless_chains():
    first, again, other = (simulate(bank(), buy(2, 1), seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    assert first.low[0] < first.availability[0] < first.high[0]
    restless = from_rows(
        systems=[("B", 1, 0.5)],
        subsystems=[("B", "S", 1)],
        states=[("S", "v0", s, s) for s in range(3)],
        rates=[("S", "v0", *move) for move in ((2, 1, 1e3), (1, 2, 1e3), (1, 0, 1e-6))],
        offers=[("S", "v0", "K", 1)],
    )
    with pytest.raises(InputError, match="too often to simulate"):
        simulate(restless, buy(1), runs=2)


@pytest.mark.parametrize(
    ("sizes", "quantities", "demand", "expected"),
    [
        ((0.1, 0.7), (1, 1), 0.8, 0.81),
        ((0.1, 0.7), (1, 1), 0.8000001, 0),
        ((33.3333,), (3,), 100, 0),
        ((33.3333,), (3,), 99.9999, 0.729),
        ((33.3333, 50), (40, 0), 1000, binom.sf(30, 40, 0.9)),
        ((1,), (0,), 0, 1),
    ],
)
def test_decimals_count_as_typed(sizes, quantities, demand, expected):
    problem, design = bank(sizes, demand), buy(*quantities)
    assert raplib.evaluate(problem, design).availability["B"] == pytest.approx(expected)
    assert raplib.system_ugf(problem, design, "B").availability(demand) == pytest.approx(expected)
    assert simulate(problem, design).availability[0] == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize(
    ("price", "fixed", "units", "paid"),
    [
        (199.99, 0, 1, 199.99),
        (200, 0, 1, 190),
        (399, 0, 1, 379.05),
        (100, 100, 3, 360),
        (133.2, 0.4, 3, 360),  # in binary, the sum falls just short of 400
        (100, 500, 0, 0),
    ],
)
def test_discounts_at_their_edges(price, fixed, units, paid):
    levels = [("K", 400, 0.9), ("K", 200, 0.95)]
    problem = bank((1,), offers=[("S", "v0", "K", price, fixed)], discounts=levels)
    assert raplib.evaluate(problem, buy(units)).cost == pytest.approx(paid)


def test_stock_and_limits_may_be_used_up_but_not_exceeded():
    problem = bank(
        (2,),
        offers=[("S", "v0", "K", 1, 0, 3)],
        resources=[("S", "v0", "weight", 0.1)],
        limits=[("weight", 0.3)],
    )
    assert raplib.evaluate(problem, buy(3)).feasible
    stock, weight = raplib.evaluate(problem, buy(4)).violations
    assert "stock is 3" in stock
    assert "0.4 of resource 'weight'" in weight


def test_a_budget_replaces_the_targets_only():
    problem = bank(target=0.999)
    assert not raplib.evaluate(problem, buy(2)).feasible
    assert raplib.evaluate(problem, buy(2), budget=20).feasible
    assert "above the budget" in raplib.evaluate(problem, buy(2), budget=19.99).violations[0]
    assert "max_components" in raplib.evaluate(problem, buy(5), budget=99).violations[0]
    with pytest.raises(InputError, match="budget"):
        raplib.evaluate(problem, buy(2), budget=-1)


@pytest.mark.parametrize("seed", range(5))
def test_ugf_operations_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    parts = [list(zip(rng.integers(6, size=3), rng.dirichlet([1] * 3), strict=True)) for _ in "abc"]
    ugfs = [UGF(part) for part in parts]
    for found, structure in (
        (UGF.parallel(*ugfs), sum),
        (UGF.series(*ugfs), min),
        (UGF.compose(lambda *g: sorted(g)[1], *ugfs), np.median),
    ):
        expected = np.zeros(16)
        for states in itertools.product(*parts):
            expected[int(structure([g for g, _ in states]))] += math.prod(p for _, p in states)
        tails = [found.availability(level) for level in range(16)]
        assert tails == pytest.approx(expected[::-1].cumsum()[::-1])
        assert found.mean() == pytest.approx(expected @ np.arange(16))


def test_a_ugf_shows_as_a_polynomial():
    assert repr(UGF([(5, 0.5), (0, 0.25), (5.0, 0.25)])) == "0.25 z^0 + 0.75 z^5"
    assert r"1 \cdot 10^{-6}\,z^{0}" in UGF({0: 1e-6, 1: 1 - 1e-6})._repr_latex_()


@pytest.mark.parametrize("terms", [{}, {0: 0.5}, {0: -1, 1: 2}, {0: math.nan}, {math.nan: 1}])
def test_a_ugf_must_be_a_distribution(terms):
    with pytest.raises(InputError):
        UGF(terms)


@pytest.mark.parametrize("name", ["result.json", "result.xlsx"])
def test_stored_results_open_whole(name):
    if name.endswith("json"):
        lists = json.loads((STORED / name).read_text(encoding="utf-8"))
        stored = {key: pd.DataFrame(rows) for key, rows in lists.items() if isinstance(rows, list)}
    else:
        stored = pd.read_excel(
            STORED / name, sheet_name=None, engine="openpyxl", dtype=object, keep_default_na=False
        )
    result = raplib.load_result(STORED / name)
    for key, text in stored["result"].to_numpy():
        value = json.loads(text)
        computed = key in ("cost", "availability")
        assert getattr(result, key) == (pytest.approx(value) if computed else value)
    opened = result.problem.tables | result.design.tables | {"history": result.history}
    for table, found in opened.items():
        rows = stored.get(table, pd.DataFrame()).to_dict("records")
        for row, kept in zip(rows, found.to_dict("records"), strict=True):
            cells = {
                k: True if v == "yes" else v for k, v in row.items() if pd.notna(v) and v != ""
            }
            assert cells.items() <= kept.items()
    assert result.cost == pytest.approx(reference.cost(result.problem.tables, result.design.tables))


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


def test_command_line_round_trip(tmp_path, capsys):
    out = str(tmp_path / "result.xlsx")
    assert main(["solve", "paper", "--method", "ma", "--json", "--out", out]) == 0
    cost = json.loads(capsys.readouterr().out)["cost"]
    assert raplib.load_result(out).cost == cost
    assert main(["evaluate", "paper", out]) == 0
    assert main(["solve", "paper", "--out", out]) == 2
    assert main(["solve", "paper", "--method", "ma", "--demand", "99999"]) == 1
