"""The what-if analyses of plants, against changed tables that are evaluated or enumerated."""

import itertools
import math

import numpy as np
import plants
import pytest

import raplib
from raplib import whatif
from raplib.plots import whatif as plots

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SEEDS = range(8)
NOTHING = {"purchases": []}


def built(seed):
    """A plant of two systems, every other one with shared crews, and a design for it."""
    problem = plants.plant(seed, shape=(3, 1), shared=seed % 2, continuous=seed % 3 == 0)
    evaluator, rng = raplib.Evaluator(problem), np.random.default_rng(seed)
    quantities = rng.integers(1, 3, len(evaluator.offers))
    quantities[::2] = rng.integers(0, 2, len(quantities[::2]))
    return problem, evaluator.decode(quantities, rng.integers(0, 2, len(evaluator.activities)))


def with_rate(problem, row, factor):
    """The problem in which the rate that a row names is multiplied."""
    version = {"subsystem": row.subsystem, "version": row.version}
    unit = problem.components(row.system, row.subsystem)[row.version]
    if row.kind not in ("failure", "repair"):
        return problem.change("components", version, **{row.kind: factor * row.rate})
    rate = factor * unit.rates[row.from_state, row.to_state]
    if len(unit.states) > 2:
        move = {"from_state": row.from_state, "to_state": row.to_state}
        return problem.change("rates", version | move, rate=rate)
    column = "mtbf" if row.kind == "failure" else "mttr"
    return problem.change("components", version, **{column: 1 / rate})


def least_cost(problem):
    evaluator = raplib.Evaluator(problem)
    choices = [range(most + 1) for most in evaluator.offers.max_quantity]
    designs = np.array(list(itertools.product(*choices, *[(0, 1)] * len(evaluator.activities))))
    scores = evaluator(designs[:, : len(choices)], designs[:, len(choices) :])
    return scores.cost[scores.feasible].min() if scores.feasible.any() else math.nan


def priced(**more):
    """Units with one crew, no target, and a price on downtime."""
    life = {"target": None, "years": 10, "downtime_cost": 0.1}
    return plants.single({"running_cost": 1e-4}, {"crews": 1}, life, **more)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_course_agrees_with_evaluate(seed):
    problem, design = built(seed)
    table = whatif.over_time(problem, design, [0, 30])
    for time, rows in table.groupby("time"):
        expected = raplib.evaluate(problem.replace(time=time), design).availability
        assert rows.availability.tolist() == pytest.approx(list(expected.values()), rel=1e-9)
        assert rows.target.isna().tolist() == problem.table("systems").target.isna().tolist()


