"""Name the sheets, files, keys and columns that hold data but take no part in the answer."""

import re
from typing import Any

from raplib.base.suggestions import fold, likeness
from raplib.tables.faults import Faults
from raplib.tables.formats.guide import GUIDE, GUIDE_HEADER
from raplib.tables.formats.sources import Entry
from raplib.tables.schema import DESIGN, PROBLEM, STAMP, Column, Table
from raplib.tables.sheets.grids import matches
from raplib.tables.sheets.headings import is_misspelling, resemblance
from raplib.tables.sheets.sheet import Sheet
from raplib.tables.sheets.stated_units import unit_subjects
from raplib.tables.versions import HOW_TO_TURN_ON, is_added_column

_PLAIN_NOTE = re.compile(r"(note|comment|remark|description)s?(\b|[_\d])", re.IGNORECASE)
#: Keys by which the JSON of `raplib solve` and `raplib evaluate` is known.
_ANSWER_KEYS = {"status", "cost", "feasible", "availability"}
#: Known name -> words that suggest it, though they are spelt nothing like it.
_RELATED_WORDS = {
    "fixed_cost": ("setup", "shipping", "delivery", "freight", "fee"),
    "unit_cost": ("price",),
    "stock": ("available", "onhand", "quantity", "qty"),
    "rate": ("mttf", "lambda"),
    "mtbf": ("failurerate", "lambda"),
    "mttr": ("repairrate",),
    "running_cost": ("energy", "fuel"),
    "probability": ("reliability",),
    "discounts": ("break", "rebate", "tier"),
    "offers": ("price", "quote", "supplier", "vendor"),
    "demands": ("load",),
    "activities": ("maintenance",),
    "rates": ("failure", "repair"),
    "components": ("mtbf", "datasheet", "equipment", "machine"),
    "installed": ("existing",),
    "connections": ("arrow", "edge", "link", "diagram", "network", "topology"),
    "paths": ("route", "tieset"),
    "limits": ("constraint", "budget"),
}
#: Added to the likeness of a column that is still empty, as it is more likely the one meant.
_VACANCY_BONUS = 0.25
#: Optional columns that do nothing in another table, and where they belong.
_HOMES = {
    fold(column): home
    for home, columns in {
        "systems": "time years interest downtime_cost",
        "subsystems": "min_components mixing catalogue spares",
        "systems or subsystems": "crews",
        "components": "mtbf mttr availability standby start_failure common_cause running_cost "
        "repair_cost",
        "states": "probability",
        "offers": "stock",
        "activities": "all_or_nothing",
    }.items()
    for column in columns.split()
}


def name_unused_columns(sheet: Sheet, faults: Faults) -> None:
    """Warn of each extra column with data, unless it is plainly a note or gives units."""
    table = sheet.table
    for heading, notes in sheet.notes.items():
        if not any(notes) or _PLAIN_NOTE.match(heading) or unit_subjects(heading, table):
            continue
        home = _HOMES.get(fold(heading)) if table.name in PROBLEM else None
        added = [c for c in table.columns if c.is_added and is_misspelling(heading, c)]
        if is_added_column(heading, table.name) and not any(c.is_added for c in table.columns):
            hint = HOW_TO_TURN_ON
        elif home:
            hint = f"It takes effect in table {home}."
        elif added:
            hint = f"Did you mean {added[0].name!r}?"
        else:
            hint = f"The nearest known column is {_nearest_column(heading, sheet)!r}."
        cause = f"it is not used, and only kept as a note. {hint}"
        faults.warn(table.name, cause, column=heading)


def _nearest_column(heading: str, sheet: Sheet) -> str:
    def nearness(column: Column) -> tuple[bool, bool, float]:
        alike = resemblance(heading, column)
        named = alike == 1 or fold(column.name) in fold(heading)
        is_vacant = all(map(column.is_default, sheet.values[column.name]))
        bonus = _VACANCY_BONUS if is_vacant else 0.0
        return named, _is_related(heading, column.name), alike + bonus

    return max(sheet.table.columns, key=nearness).name


def _is_related(text: str, name: str) -> bool:
    return any(word in fold(text) for word in _RELATED_WORDS.get(name, ()))


def name_unused_entries(found: list[Entry], wanted: dict[str, Table], faults: Faults) -> None:
    """Warn of each sheet, file or key that holds data and is none of the wanted tables."""
    tables = {entry.table for entry in found}
    is_design = "systems" not in wanted
    if is_design and any(entry.kind == "key" and entry.name in _ANSWER_KEYS for entry in found):
        return
    for entry in found:
        if entry.table in wanted:
            _name_blank_diagram(entry, faults)
            continue
        if entry.table == STAMP.name:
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


def _name_blank_diagram(entry: Entry, faults: Faults) -> None:
    """A failed export leaves a file without even a header, which would make a diagram a series."""
    if entry.table in ("connections", "paths") and entry.kind == "file" and not entry.sample():
        cause = f"The {entry.label} is blank. A system without a diagram is taken to be a series."
        faults.warn("", cause)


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
