"""Each slip in a problem or design gives one fault that says where and why."""

import math

import pandas as pd
import pytest

from raplib.base.locations import DATA
from raplib.errors import InputError
from raplib.tables import read_design, read_problem

STARTER = read_problem(DATA / "starter")
PUMP = {"subsystem": "Pumps", "version": "Small pump"}
BUY = {"system": "Station", **PUMP, "supplier": "Northside", "quantity": 2}
CREW = {"system": "Station", "subsystem": "Pumps", "activity": "Repair crew on call"}


def rows():
    """The starter as lists of rows, which messages number from 1."""
    return {name: table.to_dict("records") for name, table in STARTER.items()}


def faults(source, read=read_problem, *more):
    with pytest.raises(InputError) as caught:
        read(source, *more)
    return caught.value.faults


def two_systems():
    tables = rows()
    tables["systems"].append({"system": "Spare", "demand": 50, "target": 0.9})
    tables["subsystems"].append({"system": "Spare", "subsystem": "Pumps", "max_components": 2})
    return tables


def test_clean_tables_have_fixed_types_and_defaults():
    tables = read_problem(DATA / "paper" / "example")
    assert len(tables) == 11
    assert tables["subsystems"].min_components.tolist() == [1] * 4
    assert tables["subsystems"].mixing.dtype == bool
    assert tables["rates"].from_state.dtype == "int64"
    assert tables["offers"].stock.dtype == tables["limits"].limit.dtype == "float64"
    assert set(tables["effects"].system) == {""}
    assert tables["states"].probability.isna().all()


def test_reading_is_idempotent_and_leaves_the_frames_alone():
    given = {name: table.copy() for name, table in STARTER.items()}
    for name, table in read_problem(given).items():
        pd.testing.assert_frame_equal(table, STARTER[name], check_exact=True)
        table.iloc[:, 0] = "changed"
        pd.testing.assert_frame_equal(given[name], STARTER[name], check_exact=True)


def test_frames_as_pandas_users_make_them():
    states = pd.DataFrame({"subsystem": [1], "version": [2.0], "state": [7.0]})
    tables = read_problem(
        {
            "Systems": pd.DataFrame({"demand": [1], "target": [0.9]}, dtype="float32").set_index(
                pd.Index(["A"], name="system")
            ),
            "subsystems": {"system": ["A"], "subsystem": ["1"], "max_components": [2]},
            "states": states.assign(performance=1, probability=pd.NA),
            "offers": [{"subsystem": 1, "version": 2, "supplier": "NA", "unit_cost": "1E-3"}],
            "rates": pd.DataFrame(),
        }
    )
    assert tables["systems"].iloc[0].tolist()[:3] == ["A", 1, 0.9]
    assert tables["offers"].iloc[0].tolist()[:5] == ["1", "2", "NA", 0.001, 0]


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "cause"),
    [
        ("systems", 1, "target", 90, "write 90% or 0.9"),
        ("systems", 1, "target", math.nan, "blank"),
        ("systems", 1, "demand", None, "load curve"),
        ("systems", 1, "time", "NaN", "not a number"),
        ("systems", 1, "time", math.inf, "not a finite number"),
        ("systems", 1, "system", " ", "blank"),
        ("subsystems", 2, "subsystem", "Pump", "Did you mean 'Pumps'"),
        ("subsystems", 2, "system", "Staton", "Did you mean 'Station'"),
        ("subsystems", 2, "max_components", 0, "less than min_components"),
        ("subsystems", 2, "max_components", 1001, "limit of 1000"),
        ("subsystems", 2, "max_components", 2.5, "not a whole number"),
        ("subsystems", 2, "mixing", "maybe", "neither yes nor no"),
        ("states", 8, "state", "worn", "not a number"),
        ("states", 8, "version", "Large pmp", "Did you mean 'Large pump'"),
        ("states", 5, "subsystem", "PUMPS", "Did you mean 'Pumps'"),
        ("states", 8, "version", None, "blank"),
        ("states", 8, "performance", -1, "negative"),
        ("states", 10, "probability", 3, "between 0 and 1"),
        ("rates", 1, "rate", -0.1, "negative"),
        ("rates", 1, "rate", True, "not a number"),
        ("rates", 1, "to_state", 1, "must differ"),
        ("rates", 1, "to_state", 5, "no state 5"),
        ("rates", 1, "version", "Bar scren", "Did you mean 'Bar screen'"),
        ("rates", 1, "system", "Other", "no system 'Other'"),
        ("offers", 1, "unit_cost", -1, "negative"),
        ("offers", 1, "unit_cost", "5%", "not a number"),
        ("offers", 1, "stock", 1.5, "not a whole number"),
        ("offers", 1, "supplier", "a\x07", "control character"),
        ("offers", 1, "supplier", pd.Timestamp("2020-01-02"), "date"),
        ("discounts", 1, "supplier", "Nortside", "Did you mean 'Northside'"),
        ("discounts", 1, "factor", 1.1, "between 0 and 1"),
        ("activities", 1, "unit_cost", 3, "organizational"),
        ("activities", 3, "version", "Smal pump", "Did you mean"),
        ("effects", 1, "effect", 1.2, "failure is at most 1"),
        ("effects", 3, "effect", -1.2, "repair is at least -1"),
        ("effects", 7, "activity", "Seal inspection", "no activity"),
    ],
)
def test_one_slip_is_one_fault(table, row, column, value, cause):
    tables = rows()
    tables[table][row - 1][column] = value
    (fault,) = faults(tables)
    assert fault.startswith(f"Table {table}, row {row}, column {column}: ")
    assert cause in fault


