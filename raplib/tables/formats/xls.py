"""Read the sheets of an .xls workbook, the format of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from raplib.tables.formats import book
from raplib.tables.formats.book import Looks, Merged

#: The stream that holds an .xlsx workbook with a password, as the file's directory spells it.
_ENCRYPTED_PACKAGE = "EncryptedPackage".encode("utf-16-le")


class XlsBook:
    """An .xls workbook; see `Book`. The format's 65,536 rows are within the size limits."""

    def __init__(self, data: bytes, name: str) -> None:
        try:
            self._book = xlrd.open_workbook(
                file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        except xlrd.XLRDError as error:
            if _ENCRYPTED_PACKAGE in data or "encrypted" in str(error):
                raise book.password_error(name) from error
            raise
        self.titles: list[str] = self._book.sheet_names()

    def rows(self, title: str, looks: Looks) -> Iterator[list[Any]]:
        sheet = self._book.sheet_by_name(title)
        looks.hidden.update(i + 1 for i, row in sheet.rowinfo_map.items() if row.hidden)
        for top, below, left, _ in sheet.merged_cells:
            looks.merged.append(Merged(left + 1, top + 1, below))
        for number, row in enumerate(sheet.get_rows(), 1):
            if any(cell.value != "" and self._is_struck(cell) for cell in row):
                looks.struck.add(number)
            yield [self._value(cell) for cell in row]

    def _is_struck(self, cell: Any) -> bool:
        style = self._book.xf_list[cell.xf_index]
        return bool(self._book.font_list[style.font_index].struck_out)

    def _value(self, cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return book.error_cell(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return book.date_cell(cell.value)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            number_format = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
            return book.formatted(cell.value, getattr(number_format, "format_str", None) or "")
        return cell.value
