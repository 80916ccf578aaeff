"""Read every cell of a table, each in its column's type and unit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.suggestions import quote
from raplib.tables.cells.currencies import split_amount
from raplib.tables.cells.numbers import Notation, plain
from raplib.tables.cells.text import CellError, trim
from raplib.tables.cells.units import Unit
from raplib.tables.cells.values import parse, parse_plain_numbers
from raplib.tables.faults import Faults
from raplib.tables.schema import KNOWN, NOTE, Column, Table
from raplib.tables.sheets.grids import Raw, TableError
from raplib.tables.sheets.headings import column_and_unit, read_header
from raplib.tables.sheets.rows import Defined, data_rows, units_row
from raplib.tables.sheets.stated_units import Units, stated_units, without_idle_percent

_DTYPES = {"whole": np.int64, "flag": np.bool_, "number": np.float64, "money": np.float64}
#: What `dtype=str` stands for, which depends on the version of pandas.
_TEXT = pd.Series([], dtype=str).dtype


@dataclass(frozen=True)
class Sheet:
    """A table's values by column, with None for each cell that has a fault.

    `units` and `currencies` hold what was stated for a column, and the signs in its cells.
    """

    table: Table
    rows: Sequence[Any]
    values: dict[str, list[Any]]
    notes: dict[str, list[str]] = field(default_factory=dict)
    units: Units = field(default_factory=dict)
    currencies: dict[str, set[str]] = field(default_factory=dict)

    def each(self, *columns: str) -> Iterator[tuple[Any, ...]]:
        """(row, value, ...) for the rows in which these columns have no fault."""
        found = zip(self.rows, *(self.values[column] for column in columns), strict=True)
        return (row for row in found if None not in row)

    def cells(self, *columns: str) -> Iterator[tuple[Any, ...]]:
        """(value, ...) for every row, with a fault or without."""
        return zip(*[self.values[column] for column in columns], strict=True)

    def frame(self) -> pd.DataFrame:
        """The clean table: the schema's columns, the added ones if used, and then the notes."""
        data: dict[str, Any] = {}
        # `years (yr)` is a note only beside a plain `years`, which must therefore stay.
        shadowed = {column_and_unit(heading, self.table)[0] for heading in self.notes}
        for column in self.table.columns:
            values = self.values[column.name]
            is_unused = column.is_added and all(map(column.is_default, values))
            if not is_unused or column.name in shadowed:
                data[column.name] = typed_array(values, column)
        data |= {name: _strings(notes) for name, notes in self.notes.items()}
        return pd.DataFrame(data, copy=False)


def typed_array(values: list[Any], column: Column) -> Any:
    """A column's values in its type. Whole numbers are floats where a blank must fit among them."""
    if column.kind not in _DTYPES:
        return _strings(values)
    if column.kind == "whole":
        has_blanks = any(isinstance(value, float) for value in values)
        if has_blanks or column.is_added:
            return np.array(values, np.float64)
    return np.array(values, _DTYPES[column.kind])


def _strings(values: list[str]) -> Any:
    return pd.array(values, dtype=_TEXT)


def empty(table: Table) -> Sheet:
    return Sheet(table, [], {column.name: [] for column in KNOWN[table.name].columns})


