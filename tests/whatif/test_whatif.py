"""The what-if analyses against closed forms, finite differences and brute force."""

import io
import itertools
import math

import numpy as np
import pandas as pd
import pytest

import raplib
from raplib import whatif
from raplib.plots import whatif as plots

FAIL, REPAIR = 0.1, 0.9


def csv(text):
    return pd.read_csv(io.StringIO(text.replace(";", "\n")))


def purchases(text):
    return {"purchases": csv("system,subsystem,version,supplier,quantity;" + text)}


def single(target=0.9, **more):
    """One subsystem of two-state units from one supplier."""
    tables = {
        "systems": csv(f"system,demand,target;S,1,{target}"),
        "subsystems": csv("system,subsystem,max_components;S,P,4"),
        "states": csv("subsystem,version,state,performance;P,V,0,0;P,V,1,1"),
        "rates": csv(f"subsystem,version,from_state,to_state,rate;P,V,1,0,{FAIL};P,V,0,1,{REPAIR}"),
        "offers": csv("subsystem,version,supplier,unit_cost;P,V,K,10"),
    }
    return raplib.load(tables | more)


ONE = purchases("S,P,V,K,1")


@pytest.fixture(scope="module")
def plant():
    """Two systems: a load curve, an override, fixed probabilities, activities and odd names."""
    tables = raplib.load("starter").tables
    other = "_$x^$ <b>"
    tables["systems"] = csv(f"system,demand,target,time;Station,,0.9,40;{other},50,0.9,")
    tables["demands"] = csv("system,demand,duration;Station,60,3;Station,100,1")
    tables["subsystems"].loc[3] = [other, "Pumps", 3, 1, True]
    override = csv(
        f"system,subsystem,version,from_state,to_state,rate;{other},Pumps,Small pump,1,0,0.01"
    )
    tables["rates"] = pd.concat([tables["rates"], override], ignore_index=True)
    design = purchases(
        "Station,Screens,Bar screen,Northside,3;Station,Pumps,Large pump,Northside,1;"
        "Station,Pumps,Small pump,Riverside,1;Station,Valves,Gate valve,Northside,2;"
        f"{other},Pumps,Small pump,Northside,2"
    )
    design["intensities"] = csv(
        "system,subsystem,version,activity,intensity;Station,Pumps,,Repair crew on call,0.5;"
        "Station,Pumps,Large pump,Vibration monitoring,0.7"
    )
    return raplib.load(tables), design


def test_the_course_of_one_unit():
    course = whatif.over_time(single(), ONE)
    assert course.availability.to_numpy() == pytest.approx(REPAIR + FAIL * np.exp(-course.time))
    assert course.availability.iloc[[0, -1]].tolist() == pytest.approx([1, REPAIR], abs=3e-3)


def test_the_course_agrees_with_evaluate(plant):
    problem, design = plant
    for row in whatif.over_time(problem, design, [0, 25]).itertuples():
        found = raplib.evaluate(problem.replace(time=row.time), design).availability
        assert row.availability == pytest.approx(found[row.system], abs=1e-12)


def test_a_subsystems_gain_is_what_removing_it_gains(plant):
    problem, design = plant
    table = whatif.subsystem_importance(problem, design)
    assert table.gain.is_monotonic_decreasing
    before, slots = raplib.evaluate(problem, design).availability, problem.tables["subsystems"]
    for row in table[table.system == "Station"].itertuples():
        rest = slots[(slots.system != "Station") | (slots.subsystem != row.subsystem)]
        fewer = {
            name: t[(t.system != "Station") | (t.subsystem != row.subsystem)]
            for name, t in design.items()
        }
        after = raplib.evaluate(problem.replace(tables={"subsystems": rest}), fewer).availability
        assert row.gain == pytest.approx(after["Station"] - before["Station"], abs=1e-12)
        assert row.birnbaum == pytest.approx(after["Station"], abs=1e-12)


def test_rate_importance_against_edited_tables(plant):
    problem, design = plant
    table = whatif.rate_importance(problem, design)
    assert len(table) == 2 + 5 + 2 + 1 + 2
    before = raplib.evaluate(problem, design).availability
    for row in table[table.kind != "odds"].itertuples():
        rates = problem.tables["rates"]
        move = (rates.from_state == row.from_state) & (rates.to_state == row.to_state)
        rates.loc[move & (rates.version == row.version), "rate"] *= 1 + 1e-5
        after = raplib.evaluate(problem.replace(tables={"rates": rates}), design).availability
        assert row.change == pytest.approx((after[row.system] - before[row.system]) * 1e3, rel=1e-3)


def test_fixed_odds_act_as_the_failure_rate():
    states = csv(f"subsystem,version,state,performance,probability;P,V,0,0,{FAIL};P,V,1,1,{REPAIR}")
    fixed = whatif.rate_importance(single(states=states, rates=[]), ONE)
    rated = whatif.rate_importance(single(), ONE).set_index("kind").change
    slope = FAIL * REPAIR / 100
    assert (fixed.kind[0], fixed.change[0]) == ("odds", pytest.approx(-slope))
    assert rated.to_dict() == pytest.approx({"failure": -slope, "repair": slope})


