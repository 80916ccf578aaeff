"""Subsystems by formula, against brute force, fine grids and published values."""

import itertools
import math
import os

import numpy as np
import pandas as pd
import pytest

import raplib
from raplib import InputError
from raplib.formulas import Choices, Continuous, allocate, evaluate, front
from raplib.formulas import _designs as designs
from raplib.formulas import _proof as proof
from raplib.model.tolerances import complement

SEEDS = range(int(os.environ.get("RAPLIB_PROOFS", 20)))
BRIDGE = [[0, 1], [2, 3], [0, 4, 3], [2, 4, 1]]


def unreliability(q, paths):
    """By listing the states, for designs along the other axes of each q."""
    total = 0.0
    for down in itertools.product([False, True], repeat=len(q)):
        if all(any(down[i] for i in path) for path in paths):
            total = total + math.prod(q[i] if down[i] else 1 - q[i] for i in range(len(q)))
    return total


def random_paths(rng, size):
    paths = [rng.permutation(size)[: rng.integers(1, size + 1)].tolist() for _ in range(3)]
    paths[0] += sorted(set(range(size)) - {i for path in paths for i in path})
    return [list(range(size))] if rng.random() < 0.35 else paths


def random_task(rng, columns, paths):
    """Limits that some design meets exactly, or that none may meet; and the best listed value."""
    spread = [[own.reshape([-1 if k == i else 1 for k in range(len(columns))]) for own in table.T]
              for i, table in enumerate(columns)]  # fmt: skip
    q, costs, weights = zip(*spread, strict=True)
    down, cost, weight = (
        own.ravel() for own in (unreliability(q, paths), sum(costs), sum(weights))
    )
    one, other = rng.integers(len(down), size=2)
    limits = {"weight": weight[other]}
    fits = weight <= weight[other] + 1e-15 * abs(weight[other])
    if rng.random() < 0.5:
        fits &= cost <= cost[one] + 1e-15 * abs(cost[one])
        return {"limits": limits | {"cost": cost[one]}}, down[fits].min(initial=math.inf)
    target = 1 - min(1, float(f"{1.01 * down[one]:.2e}"))
    fits &= down <= complement(target)
    task = {"limits": limits, "minimise": "cost", "target": target}
    return task, cost[fits].min(initial=math.inf)


@pytest.fixture(params=["listing", "branching"])
def claims(monkeypatch, request):
    """Every bound along the way. Designs come only from the blends, and so come late."""
    seen, usual = [], proof.Proof._round

    def watched(self, node):
        seen.append(self.bound)
        return usual(self, node)

    monkeypatch.setattr(proof.Proof, "_round", watched)
    monkeypatch.setattr(designs, "_REFITS", 0)
    if request.param == "branching":  # down to single designs
        monkeypatch.setattr(designs, "_MAX_PAIRS", 1)
    return seen


def check(subsystems, paths, task, least, claims, gap):
    result = allocate(subsystems, paths=paths, gap=gap, time_limit=600, **task)
    assert max(claims, default=-math.inf) <= least + 1e-12 * abs(least)
    if result.status == "infeasible":
        assert least == math.inf
        return None
    assert result.status == "optimal" and result.gap <= gap
    again = evaluate(
        subsystems, result.choices, task["limits"], paths=paths, target=task.get("target")
    )
    assert again.feasible and again.unreliability == result.unreliability
    value = result.totals["cost"] if "minimise" in task else result.unreliability
    assert result.bound <= least + 1e-12 * abs(least) and value <= least + gap * abs(value)
    return value


@pytest.mark.parametrize("seed", SEEDS)
def test_tables_agree_with_brute_force(seed, claims):
    rng = np.random.default_rng(seed)
    size, columns = rng.integers(1, 6), []
    for _ in range(size):
        q = 10 ** -rng.uniform(0, rng.choice([1, 3, 13]), 5)
        q[rng.random(5) < 0.15] = rng.choice([0, 1, 0.1])
        totals = rng.integers(-1, 6, (5, 2)) * rng.choice([1, 0.1])
        columns.append(np.column_stack([q, totals]))
    tables = [pd.DataFrame(own, columns=["unreliability", "cost", "weight"]) for own in columns]
    paths = random_paths(rng, size)
    task, least = random_task(rng, columns, paths)
    value = check(dict(enumerate(map(Choices, tables))), paths, task, least, claims, 1e-8)
    assert value is None or value == pytest.approx(least, rel=1e-8, abs=0)


