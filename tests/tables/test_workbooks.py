"""Every format of workbook gives the same tables, warnings and faults.

The files in `workbooks/` are the starter, edited as the tests describe and saved by LibreOffice.
"""

import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font
from openpyxl.xml.constants import SHEET_MAIN_NS

import raplib
from raplib.errors import InputError
from raplib.tables import write
from raplib.tables.formats.workbook import Workbook

STARTER = raplib.load("starter").tables
WORKBOOKS = Path(__file__).parent / "workbooks"
ODS = (
    '<office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0" '
    'xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0">'
    '<table:table table:name="demands">{}</table:table></office:document-content>'
)
ODS_CELL = '<table:table-cell office:value-type="float" office:value="1"/>'

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def edited(tmp_path, edit):
    path = write(STARTER, tmp_path / "plant.xlsx")
    book = openpyxl.load_workbook(path)
    edit(book)
    book.save(path)
    return path


def rewritten(path, replacements):
    """The workbook with bytes replaced in all its parts."""
    new = path.with_stem("rewritten")
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(new, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            for old, changed in replacements.items():
                part = part.replace(old, changed)
            target.writestr(name, part)
    return new


def mark(book):
    offers = book["offers"]
    offers.row_dimensions[3].hidden = True
    for cell in offers[5]:
        cell.font = Font(strike=True)
    offers.merge_cells("A2:A4")
    offers["C11"] = 7
    offers["C11"].number_format = "000"
    book["systems"]["C1"] = "target (%)"
    book["systems"]["C2"].number_format = "0%"
    book.create_sheet("Price breaks").append([5, 0.1])
    book.create_sheet("Empty")


@pytest.mark.parametrize("form", ["xlsx", "strict", "ods", "xls"])
def test_a_workbook_with_marks(tmp_path, form):
    path = WORKBOOKS / f"marked.{form}" if form in ("ods", "xls") else edited(tmp_path, mark)
    if form == "strict":
        usual, strict = b"schemas.openxmlformats.org/%b/2006/", b"purl.oclc.org/ooxml/%b/"
        path = rewritten(
            path, {usual % p: strict % p for p in (b"spreadsheetml", b"officeDocument")}
        )
    problem = raplib.load(path)
    expected = {name: table.copy() for name, table in STARTER.items()}
    expected["offers"].loc[9, "supplier"] = "007"
    for name, table in problem.tables.items():
        pd.testing.assert_frame_equal(table, expected[name], check_exact=True)
    unused, hidden, struck = problem.warnings
    assert unused == "The sheet 'Price breaks' is not used. The nearest known table is 'discounts'."
    assert hidden.startswith("Table offers, row 3: a hidden row counts")
    assert struck.startswith("Table offers, row 5: what is struck through counts")


@pytest.mark.parametrize("form", ["ods", "xls"])
def test_an_error_or_a_date_is_no_blank(form):
    with pytest.raises(InputError) as caught:
        raplib.load(WORKBOOKS / f"faulty.{form}")
    error, date = caught.value.faults
    assert "row 2, column stock: the cell holds the error #DIV/0!" in error
    assert "row 3, column stock" in date and "is a date" in date


@pytest.mark.parametrize("format_id", [27, 36, 50, 58, 81])
def test_a_date_in_an_east_asian_format(tmp_path, format_id):
    def edit(book):
        book["rates"]["E2"] = 45000
        book["rates"]["E2"].number_format = "0.00"  # the built-in format 2

    path = rewritten(edited(tmp_path, edit), {b'numFmtId="2"': b'numFmtId="%d"' % format_id})
    with pytest.raises(InputError, match="rates, row 2, column rate: 2023-03-15 is a date"):
        raplib.load(path)


def test_a_name_stored_with_a_decimal_point(tmp_path):
    path = rewritten(edited(tmp_path, mark), {b"<v>7</v>": b"<v>7.0</v>"})
    assert raplib.load(path).tables["offers"].supplier[9] == "007"


def test_a_table_past_the_row_limit_is_refused_unread(tmp_path, monkeypatch):
    path = write(STARTER, tmp_path / "plant.xlsx")
    rows = b"<row><c><v>10</v></c></row>" * 500_000
    last_discount = b"<v>0.97</v></c></row></sheetData>"
    path = rewritten(path, {last_discount: b"<v>0.97</v></c></row>" + rows + b"</sheetData>"})
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(InputError, match=r"Table discounts: .* limit of 500,000 rows"):
        raplib.load(path)


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(f"<table:table-row>{ODS_CELL}</table:table-row>" * 500_002, id="listed"),
        pytest.param(
            f'<table:table-row table:number-rows-repeated="999999999">{ODS_CELL}</table:table-row>',
            id="repeated",
        ),
    ],
)
def test_a_long_ods_table_is_refused(tmp_path, rows):
    with zipfile.ZipFile(tmp_path / "long.ods", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", ODS.format(rows))
    with pytest.raises(InputError, match=r"Table demands: .*(limit of 500,000 rows|too large)"):
        raplib.load(tmp_path / "long.ods")


@pytest.mark.parametrize("form", ["ods", "xls"])
def test_a_damaged_workbook(tmp_path, form):
    path = tmp_path / f"cut.{form}"
    path.write_bytes((WORKBOOKS / f"marked.{form}").read_bytes()[:3000])
    with pytest.raises(InputError, match="is damaged"):
        raplib.load(path)


@pytest.mark.parametrize(
    ("stored", "name"),
    [("UPS_x005F_x1500_A", "UPS_x1500_A"), ("ax005F_b_x0020_c", "ax005F_b c")],
)
def test_shared_text_is_unescaped_once(tmp_path, stored, name):
    """Excel and LibreOffice keep all text in one part of the file, as openpyxl does not."""
    path = write({"systems": STARTER["systems"].assign(system="NAME")}, tmp_path / "plant.xlsx")
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    changes = {
        b't="inlineStr"><is><t>NAME</t></is>': b't="s"><v>0</v>',
        b"</Types>": f'<Override PartName="/s.xml" ContentType="{kind}"/></Types>'.encode(),
    }
    with zipfile.ZipFile(path := rewritten(path, changes), "a") as archive:
        archive.writestr("s.xml", f'<sst xmlns="{SHEET_MAIN_NS}"><si><t>{stored}</t></si></sst>')
    assert Workbook(path.read_bytes(), "plant").sample("systems")[1][0] == name


@pytest.mark.parametrize("part", ["content.xml", "encrypted-package"])
def test_a_password_from_libreoffice_is_named(tmp_path, part):
    with zipfile.ZipFile(tmp_path / "plant.ods", "w") as archive:
        archive.writestr(part, bytes(range(256)))
        archive.writestr("META-INF/manifest.xml", "<manifest:encryption-data/>")
    with pytest.raises(InputError, match="has a password"):
        raplib.load(tmp_path / "plant.ods")
