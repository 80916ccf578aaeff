"""Match a table's headings to its columns, and tell the units and the notes among them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from raplib.base.suggestions import fold, likeness, quote
from raplib.tables.cells.currencies import SIGNS
from raplib.tables.cells.text import CellError, trim
from raplib.tables.cells.units import parse_unit
from raplib.tables.cells.values import is_blank, parse
from raplib.tables.faults import Faults
from raplib.tables.schema import NOTE, PROBLEM, Column, Table
from raplib.tables.sheets.grids import UNIT_SUFFIX, Raw

#: How like a missing column a heading must be to count as its misspelling.
_LIKE_REQUIRED = 0.6
_LIKE_OPTIONAL = 0.75
_UNIT_SIGN = re.compile(f"[%％‰{SIGNS}]")
_WORD = re.compile(r"[^\W_]+")
#: A column's name has up to two words, which a user may have split further.
_MOST_WORDS = 3
#: A template says this beside the header of each sheet that may stay empty.
OPTIONAL_SHEET = "This sheet is optional."


@dataclass(frozen=True)
class Header:
    """What a table's headings stand for.

    Attributes
    ----------
    known, notes : dict
        A column's name, or a note's heading -> its position.
    units : dict
        A column's name -> the unit in its heading, as typed.
    unclear : set
        The columns that seem to be misspelt, and so have a fault already.
    """

    known: dict[str, int] = field(default_factory=dict)
    notes: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    unclear: set[str] = field(default_factory=set)


def read_header(raw: Raw, table: Table, faults: Faults) -> Header:
    """Match the headings, and record a fault for each column that is missing or misspelt."""
    header = Header()
    # Beside a plain `time`, the column `time (h)` is a note.
    plain = set(map(fold, raw.headings))
    for i, heading in enumerate(raw.headings):
        name, unit = column_and_unit(heading, table)
        if name and (fold(heading) == fold(name) or fold(name) not in plain):
            if name in header.known:
                faults.add(table.name, "there are two columns of this name.", column=name)
            header.known.setdefault(name, i)
            if unit:
                header.units[name] = unit
        elif not _is_padding(heading, raw.columns[i], i):
            header.notes[_note_heading(heading, header, table, faults)] = i
    _check_absent_columns(header, table.given(header.known), faults)
    return header


def column_and_unit(heading: Any, table: Table) -> tuple[str, str]:
    """The name of the column that a heading stands for, and its unit. Either may be blank."""
    if not isinstance(heading, str):
        return "", ""
    folded = fold(heading)
    for column in table.columns:
        if folded == fold(column.name):
            signs = _UNIT_SIGN.findall(heading) if column.measure else []
            return column.name, "".join(signs)
    for column in table.columns:
        if column.measure and (unit := _unit_after(trim(heading), column)):
            return column.name, unit
    return "", ""


def _unit_after(heading: str, column: Column) -> str:
    """The unit in a heading that starts with the column's name; else blank."""
    for word in list(_WORD.finditer(heading))[:_MOST_WORDS]:
        if fold(heading[: word.end()]) != fold(column.name):
            continue
        rest = heading[word.end() :]
        unit = rest.strip(" \n_,:")
        if UNIT_SUFFIX.match(rest):
            return unit
        # `time_h` has a unit, but `demand last year` is something else.
        if column.measure not in ("output", "resource") and parse_unit(unit, column):
            return unit
    return ""


def _check_absent_columns(header: Header, table: Table, faults: Faults) -> None:
    absent = [column for column in table.columns if column.name not in header.known]
    # A note such as `year` is older than the column `years`, so it only gets a warning.
    older = [column for column in absent if not column.is_added]
    for heading in header.notes:
        meant = max(older, key=lambda column: resemblance(heading, column), default=None)
        if meant and is_misspelling(heading, meant):
            cause = f"there is no column {quote(heading)}. Did you mean {meant.name!r}?"
            faults.add(table.name, f"{cause} If it is a note, give it another heading.")
            header.unclear.add(meant.name)
        elif fold(heading) == "system" and table.name in PROBLEM:
            cause = "this table holds for all systems alike, so it cannot have this column."
            faults.add(table.name, cause, column=heading)
    for column in absent:
        if column.default is None and column.name not in header.unclear:
            faults.add(table.name, "the column is missing.", column=column.name)


def is_misspelling(heading: str, column: Column) -> bool:
    """Whether a heading is so like a column's name that it was probably meant as that."""
    least = _LIKE_REQUIRED if column.default is None else _LIKE_OPTIONAL
    return resemblance(heading, column) >= least


def resemblance(heading: str, column: Column) -> float:
    """From 0 to 1, where 1 is the column's name or one of its aliases, with any unit."""
    bare = UNIT_SUFFIX.sub("", heading)
    if fold(bare) in map(fold, (column.name, *column.aliases)):
        return 1.0
    return likeness(bare, column.name)


def _is_padding(heading: Any, column: Sequence[Any], position: int) -> bool:
    """Whether a column has no heading, and is empty or the row numbers that pandas writes."""
    if not is_blank(heading) and str(heading) != OPTIONAL_SHEET:
        return False
    counts_rows = all(
        type(cell) in (str, int) and cell in (i, str(i)) for i, cell in enumerate(column)
    )
    return (position == 0 and counts_rows) or all(map(is_blank, column))


def _note_heading(heading: Any, header: Header, table: Table, faults: Faults) -> str:
    """A heading for a column of notes that no other has."""
    try:
        text = trim(parse(heading, NOTE))
    except CellError as error:
        faults.add(table.name, f"in the header, {error}")
        text = ""
    name, count = text or "note", 1
    while name in header.notes:
        count += 1
        name = f"{text or 'note'} {count}"
    if not text:
        faults.warn(table.name, f"a column has no heading. It is only kept, as {name!r}.")
    return name