def random_formula(rng):
    """Convex or concave, with jumps in the cost or in the chance, and rising or falling."""
    nines, power, jump = rng.choice([1, 2, 6]), rng.choice([0.5, 1, 3]), rng.choice([0, 0, 2])
    edge, price, step = rng.random(), rng.uniform(1, 4), rng.choice([1, 1, 0.3])
    slope, is_reversed = rng.choice([-1, 0, 1]), rng.random() < 0.5

    def formula(n, x):
        x = 1 - x if is_reversed else x
        q = 0.5 * 10 ** (-nines * x) * (step if x > edge else 1)
        cost = n * price * (0.2 + x**power) + jump * (x > edge)
        return {"unreliability": q**n, "cost": cost, "weight": 2 * n + slope * x}

    return formula


@pytest.mark.parametrize("claims", ["listing"], indirect=True)
@pytest.mark.parametrize("seed", SEEDS)
def test_no_point_of_a_fine_grid_beats_the_bound(seed, claims):
    rng = np.random.default_rng(seed)
    formulas = [random_formula(rng) for _ in range(rng.integers(1, 4))]
    grid = list(itertools.product([1, 2], np.linspace(0, 1, [5001, 301, 41][len(formulas) - 1])))
    columns = [np.array([list(own(*point).values()) for point in grid]) for own in formulas]
    subsystems = {i: Choices(own, n=[1, 2], x=Continuous(0, 1)) for i, own in enumerate(formulas)}
    paths = random_paths(rng, len(formulas))
    check(subsystems, paths, *random_task(rng, columns, paths), claims, 1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_the_front_is_that_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    columns = [
        np.column_stack([0.5 ** rng.integers(1, 6, 9), rng.integers(0, 5, (9, 2))]) for _ in "ABC"
    ]
    tables = [pd.DataFrame(own, columns=["unreliability", "cost", "weight"]) for own in columns]
    subsystems = dict(zip("ABC", map(Choices, tables), strict=True))
    every = {
        (1 - math.prod(1 - row[0] for row in rows), *sum(rows)[1:])
        for rows in itertools.product(*columns)
    }
    unbeaten = [a for a in every if not any(b != a and all(np.less_equal(b, a)) for b in every)]
    found = front(subsystems)
    by_totals = found.sort_values(["cost", "weight"]).iloc[:, :3].to_numpy()
    assert by_totals == pytest.approx(np.array(sorted(unbeaten, key=lambda point: point[1:])))
    [axes, _] = raplib.plots.formulas.front(found).axes
    drawn = found[["cost", "unreliability"]].to_numpy()
    assert axes.collections[0].get_offsets().tolist() == drawn.tolist()
    last = found.iloc[-1]
    again = evaluate(subsystems, {name: {"row": last[f"{name}.row"]} for name in "ABC"})
    assert (again.unreliability, again.totals["cost"]) == pytest.approx(
        (last.unreliability, last.cost)
    )


def stage(n, r):
    return {"unreliability": (1 - r) ** n, "cost": n / (1 - r)}


def stages(formula=stage, names="AB"):
    return {name: Choices(formula, n=[1, 2], r=Continuous(0.5, 0.99)) for name in names}


def test_a_design_is_judged_with_what_it_breaks():
    design = {"A": {"n": 2, "r": 0.9}, "B": {"n": 1, "r": 0.75}}
    found = evaluate(stages(), design, {"cost": 23.5}, target=0.7)
    assert found.reliability == pytest.approx(0.99 * 0.75)
    assert found.excess == pytest.approx({"cost": 0.5}) and not found.feasible
    assert "The cost of 24 is 0.5 above its limit of 23.5." in repr(found)
    for choices, message in [({"n": 3, "r": 0.9}, "not among"), ({"r": 0.9}, r"also give \['n'\]")]:
        with pytest.raises(InputError, match=f"Subsystem 'A'.*{message}"):
            evaluate(stages(), design | {"A": choices})


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (
            lambda n, r: 1 / (n - 2) and stage(n, r),
            "n=2, r=0.5: its formula raised ZeroDivisionError",
        ),
        (lambda n, r: {"reliability": math.nan, "cost": 1}, "reliability is nan"),
        (lambda n, r: {"reliability": n * r, "cost": 1}, "n=2, r=0.99: its reliability is 1.98"),
        (lambda n, r: {"reliability": r, "cost": "dear"}, "its cost is 'dear'"),
        (lambda n, r: {"reliability": r, "price": 1}, "no number for 'cost'"),
        (lambda n, r: r, "must give a dict"),
        (
            lambda n, r: {"reliability": r, "cost": (r - 0.7) ** 2},
            "cost is not monotone in r. It is",
        ),
        (lambda n, r: None if 0.6 < r < 0.7 else stage(n, r), "None here, but not on both sides"),
    ],
)
def test_a_faulty_formula_is_named_with_its_choices(formula, message):
    with pytest.raises(InputError, match=f"Subsystem 'A', with .*{message}"):
        allocate(stages(formula), {"cost": 30})


