"""CSV files, in whatever dialect they were saved."""

import csv
import io
import re
from itertools import islice, pairwise
from typing import Any

from raplib.base.suggestions import fold
from raplib.tables.cells.numbers import readings
from raplib.tables.cells.text import trim
from raplib.tables.faults import Faults
from raplib.tables.formats.encodings import WESTERN, decode, unicode_encoding
from raplib.tables.schema import MAX_CELLS, MAX_LINES, Table
from raplib.tables.sheets import grids
from raplib.tables.sheets.grids import Grid, Raw, Row, TableError

SUFFIXES = (".csv", ".tsv", ".txt")

#: The start of a file that is searched for its header. It is below the longest cell of `csv`.
SAMPLED = 100_000

#: The delimiters that are tried, the likeliest first. A file may also declare a colon.
_DELIMITERS = ",;\t|"
#: Excel's way to declare the delimiter: a first line such as `sep=;`.
_DECLARED = re.compile(r'"?sep=(?P<delimiter>.)"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
#: Text that a spreadsheet would run as a formula, or turn into a number, date or truth value.
_FRAGILE = re.compile(
    r"[=+\-@\s]|(?![1-9]\d{0,14}\Z|0\Z)[$(]?[\d.,][\d.,:/\- ]*(e[+-]?\d+|[%)]|[ap]m)?\Z"
    r"|(true|false)\Z|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}[ \-]?\d+\Z",
    re.IGNORECASE,
)


def read(data: bytes, page: str, table: Table, faults: Faults) -> Raw:
    """The table in a CSV file; `page` is its code page, should it not be Unicode."""
    text = decode(data, page, table, faults)
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        grids.check_size(MAX_LINES, 0)
    declared = _DECLARED.match(text)
    if declared:
        text = text[declared.end() :]
    if declared and declared["delimiter"] in _DELIMITERS + ":":
        delimiter = declared["delimiter"]
    else:
        delimiter = _likeliest_delimiter(text[:SAMPLED], table)
    if text.count(delimiter) > MAX_CELLS:
        raise TableError(f"it has more than the limit of {MAX_CELLS:,} cells.")
    grid = _split(text, delimiter)
    if delimiter == "," and len({len(row.cells) for row in grid}) > 1:
        _check_commas(grid[grids.header_position(grid, table) :], table)
    if "'" in text:
        grid = [Row(number, [_unguard(cell) for cell in cells]) for number, cells in grid]
    return grids.from_grid(grid, table, faults, delimiter)


def sample(data: bytes) -> list[list[str]]:
    """The rows that are not empty in a file's start, read loosely: the file may be anything."""
    text = data.decode(unicode_encoding(data) or WESTERN, "replace").replace("\x00", "")
    delimiter = max(_DELIMITERS, key=text.count)
    rows = (row for row in _reader(text, delimiter) if any(map(trim, row)))
    return list(islice(rows, grids.HEADER_WITHIN))


def _reader(text: str, delimiter: str, strict: bool = False) -> Any:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _likeliest_delimiter(text: str, table: Table) -> str:
    if not any(other in text for other in _DELIMITERS[1:]):
        return _DELIMITERS[0]
    return max(_DELIMITERS, key=lambda choice: _header_score(text, choice, table))


def _header_score(text: str, delimiter: str, table: Table) -> int:
    """The most columns of the table that one of the first rows names, with this delimiter."""
    rows = islice(filter(any, _reader(text, delimiter)), grids.HEADER_WITHIN)
    return max((grids.matches(cells, table) for cells in rows), default=0)


def _split(text: str, delimiter: str) -> Grid:
    try:
        return grids.gather(_reader(text, delimiter, strict=True))
    except csv.Error:
        pass
    # Text after a closing quote is harmless, but an open quote swallows the rows below it.
    reader = _reader(text, delimiter)
    try:
        grid = grids.gather(reader)
    except csv.Error:
        cause = f"a cell near line {reader.line_num} is too long. Is a quotation mark left open?"
        raise TableError(cause) from None
    for number, cells in grid:
        if any("\n" in cell or "\r" in cell for cell in cells):
            raise TableError(f'a quotation mark (") in row {number} or below is never closed.')
    return grid


def _check_commas(grid: Grid, table: Table) -> None:
    """Refuse a row that a number such as 0,5 or 1,200 has pushed past the header."""
    header, body = grid[0].cells, grid[1:]
    last = next((column for column in table.columns if fold(column.name) == fold(header[-1])), None)
    ragged = len({len(row.cells) for row in body}) > 1
    for number, cells in body:
        if len(cells) <= len(header):
            continue
        if spilt := trim(cells[-1]):
            shifted = last is None or not last.numeric or bool(readings(spilt))
        else:
            shifted = ragged and (last is None or last.default is not None)
        if shifted and any(_make_one_number(*pair) for pair in pairwise(cells)):
            raise TableError(
                f"row {number} has {len(cells)} cells and the header {len(header)}. If a comma "
                "splits a number, write it as 0.5 or 1200; put other text with commas in quotes."
            )


def _make_one_number(left: str, right: str) -> bool:
    """Whether two neighbouring cells read as a number with the comma between them."""
    return left.isdigit() and right[:1].isdigit() and bool(readings(f"{left},{right}"))


def _guard(text: str) -> str:
    """Text with an apostrophe before it, if a spreadsheet would otherwise change it."""
    return "'" + text if _FRAGILE.match(text.lstrip("'")) else text


def _unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FRAGILE.match(text.lstrip("'")) else text


def dump(rows: list[list[Any]]) -> bytes:
    """A CSV file. It has a byte-order mark where Excel needs one to recognise UTF-8."""
    out = io.StringIO(newline="")
    writer = csv.writer(out)
    for row in rows:
        writer.writerow([_guard(cell) if isinstance(cell, str) else cell for cell in row])
    text = out.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
