"""Find the unit of each cell of a table: in its heading, the units row or a column of units."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from raplib.base.suggestions import fold, quote
from raplib.tables.cells.units import Unit, parse_unit, unknown_unit
from raplib.tables.cells.values import is_percentage, rough_number
from raplib.tables.faults import Faults
from raplib.tables.schema import Column, Table

#: Column's name -> the unit of each row, or None where none is stated.
Units = dict[str, list[Unit | None]]

_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
#: In a column of units these are amperes or the letters of plant units, not years or days.
_NO_TIMES = ("A", "D", "S", "Y")
#: Table -> what a column headed just `unit` may be about. The first that knows the unit takes it.
_SUBJECTS = {
    "systems": ("time", "demand"),
    "subsystems": ("demand",),
    "components": ("mtbf", "performance"),
    "states": ("performance",),
    "rates": ("rate",),
    "offers": ("unit_cost", "stock"),
    "discounts": ("min_spend",),
    "activities": ("fixed_cost",),
    "effects": ("effect",),
    "demands": ("duration", "demand"),
    "resources": ("amount",),
    "limits": ("limit",),
}
#: These shares are small, so that 1 or 0.5 under a % may well mean what it says.
_SMALL_SHARES = ("interest", "start_failure", "common_cause")


def unit_subjects(heading: str, table: Table) -> list[Column]:
    """The columns whose unit a column headed `unit`, `time unit` or `currency` may give."""
    if table.name not in _SUBJECTS:
        return []
    word = fold(heading).removesuffix("s")
    if word in ("unit", "uom", "unitofmeasure"):
        columns = {column.name: column for column in table.columns}
        return [columns[name] for name in _SUBJECTS[table.name] if name in columns]
    if word == "currency":
        return [column for column in table.columns if column.measure == "money"][:1]
    if word == "timeunit" and table.name == "rates":
        return [table.column("rate")]
    if word == "timeunit" and table.name == "components":
        return [table.column("mtbf")]
    return [
        column for column in table.columns if column.measure and word == fold(column.name) + "unit"
    ]


def stated_units(
    table: Table,
    rows: Sequence[Any],
    above: list[dict[str, str]],
    notes: dict[str, list[str]],
    faults: Faults,
) -> Units:
    """The units of the columns that have any. `above` holds the header's and the units row's."""
    units: Units = {}
    for texts in above:
        for name, typed in texts.items():
            column = table.column(name)
            text = typed[1:-1] if _BRACKETED.fullmatch(typed) else typed
            unit = parse_unit(text, column)
            if unit is None:
                faults.add(table.name, unknown_unit(text, column), column=name)
                continue
            earlier = units[name][0] if units.get(name) else None
            if (both := _combined(earlier, unit)) is None:
                faults.add(table.name, _conflict(earlier, unit), column=name)
            units[name] = [both] * len(rows)
    for heading, cells in notes.items():
        if subjects := unit_subjects(heading, table):
            _add_unit_column(units, table, rows, heading, cells, subjects, faults)
    _share_time_units(units, len(rows))
    return units


def _share_time_units(units: Units, length: int) -> None:
    """A column of units that does not name `mtbf` is for `mttr` too, unless that has its own."""
    for i, unit in enumerate(units.get("mtbf", ())):
        if unit and unit.note and "mtbf" not in fold(unit.note):
            repairs = units.setdefault("mttr", [None] * length)
            repairs[i] = repairs[i] or unit


def _add_unit_column(
    units: Units,
    table: Table,
    rows: Sequence[Any],
    heading: str,
    texts: list[str],
    subjects: list[Column],
    faults: Faults,
) -> None:
    """An unknown unit only gets a warning here: a saved problem may hold any text in a note."""
    meanings = {text: _meaning(text, heading, subjects) for text in set(texts)}
    for i, text in enumerate(texts):
        if not text:
            continue
        if (meaning := meanings[text]) is None:
            cause = f"{unknown_unit(text, subjects[0])} The number is read as it stands."
            faults.warn(table.name, cause, rows[i], heading)
            continue
        name, unit = meaning
        if name not in units:
            units[name] = [None] * len(rows)
        earlier = units[name][i]
        if earlier and earlier.note:
            cause = f"it is only a note, as column {quote(earlier.note)} gives the unit."
            faults.warn(table.name, cause, rows[i], heading)
        elif both := _combined(earlier, unit):
            units[name][i] = both
        else:
            faults.add(table.name, _conflict(earlier, unit), rows[i], heading)


def _meaning(text: str, heading: str, subjects: list[Column]) -> tuple[str, Unit] | None:
    """The first of these columns that knows the unit, and the unit."""
    for column in subjects:
        if column.measure in ("time", "duration") and text in _NO_TIMES:
            continue
        unit = parse_unit(text, column)
        if unit is None and column.measure == "rate" and fold(heading).startswith("time"):
            unit = parse_unit(f"per {text}", column)
        if unit:
            return column.name, replace(unit, note=heading)
    return None


def _combined(first: Unit | None, second: Unit) -> Unit | None:
    """The one unit that two statements make, as `%` and `1/yr` do; None if they conflict."""
    if first is None:
        return second
    if first.base and second.base:
        same = (
            first.base == second.base
            and first.scale == second.scale
            and first.percent == second.percent
        )
        return second if same else None
    if 1 not in (first.scale, second.scale) and first.scale != second.scale:
        return None
    return replace(
        second,
        text=second.text if first.text == second.text else f"{first.text} {second.text}",
        base=first.base or second.base,
        scale=second.scale if first.scale == 1 else first.scale,
        percent=first.percent or second.percent,
    )


def _conflict(first: Unit | None, second: Unit) -> str:
    above = quote(first.text if first else "")
    return f"the unit {quote(second.text)} conflicts with {above} above it. Keep one of the two."


def without_idle_percent(
    units: list[Unit | None], cells: Sequence[Any], table: Table, column: Column, faults: Faults
) -> list[Unit | None]:
    """Drop a % that stands over shares: under `target (%)`, 0.99 hardly means 0.99%."""
    if column.measure != "share":
        return units
    sizes = [
        abs(rough_number(cell) or 0)
        for cell, unit in zip(cells, units, strict=True)
        if unit and unit.percent and not is_percentage(cell)
    ]
    if not 0 < max(sizes, default=0) <= 1:
        return units
    if column.name in _SMALL_SHARES:
        if max(sizes) < 1:
            cause = (
                f"its unit is %, so {max(sizes):g} is read as {max(sizes):g}%. If you mean "
                f"{100 * max(sizes):g}%, write {100 * max(sizes):g}."
            )
            faults.warn(table.name, cause, column=column.name)
        return units
    cause = (
        f"its unit is %, but no number is above 1, so {max(sizes):g} is read as "
        f"{100 * max(sizes):g}%. If you mean {max(sizes):g}%, write the % in the cell."
    )
    faults.warn(table.name, cause, column=column.name)
    return [None if unit and unit.percent else unit for unit in units]
