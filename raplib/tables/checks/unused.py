"""Name the sheets, files, keys and columns that hold data but take no part in the answer."""

import math
import re
from typing import Any

from raplib.base.suggestions import fold, likeness
from raplib.tables.cells.values import is_blank
from raplib.tables.faults import Faults
from raplib.tables.formats.guide import GUIDE, GUIDE_HEADER
from raplib.tables.formats.sources import Entry
from raplib.tables.schema import DESIGN, PROBLEM, STAMP, Column, Table
from raplib.tables.sheets.grids import matches
from raplib.tables.sheets.headings import resemblance
from raplib.tables.sheets.sheet import Sheet
from raplib.tables.sheets.stated_units import unit_subjects

_PLAIN_NOTE = re.compile(r"(note|comment|remark|description)s?(\b|[_\d])", re.IGNORECASE)
#: Keys by which the JSON of `raplib solve` and `raplib evaluate` is known.
_ANSWER_KEYS = {"status", "cost", "feasible", "availability"}
#: Known name -> words that suggest it, though they are spelt nothing like it.
_RELATED_WORDS = {
    "fixed_cost": ("setup", "shipping", "delivery", "freight", "fee"),
    "unit_cost": ("price",),
    "stock": ("available", "onhand", "quantity", "qty"),
    "rate": ("mtbf", "mttf", "mttr", "lambda"),
    "probability": ("availability", "reliability"),
    "discounts": ("break", "rebate", "tier"),
    "offers": ("price", "quote", "supplier", "vendor"),
    "demands": ("load",),
    "activities": ("maintenance",),
    "rates": ("failure", "repair", "mtbf"),
    "limits": ("constraint", "budget"),
}
#: Added to the likeness of a column that is still empty, as it is more likely the one meant.
_VACANCY_BONUS = 0.25
#: Optional columns that do nothing in another table, and where they belong.
_HOMES = {
    fold(column.name): table.name
    for table in PROBLEM.values()
    for column in table.columns
    if column.name in ("time", "min_components", "mixing", "probability", "stock")
}


def name_unused_columns(sheet: Sheet, faults: Faults) -> None:
    """Warn of each extra column with data, unless it is plainly a note or gives units."""
    table = sheet.table
    for heading, notes in sheet.notes.items():
        if not any(notes) or _PLAIN_NOTE.match(heading) or unit_subjects(heading, table):
            continue
        if fold(heading) in _HOMES and table.name in PROBLEM:
            hint = f"It takes effect in table {_HOMES[fold(heading)]}."
        else:
            hint = f"The nearest known column is {_nearest_column(heading, sheet)!r}."
        cause = f"it is not used, and only kept as a note. {hint}"
        faults.warn(table.name, cause, column=heading)


def _nearest_column(heading: str, sheet: Sheet) -> str:
    def nearness(column: Column) -> tuple[bool, bool, float]:
        alike = resemblance(heading, column)
        named = alike == 1 or fold(column.name) in fold(heading)
        bonus = _VACANCY_BONUS if _is_vacant(sheet.values[column.name], column) else 0.0
        return named, _is_related(heading, column.name), alike + bonus

    return max(sheet.table.columns, key=nearness).name


def _is_vacant(values: list[Any], column: Column) -> bool:
    if isinstance(column.default, float) and math.isnan(column.default):
        return all(map(is_blank, values))
    return all(value == column.default for value in values)


def _is_related(text: str, name: str) -> bool:
    return any(word in fold(text) for word in _RELATED_WORDS.get(name, ()))


def name_unused_entries(found: list[Entry], wanted: dict[str, Table], faults: Faults) -> None:
    """Warn of each sheet, file or key that holds data and is none of the wanted tables."""
    tables = {entry.table for entry in found}
    is_design = "systems" not in wanted
    if is_design and any(entry.kind == "key" and entry.name in _ANSWER_KEYS for entry in found):
        return
    for entry in found:
        if entry.table in wanted or entry.table == STAMP.name:
            continue
        if entry.table and "purchases" in tables:  # the other tables of a stored result
            continue
        rows = entry.sample()
        if not rows or (fold(entry.name) == GUIDE and rows[0][: len(GUIDE_HEADER)] == GUIDE_HEADER):
            continue
        # Where a design shares its source with a problem, reading the problem names the rest.
        candidates = PROBLEM | wanted if "systems" in tables else wanted
        nearest = _nearest_table(entry.name, rows, candidates)
        if is_design and nearest not in DESIGN:
            continue
        hint = entry.obstacle or f"The nearest known table is {nearest!r}."
        faults.warn("", f"The {entry.label} is not used. {hint}")


def _nearest_table(name: str, rows: list[list[Any]], tables: dict[str, Table]) -> str:
    """The table whose columns it has; failing that, the one whose name is nearest."""

    def nearness(table: Table) -> tuple[float, bool, float]:
        needed = len(table.required_columns or table.columns)
        share = max(matches(row, table) for row in rows) / needed
        return (
            share if share > 0.5 else 0,
            _is_related(name, table.name),
            likeness(name, table.name),
        )

    return max(tables.values(), key=nearness).name
