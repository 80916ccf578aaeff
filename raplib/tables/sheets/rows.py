"""Tell a table's rows of data from its units row, its totals and its notes."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from raplib.base.suggestions import fold, quote
from raplib.tables.cells.text import trim
from raplib.tables.cells.values import has_blank, is_blank, is_placeholder, rough_number
from raplib.tables.faults import Faults
from raplib.tables.schema import Table
from raplib.tables.sheets.grids import Raw
from raplib.tables.sheets.headings import Header

#: Column -> the names, in lower case, that the tables read so far define for it.
Defined = Mapping[str, set[str]]

_TOTAL_WORD = r"(grand |sub-?)?totals?|sum|summe|gesamt(summe)?|zwischensumme|somme|合計|合计"
_TOTAL = re.compile(rf"({_TOTAL_WORD})\b.*|.* ({_TOTAL_WORD}):?", re.IGNORECASE)
#: What a units row may hold in the columns of names.
_UNITS_LABELS = ("", "unit", "units", "text", "name", "na", "einheit", "unité")


def units_row(raw: Raw, header: Header, table: Table) -> dict[str, str] | None:
    """Column -> unit, if the first row has neither names nor numbers but text under numbers."""
    if not raw.rows:
        return None
    units = {}
    for column in table.columns:
        if column.name not in header.known:
            continue
        cell = raw.columns[header.known[column.name]][0]
        if is_blank(cell):
            continue
        if not isinstance(cell, str) or rough_number(cell) is not None:
            return None
        if column.kind == "name" and fold(cell) not in _UNITS_LABELS:
            return None
        if column.measure and not is_placeholder(cell):
            units[column.name] = trim(cell)
    return units or None


def data_rows(
    raw: Raw, header: Header, table: Table, first: int, defined: Defined, faults: Faults
) -> list[int]:
    """The positions of the rows of data, from `first` on. Each other row gets a warning.

    Anything may be called Total, so a row is one of totals only if it could not be data: it
    lacks a name, or it belongs to a system or subsystem that does not exist.
    """
    required = [table.column(name) for name in table.required_columns if name in header.known]
    names = [raw.columns[header.known[column.name]] for column in required if column.kind == "name"]
    numbers = [raw.columns[header.known[column.name]] for column in required if column.numeric]
    known = [raw.columns[i] for i in header.known.values()]
    owner = table.columns[0].name
    strangers = set()  # names in the first column that no earlier table defines
    if owner in defined and owner in header.known:
        labels = {cell for cell in names[0] if isinstance(cell, str)}
        strangers = {label for label in labels if trim(label).casefold() not in defined[owner]}
    if len(names) > 1 and not strangers and not any(map(has_blank, names)):
        return list(range(first, len(raw.rows)))  # each row has all its names, as is usual
    kept: list[int] = []
    for i in range(first, len(raw.rows)):
        if all(is_blank(column[i]) for column in known):
            if not all(is_blank(column[i]) for column in raw.columns):
                faults.warn(table.name, "there is only a note here, which is skipped.", raw.rows[i])
            continue
        label = ""
        if _lacks_a_name(names, numbers, i):
            label = _total_label([*(column[i] for column in names), _first_filled(raw, i)])
        elif strangers and isinstance(names[0][i], str) and names[0][i] in strangers:
            label = _total_label([names[0][i]])
        if label:
            cause = f"{quote(label)} is taken as a row of totals and skipped."
            faults.warn(table.name, cause, raw.rows[i])
        elif names and _is_unlabelled_total(raw, header, table, i, kept):
            cause = "it has no name and sums the rows above, so it is skipped as a row of totals."
            faults.warn(table.name, cause, raw.rows[i])
        else:
            kept.append(i)
    return kept


def _lacks_a_name(names: list[Sequence[Any]], numbers: list[Sequence[Any]], position: int) -> bool:
    """Where rows have just one name, the label takes its place, and a lacking number must tell."""
    if any(is_blank(column[position]) for column in names):
        return True
    if len(names) != 1:
        return False
    return any(is_blank(column[position]) or is_placeholder(column[position]) for column in numbers)


def _first_filled(raw: Raw, position: int) -> Any:
    return next(column[position] for column in raw.columns if not is_blank(column[position]))


def _total_label(cells: list[Any]) -> str:
    for cell in cells:
        if isinstance(cell, str) and _TOTAL.fullmatch(trim(cell)):
            return trim(cell)
    return ""


def _is_unlabelled_total(
    raw: Raw, header: Header, table: Table, position: int, above: list[int]
) -> bool:
    """Whether this is the last row, has no names, and each number in it sums its column."""
    if position != len(raw.rows) - 1 or len(above) < 2:
        return False
    for column in table.columns:
        if column.name not in header.known:
            continue
        cells = raw.columns[header.known[column.name]]
        if is_blank(cells[position]):
            continue
        stated = rough_number(cells[position]) if column.numeric else None
        if stated is None:
            return False
        if not math.isclose(stated, sum(rough_number(cells[i]) or 0 for i in above)):
            return False
    return True
