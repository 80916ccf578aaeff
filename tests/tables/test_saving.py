"""A save loses nothing, and a failed one changes nothing."""

import math
import os
from itertools import count
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from raplib.base.locations import DATA
from raplib.errors import InputError
from raplib.tables import check_target, read_design, read_problem, read_result, write

STARTER = read_problem(DATA / "starter")
STORED = Path(__file__).parents[1] / "stored" / "v1"
NAMES = ["NA", "007", "=1+1", "+x", "@a", "-", "'=a", "'t Hooft", "1,200", "1.10", "#N/A", "TRUE"]
NAMES += ["Pumpe Süd", 'a "b"; c', "two\nlines", "_x000D_", "12", "# 1"]
VALUES = [" padded ", "a\r\nb\x1b", '{"a": 1.10}', "-1e-05", "", "null"]
containers = pytest.mark.parametrize("name", ["saved", "saved.xlsx", "saved.json"])


def result():
    pump = {"subsystem": "Pumps", "version": "Small pump"}
    offers = [{**pump, "supplier": n, "unit_cost": 0.1 + 0.2, "=note": n} for n in NAMES]
    return read_result(
        STARTER
        | {
            "offers": offers,
            "discounts": [{"supplier": "# 1", "min_spend": 1.125, "factor": 5e-324}],
            "purchases": [{"system": "Station", **pump, "supplier": "007", "quantity": 2}],
            "result": [{"key": f"k{i}", "value": value} for i, value in enumerate(VALUES)],
            "history": [{"step": 0, "bound": -math.inf}, {"step": 1, "best_cost": 1e22 / 3}],
        }
    )


def assert_same(found, expected):
    for name, table in found.items():
        pd.testing.assert_frame_equal(table, expected[name], check_exact=True)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@containers
@pytest.mark.parametrize("explain", [False, True])
def test_a_result_comes_back_exactly(tmp_path, name, explain):
    tables = result()
    assert tables["offers"].supplier.tolist() == NAMES
    assert tables["result"].value.tolist() == VALUES
    path = write(tables, tmp_path / "new" / name, explain=explain)
    for read, size in ((read_result, 15), (read_problem, 11), (read_design, 2)):
        found = read(path)
        assert len(found) == size
        assert_same(found, tables)


def test_names_are_text_for_a_spreadsheet(tmp_path):
    sheet = openpyxl.load_workbook(write(result(), tmp_path / "a.xlsx"))["offers"]
    assert {cell.data_type for cell in (*sheet["C"], *sheet["H"])} == {"s"}
    table = pd.read_csv(write(result(), tmp_path / "a") / "offers.csv", keep_default_na=False)
    assert table.supplier.tolist()[:5] == ["NA", "'007", "'=1+1", "'+x", "'@a"]


def test_a_template_explains_every_column(tmp_path):
    book = openpyxl.load_workbook(write(STARTER, tmp_path / "a.xlsx", explain=True))
    filled = [name for name, table in STARTER.items() if len(table)]
    assert book.sheetnames == [
        *filled,
        "guide",
        *(name for name in STARTER if name not in filled),
        "raplib",
    ]
    assert [cell.value for cell in book["limits"][1] if cell.comment] == [
        "resource",
        "limit",
        "This sheet is optional.",
    ]


@containers
def test_an_existing_target_is_refused(tmp_path, name):
    check_target(tmp_path / name, False)
    assert not contents(tmp_path)
    path = write(STARTER, tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="already exists"):
        write(result(), path)
    assert contents(tmp_path) == before


def test_targets_of_the_wrong_kind(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "folder.xlsx").mkdir()
    for name in ("file", "file/below.xlsx", "folder.xlsx"):
        with pytest.raises(InputError, match="is not a"):
            check_target(tmp_path / name, True)


def test_overwriting_removes_stale_tables_and_nothing_else(tmp_path):
    write(result(), tmp_path)
    (tmp_path / "rates.csv").rename(tmp_path / "Rates.CSV")
    own = {"notes.csv", "history.txt", "limits.csv.bak", "intensities.csv"}
    for name in own:
        (tmp_path / name).write_text("mine")
    write(STARTER, tmp_path, overwrite=True)
    tables = {f"{name}.csv" for name, table in STARTER.items() if len(table)}
    assert {path.name for path in tmp_path.iterdir()} == own | tables | {"raplib.csv"}
    assert {(tmp_path / name).read_text() for name in own} == {"mine"}


def test_a_design_saved_into_a_folder_spares_its_problem(tmp_path):
    write(result(), tmp_path)
    write(read_design({"purchases": []}), tmp_path, overwrite=True)
    assert_same(read_problem(tmp_path), result())
    assert read_design(tmp_path)["purchases"].empty
    assert not (tmp_path / "result.csv").exists()


@containers
@pytest.mark.parametrize("step", ["replace", "fsync"])
def test_a_save_that_fails_at_any_step_changes_nothing(tmp_path, monkeypatch, name, step):
    path, tables, real = write(STARTER, tmp_path / name), result(), getattr(os, step)
    before = contents(tmp_path)
    for failing in count():
        calls = count()

        def flaky(*arguments, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(28, "No space left on device")
            real(*arguments)

        monkeypatch.setattr(os, step, flaky)
        try:
            write(tables, path, overwrite=True)
            break
        except InputError as error:
            assert "No space left" in str(error)
            assert contents(tmp_path) == before
    assert failing > 0
    assert_same(read_result(path), tables)


def test_a_folder_whose_save_was_killed_is_not_read(tmp_path):
    (write(STARTER, tmp_path) / ".raplib-old").mkdir()
    with pytest.raises(InputError, match="cut short"):
        read_problem(tmp_path)


def test_a_newer_format_is_named(tmp_path):
    stamp = write(STARTER, tmp_path) / "raplib.csv"
    assert stamp.read_text().split() == ["format_version", "1"]
    stamp.write_text("format_version\n3\n")
    (tmp_path / "states.csv").unlink()
    with pytest.raises(InputError, match=r"^These tables are in format version 3.*upgrade"):
        read_problem(tmp_path)


@pytest.mark.parametrize("name", ["problem", "problem.xlsx"])
def test_format_1_still_opens(name):
    tables = read_problem(STORED / name)
    assert [len(table) for table in tables.values()] == [2, 2, 4, 3, 2, 1, 2, 2, 2, 1, 1]
    assert tables["states"].iloc[3].tolist() == ["Pumpe Süd", "=1+1", 1, 0.1 + 0.2, 0.9]
    assert tables["rates"].iloc[2].tolist() == ["Pumpe Süd", "007", 1, 0, 0.002, "NA"]
    assert tables["subsystems"].mixing.tolist() == [False, True]
