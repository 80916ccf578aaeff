"""The tables of a diagram are read as typed and kept through every change, and slips are named."""

import itertools
import re
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import raplib
from raplib import experiments
from raplib.cli import commands
from raplib.errors import InputError
from raplib.model.diagram import Diagram
from tests.diagrams import BRIDGE, all_paths, grid, minimal_paths, random_arrows

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STORED = Path(__file__).parents[1] / "stored" / "diagrams"
UNIT = {"subsystem": "Units", "version": "Plain"}
#: A and B side by side, ahead of C.
TRAINS = [("input", "A"), ("input", "B"), ("A", "C"), ("B", "C"), ("C", "output")]
BOTH = [("input", "A"), ("input", "B"), ("A", "output"), ("B", "output")]
containers = pytest.mark.parametrize("name", ["saved", "saved.xlsx", "saved.json"])


def plant(arrows=(), paths=(), names="ABC", demand=1, stage=(), sheet=()):
    """Each subsystem holds one or two units, which are up 90% of the time."""
    return {
        "systems": [{"system": "Plant", "demand": demand, "target": 0.9}],
        "subsystems": [
            {"system": "Plant", "subsystem": name, "max_components": 2, "catalogue": "Units"}
            | dict(stage)
            for name in names
        ],
        "components": [UNIT | {"availability": 0.9} | dict(sheet)],
        "offers": [UNIT | {"supplier": "North", "unit_cost": 1}],
        "connections": [{"system": "Plant", "from": tail, "to": head} for tail, head in arrows],
        "paths": [
            {"system": "Plant", "path": label, "subsystem": name}
            for label, path in enumerate(paths, 1)
            for name in path
        ],
    }


def with_store(tables):
    """With a second system, which is a series of one."""
    tables["systems"].append({"system": "Store", "demand": 1, "target": 0.9})
    fans = {"system": "Store", "subsystem": "Fans", "max_components": 2, "catalogue": "Units"}
    tables["subsystems"].append(fans)
    return tables


def with_cell(tables, table, position, column, value):
    tables[table][position][column] = value
    return tables


def with_one_each(problem):
    purchases = [
        {"system": "Plant", "subsystem": name, "version": "Plain", "supplier": "North"}
        | {"quantity": 1}
        for name in problem.subsystems("Plant")
    ]
    return raplib.evaluate(problem, {"purchases": purchases}).availability["Plant"]


@pytest.mark.parametrize("table", [{"arrows": BRIDGE}, {"paths": minimal_paths(BRIDGE)}])
def test_the_bridge_has_its_textbook_reliability(table):
    p = 0.9
    expected = 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5
    assert with_one_each(raplib.load(plant(**table, names="ABCDE"))) == pytest.approx(expected)


def test_letter_case_and_spaces_need_not_match():
    typed = [("Input", "a"), (" INPUT", "b "), ("a", "c"), ("B", "C"), ("c", "Output")]
    tables = with_cell(plant(typed), "connections", 0, "system", "plant")
    assert raplib.load(tables).system("Plant").diagram == Diagram(arrows=tuple(TRAINS))
    paths = raplib.load(plant(paths=["ac", "bC"])).system("Plant").diagram.paths
    assert paths == (("A", "C"), ("B", "C"))


def test_labels_and_subsystems_may_be_numbers_or_text():
    tables = plant(paths=[[1, 3.0], ["2", 3]], names=[1, 2, 3])
    for row, label in zip(tables["paths"], [1.0, "1", "Right", "Right"], strict=True):
        row["path"] = label
    assert raplib.load(tables).system("Plant").diagram.paths == (("1", "3"), ("2", "3"))


def test_without_arrows_a_subsystem_may_be_called_input():
    problem = raplib.load(plant(paths=[["Input"], ["B"]], names=["Input", "B"]))
    assert with_one_each(problem) == pytest.approx(0.99)


def test_a_system_without_rows_stays_a_series():
    problem = raplib.load(with_store(plant(TRAINS)))
    assert (problem.system("Store").diagram, problem.system("Plant").is_series) == (None, False)