@pytest.mark.parametrize(
    ("table", "row", "cause"),
    [
        ("offers", {**PUMP, "supplier": "Northside", "unit_cost": 1}, "duplicate of row 4"),
        ("systems", {"system": "B", "demand": 1, "target": 1}, "subsystems has no row"),
        ("activities", {**PUMP, "activity": "Repair crew on call"}, "also organizational"),
        ("demands", {"system": "Station", "demand": 1, "duration": 0}, "all 0"),
        ("limits", {"resource": "weight", "limit": 1}, "no resource 'weight'"),
        (
            "offers",
            {**PUMP, "supplier": "Riverside", "unit_cost": 1, "stock": 9, "system": "Station"},
            "share the stock",
        ),
        (
            "rates",
            {"subsystem": "Valves", "version": "Gate valve", "from_state": 1, "to_state": 0}
            | {"rate": 1},
            "both probabilities and rates",
        ),
        (
            "resources",
            {**PUMP, "resource": "kg", "amount": 1, "system": "Station"},
            "all systems alike",
        ),
    ],
)
def test_one_wrong_row_is_one_fault(table, row, cause):
    tables = rows()
    tables[table].append(row)
    (fault,) = faults(tables)
    assert cause in fault


def test_unrelated_faults_come_in_one_message():
    tables = rows()
    tables["systems"][0]["target"] = 2
    tables["states"][9]["probability"] = 0.5
    tables["states"][0]["state"] = "x"
    tables["offers"][0]["version"] = "Nothing"
    tables["discounts"][0]["supplier"] = "Nobody"
    tables["rates"].append(tables["rates"][5])
    found = faults(tables)
    assert len(found) == 6
    assert any("rows 10, 11, column probability" in f and "sum to 1.47" in f for f in found)


def test_many_faults_are_capped():
    curve = [{"system": "Station", "demand": -i, "duration": "x"} for i in range(1, 1001)]
    found = faults(rows() | {"demands": curve})
    assert len(found) == 12
    assert "and 994 more, column duration" in found[-2]
    assert found[-1] == "And 990 more."


@pytest.mark.parametrize("table", ["systems", "subsystems", "states", "offers"])
def test_a_missing_table_is_one_fault(table):
    (fault,) = faults({name: frame for name, frame in STARTER.items() if name != table})
    assert fault.startswith(f"Table {table}: the table is missing")


@pytest.mark.parametrize(
    ("table", "column", "typed"),
    [
        ("offers", "stock", "stokc"),
        ("offers", "unit_cost", "price"),
        ("systems", "time", "tim (h)"),
        ("states", "probability", "prob"),
        ("states", "version", "verison"),
        ("activities", "version", "versions"),
        ("rates", "system", "sytem"),
    ],
)
def test_a_misspelt_column_gets_a_suggestion(table, column, typed):
    (fault,) = faults(STARTER | {table: STARTER[table].rename(columns={column: typed})})
    assert f"{typed!r}. Did you mean {column!r}?" in fault


