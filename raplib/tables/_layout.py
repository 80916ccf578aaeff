"""Lay tables out as an .xlsx workbook."""

import io
import re
from typing import Any

import openpyxl
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from raplib.errors import InputError
from raplib.tables._guide import GUIDE
from raplib.tables._schema import KNOWN, MAX_TEXT

#: What XML cannot hold, and text that looks like the workbook's own escape for that.
_ESCAPED = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_BOLD = Font(name="Calibri", size=11, bold=True)
_SHADE = PatternFill("solid", fgColor="DDE6F0")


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
    for j, column in enumerate(zip(*rows[:200], strict=True), 1):
        longest = max(len(str(value)) for value in column)
        sheet.column_dimensions[get_column_letter(j)].width = min(60, max(12, longest + 3))
        sheet.cell(1, j).font, sheet.cell(1, j).fill = _BOLD, _SHADE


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


def _style_guide(sheet: Any) -> None:
    sheet.column_dimensions["D"].width = 90
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    for row in sheet.iter_rows(min_row=2):
        for cell in row if row[0].value else ():
            cell.font, cell.fill = _BOLD, _SHADE