WIDE_ARROWS, WIDE_NAMES = grid(8, 8)
FAULTS = [
    (
        plant([("input", "Pumps"), ("Pump", "output")], names=["Pumps"]),
        "connections, row 2, column from: .* no subsystem 'Pump' .* Did you mean 'Pumps'",
    ),
    (plant([*TRAINS[:4], ("C", "ouput")]), "row 5, column to: .* Did you mean 'output'"),
    (with_store(plant([*TRAINS, ("A", "Fans")])), "row 6, column to: .* belongs to 'Store'"),
    (plant(paths=["AC", "BX"]), "paths, row 4, column subsystem: .* Choose from: 'A', 'B', 'C'"),
    (plant(paths=["AC", ["B, C"]]), "paths, row 3, column subsystem: .* a row of its own"),
    (plant(paths=["AC", ["Input", "B", "C"]]), "row 3, .* without input and output"),
    (
        with_cell(plant(TRAINS), "connections", 0, "system", "Plan"),
        "connections, row 1, column system: .* Did you mean 'Plant'",
    ),
    (with_cell(plant(TRAINS), "connections", 2, "to", None), "row 3, column to: .*blank"),
    (plant([*TRAINS, ("A", "input")]), "row 6, column to: no arrow can enter input"),
    (plant([*TRAINS[:4], ("output", "C")]), "row 5, column from: no arrow can leave output"),
    (plant([*TRAINS, ("A", "A")]), "row 6, column to: the arrow leads from 'A' to itself"),
    (plant([*TRAINS, ("input", "output")]), "row 6, column to: .* make a bypass a subsystem"),
    (plant(TRAINS[2:]), "column from: 'Plant' has no way .* no arrow starts at input"),
    (plant(TRAINS[:4]), "column to: 'Plant' has no way .* no arrow ends at output"),
    (plant(BOTH), "subsystems, row 3, column subsystem: no flow can use 'C'"),
    (plant(paths=["A", "B"]), "subsystems, row 3, column subsystem: .* table paths leaves it out"),
    (plant(TRAINS[1:]), "connections, row 2, column from: no flow can reach 'A'"),
    (plant([*BOTH, ("A", "C"), ("C", "D")], names="ABCD"), "row 6, column to: 'D' is a dead end"),
    (plant([*TRAINS, ("a", "C")]), "connections, row 6: a duplicate of row 3"),
    (plant(paths=["ACA", "BC"]), "paths, row 3: a duplicate of row 1"),
    (plant(TRAINS, ["AC", "BC"]), "paths, row 1, column system: .* either arrows or paths"),
    (
        plant(TRAINS, names=[*"ABC", "Output"]),
        "subsystems, row 4, column subsystem: .* 'Output' means an end of the diagram",
    ),
    (plant(WIDE_ARROWS, names=WIDE_NAMES), "row 1, column system: .* 5,000 minimal cut sets"),
]


@pytest.mark.parametrize(("tables", "message"), FAULTS, ids=[cause for _, cause in FAULTS])
def test_one_slip_gives_one_fault(tables, message):
    with pytest.raises(InputError, match=message) as caught:
        raplib.load(tables)
    assert len(re.findall(r"Table \w+, row", str(caught.value))) == 1


def test_a_gap_is_named_from_both_sides():
    with pytest.raises(InputError) as caught:
        raplib.load(plant([("input", "A"), ("A", "B"), ("C", "output")]))
    for part in ("lead only to 'A', 'B'.", "no flow can reach 'C'", "'B' is a dead end"):
        assert part in str(caught.value)


def test_a_loop_that_nothing_feeds_is_named():
    with pytest.raises(InputError, match="no flow can reach 'C'"):
        raplib.load(plant([*BOTH, ("C", "D"), ("D", "C"), ("D", "A")], names="ABCD"))


