"""Read the tables on the sheets of a workbook: .xlsx, .ods or .xls."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from raplib.base.suggestions import quote
from raplib.errors import InputError
from raplib.tables.cells.values import is_blank
from raplib.tables.faults import Faults
from raplib.tables.formats.book import COMPOUND_FILE, Book, Looks, Merged, password_error
from raplib.tables.schema import MAX_CELLS, MAX_UNPACKED_BYTES, Table
from raplib.tables.sheets import grids
from raplib.tables.sheets.grids import Grid, Raw, TableError

_MANIFEST = "META-INF/manifest.xml"


class Workbook:
    """The sheets of one file, read on demand. The content tells the format, not the suffix."""

    def __init__(self, data: bytes, name: str) -> None:
        self._name = name
        with self._guarded():
            self._book = _open(data, name)
        self.titles = self._book.titles

    def read(self, title: str, table: Table, faults: Faults) -> Raw:
        """The table on a sheet."""
        looks = Looks()
        with self._guarded():
            grid = grids.gather(self._book.rows(title, looks))
            _fill_merged(grid, looks.merged)
        raw = grids.from_grid(grid, table, faults)
        for row in raw.rows:
            if row in looks.hidden:
                cause = "a hidden row counts like any other. To leave it out, delete it."
                faults.warn(table.name, cause, row)
            if row in looks.struck:
                cause = "what is struck through counts all the same. To leave it out, delete it."
                faults.warn(table.name, cause, row)
        return raw

    def sample(self, title: str) -> list[list[Any]]:
        """A sheet's first rows that are not empty."""
        try:
            with self._guarded():
                rows = self._book.rows(title, Looks())
                filled = (row for row in rows if not all(map(is_blank, row)))
                return list(islice(filled, grids.HEADER_WITHIN))
        except (InputError, TableError):  # a sheet that is not used need not be sound
            return [[title]]

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Turn whatever a damaged file raises into an InputError."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions that we do not use
                yield
        except (InputError, TableError, ImportError):
            raise
        except Exception as error:  # zipfile, zlib, XML, openpyxl and xlrd each raise many kinds
            cause = f"is damaged, or is not an .xlsx, .ods or .xls workbook ({quote(error)})"
            raise InputError(f"{self._name} {cause}.") from error


def _open(data: bytes, name: str) -> Book:
    """The reader for this file. Each is imported on demand, as their libraries load slowly."""
    if data.startswith(COMPOUND_FILE):
        from raplib.tables.formats.xls import XlsBook

        return XlsBook(data, name)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES // 10**6
        raise InputError(f"{name} unpacks to more than the limit of {limit} MB.")
    # LibreOffice encrypts each part of a file, or since version 24.8 all of them as one.
    if _MANIFEST in archive.namelist() and b"encryption-data" in archive.read(_MANIFEST):
        raise password_error(name)
    if "content.xml" in archive.namelist():
        from raplib.tables.formats.ods import OdsBook

        return OdsBook(archive)
    from raplib.tables.formats.xlsx import XlsxBook

    return XlsxBook(data)


def _fill_merged(grid: Grid, merged: list[Merged]) -> None:
    """Give each row of cells that are merged downwards the value that they show."""
    positions = {row.number: i for i, row in enumerate(grid)}
    filled = 0
    for block in merged:
        if block.top not in positions:
            continue
        top = positions[block.top]
        if block.left > len(grid[top].cells):
            continue
        shown = grid[top].cells[block.left - 1]
        below = grid[top + 1 : top + 1 + block.bottom - block.top]
        filled += len(below)
        if filled > MAX_CELLS:
            raise TableError("the sheet has too many merged cells.")
        for row in below:
            if row.number <= block.bottom:
                row.cells.extend([None] * (block.left - len(row.cells)))
                row.cells[block.left - 1] = shown
