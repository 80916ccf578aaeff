"""Match a table's headings to its columns, and read every cell."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from raplib.tables import _cells as cells
from raplib.tables._faults import Faults, fold, likeness, quote
from raplib.tables._grids import Raw, TableError
from raplib.tables._schema import PROBLEM, Column, Table

_DTYPES = {"whole": np.int64, "flag": np.bool_, "number": np.float64, "money": np.float64}
_NOTE = Column("", "text", "A note of the user's.", "")
_UNIT = re.compile(r"\s*(\(|\[|/| in ).*", re.DOTALL)
#: Optional columns that would silently do nothing in another table, and where they belong.
_HOMES = {
    fold(column.name): table.name
    for table in PROBLEM.values()
    for column in table.columns
    if column.name in ("time", "min_components", "mixing", "probability", "stock")
}


@dataclass(frozen=True)
class Sheet:
    """A table's values by column, with None for each cell that has a fault."""

    table: Table
    rows: Sequence[Any]
    values: dict[str, list[Any]]
    notes: dict[str, list[str]] = field(default_factory=dict)

    def each(self, *columns: str) -> Iterator[tuple[Any, ...]]:
        """(row, value, ...) for the rows in which these columns have no fault."""
        found = zip(self.rows, *(self.values[column] for column in columns), strict=True)
        return (row for row in found if None not in row)

    def frame(self) -> pd.DataFrame:
        data: dict[str, Any] = {}
        for column in self.table.columns:
            values, dtype = self.values[column.name], _DTYPES.get(column.kind)
            data[column.name] = np.array(values, dtype) if dtype else _strings(values)
        return pd.DataFrame(data | {name: _strings(notes) for name, notes in self.notes.items()})


def _strings(values: list[str]) -> Any:
    return pd.Series(values, dtype=str).array


def empty(table: Table) -> Sheet:
    return Sheet(table, [], {column.name: [] for column in table.columns})


def read_sheet(raw: Raw, table: Table, faults: Faults) -> Sheet:
    """Read every cell that can be read, and record a fault for the others."""
    if not raw.headings:
        return empty(table)
    known, extra, unclear = _match(raw, table, faults)
    if not known:
        names = ", ".join(column.name for column in table.columns)
        raise TableError(f"it has none of its columns: {names}.")
    keep = _filled_rows(raw, [raw.columns[i] for i in known.values()], table, faults)
    rows = [raw.rows[i] for i in keep]
    columns = raw.columns
    if len(keep) < len(raw.rows):
        columns = [[column[i] for i in keep] for column in columns]
    typed = {
        column: {cell for cell in columns[known[column.name]] if isinstance(cell, str)}
        for column in table.columns
        if column.numeric and column.name in known
    }
    marks = cells.decimal_marks(set().union(*typed.values()), raw.delimiter)
    signs = cells.currencies(t for c, texts in typed.items() if c.kind == "money" for t in texts)
    if len(signs) > 1:
        faults.add(table.name, f"it mixes {' and '.join(sorted(signs))}. Use one currency.")

    def read(found: Sequence[Any], column: Column, heading: str) -> list[Any]:
        values, seen = [], dict[Any, Any]()
        for row, cell in zip(rows, found, strict=True):
            try:
                if type(cell) is not str:
                    value = cells.parse(cell, column, marks)
                elif (value := seen.get(cell)) is None:
                    value = seen[cell] = cells.parse(cell, column, marks)
            except cells.CellError as error:
                faults.add(table.name, str(error), row, heading)
                value = None
            values.append(value)
        return values

    values = {
        column.name: read(columns[known[column.name]], column, column.name)
        if column.name in known
        else [None if column.name in unclear else column.default] * len(rows)
        for column in table.columns
    }
    notes = {
        heading: [cells.trim(note or "") for note in read(columns[i], _NOTE, heading)]
        for heading, i in extra.items()
    }
    return Sheet(table, rows, values, notes)


def _filled_rows(raw: Raw, known: list[Sequence[Any]], table: Table, faults: Faults) -> list[int]:
    keep = []
    for i, row in enumerate(zip(*known, strict=True)):
        if not all(map(cells.is_blank, row)):
            keep.append(i)
        elif not all(cells.is_blank(column[i]) for column in raw.columns):
            faults.warn(table.name, "there is only a note here, which is skipped.", raw.rows[i])
    return keep


def _match(
    raw: Raw, table: Table, faults: Faults
) -> tuple[dict[str, int], dict[str, int], set[str]]:
    """The places of the table's columns and of the notes; and the columns that are unclear."""
    names = {fold(column.name): column.name for column in table.columns}
    known, extra, unclear = dict[str, int](), dict[str, int](), set[str]()
    for i, heading in enumerate(raw.headings):
        if name := names.get(fold(heading), ""):
            if name in known:
                faults.add(table.name, "there are two columns of this name.", column=name)
            known.setdefault(name, i)
        elif not (cells.is_blank(heading) and _is_padding(raw.columns[i], i)):
            extra[_note_heading(heading, raw.columns[i], extra, table, faults)] = i
    absent = [column for column in table.columns if column.name not in known]
    for heading in extra:
        meant = max(absent, key=lambda column: _likeness(heading, column), default=None)
        if meant and _likeness(heading, meant) >= (0.6 if meant.default is None else 0.75):
            cause = f"there is no column {quote(heading)}. Did you mean {meant.name!r}?"
            faults.add(table.name, f"{cause} If it is a note, give it another heading.")
            unclear.add(meant.name)
        elif fold(heading) == "system" and table.name in PROBLEM:
            cause = "this table holds for all systems alike, so it cannot have this column."
            faults.add(table.name, cause, column=heading)
        elif fold(heading) in _HOMES and table.name in PROBLEM:
            cause = f"here it is only a note. It takes effect in table {_HOMES[fold(heading)]}."
            faults.warn(table.name, cause, column=heading)
    for column in absent:
        if column.default is None and column.name not in unclear:
            faults.add(table.name, "the column is missing.", column=column.name)
    return known, extra, unclear


def _is_padding(column: Sequence[Any], position: int) -> bool:
    """Whether a column without a heading is empty, or the row numbers that pandas writes."""
    if position == 0 and all(
        type(c) in (str, int) and c in (i, str(i)) for i, c in enumerate(column)
    ):
        return True
    return all(map(cells.is_blank, column))


def _note_heading(
    heading: Any, column: Sequence[Any], taken: dict[str, int], table: Table, faults: Faults
) -> str:
    try:
        text = cells.trim(cells.parse(heading, _NOTE, {}))
    except cells.CellError as error:
        faults.add(table.name, f"in the header, {error}")
        text = ""
    name, count = text or "note", 1
    while name in taken:
        count += 1
        name = f"{text or 'note'} {count}"
    if not text and any(
        cells.readings(c) if isinstance(c, str) else isinstance(c, int | float) for c in column
    ):
        faults.warn(table.name, f"a column of numbers has no heading. It is kept as {name!r}.")
    return name


def _likeness(heading: str, column: Column) -> float:
    bare = _UNIT.sub("", heading)
    if fold(bare) in map(fold, (column.name, *column.aliases)):
        return 1.0
    return likeness(bare, column.name)
