"""Lay tables out as an .xlsx workbook."""

import io
import re
from typing import Any

import openpyxl
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from raplib.errors import InputError
from raplib.tables.formats.guide import GUIDE, is_needed
from raplib.tables.schema import KNOWN, MAX_TEXT
from raplib.tables.sheets.headings import OPTIONAL_SHEET

#: What XML cannot hold, and text that looks like the workbook's own escape for that.
_ESCAPED = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_BOLD = Font(name="Calibri", size=11, bold=True)
_ITALIC = Font(name="Calibri", size=11, italic=True)
_SHADE = PatternFill("solid", fgColor="DDE6F0")
#: A column is as wide as the longest text in its first rows, within these limits in letters.
_ROWS_MEASURED = 200
_NARROWEST = 12
_WIDEST = 60
_PADDING = 3
_GUIDE_TEXT_WIDTH = 90
#: A diagram is nothing but names. (table, column) -> the table and column that offer them.
_DROP_DOWNS = {
    ("connections", "system"): ("systems", "system"),
    ("connections", "from"): ("subsystems", "subsystem"),
    ("connections", "to"): ("subsystems", "subsystem"),
    ("paths", "system"): ("systems", "system"),
    ("paths", "subsystem"): ("subsystems", "subsystem"),
}
#: A drop-down list serves the rows up to this one, and offers the names in as many.
_LAST_LISTED_ROW = 500


def dump(tables: dict[str, list[list[Any]]], explain: bool) -> bytes:
    """A workbook with a sheet for each table, whose first row is its header."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for i, row in enumerate(rows, 1):
            for j, value in enumerate(row, 1):
                if value is not None and value != "":
                    _put(sheet.cell(i, j), value)
        _style(sheet, rows)
        if name == GUIDE:
            _style_guide(sheet)
        else:
            _mark_columns(sheet, explain)
            if explain and not is_needed(name, tables):
                _mark_optional(sheet)
    if explain:
        _add_drop_downs(book, tables)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _put(cell: Any, value: Any) -> None:
    if isinstance(value, str):
        text = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
        if len(text) > MAX_TEXT:
            raise InputError(f"Table {cell.parent.title}, row {cell.row}: a cell is too long.")
        cell.value = text
        cell.data_type = "s"  # not a formula or an error, whatever it starts with
        cell.number_format = "@"
    else:
        cell.value = repr(value)  # given a float, openpyxl keeps only 16 of its 17 digits
        cell.data_type = "n"


def _style(sheet: Any, rows: list[list[Any]]) -> None:
    sheet.freeze_panes = "A2"
    for j, column in enumerate(zip(*rows[:_ROWS_MEASURED], strict=True), 1):
        longest = max(len(str(value)) for value in column)
        width = min(_WIDEST, max(_NARROWEST, longest + _PADDING))
        sheet.column_dimensions[get_column_letter(j)].width = width
        _highlight(sheet.cell(1, j))


def _highlight(cell: Any) -> None:
    cell.font = _BOLD
    cell.fill = _SHADE


def _mark_columns(sheet: Any, explain: bool) -> None:
    columns = {column.name: column for column in KNOWN[sheet.title].columns}
    for cell in sheet[1]:
        if not (column := columns.get(cell.value)):
            continue
        if column.numeric:
            cell.alignment = Alignment(horizontal="right")
        elif column.kind == "name":
            # So that a name typed later, such as 007 or 1-2, stays text too.
            sheet.column_dimensions[cell.column_letter].number_format = "@"
        if explain:
            cell.comment = Comment(column.meaning, "raplib", height=110, width=280)


def _mark_optional(sheet: Any) -> None:
    """Say it beside the header, which thus stays in the first row."""
    cell = sheet.cell(1, sheet.max_column + 1, OPTIONAL_SHEET)
    cell.font = _ITALIC
    cell.alignment = Alignment(indent=1)
    cell.comment = Comment(KNOWN[sheet.title].meaning, "raplib", height=110, width=280)
    sheet.column_dimensions[cell.column_letter].width = len(OPTIONAL_SHEET) + _PADDING


def _add_drop_downs(book: Any, tables: dict[str, list[list[Any]]]) -> None:
    """The lists refuse nothing, so that input and output can be typed."""

    def cells(table: str, column: str) -> str:
        letter = get_column_letter(tables[table][0].index(column) + 1)
        return f"${letter}$2:${letter}${_LAST_LISTED_ROW}"

    for (table, column), (home, defining) in _DROP_DOWNS.items():
        if table in tables and home in tables:
            names = f"{home}!{cells(home, defining)}"
            choice = DataValidation(
                "list", formula1=names, allow_blank=True, showErrorMessage=False
            )
            choice.add(cells(table, column).replace("$", ""))
            book[table].add_data_validation(choice)


def _style_guide(sheet: Any) -> None:
    """One page wide in print, with the row that opens each table highlighted."""
    sheet.column_dimensions["D"].width = _GUIDE_TEXT_WIDTH
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0  # as many pages as it takes
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    for row in sheet.iter_rows(min_row=2):
        names_a_table = bool(row[0].value)
        if names_a_table:
            for cell in row:
                _highlight(cell)