def test_the_course_of_cold_spares_runs_until_the_last_has_failed():
    problem = plants.single({"standby": 0, "mttr": None}, system={"time": 100}, most=12)
    course = whatif.over_time(problem, plants.units(problem, 12))
    assert course.availability.iloc[[0, -1]].tolist() == pytest.approx([1, 0], abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_subsystems_gain_is_what_removing_it_gains(seed):
    problem, design = built(seed)
    evaluation = raplib.evaluate(problem, design)
    before = evaluation.availability["B0"]
    table = whatif.subsystem_importance(problem, design)
    alone = table.sort_values(["system", "subsystem"]).availability.tolist()
    assert alone == pytest.approx(evaluation.subsystems.availability.tolist(), rel=1e-9)
    for row in table[table.system == "B0"].itertuples():

        def without(table, name=row.subsystem):
            return table[(table.system != "B0") | (table.subsystem != name)]

        tables = {name: without(problem.table(name)) for name in ("subsystems", "installed")}
        fewer = {name: without(rows) for name, rows in design.tables.items()}
        after = raplib.evaluate(problem.replace(tables=tables), fewer).availability["B0"]
        assert (row.gain, row.birnbaum) == pytest.approx((after - before, after), abs=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_rate_importance_against_edited_tables(seed):
    problem, design = built(seed)
    before = raplib.evaluate(problem, design).unavailability
    for row in whatif.rate_importance(problem, design)[::5].itertuples():
        after = raplib.evaluate(with_rate(problem, row, 1 - 1e-5), design).unavailability
        expected = (after[row.system] - before[row.system]) * 1e3
        assert row.change == pytest.approx(expected, rel=1e-3, abs=1e-10)


def test_a_failed_start_counts_among_the_figures_in_doubt():
    """With a cold spare that never fails waiting, failed starts cause nearly all the downtime."""
    problem = plants.single({"standby": 0, "start_failure": 0.2, "mttr": 0.01}, {"crews": 1})
    design = plants.units(problem, 2)
    down = raplib.evaluate(problem, design).unavailability["B"]
    change = whatif.rate_importance(problem, design).set_index("kind").change
    assert change["start_failure"] == pytest.approx(-down / 100, rel=1e-3)
    factors = 1 + 0.5 * np.random.default_rng(0).uniform(-1, 1, (3, 30))
    expected = np.median(down * factors[0] / factors[1] * factors[2])
    median = whatif.risk(problem, design, 0.5, samples=30)["median"][0]
    assert 1 - median == pytest.approx(expected, rel=1e-3)


def test_risk_gives_two_trains_of_one_catalogue_the_same_rates():
    version = {"subsystem": "Pumps", "version": "V"}
    stages = [{"system": "B", "subsystem": name} for name in ("North", "South")]
    problem = plants.load(
        systems=[{"system": "B", "demand": 1, "target": 0.8, "crews": 1}],
        subsystems=[stage | {"catalogue": "Pumps", "max_components": 2} for stage in stages],
        components=[version | {"mtbf": 1000, "mttr": 100}],
        offers=[version | {"supplier": "K", "unit_cost": 10}],
    )
    table = whatif.risk(problem, plants.units(problem, 1, 1), 0.5, samples=40, seed=3)
    failure, repair = 1 + 0.5 * np.random.default_rng(3).uniform(-1, 1, (2, 40))
    odds = 0.1 * failure / repair
    both_up = 1 / (1 + 2 * odds + 2 * odds**2)
    assert table.miss[0] == (both_up < 0.8).mean()
    found = table.loc[0, ["p05", "median", "p95"]].tolist()
    assert found == pytest.approx(np.percentile(both_up, [5, 50, 95]))


@pytest.mark.parametrize("seed", SEEDS)
def test_risk_without_doubt_is_the_evaluation(seed):
    problem, design = built(seed)
    table = whatif.risk(problem, design, 0, samples=2)
    expected = raplib.evaluate(problem, design).availability
    assert table["median"].tolist() == pytest.approx(list(expected.values()), rel=1e-9)
    assert table.miss.isna().tolist() == problem.table("systems").target.isna().tolist()


def test_a_time_limit_only_cuts_the_samples_short():
    problem, design = built(1)
    whole = whatif.risk(problem, design, [0.1, 0.5], samples=8)
    unhurried = whatif.risk(problem, design, [0.1, 0.5], samples=8, time_limit=1e9)
    assert unhurried.equals(whole.assign(samples=8))
    hurried = whatif.risk(problem, design, [0.1, 0.5], samples=8, time_limit=0)
    assert set(hurried.samples) == {1}
    assert hurried.p05.equals(hurried.p95)


@pytest.mark.parametrize("seed", range(4))
def test_the_sweeps_against_enumeration(seed):
    problem = plants.plant(seed, most=2, suppliers=1, three_states=0, shared=seed % 2)

    def check(table, cases):
        expected = [least_cost(case) for case in cases]
        assert table.cost.tolist() == pytest.approx(expected, rel=1e-4, nan_ok=True)

    def times(scale):
        tables = {name: problem.table(name) for name in ("systems", "subsystems", "demands")}
        given = {name: table for name, table in tables.items() if "demand" in table}
        return problem.replace(
            tables={name: t.assign(demand=t.demand * scale) for name, t in given.items()}
        )

    table = whatif.frontier(problem, [0.5, 0.98], workers=1)
    check(table, [problem.replace(target=target) for target in table.target])
    peak = problem.load_curve("B0").demand.max()
    check(whatif.cost_by_demand(problem, [peak / 2, peak * 2], workers=1), map(times, (0.5, 2)))


def test_demands_that_only_the_subsystems_state_are_scaled():
    problem = plants.single(subsystem={"demand": 2}, system={"demand": None, "target": 0.5})
    table = whatif.cost_by_demand(problem, [0.5, 1, 2], workers=1)
    assert table.cost.tolist() == [10, 20, 40]


def test_a_frontier_without_a_target_starts_where_none_binds():
    problem = priced()
    table = whatif.frontier(problem, workers=1, with_designs=True)
    assert table.cost[:4].tolist() == pytest.approx([least_cost(problem)] * 4)
    assert not table.cost[4] <= table.cost[3]
    for row in table.dropna(subset="cost").itertuples():
        found = raplib.evaluate(problem.replace(target=row.target), row.design)
        assert (found.feasible, found.cost) == (True, pytest.approx(row.cost))


def test_installed_units_are_still_maintained_without_their_supplier():
    stage = {"subsystem": "S", "version": "V"}
    contract = stage | {"activity": "Contract"}
    problem = priced(
        installed=[stage | {"system": "B", "quantity": 1}],
        activities=[contract | {"fixed_cost": 5, "all_or_nothing": True}],
        effects=[contract | {"on": "repair", "effect": 1}],
    )
    table = whatif.losses(problem, workers=1).set_index("lost")
    up = 1000 / 1050
    assert table.cost["supplier"] == pytest.approx(5 + 87_600 * (1e-4 * up + 0.1 * (1 - up)))
    assert table.status["supplier"] == "optimal"
    bare = problem.replace(tables={"activities": [], "effects": []})
    assert table.cost["activities"] == pytest.approx(least_cost(bare))


def test_a_plant_without_units_still_pays_for_its_downtime():
    problem = priced().change("subsystems", {"subsystem": "S"}, min_components=0)
    assert whatif.losses(problem, workers=1).cost[1] == pytest.approx(87_600 * 0.1)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("installed", [0, 2])
def test_every_table_can_be_drawn_for_a_design_that_buys_nothing(installed):
    row = {"system": "B", "subsystem": "S", "version": "V", "quantity": installed}
    problem = priced(installed=[row] if installed else [])
    tables = {
        name: getattr(whatif, name)(problem, design=NOTHING, method="ga", time_limit=0, workers=1)
        for name in ("frontier", "cost_by_demand", "losses")
    }
    tables["risk"] = whatif.risk(problem, NOTHING, samples=3)
    for name in ("over_time", "subsystem_importance", "rate_importance"):
        tables[name] = getattr(whatif, name)(problem, NOTHING)
    for name, table in tables.items():
        figure = getattr(plots, name)(table)
        figure.draw_without_rendering()
        legends = [text.get_text() for legend in figure.legends for text in legend.get_texts()]
        assert not any(text.startswith("Target") for text in legends)


def test_the_cost_breakdown_shows_the_kinds_that_cost_something():
    problem = priced()
    (axes,) = plots.cost_breakdown(raplib.evaluate(problem, plants.units(problem, 2))).axes
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert labels == ["Units, at list price", "Running", "Downtime"]
