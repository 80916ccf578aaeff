"""What is skipped or doubtful is named once, and what is sound is not named at all."""

import math
import pickle
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest

import raplib
from raplib.base.locations import DATA
from raplib.errors import InputError
from raplib.tables import read_design, write

STARTER = raplib.load("starter").tables
STORED = Path(__file__).parents[1] / "stored" / "v1"
PUMP = {"subsystem": "Pumps", "version": "Small pump"}
BUY = {"system": "Station", **PUMP, "supplier": "Northside", "quantity": 2}

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def rows():
    return {name: table.to_dict("records") for name, table in STARTER.items()}


def warned(source, **changes):
    """The problem and its one warning, which must have been issued exactly once."""
    with pytest.warns(UserWarning) as caught:
        problem = raplib.load(source, **changes)
    assert [str(warning.message) for warning in caught] == list(problem.warnings)
    (warning,) = problem.warnings
    return problem, warning


@pytest.mark.parametrize("name", ["template", "template.xlsx", "template.json"])
def test_our_own_files_are_quiet(tmp_path, name):
    assert raplib.load(write(STARTER, tmp_path / name, explain=True)).warnings == ()


def test_examples_and_stored_results_are_quiet():
    for source in ("paper", "starter", STORED / "result.xlsx", STORED / "result.json"):
        assert raplib.load(source).warnings == ()
    assert raplib.load_result(STORED / "result.xlsx").problem.warnings == ()
    answer = {"status": "optimal", "suppliers": [{"spend": 1}], "purchases": [BUY]}
    assert len(read_design(answer)["purchases"]) == 1


@pytest.mark.parametrize("states", [2, 4, 60])
def test_generated_problems_are_quiet(states):
    assert raplib.generate(3, 2, 5, states=states, suppliers=12, levels=4).warnings == ()


@pytest.mark.parametrize(
    ("table", "heading", "hint"),
    [
        ("offers", "Delivery charge", "nearest known column is 'fixed_cost'"),
        ("offers", "old unit cost", "nearest known column is 'unit_cost'"),
        ("rates", "MTBF", "takes effect in table components"),
        ("states", "stock", "takes effect in table offers"),
    ],
)
def test_an_unused_column_is_named(table, heading, hint):
    extra = {heading: 5, "Notes": "ask", "comment 2": "again", "spare": None}
    _, warning = warned(STARTER | {table: STARTER[table].assign(**extra)})
    assert (
        warning.startswith(f"Table {table}, column {heading}: it is not used") and hint in warning
    )


@pytest.mark.parametrize(
    ("file", "content", "hint"),
    [
        ("Sheet3.csv", "resource;limit\nweight;9\n", "nearest known table is 'limits'"),
        ("Volume rebates.csv", "from,off\n5,0.1\n", "nearest known table is 'discounts'"),
        ("history.csv", "year,failures\n2020,3\n", "nearest known table"),
        ("offers.txt", "a\tb\n1\t2\n", "The CSV file of that name is read instead"),
        ("offers.xlsx", "x", "only CSV files are read"),
    ],
)
def test_an_unused_file_is_named(tmp_path, file, content, hint):
    folder = shutil.copytree(DATA / "starter", tmp_path / "plant")
    (folder / file).write_text(content)
    (folder / "empty.csv").write_text(",,\n")
    (folder / "README.txt").write_text("Prices are from May.\nAsk Kim for newer ones.\n")
    _, warning = warned(folder)
    assert warning.startswith(f"The file {file!r} is not used.") and hint in warning


def test_an_unused_key_is_named():
    assert "The key 'budget' is not used" in warned(STARTER | {"budget": 5000})[1]
    with pytest.warns(UserWarning, match="The key 'upkeep' is not used.*'intensities'"):
        read_design({"purchases": [], "upkeep": [{"system": 1, "activity": 1, "intensity": 1}]})


@pytest.mark.parametrize(
    ("table", "total"),
    [
        ("offers", {"subsystem": "TOTAL:", "unit_cost": 1}),
        ("offers", {"subsystem": "Pumps", "version": "Subtotal", "unit_cost": "=SUM(D2:D9)"}),
        ("offers", {"subsystem": "Grand total", "version": "-", "supplier": "-", "unit_cost": 1}),
        ("offers", {"unit_cost": STARTER["offers"].unit_cost.sum()}),
        ("systems", {"system": "Sum", "demand": 100}),
        ("subsystems", {"system": "Station total", "max_components": 13}),
    ],
)
def test_a_row_of_totals_is_skipped(table, total):
    tables = rows()
    tables[table].append(total)
    problem, warning = warned(tables)
    assert problem.tables[table].equals(STARTER[table])
    assert f"Table {table}, row {len(tables[table])}: " in warning and "totals" in warning


def test_anything_may_be_called_total():
    names = {"Station": "Total", "Valves": "Total flow", "Northside": "Total", "Gate valve": "-"}
    tables = {name: table.replace(names) for name, table in STARTER.items()}
    tables["systems"]["demand"] = math.nan
    tables["demands"] = [{"system": "Total", "demand": 50, "duration": 1}] * 3
    for name, table in raplib.load(tables).tables.items():
        assert len(table) == len(tables[name])
    tables["offers"].loc[0, "unit_cost"] = None
    with pytest.raises(InputError, match="column unit_cost: the cell is blank"):
        raplib.load(tables)


