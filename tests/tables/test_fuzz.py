"""Every input ends in tables or an InputError, and what is read can be saved."""

import contextlib
import io
import json
import shutil
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raplib.errors import InputError
from raplib.tables import read_design, read_problem, read_result, write
from raplib.tables.problem import Problem

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
fuzz = settings(max_examples=60, deadline=None, derandomize=True, database=None)

STORED = Path(__file__).parents[1] / "stored" / "v1"
WORKBOOKS = Path(__file__).parent / "workbooks"
PROBLEM = read_problem(STORED / "problem")
texts = st.text(st.characters()) | st.text("0123456789.,eE%-/$' \"=_x\n\r\t#;", max_size=8)
scalars = st.none() | st.booleans() | st.integers() | st.floats() | texts
cells = scalars | st.sampled_from([10**5000, pd.NA, pd.NaT, b"x", [1], 1j, "NA", "007", "K"])
cells |= st.decimals() | st.fractions() | st.dates()
pieces = st.binary(max_size=4) | st.sampled_from([b",", b";", b'"', b"\n", b"\r", b"-", b"9" * 12])
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), pieces), min_size=1, max_size=3)


def damaged(data, changes):
    for share, length, piece in changes:
        at = int(share * len(data))
        data = data[:at] + piece + data[at + length :]
    return data


def read_or_refuse(source):
    """If the source reads, reading the outcome changes nothing."""
    try:
        tables = read_problem(source)
    except InputError as error:
        assert 0 < len(error.faults) <= 61
        return None
    assert all(table.equals(tables[name]) for name, table in read_problem(tables).items())
    return tables


@fuzz
@given(st.sampled_from(list(PROBLEM)), st.data())
def test_any_cell_under_any_heading(name, data):
    rows = PROBLEM[name].to_dict("records")
    for _ in range(data.draw(st.integers(1, 2))):
        row = data.draw(st.sampled_from(rows))
        row[data.draw(st.sampled_from(list(row)) | scalars)] = data.draw(cells)
    read_or_refuse(PROBLEM | {name: rows})


@fuzz
@given(st.sampled_from(list(PROBLEM)), edits)
def test_damaged_csv(name, changes):
    with tempfile.TemporaryDirectory() as scratch:
        path = shutil.copytree(STORED / "problem", Path(scratch, "p")) / f"{name}.csv"
        path.write_bytes(damaged(path.read_bytes(), changes))
        read_or_refuse(path.parent)


@fuzz
@given(st.integers(0, 25), edits)
def test_damaged_workbook(part, changes):
    out = io.BytesIO()
    with zipfile.ZipFile(STORED / "problem.xlsx") as source, zipfile.ZipFile(out, "w") as target:
        names = source.namelist()
        for i, name in enumerate(names):
            target.writestr(name, damaged(source.read(name), changes if i == part else []))
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "p.xlsx")
        path.write_bytes(damaged(out.getvalue(), changes if part >= len(names) else []))
        read_or_refuse(path)


@fuzz
@given(edits)
def test_damaged_ods(changes):
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "p.ods")
        with zipfile.ZipFile(WORKBOOKS / "marked.ods") as source, zipfile.ZipFile(path, "w") as out:
            out.writestr("content.xml", damaged(source.read("content.xml"), changes))
        read_or_refuse(path)


units = st.sampled_from(["", "%", "h", "yr", "1/h", "%/yr", "FIT", "EUR", "$", "kW", "-", "ppm"])


@fuzz
@given(st.lists(st.tuples(st.sampled_from(list(PROBLEM)), units, units | texts), max_size=4))
def test_any_column_of_units(choices):
    tables = dict(PROBLEM)
    for name, first, others in choices:
        rows = PROBLEM[name].to_dict("records")
        tables[name] = [row | {"unit": others if i else first} for i, row in enumerate(rows)]
    read_or_refuse(tables)


keys = st.sampled_from(["purchases", "systems", "raplib", "format_version", "system", "quantity"])
documents = st.recursive(scalars, lambda x: st.lists(x, max_size=3) | st.dictionaries(keys, x))


@fuzz
@given(st.dictionaries(keys, documents))
def test_any_json(document):
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "p.json")
        path.write_text(json.dumps(document))
        with contextlib.suppress(InputError):
            assert list(read_design(path, PROBLEM)) == ["purchases", "intensities"]
        with pytest.raises(InputError, match=r"missing|format|raplib"):
            read_result(path)


@fuzz
@given(texts, texts, st.floats(0, 1e100), st.sampled_from(["p", "p.xlsx", "p.json"]))
def test_what_is_read_survives_a_save(supplier, note, cost, container):
    offers = PROBLEM["offers"].to_dict("records")
    offers.append(offers[0] | {"supplier": supplier, "unit_cost": cost, note: note})
    if tables := read_or_refuse(PROBLEM | {"offers": offers}):
        with tempfile.TemporaryDirectory() as scratch:
            found = read_problem(write(tables, Path(scratch, container)))
        pd.testing.assert_frame_equal(found["offers"], tables["offers"], check_exact=True)


PLANT = read_problem(STORED.with_name("v2") / "problem")
plant_cells = cells | st.sampled_from([0, 1, 0.5, "", "repair", "Pumps", "Left", "Gate", "Store"])


@settings(fuzz, max_examples=150)
@given(st.data())
def test_any_cell_of_a_plant(data):
    tables = {name: table.to_dict("records") for name, table in PLANT.items() if len(table)}
    for _ in range(data.draw(st.integers(1, 2))):
        row = data.draw(st.sampled_from(tables[data.draw(st.sampled_from(list(tables)))]))
        row[data.draw(st.sampled_from(list(row)))] = data.draw(plant_cells)
    if clean := read_or_refuse(tables):
        assert Problem(clean).systems == clean["systems"].system.tolist()
