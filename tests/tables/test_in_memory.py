"""A problem that is typed in Python as dicts of columns."""

import numpy as np
import pandas as pd
import pytest

import raplib

PUMP = {"subsystem": "Pumps", "version": "Small"}


def plant(**states):
    return raplib.load(
        {
            "systems": {"system": "Plant", "demand": 100, "target": 0.95},
            "subsystems": {"system": "Plant", "subsystem": "Pumps", "max_components": 4},
            "states": PUMP
            | {"state": [0, 1], "performance": [0, 50], "probability": [0.1, 0.9]}
            | states,
            "offers": PUMP | {"supplier": ["North", "South"], "unit_cost": 12, "stock": None},
            "discounts": {},
            "demands": {"system": "Plant", "demand": [], "duration": []},
        }
    )


def test_a_single_value_is_repeated():
    problem = plant()
    assert problem.systems == ["Plant"]
    assert problem.table("offers").unit_cost.tolist() == [12, 12]
    assert problem.table("states").version.tolist() == ["Small", "Small"]
    assert problem.table("demands").empty


@pytest.mark.parametrize("kind", [tuple, np.array, np.float32, pd.Series, pd.Index, pd.array])
def test_a_column_may_be_any_sequence(kind):
    found = plant(probability=kind([0.1, 0.9]), state=range(2))
    assert found.table("states").equals(plant().table("states"))


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ([0], "differ in length"),
        ({0, 1}, "'state' must be a list or a single value, not a set"),
        ({0: 0, 1: 1}, "not a dict"),
        (np.eye(2), "must be a list"),
    ],
)
def test_other_columns_are_refused(column, cause):
    with pytest.raises(raplib.InputError, match=cause):
        plant(state=column)
