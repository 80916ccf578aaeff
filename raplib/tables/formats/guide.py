"""The explanation that goes with a template."""

from collections.abc import Iterable
from typing import Any

from raplib.tables.schema import KNOWN, STAMP, Column

GUIDE = "guide"
GUIDE_HEADER = ["Table", "Column", "Needed", "Meaning"]

_INTRODUCTION = (
    "Each table has a sheet or file of its own. Replace its rows with yours; keep its header.",
    "Names are free text, spelt alike everywhere. Give times in hours, and money in one currency.",
    "Optional tables and columns may stay empty. Put your own remarks in columns headed note.",
)

_Content = dict[str, list[list[Any]]]


def with_guide(content: _Content, version: int) -> _Content:
    """The tables that have rows, then the guide to all of them, and then the others."""
    filled = {name: rows for name, rows in content.items() if rows[1:] and name != STAMP.name}
    ordered = filled | content
    return filled | {GUIDE: _guide_rows(ordered, version)} | ordered


def is_needed(name: str, content: _Content) -> bool:
    """Whether a template needs this table. Its versions stand in `components` or in `states`."""
    if name in ("components", "states"):
        return len(content[name]) > 1
    return KNOWN[name].required or name == STAMP.name


def _guide_rows(content: _Content, version: int) -> list[list[str]]:
    """A header; then a row for each table, followed by one for each of its columns."""
    rows = [list(GUIDE_HEADER)]
    rows += [["", "", "", sentence] for sentence in _INTRODUCTION]
    for name in content:
        table = KNOWN[name].in_version(version)
        rows.append(["", "", "", ""])
        rows.append([name, "", _needed(is_needed(name, content)), table.meaning])
        for column in table.columns:
            rows.append(["", column.name, _needed_column(column, table.columns), column.meaning])
    return rows


def _needed(required: bool) -> str:
    return "required" if required else "optional"


def _needed_column(column: Column, columns: Iterable[Column]) -> str:
    if any(other.name == column.unless for other in columns):
        return f"unless '{column.unless}' is given"
    return _needed(column.default is None)