def test_risk_against_the_ratio_of_two_uniforms():
    # A miss is f / r > k, for the factors f and r: a triangle in their square.
    share, k = 0.5, 1.4
    problem = single(target=REPAIR / (REPAIR + k * FAIL))
    expected = (1 + share - k * (1 - share)) ** 2 / (2 * k) / (2 * share) ** 2
    table = whatif.risk(problem, ONE, [0, share], samples=3000)
    assert table.miss[0] == 0
    assert table.miss[1] == pytest.approx(expected, abs=4 * math.sqrt(0.25 / 3000))
    assert table.miss_low[1] < table.miss[1] == table.miss_any[1] < table.miss_high[1]
    assert table["median"].tolist() == pytest.approx([REPAIR] * 2, abs=3e-3)


def test_risk_follows_its_seed(plant):
    first, again, other = (whatif.risk(*plant, 0.2, samples=20, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_the_frontier_of_parallel_units():
    table = whatif.frontier(single(), [0.999, 0.5, 0.95, 0.99999], workers=1)
    assert table.cost[:3].tolist() == [10, 20, 30]
    assert table.availability[:3].tolist() == pytest.approx([0.9, 0.99, 0.999])
    assert math.isnan(table.cost[3])
    assert table.status.tolist() == ["optimal"] * 3 + ["infeasible"]
    assert table.lower_bound[:3].tolist() == pytest.approx([10, 20, 30], rel=1e-4)


def brute_force(problem):
    evaluator = raplib.Evaluator(problem)
    counts = itertools.product(*(range(most + 1) for most in evaluator.offers.max_quantity))
    scores = evaluator(list(counts))
    return scores.cost[scores.feasible].min() if scores.feasible.any() else math.nan


def test_a_load_curve_keeps_its_shape():
    def at(peak):
        demands = csv(f"system,demand,duration;S,{peak / 2},9;S,{peak},1")
        return single(systems=csv("system,target;S,0.88"), demands=demands)

    table = whatif.cost_by_demand(at(2), [1, 2, 4, 12], workers=1)
    assert table.scale.tolist() == [0.5, 1, 2, 6]
    assert table.cost.tolist() == pytest.approx(
        [brute_force(at(peak)) for peak in table.demand], nan_ok=True
    )


def test_losses_against_brute_force():
    offers = csv("subsystem,version,supplier,unit_cost,stock;P,V,K,10,;P,V,L,12,;P,V,M,7,1")
    discounts = csv("supplier,min_spend,factor;K,30,0.7")
    table = whatif.losses(single(0.999, offers=offers, discounts=discounts), workers=1)
    assert table.name.tolist() == ["", "K", "L", "M", ""]
    expected = [
        brute_force(single(0.999, offers=offers[offers.supplier != name], discounts=kept))
        for name, kept in zip(table.name, [discounts, [], discounts, discounts, []], strict=True)
    ]
    assert table.cost.tolist() == pytest.approx(expected)
    assert table.extra.tolist() == pytest.approx([0, 10, 0, 0, 6])


def test_losing_the_only_supplier():
    table = whatif.losses(single(), workers=1)
    assert table.lost.tolist() == ["nothing", "supplier"]
    assert table.status[1] == "infeasible"


def test_a_loss_may_leave_a_subsystem_without_offers():
    offers = raplib.load("starter").tables["offers"]
    kept = offers[(offers.subsystem != "Valves") | (offers.supplier == "Northside")]
    problem = raplib.load("starter").replace(
        tables={"offers": kept, "activities": [], "effects": []}
    )
    table = whatif.losses(problem, workers=1).set_index("name")
    assert table.status[["Northside", "Riverside"]].tolist() == ["infeasible", "optimal"]


def test_no_loss_saves_money_however_weak_the_solver():
    best = raplib.solve("starter", "search")
    table = whatif.losses("starter", design=best.design, method="ga", time_limit=0, workers=1)
    assert table.lost.tolist() == ["nothing", "supplier", "supplier", "discounts", "activities"]
    assert table.cost[0] <= best.cost
    found = table.extra.dropna()
    assert len(found) > 1
    assert (found >= 0).all()


@pytest.mark.parametrize(
    "call",
    [
        lambda: whatif.frontier(single(), [90]),
        lambda: whatif.frontier(single(), []),
        lambda: whatif.cost_by_demand(single(), "many"),
        lambda: whatif.risk(single(), ONE, 20),
        lambda: whatif.risk(single(), ONE, samples=0),
        lambda: whatif.over_time(single(), ONE, [-1]),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(raplib.InputError):
        call()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("empty", [False, True])
def test_every_table_can_be_drawn(plant, empty):
    problem, design = (single().replace(demand=99), {"purchases": []}) if empty else plant
    quick = {"method": "ga", "time_limit": 0, "workers": 1}
    for name in whatif.__all__:
        if name in ("frontier", "cost_by_demand", "losses"):
            table = getattr(whatif, name)(problem, **quick)
        else:
            table = getattr(whatif, name)(
                problem, design, **{"samples": 5} if name == "risk" else {}
            )
        figure = getattr(plots, name)(table)
        figure.draw_without_rendering()
        assert all(axes.get_xlabel() for axes in figure.axes)
