"""Files as people save them read like clean ones, or name what is ambiguous."""

import csv
import io
import json
import shutil
import zipfile

import openpyxl
import pandas as pd
import pytest

from raplib.base.locations import DATA
from raplib.errors import InputError
from raplib.tables import read_design, read_problem, write

STARTER = read_problem(DATA / "starter")
OFFERS = (
    "subsystem,version,supplier,unit_cost,stock\n"
    "Pumps,Small pump,Pumpe Süd,2400.5,3\n"
    "Pumps,Large pump,NA,0.07,\n"
    "Pumps,Large pump,007,1200,\n"
)
SEMICOLONS = OFFERS.replace(",", ";").replace(".", ",")


@pytest.fixture
def folder(tmp_path):
    path = shutil.copytree(DATA / "starter", tmp_path / "plant")
    (path / "discounts.csv").unlink()
    return path


@pytest.fixture
def book(tmp_path):
    """A workbook to edit, and a function that saves and reads it."""
    path = write(STARTER, tmp_path / "plant.xlsx")
    opened = openpyxl.load_workbook(path)

    def read(old=b"", new=b""):
        out = io.BytesIO()
        opened.save(out)
        with zipfile.ZipFile(out) as source, zipfile.ZipFile(path, "w") as target:
            for name in source.namelist():
                target.writestr(name, source.read(name).replace(old, new))
        return read_problem(path)

    return opened, read


def offers(folder, content):
    (folder / "offers.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_problem(folder)["offers"]


@pytest.mark.filterwarnings("ignore:Table offers")
@pytest.mark.parametrize(
    "content",
    [
        *(OFFERS.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        SEMICOLONS,
        SEMICOLONS.replace("2400,5", "2.400,50 €").replace("1200", "1.200"),
        "sep=;\n" + SEMICOLONS,
        OFFERS.replace("1200", '"1,200"'),
        OFFERS.replace("1200", "1\xa0200").replace("0.07", "7E-2"),
        OFFERS.replace(",", "\t"),
        OFFERS.replace("2400.5", "２４００．５"),
        OFFERS.replace(",", " , ").replace("ü", "u\u0308"),
        OFFERS.replace("\n", "\r\n"),
        OFFERS.replace("\n", "\r"),
        "Offers, by supplier\n\n" + OFFERS + "\nSource: price lists\n",
        OFFERS.replace("\n", ",,\n,,,\n\n"),
        "".join(f",{line}\n" for line in OFFERS.splitlines()),
        OFFERS.replace("unit_cost", " Unit Cost ").replace("supplier", "SUPPLIER"),
        OFFERS.replace(",3\n", ",3,ask again\n") + ",,,,,and a note below\n",
    ],
)
def test_forms_of_csv(folder, content):
    table = offers(folder, content)
    assert table.supplier.tolist() == ["Pumpe Süd", "NA", "007"]
    assert table.unit_cost.tolist() == [2400.5, 0.07, 1200]
    assert table.stock.fillna(-1).tolist() == [3, -1, -1]


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Müller Größe Ærø", "cp1252"),
        ("Zakłady Pomp Łódź Śląskie", "cp1250"),
        ("Насосный завод", "cp1251"),
        ("Pumpe Süd", "cp850"),
        ("Pumpe Süd", "mac_roman"),
        ("東京ポンプ製作所", "cp932"),
    ],
)
def test_a_code_page_is_named_in_a_warning(folder, name, page):
    with pytest.warns(UserWarning, match=f"not UTF-8, and was read as {page}"):
        assert offers(folder, OFFERS.replace("Pumpe Süd", name).encode(page)).supplier[0] == name


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (OFFERS.replace(".", "").replace("1200", '"1,200"'), "row 4.*could be 1.2 or 1200"),
        (SEMICOLONS.replace(",", "").replace("1200", "1.200"), "row 4.*could be 1.2 or 1200"),
        (SEMICOLONS.replace("0,07", "0.07").replace("1200", "1,200"), "ambiguous"),
        (OFFERS.replace("1200", "1,200"), "row 4 has 6 cells"),
        (OFFERS.replace("2400.5", "2400,5"), "row 2 has 6 cells"),
        (OFFERS.replace("1200", '"1,20,0"'), "not a number"),
        (OFFERS.replace("1200", "$1200").replace("0.07", "€7"), "one currency"),
        (OFFERS.replace("NA", '"NA'), "never closed"),
        (OFFERS.replace("stock", "Supplier"), "two columns"),
        ("Title\n\n" + OFFERS.replace("0.07", "-1"), "row 5, column unit_cost"),
        (OFFERS + "Large pump\n", "row 5, column version"),
        (OFFERS.split("\n", 1)[1], "no header row"),
        (b"PK\x03\x04", "workbook"),
        (OFFERS + "," * 200 + "x", "limit of 200 columns"),
        pytest.param(OFFERS + "\n" * 2**20, "limit of 500,000 rows", id="rows"),
    ],
)
def test_csv_that_gets_a_message(folder, content, cause):
    with pytest.raises(InputError, match=cause):
        offers(folder, content)