def test_none_rules_out_an_option_or_the_end_of_a_range():
    best = allocate(stages(lambda n, r: stage(n, r) if n == 1 and r <= 0.8 else None), {"cost": 99})
    assert best.choices["A"] == {"n": 1, "r": pytest.approx(0.8)} and best.status == "optimal"


def test_what_is_beyond_the_limits_is_refused():
    with pytest.raises(InputError, match="most is 50 in a series"):
        allocate(stages(names=range(51)))
    with pytest.raises(InputError, match="12 under other paths"):
        allocate(stages(names=range(13)), paths=[[i] for i in range(13)])
    with pytest.raises(InputError, match="over 100,000 combinations"):
        Choices(stage, n=range(10**12), r=0.9)
    with pytest.raises(InputError, match="cannot take the Continuous choice r"):
        front(stages())
    with pytest.raises(InputError, match="only a series"):
        front(stages(), paths=[["A"], ["B"]])
    assert "cost of 4 or more" in allocate(stages(), {"cost": 3}).message


@pytest.mark.filterwarnings("ignore:This run was interrupted")
@pytest.mark.parametrize("stop", [KeyboardInterrupt, TimeoutError])
def test_a_stopped_run_has_a_design_and_a_true_bound(stop, monkeypatch):
    best, usual, rounds = allocate(stages(), {"cost": 30}, gap=1e-6), proof.relax, itertools.count()

    def relax(*arguments):
        if next(rounds) == 1:
            raise stop
        return usual(*arguments)

    monkeypatch.setattr(proof, "relax", relax)
    stopped = allocate(stages(), {"cost": 30})
    assert stopped.status == "feasible" and "best so far" in stopped.message
    assert stopped.bound <= best.unreliability <= stopped.unreliability * (1 + 1e-6)
    assert allocate(stages(), {"cost": 30}, time_limit=0).status == "not_found"


def test_a_result_is_shown_with_its_assumption_and_its_names_as_text():
    best = allocate(stages(names=["<b>", "R&D"]), {"cost": 30}, gap=1e-4)
    assert "monotone" in repr(best) and "&lt;b&gt;" in best._repr_html_()
    assert r"R\&D" in raplib.to_latex(best)


def table(q, **totals):
    return Choices(pd.DataFrame({"unreliability": q, **totals}))


def test_a_linear_trade_off_closes_alone_and_gets_a_close_bound_in_a_pair():
    def linear(rate):
        return {"reliability": np.exp(-rate), "cost": 10 - 50 * rate}

    one = Choices(linear, rate=Continuous(0.01, 0.1))
    alone = allocate({"A": one}, {"cost": 7})
    assert alone.status == "optimal" and alone.reliability == pytest.approx(math.exp(-0.06))
    pair = allocate({"A": one, "B": one}, {"cost": 14}, gap=1e-4)
    assert pair.status == "optimal" and pair.bound <= -math.expm1(-0.12)


def test_a_target_of_thirteen_nines_is_kept_to_its_digits():
    nines = Choices(lambda x: {"unreliability": 10**-x, "cost": x}, x=Continuous(1, 20))
    best = allocate({"A": nines}, minimise="cost", target=0.9999999999999)
    assert best.totals["cost"] == pytest.approx(13, rel=2e-8) and best.unreliability < 1.000001e-13
    exactly = Choices(lambda: {"reliability": 0.9999999999999, "cost": 1})
    assert allocate({"A": exactly}, minimise="cost", target=0.9999999999999).status == "optimal"


def test_totals_of_both_signs_may_meet_a_limit_exactly():
    subsystems = {"A": table([0.1], cost=[100.2]), "B": table([0.1], cost=[-100])}
    assert allocate(subsystems, {"cost": 0.2}).status == "optimal"


@pytest.mark.parametrize(
    "index",
    [
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2)]),
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2)], names=["make", "size"]),
        pd.Index(["a", "a"], name="make"),
        pd.Index(["a", "a"]),
    ],
)
def test_a_tables_choices_name_their_own_row(index):
    options = pd.DataFrame({"unreliability": [0.1, 0.01], "make": "a"}, index=index)
    subsystems = {"A": Choices(options)}
    assert evaluate(subsystems, allocate(subsystems).choices).unreliability == pytest.approx(0.01)


def test_a_front_has_one_design_that_is_sure_to_fail():
    subsystems = {"A": table([1, 0.1], cost=[0, 10]), "B": table([0.3, 0.2, 0.1], cost=[1, 2, 3])}
    assert front(subsystems).cost.tolist() == [13, 12, 11, 1]
