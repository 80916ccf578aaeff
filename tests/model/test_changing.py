"""Changing one number is one line, and an edit that would do nothing is refused."""

import copy
import pickle

import pytest

import raplib

PUMP = {"subsystem": "S1", "version": "V1"}


def test_one_price_is_changed_in_a_copy():
    problem = raplib.load("paper")
    before = problem.table("offers")
    changed = problem.change("offers", where=PUMP | {"supplier": "K2"}, unit_cost=1.25)
    after = changed.table("offers")
    assert problem.table("offers").equals(before)
    assert after.compare(before).unit_cost["self"].tolist() == [1.25]


def test_one_rate_is_changed():
    move = {"from_state": 1, "to_state": 0}
    problem = raplib.load("paper").change("rates", where=PUMP | move, rate=0.123)
    assert problem.components("B1", "S1")["V1"].rates[1, 0] == 0.123


@pytest.mark.parametrize(
    ("table", "where", "values", "words"),
    [
        ("ofers", PUMP, {"unit_cost": 1}, "no table 'ofers'"),
        ("offers", PUMP, {"price": 1}, "'price'.*'unit_cost'"),
        ("offers", PUMP | {"supplier": "K9"}, {"unit_cost": 1}, "'K9'. Choose from: 'K1'"),
        ("offers", PUMP, {"unit_cost": -1}, "column unit_cost: -1 is negative"),
        ("offers", PUMP, {}, "which new values"),
    ],
)
def test_a_change_that_does_not_fit_is_refused(table, where, values, words):
    with pytest.raises(raplib.InputError, match=words):
        raplib.load("paper").change(table, where=where, **values)


def test_a_problems_component_cannot_be_edited_but_a_copy_can():
    component = raplib.load("paper").components("B1", "S1")["V1"]
    for part in (component.rates, component.performance, *component.effects.values()):
        with pytest.raises(TypeError, match=r"problem\.change"):
            part[1, 0] = 0.5
    for own in (copy.deepcopy(component), pickle.loads(pickle.dumps(component))):
        assert own == component
        own.rates[1, 0] = 0.5
        assert own != component


@pytest.mark.parametrize(("name", "where"), [("datacentre", {}), ("chiller", {"version": "V"})])
def test_a_data_sheets_rates_are_changed_by_its_mtbf(name, where):
    problem = raplib.load(name)
    where = dict.fromkeys(where, problem.table("components").dropna(subset="mtbf").version.iloc[0])
    with pytest.raises(raplib.InputError, match=r'change\("components", .* mtbf='):
        problem.change("rates", where=where, rate=0.1)
