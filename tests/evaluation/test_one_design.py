"""`evaluate` builds its tables on demand, and reads plain designs by a shorter way."""

import copy
import dataclasses
import gc
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest

import raplib
from raplib.base.bound import Bound
from raplib.benchmarks.speed import designs
from raplib.evaluation.layout import lay_out
from raplib.evaluation.market import tally_all
from raplib.tables import schema
from raplib.tables.cells.text import CellError
from raplib.tables.cells.values import parse, parse_plain_numbers

PAPER = raplib.load("paper")
ORDER = {"system": "B1", "subsystem": "S1", "version": "V1", "supplier": "K1", "quantity": 2}


def drawn():
    return raplib.Evaluator(PAPER).decode(*designs(PAPER, 1))


def test_every_form_of_a_design_gives_the_evaluators_answer(tmp_path):
    design, scores = drawn(), raplib.Evaluator(PAPER)(*designs(PAPER, 1))
    shouted = design.tables
    shouted["purchases"]["supplier"] = shouted["purchases"].supplier.str.lower()
    forms = [design, design.tables, shouted]
    forms += [{n: t.to_dict(way) for n, t in design.tables.items()} for way in ("records", "list")]
    forms += [design.save(tmp_path / name) for name in ("folder", "a.json", "a.xlsx")]
    for form in forms:
        found = raplib.evaluate(PAPER, form)
        assert found.cost == scores.cost[0]
        assert list(found.availability.values()) == scores.availability[0].tolist()
        for name, table in raplib.load_design(form, PAPER).tables.items():
            pd.testing.assert_frame_equal(getattr(found.design, name), table)


def test_no_table_is_built_until_it_is_read(monkeypatch):
    design = drawn()
    raplib.evaluate(PAPER, design)
    with monkeypatch.context() as patch:
        patch.setattr(pd.DataFrame, "__init__", None)
        found = raplib.evaluate(PAPER, design)
    assert found.suppliers is found.suppliers
    assert found.suppliers.paid.sum() < found.cost


def test_a_later_change_to_the_inputs_changes_no_table():
    expected = raplib.evaluate(PAPER, drawn()).to_dict()
    design = drawn()
    columns = {name: table.to_dict("list") for name, table in design.tables.items()}
    found = [raplib.evaluate(PAPER, design), raplib.evaluate(PAPER, columns)]
    design.purchases.loc[:, "quantity"] = 0
    design.intensities.loc[:, "activity"] = "other"
    columns["purchases"]["quantity"][0] = 99
    columns["intensities"]["intensity"].clear()
    assert [each.to_dict() for each in found] == [expected, expected]


@pytest.mark.parametrize(
    "copied",
    [copy.copy, copy.deepcopy, dataclasses.replace, lambda one: pickle.loads(pickle.dumps(one))],
)
def test_a_copy_has_the_tables_that_were_never_read(copied):
    found = raplib.evaluate(PAPER, drawn(), budget=10)
    other = copied(found)
    assert vars(other).keys() == dataclasses.asdict(found).keys()
    assert other != found and str(other) == str(found)
    assert other.systems.target.isna().all()
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.systems = None


@pytest.mark.parametrize(
    "rows",
    [[ORDER, ORDER], [ORDER, ORDER | {"supplier": "k1"}]]
    + [[ORDER | {"quantity": bad}] for bad in (-1, 1.5, 10**6, True, None, "many")]
    + [[ORDER | {"supplier": bad}] for bad in ("K9", "", None, ["K1"])],
)
def test_the_call_itself_refuses_what_load_design_refuses(rows):
    with pytest.raises(raplib.InputError) as expected:
        raplib.load_design({"purchases": rows}, PAPER)
    with pytest.raises(raplib.InputError) as found:
        raplib.evaluate(PAPER, {"purchases": rows})
    assert found.value.faults == expected.value.faults


def test_the_call_itself_warns_and_only_once(recwarn):
    found = raplib.evaluate(PAPER, {"purchases": [ORDER | {"colour": "red"}]})
    assert len(recwarn) == 1
    assert raplib.evaluate(PAPER, found.design).design.purchases.colour.tolist() == ["red"]
    assert len(recwarn) == 1


def test_what_is_kept_for_a_problem_goes_with_it():
    problem = raplib.load("paper")
    raplib.evaluate(problem, {"purchases": [ORDER]})
    kept = weakref.ref(problem)
    del problem
    gc.collect()
    assert kept() is None


def test_a_column_read_at_once_has_the_values_of_its_cells():
    cells = [0, 1, 3, -2, 0.5, 2.0, 1e200, 10**400, 2**53 + 1, np.nan, np.inf, True]
    cells += ["7", "007", "0.125", "1.200", "1.25", "12.34567", "1e3", "", "٣"]
    quick = 0
    for column in (column for table in schema.KNOWN.values() for column in table.columns):
        for cell in cells:
            try:
                expected = repr([parse(cell, column)])
            except CellError:
                expected = None
            if (found := parse_plain_numbers([cell], column)) is not None:
                quick += 1
                assert repr(found) == expected, (column.name, cell)
    assert quick > 100


def test_a_bound_kernel_tells_arrays_apart_and_survives_pickling():
    market, (quantities, _) = lay_out(PAPER).market, designs(PAPER, 4)
    bound = Bound(tally_all, market)
    bound(quantities)
    for kernel in (bound, pickle.loads(pickle.dumps(bound))):
        for rows in (quantities, quantities[::2]):
            for found, expected in zip(kernel(rows), tally_all(market, rows.copy()), strict=True):
                np.testing.assert_array_equal(found, expected)
