"""The explorer without a browser, and the briefing's words."""

import dataclasses

import pandas as pd
import plants
import pytest

import raplib
from raplib import briefing
from raplib.explorer import Explorer

OFFER = ("Station", "Pumps", "Small pump", "Northside")


@pytest.fixture(scope="module")
def result():
    return raplib.solve("starter", "ga")


def test_the_figures_follow_the_sliders(result):
    panel = Explorer("starter", result.design)
    assert panel.evaluation.cost == result.cost
    evaluator = raplib.Evaluator(result.problem.replace(demand=150))
    q, x = evaluator.encode(result.design)
    q[[tuple(row[:4]) for row in evaluator.offers.to_numpy()].index(OFFER)] = 5
    x[evaluator.activities.activity == "Cleaning rota"] = 0.25
    panel.quantity(*OFFER).value = 5
    panel.intensity("Station", "Screens", "", "Cleaning rota").value = 0.25
    panel.demand("Station").value = 150
    expected = evaluator(q, x)
    assert panel.evaluation.cost == expected.cost[0]
    assert panel.evaluation.availability["Station"] == expected.availability[0, 0]
    assert f"{expected.cost[0]:,.2f}" in panel._verdict.value

    panel._panel.children[0].children[0].children[-1].click()
    assert panel.demand("Station").value == 100
    assert panel.evaluation.to_dict() == result.evaluation.to_dict()


def test_the_button_solves_from_the_design_shown(result):
    panel = Explorer("starter", result.design)
    panel.demand("Station").value = 150
    panel._ipython_display_()
    before = panel._picture.value
    panel._panel.children[0].children[0].children[-2].click()
    assert panel.evaluation.feasible and panel.demand("Station").value == 150
    assert panel.evaluation.cost == pytest.approx(raplib.solve(panel.problem).cost, rel=1e-4)
    assert "Optimal" in panel._note.value and panel._picture.value != before
    assert "9999999999999998" not in panel._verdict.value + panel._readout.value


def test_a_load_curve_follows_its_peak(result):
    curve = pd.DataFrame({"system": "Station", "demand": [50, 100], "duration": [3, 1]})
    systems = result.problem.tables["systems"].assign(demand=None)
    panel = Explorer(
        result.problem.replace(tables={"demands": curve, "systems": systems}), result.design
    )
    panel.demand("Station").value = 1.1 * 100
    assert panel.problem.load_curve("Station").demand.tolist() == [55, 110]


def test_every_subsystem_is_on_a_page():
    panel = Explorer("paper", {"purchases": []})
    chooser = panel._panel.children[0].children[0].children[0]
    for page in range(len(chooser.options)):
        chooser.index = page
        assert panel._body.children
    evaluator = raplib.Evaluator("paper")
    assert len(panel._sliders) == len(evaluator.offers) + len(evaluator.activities) + 2


def test_an_unknown_slider_is_named(result):
    with pytest.raises(raplib.InputError, match="Nortside"):
        Explorer("starter", result.design).quantity(*OFFER[:3], "Nortside")


def test_the_order_adds_up(result):
    kinds = result.evaluation.cost_by_kind
    assert briefing.order(result).price.sum() == pytest.approx(kinds["units"] + kinds["fixed"])


def test_a_decision_claims_only_what_is_proven(result):
    assert "proved no bound" in briefing.decision(result).data
    bounded = dataclasses.replace(result, lower_bound=1234.569)
    assert "less than 1,234.56" in briefing.decision(bounded).data
    missed = raplib.solve(result.problem.replace(demand=9000), "ga", generations=1)
    assert "not a recommendation" in briefing.decision(missed).data


def test_names_stay_text():
    page = briefing.show(pd.DataFrame({"name": ["<b>007"], "blank": [""]})).data
    assert "&lt;b&gt;007" in page
    assert "blank" not in page


def test_a_problems_warnings_are_shown_as_text():
    problem = raplib.load("starter")
    assert briefing.table_warnings(problem).data == ""
    with pytest.warns(UserWarning, match="not used"):
        doubtful = raplib.load(problem.tables | {"<b>": [{"a": 1}]})
    assert "&lt;b&gt;" in briefing.table_warnings(doubtful).data


def test_a_plant_has_checkboxes_and_keeps_its_installed_units():
    version = {"subsystem": "S", "version": "V"}
    contract = version | {"activity": "Contract"}
    problem = plants.single(
        subsystem={"demand": 1, "crews": 1},
        system={"demand": None, "target": None, "years": 1, "downtime_cost": 1},
        installed=[version | {"system": "B", "quantity": 1}],
        activities=[contract | {"fixed_cost": 5, "all_or_nothing": True}],
        effects=[contract | {"on": "repair", "effect": 1}],
    )
    panel = Explorer(problem, {"purchases": []})
    assert panel.quantity("B", "S", "V", "K").max == 3
    box = panel.intensity("B", "S", "V", "Contract")
    assert box.value is False
    box.value = True
    assert panel.evaluation.cost == pytest.approx(5 + 8760 * 50 / 1050)
    assert panel.evaluation.systems.target.isna().all()
    downtime_cost, outages = f"{8760 * 50 / 1050:.2f}", f"{8760 / 1050:.4g}"
    assert downtime_cost in panel._readout.value
    assert outages in panel._readout.value
    panel.demand("B").value = 2
    assert panel.evaluation.availability["B"] == 0

    panel._reset()
    assert box.value is False
    assert panel.evaluation.cost == pytest.approx(8760 * 100 / 1100)