def test_exactly_the_subsystems_on_no_minimal_path_are_named():
    rng, names = np.random.default_rng(0), list("ABCDEF")
    outcomes = set()
    for _ in range(60):
        arrows = random_arrows(rng, names, every_one_counts=False)
        idle = set(names).difference(*minimal_paths(arrows))
        try:
            with warnings.catch_warnings(action="ignore"):
                found = raplib.load(plant(arrows, names=names)).warnings
        except InputError:
            outcomes.add("refused")
            assert set(names).difference(*all_paths(arrows))
        else:
            outcomes.add("warned" if idle else "accepted")
            assert set(re.findall(r"'(\w)' has no effect", " ".join(found))) == idle
    assert outcomes == {"refused", "warned", "accepted"}


SLIPS = [
    (
        plant([*TRAINS, ("A", "output"), ("B", "output")]),
        "subsystems, row 3, column subsystem: 'C' has no effect .* An arrow has no limit",
    ),
    (plant(paths=["AC", "BC", "ABC"]), "paths, row 5, column path: path '3' .* all of path '1'"),
    (plant(paths=["AC", "BC", "CB"]), "path '3' .* has the same subsystems as path '2'"),
    (plant(paths=["A", "B", "AC"]), "'C' has no effect .* holds a shorter one"),
    (
        plant(TRAINS, stage={"min_components": 0, "spares": 0}),
        "subsystems, row 1, column spares: 'A' must be built",
    ),
    (plant(BOTH, names="AB", demand=5), "column performance: a blank means 1"),
    (plant(TRAINS, demand=3), "column performance: a blank means 1"),
    (plant(BOTH, names="AB", demand=100, sheet={"performance": 33.33}), "write 100/3"),
]


@pytest.mark.parametrize(("tables", "message"), SLIPS, ids=[cause for _, cause in SLIPS])
def test_a_doubtful_diagram_gets_a_warning(tables, message):
    with pytest.warns(UserWarning) as caught:
        raplib.load(tables)
    assert any(re.search(message, str(warning.message)) for warning in caught)


def test_half_size_trains_and_optional_branches_get_no_warning():
    halves = plant(BOTH, names="AB", demand=4, stage={"min_components": 0})
    assert raplib.load(halves).warnings == ()


def test_a_users_sheet_of_parts_is_not_taken_for_paths():
    parts = [{"system": "Plant", "subsystem": "A", "part": "Seal"}]
    with pytest.warns(UserWarning, match="'parts' is not used"):
        raplib.load(plant() | {"parts": parts})


@pytest.mark.parametrize(("table", "typed"), [("paths", "path"), ("connections", "conections")])
def test_a_misspelt_diagram_is_not_read_as_a_series(table, typed):
    tables = plant(TRAINS) if table == "connections" else plant(paths=["AC", "BC"])
    tables[typed] = tables.pop(table)
    with pytest.raises(InputError, match=f"Did you mean '{table}'"):
        raplib.load(tables)


def test_a_blank_file_of_arrows_gets_a_warning(tmp_path):
    raplib.load(plant(TRAINS)).save(tmp_path)
    (tmp_path / "connections.csv").write_text("")
    with pytest.warns(UserWarning, match="'connections.csv' is blank.* a series"):
        raplib.load(tmp_path)


def test_a_source_of_version_1_stays_a_series():
    tables = raplib.load("starter").tables | {"raplib": [{"format_version": 1}]}
    with pytest.warns(UserWarning, match="'connections' is not used.* set format_version"):
        problem = raplib.load(tables | {"connections": plant(TRAINS)["connections"]})
    assert problem.system("Station").diagram is None


def test_a_diagram_alone_makes_a_save_version_2(tmp_path):
    series = raplib.load("starter")
    paths = {"system": "Station", "path": [1, 2, 3], "subsystem": series.subsystems("Station")}
    parallel = series.replace(tables={"paths": paths})
    for problem, version in [(parallel, "2"), (parallel.replace(tables={"paths": []}), "1")]:
        problem.save(tmp_path, overwrite=True)
        assert (tmp_path / "raplib.csv").read_text().split()[1] == version
        assert raplib.load(tmp_path).system("Station") == problem.system("Station")