def test_a_missing_column_is_one_fault():
    (fault,) = faults(STARTER | {"states": STARTER["states"].drop(columns="version")})
    assert fault == "Table states, column version: the column is missing."


@pytest.mark.parametrize(("table", "typed"), [("discounts", "discount"), ("rates", "raets")])
def test_a_misspelt_table_gets_a_suggestion(table, typed):
    (fault,) = faults({typed if name == table else name: t for name, t in STARTER.items()})
    assert f"Did you mean {table!r}?" in fault


def test_unrelated_tables_are_left_out():
    with pytest.warns(UserWarning, match="is not used"):
        tables = read_problem(STARTER | {"sources": [{"author": "x"}], "status": "optimal"})
    assert list(tables) == list(STARTER)


def test_a_misspelt_catalogue_is_one_fault():
    states = STARTER["states"].replace("Pumps", "Pumsp")
    (fault,) = faults(STARTER | {"states": states})
    assert "Did you mean 'Pumsp'" in fault


def test_rates_must_cover_every_system():
    tables = two_systems()
    for row in tables["rates"][4:6]:
        row["system"] = "Station"
    (fault,) = faults(tables)
    assert "none for 'Spare'" in fault
    tables["rates"].append(tables["rates"][4] | {"system": "Spare"})
    assert len(read_problem(tables)["rates"]) == 12
    assert all("neither" in fault for fault in faults(tables | {"rates": []}))


def test_too_many_states():
    tables = rows()
    tables["states"] += [{**PUMP, "state": s, "performance": 1} for s in range(2, 101)]
    assert "101 states; the limit is 100" in faults(tables)[0]


def test_doubtful_input_is_read_with_a_warning():
    tables = rows()
    tables["effects"][0]["effect"] = -3
    tables["offers"][0]["supplier"] = "northside"
    tables["demands"] = [{"system": "Station", "demand": 5, "duration": 1}] * 2
    with pytest.warns(UserWarning) as caught:
        assert len(read_problem(tables)["demands"]) == 2
    for word, warning in zip(["load curve", "negative", "two different"], caught, strict=True):
        assert word in str(warning.message)


def test_a_design_as_the_command_line_prints_it():
    printed = {"cost": 1, "purchases": [BUY | {"quantity": 99}]}
    design = read_design(printed | {"intensities": [CREW | {"version": None, "intensity": 1}]})
    assert read_design(design, STARTER)["purchases"].quantity.tolist() == [99]
    assert design["intensities"].version.tolist() == [""]
    assert read_design({"purchases": []}, STARTER)["purchases"].quantity.dtype == "int64"


@pytest.mark.parametrize(
    ("purchase", "intensity", "cause"),
    [
        ({"quantity": -1}, {}, "negative"),
        ({"system": "X"}, {}, "no system 'X'"),
        ({"subsystem": "X"}, {}, "no subsystem 'X' for system 'Station'"),
        ({"version": "X"}, {}, "no version 'X'"),
        ({"supplier": "X"}, {}, "no supplier 'X'"),
        ({}, {"intensity": 1.5}, "between 0 and 1"),
        ({}, {"version": "Small pump"}, "leave the version blank"),
        ({}, {"activity": "Seal inspection"}, "needs its version"),
    ],
)
def test_faults_of_a_design(purchase, intensity, cause):
    design = {"purchases": [BUY | purchase], "intensities": [CREW | {"intensity": 1} | intensity]}
    (fault,) = faults(design, read_design, STARTER)
    assert cause in fault


def test_an_offer_for_one_system_is_not_open_to_another():
    tables = two_systems()
    tables["offers"][3]["system"] = "Spare"
    problem = read_problem(tables)
    assert len(read_design({"purchases": [BUY | {"system": "Spare"}]}, problem)["purchases"]) == 1
    assert "system 'Station'" in faults({"purchases": [BUY]}, read_design, problem)[0]