def read_sheet(raw: Raw, table: Table, faults: Faults, defined: Defined) -> Sheet:
    """Read every cell that can be read, and record a fault for the others."""
    if not raw.headings:
        return empty(table)
    header = read_header(raw, table, faults)
    if not header.known:
        names = ", ".join(column.name for column in table.columns)
        raise TableError(f"it has none of its columns: {names}.")
    table = table.given(header.known)
    below_header = units_row(raw, header, table)
    if below_header:
        faults.warn(table.name, "it is read as the units of the columns, not as data.", raw.rows[0])
    first_row = 1 if below_header else 0
    kept = data_rows(raw, header, table, first_row, defined, faults)
    columns = raw.columns
    if len(kept) < len(raw.rows):
        columns = [[column[i] for i in kept] for column in columns]
    found = {name: columns[position] for name, position in header.known.items()}
    numeric = [cells for name, cells in found.items() if table.column(name).numeric]
    typed = frozenset(cell for column in numeric for cell in column if isinstance(cell, str))

    sheet = Sheet(table, [raw.rows[i] for i in kept], {})
    reader = _SheetFiller(sheet, Notation(typed, raw.delimiter), faults)
    for heading, position in header.notes.items():
        notes = reader.values(columns[position], NOTE, heading)
        sheet.notes[heading] = [trim(note or "") for note in notes]
    above = [header.units, below_header or {}]
    sheet.units.update(stated_units(table, sheet.rows, above, sheet.notes, faults))
    # The columns of a later format version count as blank, so that the checks need not ask.
    for column in KNOWN[table.name].given(header.known).columns:
        if column.name in found:
            reader.read(found[column.name], column)
        else:
            default = None if column.name in header.unclear else column.default
            sheet.values[column.name] = [default] * len(sheet.rows)
    return sheet


@dataclass(frozen=True)
class _SheetFiller:
    """Fills a sheet, column by column."""

    sheet: Sheet
    notation: Notation
    faults: Faults

    def read(self, found: Sequence[Any], column: Column) -> None:
        """Fill one of the schema's columns from the cells that were found for it."""
        units = self.sheet.units.get(column.name)
        if units:
            units = without_idle_percent(units, found, self.sheet.table, column, self.faults)
            self._restate_scaled_units(units, column)
        self.sheet.values[column.name] = self.values(found, column, column.name, units)
        if column.kind == "money":
            self._inspect_amounts(found, column)

    def values(
        self,
        found: Sequence[Any],
        column: Column,
        heading: str,
        units: Sequence[Unit | None] | None = None,
    ) -> list[Any]:
        """Each cell's value; None, and a fault, where it cannot be read."""
        if not units and (at_once := self._all_at_once(found, column)) is not None:
            return at_once
        values = []
        parsed: dict[tuple[str, Unit | None], Any] = {}  # long tables repeat their texts
        for i, cell in enumerate(found):
            unit = units[i] if units else None
            try:
                if type(cell) is not str:
                    value = parse(cell, column, self.notation, unit)
                elif (value := parsed.get((cell, unit))) is None:
                    value = parsed[cell, unit] = parse(cell, column, self.notation, unit)
            except CellError as error:
                self.faults.add(self.sheet.table.name, str(error), self.sheet.rows[i], heading)
                value = None
            values.append(value)
        return values

    def _all_at_once(self, found: Sequence[Any], column: Column) -> list[Any] | None:
        """The values of a column of plain numbers, or of texts without a fault; else None."""
        if (numbers := parse_plain_numbers(found, column)) is not None:
            return numbers
        if set(map(type, found)) != {str}:
            return None
        try:
            parsed = {text: parse(text, column, self.notation) for text in set(found)}
        except CellError:
            return None
        return [parsed[text] for text in found]

    def _restate_scaled_units(self, units: Sequence[Unit | None], column: Column) -> None:
        """Make a column of units say `1/hour` for FIT, or the next reading would scale again."""
        for i, unit in enumerate(units):
            if unit and unit.note and (unit.percent or unit.scale != 1):
                self.sheet.notes[unit.note][i] = f"1/{unit.base}" if unit.base else ""
                cause = f"it was converted from {quote(unit.text)}, as column {unit.note} says."
                self.faults.warn(self.sheet.table.name, cause, self.sheet.rows[i], column.name)

    def _inspect_amounts(self, found: Sequence[Any], column: Column) -> None:
        """Collect the currencies, and warn of a point that may separate thousands."""
        currencies = self.sheet.currencies.setdefault(column.name, set())
        for row, cell in zip(self.sheet.rows, found, strict=True):
            if not isinstance(cell, str):
                continue
            text = plain(cell)
            if currency := split_amount(text)[1]:
                currencies.add(currency)
            elif self.notation.may_be_thousands(text):
                whole = text.replace(".", "")
                cause = (
                    f"{quote(text)} is read as {float(text):g}. If you mean {whole}, write that."
                )
                self.faults.warn(self.sheet.table.name, cause, row, column.name)
