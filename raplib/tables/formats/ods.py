"""Read the sheets of an OpenDocument spreadsheet (.ods), as LibreOffice saves it."""

import html
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from raplib.tables.cells.values import Percentage, Unreadable
from raplib.tables.formats import book
from raplib.tables.formats.book import Looks, Merged
from raplib.tables.schema import MAX_CELLS, MAX_COLUMNS, MAX_LINES, MAX_TEXT
from raplib.tables.sheets.grids import TableError

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

_SHEET_START = re.compile(rb'<table:table [^>]*?table:name="([^"]*)"')
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


@dataclass(frozen=True)
class _OdsRow:
    """A row with content, which stands `repeats` times from row `number` on."""

    number: int
    repeats: int
    values: list[Any]
    hidden: bool
    struck: bool


@dataclass(frozen=True)
class _OdsSheet:
    rows: list[_OdsRow] = field(default_factory=list)
    merged: list[Merged] = field(default_factory=list)
    #: The style of each column's cells, unless they have their own.
    column_styles: list[str] = field(default_factory=list)


class OdsBook:
    """An .ods workbook; see `Book`. One XML file holds all its sheets, so all are read at once."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        xml = archive.read("content.xml")
        _refuse_long_tables(xml)
        self._struck_styles: set[str] = set()
        self._sheets: dict[str, _OdsSheet] = {}
        self._parse(xml)
        self.titles = list(self._sheets)

    def rows(self, title: str, looks: Looks) -> Iterator[list[Any]]:
        sheet = self._sheets[title]
        looks.merged.extend(sheet.merged)
        done, cells = 0, 0
        for row in sheet.rows:
            end = row.number + row.repeats
            cells += row.repeats * len(row.values)
            if end - 1 > MAX_LINES or cells > MAX_CELLS:
                raise TableError("the sheet is too large. Delete its unused rows and columns.")
            if row.hidden:
                looks.hidden.update(range(row.number, end))
            if row.struck:
                looks.struck.update(range(row.number, end))
            for number in range(done + 1, end):
                yield list(row.values) if number >= row.number else []
            done = end - 1

    def _parse(self, xml: bytes) -> None:
        sheet, number = _OdsSheet(), 1
        for _, element in iterparse(io.BytesIO(xml)):
            if element.tag == f"{_TABLE}table-row":
                repeats = _count(element, f"{_TABLE}number-rows-repeated")
                self._add_row(sheet, element, number, repeats)
                number += repeats
                element.clear()
            elif element.tag == f"{_TABLE}table-column":
                repeats = min(_count(element, f"{_TABLE}number-columns-repeated"), MAX_COLUMNS)
                style = element.get(f"{_TABLE}default-cell-style-name", "")
                sheet.column_styles.extend([style] * repeats)
            elif element.tag == f"{_TABLE}table":
                if title := element.get(f"{_TABLE}name"):
                    self._sheets[title] = sheet
                sheet, number = _OdsSheet(), 1
            elif element.tag == f"{_STYLE}style" and _strikes(element):
                self._struck_styles.add(element.get(f"{_STYLE}name", ""))

    def _add_row(self, sheet: _OdsSheet, row: Element, number: int, repeats: int) -> None:
        values: list[Any] = []
        column, struck = 0, False
        for cell in row:
            width = _count(cell, f"{_TABLE}number-columns-repeated")
            value = _value(cell)
            # One column past the limit is enough to have the table refused.
            if value is not None and len(values) <= MAX_COLUMNS:
                values += [None] * (min(column, MAX_COLUMNS) - len(values))
                values += [value] * min(width, MAX_COLUMNS + 1)
                struck = struck or self._is_struck(sheet, cell, column)
                if (height := _count(cell, f"{_TABLE}number-rows-spanned")) > 1:
                    sheet.merged.append(Merged(column + 1, number, number + height - 1))
            column += width
        if values:
            hidden = row.get(f"{_TABLE}visibility", "visible") != "visible"
            sheet.rows.append(_OdsRow(number, repeats, values, hidden, struck))

    def _is_struck(self, sheet: _OdsSheet, cell: Element, column: int) -> bool:
        inherited = sheet.column_styles[column] if column < len(sheet.column_styles) else ""
        return cell.get(f"{_TABLE}style-name", inherited) in self._struck_styles


def _refuse_long_tables(xml: bytes) -> None:
    _, *titles_and_sheets = _SHEET_START.split(xml)
    for title, sheet in zip(titles_and_sheets[::2], titles_and_sheets[1::2], strict=True):
        filled = sum(b"office:value-type" in row for row in sheet.split(b"</table:table-row>"))
        book.refuse_long_table(html.unescape(title.decode()), filled)


def _count(element: Element, attribute: str) -> int:
    return max(1, int(element.get(attribute, 1)))


def _strikes(style: Element) -> bool:
    return any(part.get(f"{_STYLE}text-line-through-style", "none") != "none" for part in style)


def _value(cell: Element) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    formula = cell.get(f"{_TABLE}formula")
    paragraphs = cell.findall(f"{_TEXT}p")  # a comment's paragraphs lie deeper
    shown = "\n".join(map(_text, paragraphs))
    if cell.get(f"{_CALC}value-type") == "error" or (formula and _ERROR.fullmatch(shown)):
        return book.error_cell(shown)
    if formula and kind is None and not paragraphs:
        return book.uncalculated_cell(formula.removeprefix("of:"))
    if kind in ("date", "time"):
        return Unreadable(shown, f"{shown} is a date or time. Reformat the cell and retype it.")
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind in ("float", "currency", "percentage"):
        value = float(cell.attrib[f"{_OFFICE}value"])
        if kind == "percentage":
            return Percentage(value)
        has_leading_zeros = shown.isdigit() and shown.startswith("0")
        return book.formatted(value, "0" * len(shown) if has_leading_zeros else "")
    return cell.get(f"{_OFFICE}string-value") or shown or None


def _text(element: Element) -> str:
    """A paragraph's text, in which runs of spaces, tabs and line breaks are elements."""
    parts = [element.text or ""]
    for child in element:
        if child.tag in _SPACES:
            parts.append(_SPACES[child.tag] * min(_count(child, f"{_TEXT}c"), MAX_TEXT))
        else:
            parts.append(_text(child))
        parts.append(child.tail or "")
    return "".join(parts)
