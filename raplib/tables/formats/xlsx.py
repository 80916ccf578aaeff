"""Read the sheets of an .xlsx workbook, in the usual form or as Strict Open XML."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from defusedxml.ElementTree import iterparse
from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries
from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS, SHEET_MAIN_NS

from raplib.tables.formats import book
from raplib.tables.formats.book import Looks, Merged
from raplib.tables.schema import MAX_CELLS, MAX_LINES, MAX_ROWS
from raplib.tables.sheets.grids import TableError

# openpyxl's streaming reader tells nothing of these, so they are found in the sheet's XML.
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
_STRUCK = re.compile(rb'<(?:\w+:)?strike(?! val="(?:0|false)")')
_UNCALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v>[^<]|is>)")

#: Strict Open XML differs, as far as cells go, only in these namespaces: strict -> usual.
_NAMESPACES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
#: The built-in date and time formats of East Asian and Thai Excel, which openpyxl does not know.
_ASIAN_DATE_FORMATS = {*range(27, 37), *range(50, 59), *range(71, 82)}
#: The fewest bytes in which a sheet can store a row with a value.
_SHORTEST_ROW = len("<row><c><v>1</v></c></row>")


class _XlsxLoader(ExcelReader):
    """As `openpyxl.load_workbook`, which would undo one of the escapes in shared text itself."""

    def __init__(self, data: bytes, data_only: bool = True) -> None:
        super().__init__(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)

    def read_strings(self) -> None:
        if (part := self.package.find(SHARED_STRINGS)) is not None:
            self.shared_strings = []
            for _, node in iterparse(self.archive.open(part.PartName.lstrip("/"))):
                if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                    self.shared_strings.append(Text.from_tree(node).content)
                    node.clear()


class XlsxBook:
    """An .xlsx workbook; see `Book`."""

    def __init__(self, data: bytes) -> None:
        self._data = _in_usual_form(data)
        self._archive = zipfile.ZipFile(io.BytesIO(self._data))
        index = _XlsxLoader(self._data)
        index.read_manifest()
        index.read_workbook()
        self._parts = {sheet.name: link.target for sheet, link in index.parser.find_sheets()}
        self._refuse_long_tables()
        styles = self._archive.read(ARC_STYLE) if ARC_STYLE in self._archive.namelist() else b""
        self._has_struck_font = bool(_STRUCK.search(styles))
        self._values = self._open(data_only=True)
        self.titles: list[str] = [sheet.title for sheet in self._values.worksheets]

    def rows(self, title: str, looks: Looks) -> Iterator[list[Any]]:
        xml = self._archive.read(self._parts[title])
        if b'hidden="' in xml:
            looks.hidden.update(map(int, _HIDDEN_ROW.findall(xml)))
        for found in _MERGED.findall(xml):
            left, top, _, bottom = range_boundaries(found.decode())
            looks.merged.append(Merged(left, top, bottom))
        formulas = self._formulas[title].iter_rows() if _FORMULA.search(xml) else None
        count = 0
        for number, row in enumerate(self._values[title].iter_rows(), 1):
            count += len(row)
            if number > MAX_LINES or count > MAX_CELLS:
                raise TableError("the sheet is too large. Delete its unused rows and columns.")
            if self._has_struck_font and any(c.value is not None and c.font.strike for c in row):
                looks.struck.add(number)
            values = [_value(cell) for cell in row]
            if formulas:
                self._mark_uncalculated(values, row, next(formulas))
            yield values

    def _mark_uncalculated(self, values: list[Any], stored: Any, typed: Any) -> None:
        """Replace the values of formulas that nothing has calculated, in one row of cells."""
        for i, cell in enumerate(typed):
            unsaved = values[i] is None and stored[i].data_type != "str"
            if cell.data_type == "f" and (unsaved or (values[i] == 0 and self._placeholders)):
                values[i] = book.uncalculated_cell(str(getattr(cell.value, "text", cell.value)))

    def _refuse_long_tables(self) -> None:
        """This comes before openpyxl opens the sheets, which alone can take most of a minute."""
        parts = self._archive.infolist()
        large = {part.filename for part in parts if part.file_size > MAX_ROWS * _SHORTEST_ROW}
        for title, part in self._parts.items():
            if part in large:
                rows = _ROW_END.split(self._archive.read(part))
                book.refuse_long_table(title, sum(1 for row in rows if _VALUE.search(row)))

    def _open(self, data_only: bool) -> Any:
        reader = _XlsxLoader(self._data, data_only)
        reader.read()
        for sheet in reader.wb.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        return reader.wb

    @cached_property
    def _formulas(self) -> Any:
        return self._open(data_only=False)

    @cached_property
    def _placeholders(self) -> bool:
        """Whether a program that does not calculate wrote this, storing 0 for each formula."""
        return any(_UNCALCULATED.search(part) for part in _workbook_parts(self._archive))


def _workbook_parts(archive: zipfile.ZipFile) -> list[bytes]:
    return [archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")]


def _in_usual_form(data: bytes) -> bytes:
    """The workbook with the namespaces that openpyxl knows."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if not any(strict in part for part in _workbook_parts(archive) for strict in _NAMESPACES):
        return data
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as converted:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, usual in _NAMESPACES.items():
                part = part.replace(strict, usual)
            converted.writestr(name, part)
    return out.getvalue()


def _value(cell: Any) -> Any:
    value = cell.value
    if cell.data_type == "e":
        return book.error_cell(str(value))
    if isinstance(value, str):
        return unescape(value)
    if type(value) not in (int, float) or not cell.has_style:
        return value
    if cell.style_array.numFmtId in _ASIAN_DATE_FORMATS:
        return book.date_cell(value)
    return book.formatted(value, cell.number_format or "")
