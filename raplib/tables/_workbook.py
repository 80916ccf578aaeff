"""Read the sheets of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries
from openpyxl.utils.escape import unescape

from raplib.errors import InputError
from raplib.tables import _grids as grids
from raplib.tables._cells import Unreadable
from raplib.tables._faults import Faults, quote
from raplib.tables._grids import Grid, Raw, TableError
from raplib.tables._schema import MAX_CELLS, MAX_LINES, MAX_UNPACKED_BYTES, Table

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


class Workbook:
    """The sheets of one file, read on demand."""

    def __init__(self, data: bytes, name: str) -> None:
        self._data, self._name = data, name
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            cause = "has a password or is in the old .xls format"
            raise InputError(f"{name} {cause}. Save it as .xlsx, without a password.")
        with self._guarded():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(part.file_size for part in self._archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = MAX_UNPACKED_BYTES // 10**6
                raise InputError(f"{name} unpacks to more than the limit of {limit} MB.")
            self._values = self._open(data_only=True)
            self.titles: list[str] = [sheet.title for sheet in self._values.worksheets]

    def read(self, title: str, table: Table, faults: Faults) -> Raw:
        """The table on a sheet."""
        with self._guarded():
            # openpyxl's streaming reader tells neither of merged cells nor of formulas.
            xml = self._archive.read(self._values[title]._worksheet_path)
            grid = grids.gather(self._rows(title, bool(_FORMULA.search(xml))))
            _fill_merged(grid, [found.decode() for found in _MERGED.findall(xml)])
        return grids.from_grid(grid, table, faults)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions that we do not use
                yield
        except (InputError, TableError):
            raise
        except Exception as error:  # zipfile, zlib, XML and openpyxl each raise many kinds
            cause = f"is damaged, or is not an .xlsx workbook ({quote(error)})"
            raise InputError(f"{self._name} {cause}.") from error

    def _open(self, data_only: bool) -> Any:
        file = io.BytesIO(self._data)
        book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        return book

    @cached_property
    def _formulas(self) -> Any:
        return self._open(data_only=False)

    @cached_property
    def _placeholders(self) -> bool:
        """Whether a program that does not calculate wrote this, storing 0 for each formula."""
        parts = (name for name in self._archive.namelist() if name.endswith("workbook.xml"))
        return any(_UNCALCULATED.search(self._archive.read(name)) for name in parts)

    def _rows(self, title: str, has_formulas: bool) -> Iterator[list[Any]]:
        formulas = self._formulas[title].iter_rows() if has_formulas else None
        count = 0
        for number, row in enumerate(self._values[title].iter_rows(), 1):
            count += len(row)
            if number > MAX_LINES or count > MAX_CELLS:
                raise TableError("the sheet is too large. Delete its unused rows and columns.")
            values = [_value(cell) for cell in row]
            for i, cell in enumerate(next(formulas) if formulas else ()):
                unsaved = values[i] is None and row[i].data_type != "str"
                if cell.data_type == "f" and (unsaved or (values[i] == 0 and self._placeholders)):
                    text = str(getattr(cell.value, "text", cell.value))
                    values[i] = Unreadable(
                        text,
                        f"the formula {quote(text)} has no stored value. Open the workbook in a "
                        "spreadsheet program, recalculate and save it; or type the value.",
                    )
            yield values


class _Padded(int):
    """A whole number in a format such as 000: as a name it is what the cell shows, 007."""

    width = 0

    def __str__(self) -> str:
        return f"{int(self):0{self.width}d}"


def _value(cell: Any) -> Any:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(str(value), f"the cell holds the error {value}.")
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        value = _Padded(value)
        value.width = len(cell.number_format)
    return unescape(value) if isinstance(value, str) else value


def _fill_merged(grid: Grid, ranges: list[str]) -> None:
    """Give each row of cells that are merged downwards the value that they show."""
    places = {number: i for i, (number, _) in enumerate(grid)}
    budget = MAX_CELLS
    for left, top, _, bottom in map(range_boundaries, ranges):
        if top not in places or left > len(first := grid[places[top]][1]):
            continue
        below = grid[places[top] + 1 : places[top] + 1 + bottom - top]
        if (budget := budget - len(below)) < 0:
            raise TableError("the sheet has too many merged cells.")
        for number, cells in below:
            if number <= bottom:
                cells.extend([None] * (left - len(cells)))
                cells[left - 1] = first[left - 1]