def test_percentages_are_the_nearest_float(folder):
    (folder / "systems.csv").write_text("system;demand;target\nStation;100;99,9 %\n")
    assert read_problem(folder)["systems"].target[0] == 0.999 != 99.9 / 100


def test_file_names(folder):
    (folder / "rates.csv").rename(folder / " Rates .CSV")
    (folder / "effects.csv").rename(folder / "effects.csv.txt")
    for stray in ("._offers.csv", "~$offers.csv", "offers.txt", "dates.csv", "limits.csv"):
        (folder / stray).write_text("" if stray == "limits.csv" else "something else")
    with pytest.warns(UserWarning, match="'dates.csv' is not used"):
        tables = read_problem(folder)
    assert (len(tables["rates"]), len(tables["effects"])) == (11, 8)
    shutil.copy(folder / " Rates .CSV", folder / "rates.csv")
    with pytest.raises(InputError, match="Keep one"):
        read_problem(folder)


def test_paths_that_are_no_problem(folder, tmp_path):
    for name, data in {
        "a.xlsx": b"text",
        "a.json": b"[1]",
        "a.numbers": b"",
        "b.json": b"{",
    }.items():
        (tmp_path / name).write_bytes(data)
    for path, cause in {
        "nothing": "no file or folder",
        "plant/rates.csv": "Give the folder",
        "a.xlsx": "not an .xlsx, .ods or .xls workbook",
        "a.json": "one object",
        "b.json": "not valid JSON",
        "a.numbers": "Save it as .xlsx",
        ".": "give its path",
    }.items():
        with pytest.raises(InputError, match=cause):
            read_problem(tmp_path / path)


def test_large_files_are_refused_unread(folder, tmp_path):
    with (folder / "rates.csv").open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_problem(folder)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w") as archive:
        archive.writestr("sheet", "")
        archive.getinfo("sheet").file_size = 250_000_001
    with pytest.raises(InputError, match="limit of 250 MB"):
        read_problem(tmp_path / "big.xlsx")


def test_json_from_a_windows_shell(tmp_path):
    row = {"system": "Süd", "subsystem": "P", "version": 1, "supplier": "K", "quantity": 2}
    text = json.dumps({"status": "optimal", "purchases": [row]}, ensure_ascii=False)
    (tmp_path / "design.json").write_text(text, encoding="utf-16")
    found = read_design(tmp_path / "design.json")["purchases"]
    assert found.to_dict("records") == [row | {"version": "1"}]


def test_a_workbook_as_people_lay_it_out(book):
    opened, read = book
    sheet = opened["offers"]
    sheet.title = " OFFERS"
    sheet.insert_rows(1, 2)
    sheet.insert_cols(1)
    sheet["A1"] = "Price list"
    sheet["E4"] = " 900,00 "
    sheet.merge_cells("B4:B6")
    opened.create_sheet("Sketch")["A1"] = "=1/0"
    with pytest.warns(UserWarning, match="'Sketch' is not used"):
        pd.testing.assert_frame_equal(read()["offers"], STARTER["offers"])


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("=1+1", "the formula '=1\\+1' has no stored value"),
        ("#DIV/0!", "the cell holds the error #DIV/0!"),
        (pd.Timestamp("2024-05-01"), "2024-05-01.* is a date"),
    ],
)
def test_workbook_cells_that_get_a_message(book, value, cause):
    opened, read = book
    opened["offers"]["F2"] = value
    with pytest.raises(InputError, match=f"offers, row 2, column stock: {cause}"):
        read()


def test_leading_zeros_of_a_format_belong_to_a_name(book):
    opened, read = book
    for place in ("C2", "D2"):
        opened["offers"][place] = 7
        opened["offers"][place].number_format = "000"
    offer = read()["offers"].iloc[0]
    assert (offer.supplier, offer.unit_cost) == ("007", 7)


def test_a_formula_counts_as_its_stored_value(book):
    opened, read = book
    opened["offers"]["F2"] = "=1+1"
    assert read(b"1+1</f>", b"1+1</f><v>2</v>")["offers"].stock[0] == 2
    with pytest.raises(InputError, match="no stored value"):
        read(b"1+1</f>", b"1+1</f><v>0</v>")  # as programs that cannot calculate store it


def test_notes_are_kept_as_text(folder):
    out = io.StringIO()
    lines = zip(csv.reader(OFFERS.splitlines()), ["Remark", "a, b\nc", "", "007"], strict=True)
    csv.writer(out).writerows([note, *line] for line, note in lines)
    table = offers(folder, out.getvalue())
    assert list(table)[-2:] == ["system", "Remark"]
    assert table.Remark.tolist() == ["a, b\nc", "", "007"]
