"""A file keeps the meaning of its format version, and a save writes the lowest one that fits."""

from pathlib import Path

import pandas as pd
import pytest

import raplib

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STORED = Path(__file__).parents[1] / "stored" / "v2"
FIRST = {"raplib": [{"format_version": 1}]}
TURN_ON = "set format_version in table raplib to 2"
PUMPS = {"subsystem": "Pumps"}
NO_PURCHASES = {"purchases": []}
containers = pytest.mark.parametrize("name", ["saved", "saved.xlsx", "saved.json"])


def stamp(folder):
    return int((folder / "raplib.csv").read_text().split()[1])


def crews(problem):
    return problem.subsystem("Station", "Pumps").crews


def with_note(heading="crews", value="2"):
    tables = raplib.load("starter").tables
    tables["subsystems"][heading] = ["", value, ""]
    return tables


def assert_same(found, expected):
    assert list(found.tables) == list(expected.tables)
    for name, table in found.tables.items():
        pd.testing.assert_frame_equal(table, expected.table(name), check_exact=True)


def test_a_source_without_a_stamp_is_of_the_newest_version():
    assert crews(raplib.load(with_note())) == 2


@containers
@pytest.mark.parametrize(("heading", "value"), [("crews", "2"), ("Crews", "ask the night shift")])
def test_a_note_of_version_1_stays_a_note(tmp_path, name, heading, value):
    with pytest.warns(UserWarning, match=f"column {heading}: it is not used.*{TURN_ON}"):
        problem = raplib.load(with_note(heading, value) | FIRST)
    result = raplib.solve(problem, "ga", generations=1)
    with pytest.warns(UserWarning, match=TURN_ON):
        saved = raplib.load(problem.save(tmp_path / name))
        stored = raplib.load_result(result.save(tmp_path / "result" / name))
    for found in (
        problem,
        raplib.load(problem.tables),
        problem.replace(demand=90),
        problem.change("subsystems", where=PUMPS, max_components=6),
        saved,
        stored.problem,
    ):
        assert crews(found) is None
        assert found.table("subsystems")[heading].tolist() == ["", value, ""]


def test_a_new_stamp_turns_a_note_on():
    with pytest.warns(UserWarning, match=TURN_ON):
        problem = raplib.load(with_note() | FIRST)
    changed = problem.change("raplib", where={}, format_version=2)
    assert (crews(changed), changed.warnings, "raplib" in changed.tables) == (2, (), False)


def test_a_note_beside_a_blank_column_of_its_name_stays_a_note():
    tables = with_note("crews (pcs)")
    tables["subsystems"]["crews"] = None
    with pytest.warns(UserWarning, match="only kept as a note"):
        problem = raplib.load(tables)
    assert crews(problem) is crews(raplib.load(problem.tables)) is None


def test_other_tables_of_version_1_keep_no_stamp():
    assert_same(raplib.load(raplib.load("starter").tables | FIRST), raplib.load("starter"))


@pytest.mark.parametrize("table", ["components", "installed", "connections", "paths"])
def test_a_file_of_version_1_with_a_new_name_is_the_users_own(tmp_path, table):
    starter = raplib.load("starter")
    own = starter.save(tmp_path) / f"{table}.csv"
    own.write_text("system,subsystem,version,quantity\nStation,Pumps,Small pump,2\n")
    with pytest.warns(UserWarning, match=f"The file '{table}.csv' is not used.*{TURN_ON}"):
        assert_same(raplib.load(tmp_path), starter)
    starter.save(tmp_path, overwrite=True)
    assert own.exists()


def test_a_save_writes_the_lowest_version(tmp_path):
    starter = raplib.load("starter")
    assert stamp(starter.change("subsystems", where=PUMPS, spares=0).save(tmp_path)) == 2
    assert stamp(raplib.load("chiller").save(tmp_path, overwrite=True)) == 2
    assert stamp(starter.save(tmp_path, overwrite=True)) == 1
    assert_same(raplib.load(tmp_path), starter)


@pytest.mark.parametrize("stamped", [True, False])
def test_a_design_saved_beside_its_problem_leaves_the_version_alone(tmp_path, stamped):
    chiller = raplib.load("chiller")
    chiller.save(tmp_path)
    if not stamped:
        (tmp_path / "raplib.csv").unlink()
    raplib.load_design(NO_PURCHASES).save(tmp_path, overwrite=True)
    assert_same(raplib.load(tmp_path), chiller)


@containers
def test_a_plant_comes_back_exactly(tmp_path, name):
    problem = raplib.load(STORED / "problem")
    assert_same(raplib.load(problem.save(tmp_path / name)), problem)


@pytest.mark.parametrize("name", ["problem", "problem.xlsx", "result.json", "result.xlsx"])
def test_format_2_still_opens(name):
    problem = raplib.load(STORED / name)
    system = problem.system("Werk Süd")
    left, right, valves = system.subsystems
    assert (system.target, system.life.years, system.life.interest) == (0, 15, 0.05)
    assert system.life.downtime_cost == 40
    assert (left.catalogue, left.crews, left.spares, left.demands) == ("Pumps", 1, 1, (10,))
    assert (right.crews, dict(right.installed), valves.crews) == (2, {"007": 1}, 2)
    pump = left.components["007"]
    assert dict(pump.rates) == {(1, 0): 1 / 1000, (0, 1): 1 / 50}
    assert tuple(vars(pump.operation).values()) == (0.2, 0.02, 0.1, 0.01, 30)
    assert dict(pump.effects["Contract"]) == {(1, 0): 0.25, (0, 1): 1}
    assert left.activities[0].all_or_nothing
    assert valves.components["Gate"].operation.repair_cost == 5
    assert dict(problem.components("Store", "Fans")["=1+1"].fixed) == {0: 0.05, 1: 0.95}


@pytest.mark.parametrize("name", ["result.json", "result.xlsx"])
def test_a_result_of_format_2_still_opens(name):
    result = raplib.load_result(STORED / name)
    assert (result.method, result.feasible) == ("ga", True)
    assert result.cost == pytest.approx(34082.6337541516, rel=1e-9)