def test_letter_case_does_not_count_between_tables():
    tables = rows()
    tables["subsystems"][1] |= {"system": "STATION", "subsystem": "pumps"}
    tables["discounts"][0]["supplier"] = "northside"
    tables["effects"][5] |= {"subsystem": "PUMPS", "version": "small Pump"}
    tables["effects"][5]["activity"] = "seal inspection"
    for name, table in raplib.load(tables).tables.items():
        assert table.equals(STARTER[name])
    shouted = {key: str(value).upper() for key, value in BUY.items()}
    assert read_design({"purchases": [shouted]}, STARTER)["purchases"].to_dict("records") == [BUY]
    tables["rates"].append(tables["rates"][0] | {"version": "BAR SCREEN"})
    with pytest.raises(InputError, match="duplicate of row 1"):
        raplib.load(tables)


def test_names_that_one_table_tells_apart_by_case_stay_two(tmp_path):
    tables = rows()
    tables["offers"][0]["supplier"] = "northside"
    problem, _ = warned(tables)
    again, _ = warned(problem.save(tmp_path / "saved"))
    assert again.tables["offers"].supplier.nunique() == 3
    tables["discounts"][0]["supplier"] = "NORTHSIDE"
    with pytest.raises(InputError, match="no supplier 'NORTHSIDE'"):
        raplib.load(tables)


@pytest.mark.parametrize(
    "twin",
    ["Riverside.", "River side", "Riverside GmbH", "Riverside, Inc.", "Rivreside", "Riversde"],
)
def test_near_twins_are_named(twin):
    tables = rows()
    tables["offers"][8]["supplier"] = twin
    assert f"row 9, column supplier: {twin!r} and 'Riverside' count as two" in warned(tables)[1]


def test_names_that_differ_on_purpose_are_not_twins():
    names = ["Southside", "Eastern", "Western", "Depot A", "Depot B", "SupplierA", "SupplierB"]
    names += ["K1", "K11", "K1.1", "K1+", "weight", "height", "Works II", "Works III"]
    tables = rows()
    tables["offers"] += [{**PUMP, "supplier": name, "unit_cost": 1} for name in names]
    assert raplib.load(tables).warnings == ()


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "cause"),
    [
        ("discounts", 2, "factor", "3%", "paying 3% of the price. For 3% off, write 0.97."),
        ("discounts", 2, "factor", 0, "0 means paying nothing. The factor is the share that is"),
        ("discounts", 2, "factor", 1e-9, "paying next to nothing. The factor is the share that is"),
        ("rates", 5, "rate", 800, "nearly always down. Is 800 a mean time"),
        ("states", 6, "performance", 49.99, "2 × 49.99 is 99.98, which just misses the demand"),
        ("states", 8, "performance", 33.33, "write 100/3"),
    ],
)
def test_a_likely_slip_is_named(table, row, column, value, cause):
    tables = rows()
    tables[table][row - 1][column] = value
    _, warning = warned(tables)
    assert warning.startswith(f"Table {table}, row {row}, column {column}: ") and cause in warning


@pytest.mark.parametrize("performance", ["100/3", 33.3333333333333, 33.34, 33])
def test_what_is_no_near_miss(performance):
    tables = rows()
    tables["states"][5]["performance"] = performance
    assert raplib.load(tables).warnings == ()


def test_states_numbered_from_the_best():
    tables = rows()
    tables["states"][4]["state"], tables["states"][5]["state"] = 1, 0
    assert "'Small pump' of subsystem 'Pumps' falls as the state rises" in warned(tables)[1]


def test_probabilities_the_wrong_way_round():
    tables = rows()
    tables["states"][9]["probability"], tables["states"][10]["probability"] = 0.97, 0.03
    assert "nearly always down" in warned(tables)[1]


def test_a_unit_that_is_never_repaired_needs_a_time():
    tables = rows()
    del tables["rates"][5]
    tables["systems"][0]["time"] = None
    problem, warning = warned(tables)
    assert "never repaired" in warning and "needs a time in table systems, or a repair" in warning
    assert raplib.load(tables, time=100).warnings == problem.replace(time=100).warnings == ()
    assert "never repaired" in warned(raplib.load(tables, time=100), time=math.inf)[1]


def test_warnings_are_kept_but_not_repeated(tmp_path):
    tables = rows() | {"Quotes": [{"price": 1}]}
    tables["offers"][0]["Freight"] = 20
    tables["discounts"][0]["factor"] = 0.08
    with pytest.warns(UserWarning) as caught:
        problem = raplib.load(tables)
    assert len(caught) == len(problem.warnings) == 3
    for same in (
        raplib.load(problem),
        raplib.load(problem, demand=90, target=0.9, time=10),
        problem.replace(tables={"systems": STARTER["systems"]}),
        pickle.loads(pickle.dumps(problem)).replace(demand=80),
    ):
        assert same.warnings == problem.warnings
    assert len(raplib.load(problem.tables).warnings) == 2
    assert len(raplib.Problem(problem.tables).replace(demand=80).warnings) == 1
    assert problem.replace(tables={"discounts": []}).warnings == problem.warnings[:2]
    with pytest.warns(UserWarning, match="negative effect") as caught:
        problem.replace(tables={"effects": STARTER["effects"].assign(effect=-0.1)})
    assert len(caught) == 1


def test_a_stored_result_and_a_design_warn_once(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        tables = raplib.tables.read_result(STORED / "result.json")
    tables["discounts"]["factor"] = 0.08
    tables["purchases"] = tables["purchases"].assign(order="A-17")
    with pytest.warns(UserWarning) as caught:
        result = raplib.load_result(write(tables, tmp_path / "result.xlsx"))
    assert len(caught) == 2
    assert len(result.problem.warnings) == 1
    again = raplib.load_design(result, result.problem)
    pd.testing.assert_frame_equal(again.purchases, result.design.purchases)
