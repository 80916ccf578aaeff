"""Find a table in a grid of cells: below its title, and above any remarks."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

from raplib.base.suggestions import fold, quote
from raplib.tables.cells.text import trim
from raplib.tables.cells.values import is_blank
from raplib.tables.faults import Faults
from raplib.tables.schema import MAX_CELLS, MAX_COLUMNS, MAX_NAME, MAX_ROWS, Table

#: The header is looked for in so many rows from the top.
HEADER_WITHIN = 50
#: What follows a column's name and can only be meant as its unit: `(h)`, `[h]`, `/h`, `in h`.
UNIT_SUFFIX = re.compile(r"\s*(\(|\[|/| in ).*", re.DOTALL)


class Row(NamedTuple):
    """A row that is not empty, with the number that its user sees."""

    number: int
    cells: list[Any]


Grid = list[Row]


class TableError(Exception):
    """Why a whole table cannot be read."""


@dataclass(frozen=True)
class Raw:
    """A table as it was found: its headings, the cells below each, and the numbers of its rows."""

    headings: Sequence[Any]
    columns: Sequence[Sequence[Any]]
    rows: Sequence[Any]
    delimiter: str = ""


def check_size(rows: int, columns: int) -> None:
    """Refuse a table that is beyond the schema's limits."""
    if rows > MAX_ROWS:
        raise TableError(f"it has more than the limit of {MAX_ROWS:,} rows.")
    if columns > MAX_COLUMNS:
        raise TableError(f"it has more than the limit of {MAX_COLUMNS} columns.")
    if rows * columns > MAX_CELLS:
        raise TableError(f"it has more than the limit of {MAX_CELLS:,} cells.")


def gather(rows: Iterable[list[Any]]) -> Grid:
    """Number the rows and drop the empty ones, stopping as soon as there are too many."""
    grid = []
    for number, cells in enumerate(rows, 1):
        if not all(map(is_blank, cells)):
            if len(cells) > MAX_COLUMNS and all(map(is_blank, cells[MAX_COLUMNS:])):
                cells = cells[:MAX_COLUMNS]
            grid.append(Row(number, cells))
            check_size(len(grid) - HEADER_WITHIN, len(cells))
    return grid


def matches(cells: Iterable[Any], table: Table) -> int:
    """How many of the table's columns these cells name."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if texts == [column.name for column in table.columns]:  # as raplib writes it
        return len(texts)
    named = {*map(fold, texts), *(fold(UNIT_SUFFIX.sub("", text[:MAX_NAME])) for text in texts)}
    return sum(fold(column.name) in named for column in table.columns)


def header_position(grid: Grid, table: Table) -> int:
    """The place in the grid of the first row that names the most columns."""
    widest = max((len(cells) for _, cells in grid[:HEADER_WITHIN]), default=0)
    scores = []
    for _, cells in grid[:HEADER_WITHIN]:
        scores.append(matches(cells, table))
        if scores[-1] >= min(len(table.columns), widest):  # no later row can name more
            break
    if not any(scores):
        names = ", ".join(table.required_columns)
        raise TableError(f"there is no header row. It should name the columns {names}.")
    return scores.index(max(scores))


def from_grid(grid: Grid, table: Table, faults: Faults, delimiter: str = "") -> Raw:
    """The table under the header row."""
    if not grid:
        return Raw([], [], [])
    start = header_position(grid, table)
    for row in grid[:start]:
        if sum(not is_blank(cell) for cell in row.cells) > 1:  # more than a title
            faults.warn(table.name, "it is above the header, and is skipped.", row.number)
    end = _end_of_table(grid, start)
    body = []
    for position in range(start + 1, len(grid)):
        row = grid[position]
        may_be_remark = position >= end or str(row.cells[0]).startswith("#")
        if may_be_remark and (remark := _remark(row.cells)):
            cause = f"{quote(remark)} is taken as a remark and skipped."
            faults.warn(table.name, cause, row.number)
        else:
            body.append(row)
    check_size(len(body), max(len(row.cells) for row in grid[start:]))
    headed_columns = list(zip_longest(grid[start].cells, *(row.cells for row in body)))
    return Raw(
        headings=[column[0] for column in headed_columns],
        columns=[column[1:] for column in headed_columns],
        rows=[row.number for row in body],
        delimiter=delimiter,
    )


def _end_of_table(grid: Grid, header: int) -> int:
    """The place in the grid at which the remarks below the table begin."""
    end = len(grid)
    while end > header + 1 and _remark(grid[end - 1].cells):
        end -= 1
    # Without an empty row before it, a lone cell is more likely a row left unfinished.
    while end < len(grid) and grid[end].number == grid[end - 1].number + 1:
        end += 1
    return end


def _remark(cells: list[Any]) -> str:
    """The row's text, if it is a lone phrase."""
    filled = [cell for cell in cells if not is_blank(cell)]
    text = trim(filled[0]) if len(filled) == 1 and isinstance(filled[0], str) else ""
    return text if " " in text or text.startswith("#") else ""