@containers
def test_diagrams_come_back_exactly(tmp_path, name):
    problem = raplib.load(STORED / "problem")
    again = raplib.load(problem.save(tmp_path / name))
    for table in ("connections", "paths"):
        assert again.table(table).equals(problem.table(table))


@pytest.mark.parametrize("name", ["problem", "problem.xlsx", "result.json", "result.xlsx"])
def test_stored_diagrams_still_open(name):
    problem = raplib.load(STORED / name)
    assert problem.system("Brücke").diagram == Diagram(arrows=tuple(BRIDGE))
    assert problem.system("Trains").diagram.paths == (("007", "Filter"), ("=1+1", "Filter"))


@pytest.mark.parametrize("name", ["result.json", "result.xlsx"])
def test_a_stored_result_keeps_its_diagrams(name):
    availability = raplib.load_result(STORED / name).evaluation.availability
    assert availability == pytest.approx({"Brücke": 0.97848, "Trains": 0.99 * 0.9})


def test_an_arrow_can_be_changed_and_is_checked_again():
    problem = raplib.load(plant(TRAINS))
    changed = problem.change("connections", where={"from": "A"}, to="output")
    with pytest.raises(InputError, match="no flow can reach 'B'"):
        problem.change("connections", where={"to": "B"}, **{"from": "B", "to": "A"})
    assert with_one_each(changed) == pytest.approx(1 - 0.1 * (1 - 0.9**2))


def test_a_changed_target_keeps_the_diagram():
    problem = raplib.load(plant(TRAINS)).replace(target=0.5)
    assert with_one_each(problem) == pytest.approx(0.99 * 0.9)


def test_a_cached_run_is_not_reused_for_another_diagram(tmp_path):
    problems = [plant(), plant(TRAINS), plant(paths=["A", "B", "C"])]
    costs = []
    for tables in problems:
        problem = raplib.load(tables, target=0.95)
        run = experiments.sweep({"only": problem}, "ga", [0], workers=1, cache=tmp_path)
        costs.append(run.result(0).cost)
    assert costs == [6, 4, 3]


def test_a_problem_shows_its_diagram():
    assert "Connections" in raplib.load(plant(TRAINS))._repr_html_()
    assert "Connections" not in raplib.load(plant())._repr_html_()


def test_the_template_takes_arrows(tmp_path):
    commands.create(tmp_path)
    book = openpyxl.load_workbook(tmp_path / commands.WORKBOOK)
    sheet = book["connections"]
    lists = {str(own.sqref): own.formula1 for own in sheet.data_validations.dataValidation}
    assert lists["B2:B500"] == lists["C2:C500"] == "subsystems!$B$2:$B$500"
    arrows = tuple(itertools.pairwise(["input", "Valves", "Pumps", "Screens", "output"]))
    for arrow in arrows:
        sheet.append(["Station", *arrow])
    book.save(tmp_path / "filled.xlsx")
    assert raplib.load(tmp_path / "filled.xlsx").system("Station").diagram.arrows == arrows


@pytest.mark.parametrize("name", ["datacentre", "datacenter"])
def test_the_data_centre_agrees_with_a_hand_calculation(name):
    train = {"Switch": "Contactor 800", "UPS": "Block 800", "Distribution": "Panel 800"}
    orders = [(f"{part} {side}", train[part], "Riverside") for part in train for side in "AB"]
    purchases = [
        {"system": "Power", "subsystem": part, "version": version, "supplier": supplier}
        | {"quantity": 1}
        for part, version, supplier in [("Generators", "Diesel 800", "Northside"), *orders]
    ]
    found = raplib.evaluate(raplib.load(name), {"purchases": purchases})
    sources = 1 - (2 / 4402) * (400 / 22400)
    one_train = (60000 / 60008) * (20000 / 20024) * (100000 / 100010)
    expected = 1 - sources * (1 - (1 - one_train) ** 2)
    assert 1 - found.availability["Power"] == pytest.approx(expected, rel=1e-6)
